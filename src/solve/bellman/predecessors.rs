//! For each state, the pairs that can lead to it.

use std::collections::HashMap;

use crate::estimate::{Counts, Row};
use crate::model::Source;

#[derive(Debug)]
pub(crate) struct Predecessors {
    starts: Vec<u32>,
    /// In ascending order for each state.
    pairs: Vec<u32>,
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
        let mut starts = vec![0u32; states + 1];
        all_pairs
            .clone()
            .flat_map(|pair| successors(counts, pair))
            .for_each(|&next| starts[next as usize] += 1);
        // Each entry becomes the end of its state's list, and is then counted down to its start.
        (0..states).for_each(|state| starts[state + 1] += starts[state]);
        let mut pairs = vec![0; starts[states] as usize];
        for pair in all_pairs.rev() {
            for &next in successors(counts, pair) {
                starts[next as usize] -= 1;
                pairs[starts[next as usize] as usize] = pair as u32;
            }
        }
        Self {
            starts,
            pairs,
            later: HashMap::default(),
        }
    }

    /// Takes in the new successors of open rows.
    pub fn update(&mut self, counts: &Counts, changed: &[u32]) {
        for &pair in changed
            .iter()
            .filter(|&&pair| counts.model().pairs[pair as usize].source == Source::Open)
        {
            for &next in successors(counts, pair as usize) {
                if self.first(next as usize).binary_search(&pair).is_err() {
                    let later = self.later.entry(next).or_default();
                    if let Err(position) = later.binary_search(&pair) {
                        later.insert(position, pair);
                    }
                }
            }
        }
    }

    fn first(&self, state: usize) -> &[u32] {
        &self.pairs[self.starts[state] as usize..self.starts[state + 1] as usize]
    }

    pub fn of(&self, state: usize) -> [&[u32]; 2] {
        [
            self.first(state),
            self.later.get(&(state as u32)).map_or(&[], Vec::as_slice),
        ]
    }
}
