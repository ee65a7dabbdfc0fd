//! How a file was saved: its packing, encoding, separators, headers and ways of writing values.
//!
//! A `Source` of any kind becomes a `Grid` of cells under a header, and that a `Sheet`, whose
//! columns have meanings. The readers of logs, panels and tables see only sheets.

pub(crate) mod amounts;
pub(crate) mod cell;
pub(crate) mod columns;
mod delimited;
pub(crate) mod ends;
#[cfg(any(feature = "excel", feature = "parquet"))]
mod foreign;
pub(crate) mod frame;
pub(crate) mod grid;
pub(crate) mod json_rows;
mod json_stream;
pub(crate) mod listing;
pub(crate) mod lookalike;
pub(crate) mod number;
pub(crate) mod packing;
#[cfg(feature = "parquet")]
mod parquet;
pub(crate) mod rows;
pub(crate) mod sheet;
pub(crate) mod source;
pub(crate) mod text;
pub(crate) mod time;
mod tuple;
mod unused;
#[cfg(feature = "excel")]
mod workbook;
#[cfg(feature = "excel")]
mod worksheet;
