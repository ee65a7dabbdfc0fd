//! Notes and errors, as data: a kind, a place, and words in which the options stay typed.
//!
//! Each front end spells an option in its own way, so no code has to read a message's text.

mod error;
mod note;
mod place;
mod remedy;
pub(crate) mod wording;

pub(crate) use self::wording::{Wording, wording};
pub use error::{Error, ErrorKind};
pub use note::{Note, NoteKind};
pub use place::Place;
pub(crate) use remedy::Setting;
pub use remedy::{Remedy, Spelling};
