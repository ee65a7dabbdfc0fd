//! From observations to counts, and from counts to estimates and radii.

mod counts;
mod guarantee;
mod locate;
mod observation;
mod rows;
mod seen;

pub use counts::Counts;
pub(crate) use counts::{Doubt, RewardSum, Summary};
pub use guarantee::Guarantee;
pub(crate) use guarantee::judge;
pub(crate) use locate::Located;
pub use observation::{Observation, Rejection, RejectionKind};
pub(crate) use rows::{Cell, RowHead, Rows};
