//! From observations to counts, and from counts to estimates and radii.

mod counts;
#[cfg(feature = "files")]
pub(crate) mod drift;
mod estimates;
mod guarantee;
mod locate;
mod moments;
mod observation;
mod radius;
mod rows;
mod seen;

pub use counts::Counts;
pub(crate) use counts::{Doubt, RewardSum, Summary};
pub(crate) use estimates::{Estimates, PARALLEL_PAIRS, Row};
pub use guarantee::Guarantee;
pub(crate) use guarantee::judge;
pub(crate) use locate::Located;
pub use observation::{Observation, Rejection, RejectionKind};
pub(crate) use rows::{Cell, RowHead, Rows};
