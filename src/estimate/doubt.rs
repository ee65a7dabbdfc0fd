//! Evidence that a pair's data does not fit the model, which withdraws the guarantee.

/// One kind of such evidence. The numbers are stored in snapshots.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doubt {
    RejectedSuccessor = 0,
    RejectedReward = 1,
    MixedOutcomes = 2,
    Drift = 3,
    /// An observation of the pair was skipped for any other fault.
    Skipped = 4,
    /// Its counts were stored under a model that can no longer be compared with this one.
    Unverified = 5,
    /// A draw of a law was past its last position.
    RejectedOutcome = 6,
    /// Its steps came from a panel whose units, or whose lengths of step, are not alike, or from
    /// runs whose ends could not be counted fairly.
    Unlike = 7,
}

impl Doubt {
    /// In the order in which a caveat prefers them. A drift takes the most to clear, so it is first.
    const ALL: [Self; 8] = [
        Self::Drift,
        Self::Unlike,
        Self::RejectedSuccessor,
        Self::RejectedOutcome,
        Self::RejectedReward,
        Self::Skipped,
        Self::MixedOutcomes,
        Self::Unverified,
    ];

    /// What a caveat says of it.
    pub fn evidence(self) -> &'static str {
        match self {
            Self::RejectedSuccessor => {
                "a successor was rejected that the model may have wrongly left out"
            }
            Self::RejectedReward => {
                "a reward was rejected that the model may have wrongly left out"
            }
            Self::RejectedOutcome => {
                "an outcome was rejected that the model may have wrongly left out"
            }
            Self::MixedOutcomes => "outcome was sent only some of the time, which may bias its law",
            Self::Drift => "drift: its outcomes no longer fit one fixed distribution",
            Self::Unlike => {
                "its steps come from a panel whose units or groups differ, whose units may have left it by failing, or whose times are uneven, repeated or missing, or from runs whose ends could not be counted fairly"
            }
            Self::Skipped => {
                "an observation was skipped, with its successor and reward, and may be the very failure that matters"
            }
            Self::Unverified => {
                "its counts come from an earlier model that is gone, so their positions and epochs cannot be checked"
            }
        }
    }
}

/// A set of doubts, as a bit for each.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Doubts(pub u8);

impl Doubts {
    /// Those that stand for observations that were left out of the counts.
    pub const REJECTIONS: Self = Self::of(Doubt::RejectedSuccessor)
        .with(Self::of(Doubt::RejectedOutcome))
        .with(Self::of(Doubt::RejectedReward))
        .with(Self::of(Doubt::Skipped));

    pub const fn of(doubt: Doubt) -> Self {
        Self(1 << doubt as u8)
    }

    pub const fn with(self, others: Self) -> Self {
        Self(self.0 | others.0)
    }

    #[cfg(feature = "service")]
    pub const fn without(self, others: Self) -> Self {
        Self(self.0 & !others.0)
    }

    #[cfg(feature = "service")]
    pub const fn among(self, others: Self) -> Self {
        Self(self.0 & others.0)
    }

    pub const fn meets(self, others: Self) -> bool {
        self.0 & others.0 != 0
    }

    pub const fn has(self, doubt: Doubt) -> bool {
        self.meets(Self::of(doubt))
    }

    /// The one that a caveat names.
    pub fn foremost(self) -> Option<Doubt> {
        Doubt::ALL.into_iter().find(|&doubt| self.has(doubt))
    }
}
