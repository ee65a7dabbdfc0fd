//! Tests of the premise that the observations of a pair are independent draws from one fixed
//! distribution.
//!
//! Each test has a file. It takes counts or steps by index, and returns a typed finding, or none if
//! the data fit. Its caller puts the finding in the user's words.

pub(crate) mod censoring;
pub(crate) mod drift;
pub(crate) mod homogeneity;
pub(crate) mod row_order;
pub(crate) mod selection;
pub(crate) mod shared_law;
