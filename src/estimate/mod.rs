//! From observations to counts, and from counts to estimates and radii.

mod band;
#[cfg(feature = "service")]
mod carry;
#[cfg(feature = "files")]
pub(crate) mod checks;
mod counts;
mod cuts;
mod derived;
mod doubt;
mod draws;
mod estimates;
#[cfg(feature = "service")]
mod forget;
mod guarantee;
mod locate;
mod moments;
mod observation;
mod radius;
mod rejects;
pub(crate) mod reward_sum;
#[cfg(feature = "service")]
mod rows;
mod seen;
mod sent;
#[cfg(feature = "files")]
mod untaught;
mod variance;

pub use counts::Counts;
pub(crate) use derived::Derived;
pub(crate) use estimates::{Estimates, PARALLEL_PAIRS, Row, RowSet};
pub use guarantee::Guarantee;
pub(crate) use guarantee::judge;
pub use observation::{Draw, Observation, Rejection, RejectionKind};
#[cfg(feature = "service")]
pub(crate) use {
    carry::Carried,
    doubt::Doubts,
    forget::Forget,
    locate::{find_pair, law_index},
    rejects::{Reject, Rejects},
    reward_sum::{RewardSum, Spread},
    rows::Rows,
    sent::Sent,
};
#[cfg(feature = "files")]
pub(crate) use {doubt::Doubt, locate::Located};
