//! For each state, the pairs that can lead to it.

use std::collections::HashMap;

use super::lists::Lists;
use crate::estimate::{Counts, Row};
use crate::model::Source;

#[derive(Debug)]
pub(crate) struct Predecessors {
    /// In ascending order for each state.
    pairs: Lists<u32>,
    /// Those of open rows that were first seen after the arrays were made.
    later: HashMap<u32, Vec<u32>, foldhash::fast::RandomState>,
}

fn successors(counts: &Counts, pair: usize) -> &[u32] {
    let model = counts.model();
    Row::observed(model, counts, &model.pairs[pair], pair).next
}

impl Predecessors {
    pub fn new(counts: &Counts) -> Self {
        let states = counts.model().states().len();
        let all_pairs = 0..counts.model().pairs.len();
        let steps = all_pairs.flat_map(|pair| {
            let listed = successors(counts, pair).iter();
            listed.map(move |&next| (next, pair as u32))
        });
        Self {
            pairs: Lists::grouped(states, steps),
            later: HashMap::default(),
        }
    }

    /// Takes in the new successors of open rows.
    pub fn update(&mut self, counts: &Counts, changed: &[u32]) {
        let is_open = |pair: u32| counts.model().pairs[pair as usize].source == Source::Open;
        for &pair in changed.iter().filter(|&&pair| is_open(pair)) {
            for &next in successors(counts, pair as usize) {
                if self.pairs.of(next as usize).binary_search(&pair).is_err() {
                    let later = self.later.entry(next).or_default();
                    if let Err(position) = later.binary_search(&pair) {
                        later.insert(position, pair);
                    }
                }
            }
        }
    }

    pub fn of(&self, state: usize) -> [&[u32]; 2] {
        let later = self.later.get(&(state as u32));
        [self.pairs.of(state), later.map_or(&[], Vec::as_slice)]
    }
}
