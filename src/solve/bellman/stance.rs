//! The three ways in which nature can play.

/// What nature picks from each set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stance {
    Worst = 0,
    /// The estimate, or the worst outcome where there is none.
    Nominal = 1,
    Best = 2,
}

impl Stance {
    /// In the order in which they are solved: `nominal` follows the actions of `lower`.
    pub const ALL: [Self; 3] = [Self::Worst, Self::Nominal, Self::Best];

    /// The best case is the worst case of the negated outcomes.
    #[inline(always)]
    pub fn sign(self) -> f64 {
        if self == Self::Best { -1.0 } else { 1.0 }
    }

    /// The number to publish for a value that is known to lie between these two.
    #[inline(always)]
    pub fn bound(self, below: f64, above: f64) -> f64 {
        match self {
            Self::Worst => below,
            Self::Nominal => 0.5 * (below + above),
            Self::Best => above,
        }
    }
}
