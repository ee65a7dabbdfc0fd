//! A Gauss-Seidel pass that follows the chain.
//!
//! Each state comes after its likeliest successor, as far as cycles allow. So one pass carries a value
//! all the way upstream, however the states are numbered.

use std::ops::Range;

use super::chain::weighted_sum;
use super::crew::Blocks;

/// The rows of a stretch of states, copied out in the order of the pass. Each is solved for its own state.
#[derive(Debug, Default)]
pub(super) struct Flow {
    pub states: Range<usize>,
    /// The place of each row's state in `values`, and the row's length.
    rows: Vec<(u32, u32)>,
    /// Places in `values`.
    next: Vec<u32>,
    masses: Vec<f64>,
    /// The successors that lie beyond the stretch.
    outside: Vec<u32>,
    /// Those of the stretch, and then those of `outside`. So a pass need not ask where a successor is.
    values: Vec<f64>,
    /// The place of each state's likeliest successor in the stretch, until the state has been put in order.
    likeliest: Vec<u32>,
}

const ORDERED: u32 = u32::MAX;

impl Flow {
    /// Takes in the system `x = right_side + discount * P x`, and returns a pass over it from 0.
    pub fn prepare(
        &mut self,
        blocks: &Blocks,
        discount: f64,
        right_side: impl Fn(usize) -> f64,
    ) -> &[f64] {
        self.put_in_order(blocks);
        let (first, count) = (self.states.start, self.states.len());
        self.values.clear();
        self.values.resize(count, 0.0);
        self.outside.clear();
        let (values, mut places, mut scaled) = (
            &mut self.values[..],
            &mut self.next[..],
            &mut self.masses[..],
        );
        for (place, length) in &mut self.rows {
            let state = first + *place as usize;
            let (next, masses) = row_of(blocks, first, state);
            let (own_places, own_scaled);
            ((own_places, places), (own_scaled, scaled)) = (
                places.split_at_mut(next.len()),
                scaled.split_at_mut(next.len()),
            );
            let (mut staying, mut value) = (0.0, right_side(state));
            for at in 0..next.len() {
                let (mut next_place, mut mass) = (
                    (next[at] as usize).wrapping_sub(first),
                    discount * masses[at],
                );
                if next_place >= count {
                    next_place = count + self.outside.len();
                    self.outside.push(next[at]);
                } else if next_place == *place as usize {
                    staying += std::mem::take(&mut mass);
                } else {
                    value += mass * values[next_place];
                }
                (own_places[at], own_scaled[at]) = (next_place as u32, mass);
            }
            if staying > 0.0 {
                let scale = 1.0 / (1.0 - staying.min(discount));
                own_scaled.iter_mut().for_each(|mass| *mass *= scale);
                value *= scale;
            }
            (*length, values[*place as usize]) = (next.len() as u32, value);
        }
        values
    }

    /// A pass with no right side, from `old`, which has a value for every state of the model.
    pub fn pass(&mut self, old: &[f64]) -> &[f64] {
        self.values.clear();
        self.values.extend_from_slice(&old[self.states.clone()]);
        self.values
            .extend(self.outside.iter().map(|&state| old[state as usize]));
        let (values, mut next, mut masses) = (
            &mut self.values[..],
            &self.next[..],
            &self.masses[..self.next.len()],
        );
        for &(place, length) in &self.rows {
            let (own_next, own_masses);
            ((own_next, next), (own_masses, masses)) = (
                next.split_at(length as usize),
                masses.split_at(length as usize),
            );
            values[place as usize] =
                weighted_sum(own_next, own_masses, |next| values[next as usize]);
        }
        &values[..self.states.len()]
    }

    fn put_in_order(&mut self, blocks: &Blocks) {
        let (first, count) = (self.states.start, self.states.len());
        let mut entries = 0;
        self.likeliest.clear();
        self.likeliest.extend(self.states.clone().map(|state| {
            let ((next, masses), mut likeliest, mut most) =
                (row_of(blocks, first, state), state, 0);
            entries += next.len();
            // Masses are in the order of their bits, and whole numbers are chosen between with no branch.
            for (next, mass) in next
                .iter()
                .zip(masses)
                .map(|(&next, mass)| (next as usize, mass.to_bits()))
            {
                let is_likelier =
                    (mass > most) & (next != state) & (next.wrapping_sub(first) < count);
                (likeliest, most) =
                    std::hint::select_unpredictable(is_likelier, (next, mass), (likeliest, most));
            }
            (likeliest - first) as u32
        }));
        self.next.resize(entries, 0);
        self.masses.resize(entries, 0.0);
        self.rows.clear();
        for source in 0..count as u32 {
            let (mut place, start) = (source, self.rows.len());
            while self.likeliest[place as usize] != ORDERED {
                self.rows.push((place, 0));
                place = std::mem::replace(&mut self.likeliest[place as usize], ORDERED);
            }
            self.rows[start..].reverse();
        }
    }
}

/// A state's successors and their masses. The stretch from `first` on is mostly one block, which spares a division.
#[inline(always)]
fn row_of(blocks: &Blocks, first: usize, state: usize) -> (&[u32], &[f64]) {
    let block = &blocks.all[if state - first < blocks.size {
        first / blocks.size
    } else {
        state / blocks.size
    }];
    block
        .chain
        .row(&block.chain.heads[state - block.states.start])
}
