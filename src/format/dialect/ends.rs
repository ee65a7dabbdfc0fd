//! How a row says that a run ends.

/// The terminal state to which a step leads if it ends its run, but its successor cannot be
/// terminal.
pub(crate) const END_STATE: &str = "(end)";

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
