//! Model files, logs, tables of probabilities, UMB files, and policies as they are printed and published.
//!
//! A path of `-` is standard input. Files may be gzipped, and saved in the ways that the manual lists.

mod advice;
mod check;
pub(crate) mod data;
pub(crate) mod dialect;
mod error;
mod interner;
pub(crate) mod log;
mod matrix;
pub(crate) mod model;
pub(crate) mod panel;
pub(crate) mod policy_file;
pub(crate) mod print;
mod probability_columns;
mod read;
pub(crate) mod reading;
pub(crate) mod table;
mod table_rows;
pub(crate) mod umb;
pub(crate) mod write;

pub(crate) use check::check_options;
pub use error::FileError;
pub use print::columns::EntryMessage;
pub use print::message::PolicyMessage;
pub use read::{parse_model, read_log, read_model, read_table, read_umb};
pub use umb::Query;
pub use write::write_umb;
