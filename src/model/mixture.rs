//! A policy as the pairs that it takes.

use std::sync::Arc;

/// Stands for the action of a terminal state.
pub(crate) const NO_ACTION: u32 = u32::MAX;

/// A policy that draws its actions: for each entry, pairs with probabilities that add up to 1.
#[derive(Debug, Clone)]
pub(crate) struct Mixture {
    /// Where each entry's draws start, and where the last one's end.
    starts: Vec<usize>,
    draws: Vec<(u32, f64)>,
}

/// A baseline that is known to fit its model.
#[derive(Debug, Clone)]
pub(crate) enum CheckedBaseline {
    Given(Arc<Mixture>),
    Log,
}

impl Mixture {
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            draws: Vec::new(),
        }
    }

    /// Adds the next entry. Its pairs are distinct, and a terminal state has none.
    pub fn push(&mut self, draws: impl IntoIterator<Item = (u32, f64)>) {
        self.draws.extend(draws);
        self.starts.push(self.draws.len());
    }

    /// Whether any entry has more than one pair.
    pub fn is_mixed(&self) -> bool {
        self.starts.windows(2).any(|two| two[1] - two[0] > 1)
    }

    #[inline]
    pub fn draws(&self, entry: usize) -> &[(u32, f64)] {
        &self.draws[self.starts[entry]..self.starts[entry + 1]]
    }

    /// An entry's likeliest pair: the first, if there are several.
    pub fn likeliest(&self, entry: usize) -> Option<u32> {
        let draws = self.draws(entry).iter();
        let likeliest = draws.min_by(|one, other| other.1.total_cmp(&one.1))?;
        Some(likeliest.0)
    }
}
