//! The robust Bellman operator: from the backup of one pair up to a sweep over all states.

mod backup;
mod capture;
mod chain;
mod expectation;
mod extent;
mod extremes;
mod greedy;
mod infinities;
mod iterate;
mod lookahead;
mod mixed;
mod nature;
mod partition;
mod problem;
mod rounding;
mod rule;
mod stance;
mod support;
mod sweep;

pub(super) use backup::Queue;
pub(crate) use capture::{Capture, Captured};
pub(super) use expectation::weighted_sum;
pub(crate) use extent::Extent;
pub(super) use greedy::{Greedy, Request};
pub(super) use iterate::{Choice, Iterate};
pub(crate) use lookahead::Lookahead;
pub(crate) use nature::{Lottery, Nature};
pub(super) use partition::{LEAST_BLOCK, MOST_BLOCKS, Partition, work};
pub(crate) use problem::Problem;
pub(crate) use rounding::{longest_row, rounding, row_rounding};
pub(crate) use rule::Rule;
pub(crate) use stance::Stance;
pub(super) use sweep::{Residual, sweep};
