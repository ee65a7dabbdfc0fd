//! Carrying counts and doubts over to a changed model. Nothing else in the crate does that.
//!
//! The result is what the same observations, the rejected ones too, would have given under the new
//! model. Where the counts do not show what that is, the change meets an objection. If it is made
//! all the same, the counts in question are dropped: a whole pair at a time, which biases nothing,
//! or else with a doubt.

mod edit;
mod orphan;
mod plan;
#[cfg(test)]
mod tests;
mod transfer;

pub(crate) use transfer::Carried;
