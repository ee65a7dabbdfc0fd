//! UMB files, which these tests put together byte by byte.

mod export;
mod fuzz;
mod reading;
mod refusals;
mod sample;
