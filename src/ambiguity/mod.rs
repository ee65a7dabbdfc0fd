//! The worst case of a row over each set, a file for each.
//!
//! A set with a radius implements `shape::Shape`, and gets a line in the one match of `sets`. One
//! with no radius, as `scenarios`, `intervals` and `ordered` are, is a plain function of the row's outcomes.
//!
//! A kernel is written once, over vectors of eight lanes. Short rows go through it eight at a time, a
//! row to a lane, and a long row alone, spread over the lanes. Every kernel returns a bound on either
//! side of the worst case, and a distribution in the set that comes close to it.

mod batch;
mod chi2;
mod dot;
mod elementary;
mod fill;
mod interval;
pub(crate) mod intervals;
mod kl;
mod l1;
mod lanes;
mod likelihood;
mod ordered;
mod prefetch;
#[cfg(test)]
mod reference;
pub(crate) mod scenarios;
mod sets;
mod shape;
#[cfg(test)]
mod tests;
mod tilt;

pub(crate) use batch::{Batch, Kernel, SHORT_ROW};
pub(crate) use dot::dot;
pub(crate) use lanes::LANES;
pub(crate) use ordered::{Least, Windows};
pub(crate) use prefetch::{outgrows_cache, prefetch};
pub(crate) use shape::{Closed, Unseen};
