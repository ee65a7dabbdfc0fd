//! Tests of the premise that the observations of a pair are independent draws from one fixed distribution.

pub(crate) mod drift;
pub(crate) mod row_order;
