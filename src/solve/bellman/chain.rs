//! The Markov chain that is left when the policy and nature's choices are frozen.
//!
//! It only steers the next iterate, and no bound rests on it. So it may leave out tiny masses.

use std::hint::select_unpredictable;

use fearless_simd::Level;

use super::expectation::{LONG_RUN, weighted_sum};
use crate::ambiguity::{dot, prefetch};
use crate::estimate::Row;

/// The rows of one block's states. Each has room for the longest of its state's pairs.
#[derive(Debug, Default)]
pub(crate) struct Chain {
    pub heads: Vec<Head>,
    next: Vec<u32>,
    masses: Vec<f64>,
    /// The most mass that a row may leave out. It goes to the likeliest successor.
    negligible: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Head {
    start: usize,
    /// 0 in a terminal state.
    pub length: u32,
    /// The successor with the most mass or, in a run, the first.
    pub likeliest: u32,
    /// The mass of that successor, or 0 in a run.
    pub peak: f32,
    /// Whether the successors are consecutive. They are then not stored.
    is_run: bool,
}

impl Chain {
    /// Makes room for rows of these lengths.
    pub fn lay_out(&mut self, lengths: impl Iterator<Item = usize>, negligible: f64) {
        let mut end = 0;
        self.heads.clear();
        self.heads.extend(lengths.map(|length| {
            end += length;
            Head {
                start: end - length,
                ..Head::default()
            }
        }));
        if self.next.len() < end {
            self.next = vec![0; end];
            self.masses = vec![0.0; end];
        }
        self.negligible = negligible;
    }

    /// Writes a distribution over a row's successors and then the unseen ones.
    #[inline(always)]
    pub fn write(
        &mut self,
        index: usize,
        row: &Row<'_>,
        unseen: &[u32],
        mut masses: impl Iterator<Item = f64>,
    ) {
        let head = &mut self.heads[index];
        let room = row.next.len() + unseen.len();
        let held_masses = &mut self.masses[head.start..][..room];
        head.is_run = row.is_consecutive && room >= LONG_RUN;
        if head.is_run {
            for (held, mass) in held_masses.iter_mut().zip(masses) {
                *held = mass;
            }
            head.length = room as u32;
            head.likeliest = row.next[0];
            head.peak = 0.0;
            return;
        }

        // Every entry is written, and the length decides whether it stays. That needs no branch.
        let held_next = &mut self.next[head.start..][..room];
        let mut length = 0;
        let least_kept = self.negligible / room as f64;
        let mut left_out = 0.0;
        // Masses are in the order of their bits, and whole numbers are the quicker to compare.
        let mut likeliest = (0, 0);
        let mut add = |next: u32, mass: f64| {
            held_next[length] = next;
            held_masses[length] = mass;
            let bits = mass.to_bits() as i64;
            likeliest = select_unpredictable(bits > likeliest.1, (length, bits), likeliest);
            let is_kept = mass > least_kept;
            left_out += if is_kept { 0.0 } else { mass };
            length += usize::from(is_kept);
        };
        for successors in [row.next, unseen] {
            for (&next, mass) in successors.iter().zip(&mut masses) {
                add(next, mass);
            }
        }
        let peak = f64::from_bits(likeliest.1 as u64);
        held_masses[likeliest.0] = peak + left_out;
        head.length = length as u32;
        head.likeliest = held_next[likeliest.0];
        head.peak = peak as f32;
    }

    /// Writes a row that has all its mass on one successor.
    #[inline(always)]
    pub fn write_certain(&mut self, index: usize, next: u32) {
        let head = &mut self.heads[index];
        self.next[head.start] = next;
        self.masses[head.start] = 1.0;
        *head = Head {
            start: head.start,
            length: 1,
            likeliest: next,
            peak: 1.0,
            is_run: false,
        };
    }

    /// Empties a row, for [`append`](Self::append) to fill.
    pub fn clear(&mut self, index: usize) {
        let head = &mut self.heads[index];
        *head = Head {
            start: head.start,
            ..Head::default()
        };
    }

    /// Adds an entry to a row. A successor may appear more than once.
    pub fn append(&mut self, index: usize, next: u32, mass: f64) {
        let head = &mut self.heads[index];
        let end = head.start + head.length as usize;
        self.next[end] = next;
        self.masses[end] = mass;
        head.length += u32::from(mass > 0.0);
        if mass as f32 > head.peak {
            head.likeliest = next;
            head.peak = mass as f32;
        }
    }

    /// A row's successor at a position before its length.
    #[inline(always)]
    pub fn successor(&self, head: &Head, position: u32) -> u32 {
        if head.is_run || head.length == 1 {
            head.likeliest + position
        } else {
            self.next[head.start + position as usize]
        }
    }

    /// Visits a row's successors and their masses.
    #[inline(always)]
    pub fn for_each_entry(&self, head: &Head, mut visit: impl FnMut(u32, f64)) {
        if head.length == 1 {
            return visit(head.likeliest, 1.0);
        }
        let span = head.start..head.start + head.length as usize;
        let masses = &self.masses[span.clone()];
        if head.is_run {
            let entries = (head.likeliest..).zip(masses);
            entries.for_each(|(next, &mass)| visit(next, mass));
        } else {
            let entries = self.next[span].iter().zip(masses);
            entries.for_each(|(&next, &mass)| visit(next, mass));
        }
    }

    /// Asks for as many values as this row reads, of those that the rows after it will.
    #[inline(always)]
    pub fn fetch_ahead(&self, head: &Head, values: &[f64]) {
        const LEAD: usize = 32;
        let ahead = self.next.get(head.start + LEAD..).unwrap_or_default();
        for &next in ahead.iter().take(head.length as usize) {
            prefetch(values, next as usize);
        }
    }

    /// The expected value of the next state.
    #[inline(always)]
    pub fn expect(&self, level: Level, head: &Head, values: &[f64]) -> f64 {
        if head.length == 1 {
            return values[head.likeliest as usize];
        }
        let span = head.start..head.start + head.length as usize;
        let masses = &self.masses[span.clone()];
        if head.is_run {
            let run = &values[head.likeliest as usize..][..masses.len()];
            return dot(level, masses, run);
        }
        weighted_sum(&self.next[span], masses, values)
    }
}
