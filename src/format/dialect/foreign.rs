//! Calls into the parsers of binary formats, some of which panic on a damaged file.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static IS_PARSING: Cell<bool> = const { Cell::new(false) };
}

/// Makes an error of a panic, and keeps it from being printed. Other panics go to the hook as
/// before.
pub(super) fn parsed<T>(parse: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_PARSING.get() {
                earlier(panic);
            }
        }));
    });
    IS_PARSING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(parse));
    IS_PARSING.set(false);
    outcome.unwrap_or_else(|_| Err("it is damaged, or holds a type that cannot be read".to_owned()))
}

/// A parser's message may quote the file, so it is cut short and made safe to show.
pub(super) fn cause(error: impl std::fmt::Display) -> String {
    let words = error.to_string();
    let shown = words.chars().filter(|letter| !letter.is_control());
    shown.take(200).collect()
}
