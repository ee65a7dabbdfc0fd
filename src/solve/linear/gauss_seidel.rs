//! A Gauss-Seidel pass that follows the chain.
//!
//! Each state comes after its likeliest successor, as far as cycles allow. So one pass carries a value
//! all the way upstream, however the states are numbered.

use std::ops::Range;

use super::system::System;
use crate::solve::bellman::{Partition, weighted_sum};

const ORDERED: u32 = u32::MAX;

/// The rows of a stretch of states, copied out in the order of the pass. Each is solved for its own state.
#[derive(Debug, Default)]
pub(super) struct GaussSeidel {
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

impl GaussSeidel {
    /// Takes in the system, and returns a pass over it from 0.
    pub fn prepare(&mut self, system: &System<'_>) -> &[f64] {
        self.put_in_order(system.partition);
        let first = self.states.start;
        let count = self.states.len();
        self.values.clear();
        self.values.resize(count, 0.0);
        self.outside.clear();
        let mut end = 0;
        for (place, length) in &mut self.rows {
            let state = first + *place as usize;
            let (chain, head) = system.partition.row(state);
            let start = end;
            let mut staying = 0.0;
            let mut value = system.right_side(state);
            chain.for_each_entry(head, |next, mass| {
                let mut mass = system.discount * mass;
                let mut next_place = (next as usize).wrapping_sub(first);
                if next_place >= count {
                    next_place = count + self.outside.len();
                    self.outside.push(next);
                } else if next as usize == state {
                    staying += std::mem::take(&mut mass);
                } else {
                    value += mass * self.values[next_place];
                }
                self.next[end] = next_place as u32;
                self.masses[end] = mass;
                end += 1;
            });

            // Move the mass that stays to the left side.
            if staying > 0.0 {
                let scale = 1.0 / (1.0 - staying.min(system.discount));
                self.masses[start..end]
                    .iter_mut()
                    .for_each(|mass| *mass *= scale);
                value *= scale;
            }
            *length = head.length;
            self.values[*place as usize] = value;
        }
        &self.values
    }

    /// A pass with no right side, from `old`, which has a value for every state of the model.
    pub fn pass(&mut self, old: &[f64]) -> &[f64] {
        self.values.clear();
        self.values.extend_from_slice(&old[self.states.clone()]);
        self.values
            .extend(self.outside.iter().map(|&state| old[state as usize]));
        let values = &mut self.values[..];
        let mut next = &self.next[..];
        let mut masses = &self.masses[..next.len()];
        for &(place, length) in &self.rows {
            let (own_next, later_next) = next.split_at(length as usize);
            let (own_masses, later_masses) = masses.split_at(length as usize);
            values[place as usize] = weighted_sum(own_next, own_masses, values);
            next = later_next;
            masses = later_masses;
        }
        &values[..self.states.len()]
    }

    fn put_in_order(&mut self, partition: &Partition) {
        let first = self.states.start;
        let count = self.states.len();
        let mut entries = 0;
        self.likeliest.clear();
        self.likeliest.extend(self.states.clone().map(|state| {
            let (chain, head) = partition.row(state);
            entries += head.length as usize;
            // Masses are in the order of their bits, and whole numbers are chosen between with no branch.
            let mut likeliest = (state, 0);
            chain.for_each_entry(head, |next, mass| {
                let next = next as usize;
                let is_other = (next != state) & (next.wrapping_sub(first) < count);
                let is_likelier = is_other & (mass.to_bits() > likeliest.1);
                likeliest =
                    std::hint::select_unpredictable(is_likelier, (next, mass.to_bits()), likeliest);
            });
            (likeliest.0 - first) as u32
        }));
        self.next.resize(entries, 0);
        self.masses.resize(entries, 0.0);

        // Walk downstream as far as the states are new, and then list that path backwards.
        self.rows.clear();
        for source in 0..count as u32 {
            let start = self.rows.len();
            let mut place = source;
            while self.likeliest[place as usize] != ORDERED {
                self.rows.push((place, 0));
                place = std::mem::replace(&mut self.likeliest[place as usize], ORDERED);
            }
            self.rows[start..].reverse();
        }
    }
}
