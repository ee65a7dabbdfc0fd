//! A row that is no observation, and the little that can still be told of it.

use super::salvage::Salvaged;
use super::step::{law_name, malformed};
use crate::diagnostics::{Spelling, Wording};
use crate::estimate::{Counts, Rejection};
use crate::format::dialect::cell;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Unreadable {
    pub rejection: Rejection,
    /// The reason for the rejection, with its remedies still typed.
    pub cause: Wording,
    /// The states and actions that it names. Their counts lack it, and it may have been their
    /// failure.
    pub pairs: Vec<[String; 2]>,
    /// The laws that it may have been a draw of.
    pub laws: Vec<String>,
    /// Its count, or 1 if that cannot be read either.
    pub count: u64,
    /// Whether the reading goes on after it, even without `skip_invalid`.
    pub is_tolerated: bool,
}

impl Unreadable {
    /// One with a single state and action, either of which may be missing.
    #[cold]
    pub fn new(
        rejection: Rejection,
        state: Option<&str>,
        action: Option<&str>,
        count: Option<u64>,
    ) -> Self {
        let names = state.zip(action);
        let pair = names.map(|(state, action)| [state.to_owned(), action.to_owned()]);
        Self {
            cause: rejection.reason.clone().into(),
            rejection,
            pairs: pair.into_iter().collect(),
            laws: Vec::new(),
            count: count.unwrap_or(1),
            is_tolerated: false,
        }
    }

    /// As [`new`](Self::new), for a row of a file.
    #[cold]
    pub fn malformed(
        cause: impl Into<Wording>,
        state: Option<&str>,
        action: Option<&str>,
        count: Option<u64>,
    ) -> Self {
        let cause = cause.into();
        let rejection = malformed(cause.spelled(Spelling::Key));
        Self {
            cause,
            ..Self::new(rejection, state, action, count)
        }
    }

    /// One with no state, which may have been a draw of this law.
    #[cold]
    pub fn of_law(mut self, law: Option<&str>) -> Self {
        self.laws.extend(law.map(str::to_owned));
        self
    }

    /// Adds the pairs and laws that were salvaged from its text.
    pub(super) fn add(&mut self, mut found: Salvaged) {
        found.pairs.extend(self.pairs.drain(..));
        found.laws.extend(self.laws.drain(..));
        self.pairs.extend(found.pairs);
        self.laws.extend(found.laws);
    }

    /// Counts it as rejected, and withdraws the guarantee if it is of a known pair or law.
    pub fn record(&self, counts: &mut Counts) {
        counts.reject(self.count);
        // A count of 0 says that nothing happened.
        for [state, action] in self.pairs.iter().filter(|_| self.count > 0) {
            let state = cell::key(counts.model().states(), state);
            let action = cell::key(counts.model().actions(), action);
            counts.lose(state, action);
        }
        for law in self.laws.iter().filter(|_| self.count > 0) {
            counts.lose_draw(law_name(counts.model(), law));
        }
    }
}

impl From<Rejection> for Unreadable {
    fn from(rejection: Rejection) -> Self {
        Self::new(rejection, None, None, None)
    }
}
