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
#[cfg(feature = "service")]
mod rows;
mod seen;

pub use counts::Counts;
#[cfg(feature = "files")]
pub(crate) use counts::Doubt;
pub(crate) use estimates::{Estimates, PARALLEL_PAIRS, Row};
pub use guarantee::Guarantee;
pub(crate) use guarantee::judge;
#[cfg(feature = "files")]
pub(crate) use locate::Located;
pub use observation::{Observation, Rejection, RejectionKind};
#[cfg(feature = "service")]
pub(crate) use {counts::RewardSum, locate::find_pair, rows::Rows};
