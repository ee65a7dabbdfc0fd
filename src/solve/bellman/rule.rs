//! Where each state's action comes from.

/// How a sweep picks actions.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Rule<'a> {
    Best,
    /// The one it has.
    Held,
    /// An action for each entry of a policy, which the state has at that epoch.
    Given(&'a [u32]),
    Mixed(&'a Mixture),
}

/// A policy that draws its actions: for each entry, pairs with probabilities that add up to 1.
#[derive(Debug, Clone)]
pub(crate) struct Mixture {
    /// Where each entry's draws start, and where the last one's end.
    starts: Vec<usize>,
    draws: Vec<(u32, f64)>,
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

    pub fn draws(&self, entry: usize) -> &[(u32, f64)] {
        &self.draws[self.starts[entry]..self.starts[entry + 1]]
    }

    /// An entry's likeliest pair: the first, if there are several.
    pub fn likeliest(&self, entry: usize) -> Option<u32> {
        let draws = self.draws(entry).iter();
        draws
            .min_by(|one, other| other.1.total_cmp(&one.1))
            .map(|&(pair, _)| pair)
    }
}
