//! What any front end asks and gets. The command, the Python package and the service all use it.
//!
//! ```
//! use maximin::api::{Input, Monitor, NoteKind, Options, Problem};
//!
//! // A panel: a row for each pump and inspection.
//! let data = Input::Path("examples/models/inspections.csv".into());
//! let mut options = Options::default();
//! options.id = Some("pump".to_owned());
//! options.time = Some("date".to_owned());
//!
//! let problem = Problem::load(&data, None, &options, &Monitor::default())?;
//! assert!(problem.notes().iter().any(|note| note.kind() == NoteKind::Assumed));
//!
//! let answer = problem.solve(&Monitor::default())?;
//! for (column, cells) in answer.columns() {
//!     println!("{}: {cells:?}", column.name());
//! }
//! # Ok::<(), maximin::api::Error>(())
//! ```
//!
//! A [`Problem`] is a model with its counts, loaded from an [`Input`] under some [`Options`]. Solving it gives an
//! [`Answer`]. A [`Note`] or an [`Error`] has a kind, a place, and remedies that [`Options::follow`] takes.

mod advice;
mod answer;
#[doc(hidden)]
pub mod binding;
mod declaration;
mod explanation;
mod input;
mod learner;
mod load;
mod monitor;
mod problem;
mod schema;

#[cfg(feature = "service")]
pub(crate) use advice::{heading, of_counts, of_model};
pub use answer::{Answer, Cells};
pub use declaration::Declaration;
pub use explanation::{Explanation, Transition};
pub use input::Input;
pub use learner::Learner;
pub use load::draft;
pub use monitor::Monitor;
pub use problem::Problem;

pub use crate::diagnostics::{Error, ErrorKind, Note, NoteKind, Place, Remedy, Spelling};
pub use crate::format::dialect::frame::{Datum, Frame, Series};
pub use crate::format::policy_file::{Choice, GivenPolicy};
pub use crate::format::print::columns::{COLUMNS, Column, ColumnKind};
pub use crate::format::print::explanation::Question;
pub use crate::options::{
    Amounts, CodePage, Compression, DateOrder, Decimal, Done, Matrix, Options, StatedOrder, Value,
};
