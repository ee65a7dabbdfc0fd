//! How a row says that a run ends.

use crate::model::worded_enum;

/// The terminal state to which a step leads if it ends its run, but its successor cannot be
/// terminal.
pub(crate) const END_STATE: &str = "(end)";

worded_enum! {
    /// What a row with `done` set ends.
    Done, "meaning of done" {
        /// Its successor is terminal, however it is reached.
        State = "state",
        /// The run, at that step only.
        Step = "step",
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum End {
    #[default]
    No,
    /// The record stops here, as at a time limit, but the run would have gone on.
    Cut,
    /// The successor is terminal.
    State,
    /// Nothing follows this step, whatever its successor.
    Step,
}

impl End {
    pub fn ends_run(self) -> bool {
        matches!(self, Self::State | Self::Step)
    }
}
