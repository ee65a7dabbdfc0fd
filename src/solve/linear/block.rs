//! One component's part of the system, as a matrix by rows.

use super::system::System;
use crate::solve::graph::Component;

/// `(I - discount * P) x = right_side`, where `right_side` takes in all that lies downstream.
#[derive(Debug, Default)]
pub(super) struct Block {
    /// Where each row starts, and where the last one ends.
    pub starts: Vec<u32>,
    /// Ascending within a row. The diagonal is always there.
    pub columns: Vec<u32>,
    pub entries: Vec<f64>,
    /// A solve turns it into the solution.
    pub right_side: Vec<f64>,
    /// The row in hand, before it is sorted.
    unsorted: Vec<(u32, f64)>,
}

impl Block {
    /// `solution` must hold the states downstream of the component.
    pub fn gather(&mut self, system: &System<'_>, component: &Component<'_>, solution: &[f64]) {
        self.starts.clear();
        self.starts.push(0);
        self.columns.clear();
        self.entries.clear();
        self.right_side.clear();
        for (index, &state) in (0..).zip(component.nodes) {
            let mut known = system.right_side(state as usize);
            self.unsorted.clear();
            self.unsorted.push((index, 1.0));
            let (chain, head) = system.partition.row(state as usize);
            chain.for_each_entry(head, |next, mass| match component.index_of(next) {
                Some(column) => self.unsorted.push((column, -system.discount * mass)),
                None => known += system.discount * mass * solution[next as usize],
            });
            self.right_side.push(known);

            // A successor can appear twice, and the state itself among them.
            self.unsorted.sort_unstable_by_key(|entry| entry.0);
            for same in self.unsorted.chunk_by(|one, other| one.0 == other.0) {
                self.columns.push(same[0].0);
                self.entries.push(same.iter().map(|entry| entry.1).sum());
            }
            self.starts.push(self.columns.len() as u32);
        }
    }

    pub fn size(&self) -> usize {
        self.right_side.len()
    }

    #[inline(always)]
    pub fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }
}
