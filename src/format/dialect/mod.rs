//! How a file was saved: its encoding, separators, headers and ways of writing values.

pub(crate) mod cell;
pub(crate) mod columns;
pub(crate) mod json_stream;
pub(crate) mod sheet;
pub(crate) mod text;
