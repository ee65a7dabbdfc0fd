//! UMB, the exchange format of Storm, PRISM and Modest: a tar archive of an index and flat arrays.
//!
//! It is specified at <https://github.com/pmc-tools/umb>. What we call a pair is a choice there,
//! and each of its outcomes a branch.

mod action_names;
mod archive;
mod arrays;
mod compression;
mod index;
mod labels;
mod number;
mod query;
mod read;
mod write;

pub(crate) use compression::is_umb;
pub use query::Query;
pub(crate) use read::read;
pub(crate) use write::Export;
