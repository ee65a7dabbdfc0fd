//! Which optional fields a pair's observations had.
//!
//! The counts do not show it, but a changed model may read the same observations differently for it.

use super::observation::Observation;

/// A bit for each of four things that some observation did. The bits are stored in snapshots.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Sent(pub u8);

impl Sent {
    pub const OUTCOME: Self = Self(1);
    pub const NO_OUTCOME: Self = Self(2);
    pub const EPOCH: Self = Self(4);
    pub const NO_EPOCH: Self = Self(8);
    /// Neither field, as in most logs.
    pub const PLAIN: Self = Self::NO_OUTCOME.with(Self::NO_EPOCH);

    #[inline]
    pub fn by(observation: &Observation<'_>) -> Self {
        let outcome = observation
            .outcome
            .map_or(Self::NO_OUTCOME, |_| Self::OUTCOME);
        let epoch = observation.epoch.map_or(Self::NO_EPOCH, |_| Self::EPOCH);
        outcome.with(epoch)
    }

    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}
