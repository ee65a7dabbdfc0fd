//! The Markov chain that is left when the policy and nature's choices are frozen.

use fearless_simd::Level;

use crate::ambiguity::{dot, prefetch};
use crate::estimate::Row;

/// From this length on, consecutive successors are read as a slice.
pub(super) const LONG_RUN: usize = 16;

/// The rows of one block's states. Each has room for the longest of its state's pairs.
#[derive(Debug, Default)]
pub(super) struct Chain {
    pub heads: Vec<Head>,
    pub next: Vec<u32>,
    pub masses: Vec<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Head {
    pub start: usize,
    /// 0 in a terminal state.
    pub length: u32,
    /// Whether the successors are consecutive. Their values are then read as a slice.
    pub is_run: bool,
    pub reward: f64,
}

/// The place of one row.
pub(super) struct Slot<'a> {
    head: &'a mut Head,
    next: &'a mut [u32],
    masses: &'a mut [f64],
}

impl Chain {
    /// Makes room for rows of these lengths.
    pub fn lay_out(&mut self, lengths: impl Iterator<Item = usize>) {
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
            (self.next, self.masses) = (vec![0; end], vec![0.0; end]);
        }
    }

    #[inline(always)]
    pub fn slot(&mut self, index: usize) -> Slot<'_> {
        let head = &mut self.heads[index];
        Slot {
            next: &mut self.next[head.start..],
            masses: &mut self.masses[head.start..],
            head,
        }
    }

    #[inline(always)]
    pub fn row(&self, head: &Head) -> (&[u32], &[f64]) {
        let span = head.start..head.start + head.length as usize;
        (&self.next[span.clone()], &self.masses[span])
    }

    /// A row's successors and their masses.
    pub fn entries(&self, head: &Head) -> impl Iterator<Item = (usize, f64)> {
        let (next, masses) = self.row(head);
        next.iter()
            .zip(masses)
            .map(|(&next, &mass)| (next as usize, mass))
    }

    /// Asks for as many values as this row reads, of those that the rows after it will.
    #[inline(always)]
    pub fn fetch_ahead(&self, head: &Head, values: &[f64]) {
        const LEAD: usize = 32;
        let ahead = self.next.get(head.start + LEAD..).unwrap_or_default();
        ahead
            .iter()
            .take(head.length as usize)
            .for_each(|&next| prefetch(values, next as usize));
    }

    /// The expected value of the next state.
    #[inline(always)]
    pub fn expect(&self, level: Level, head: &Head, values: &[f64]) -> f64 {
        let (next, masses) = self.row(head);
        if head.is_run {
            return dot(level, masses, &values[next[0] as usize..][..masses.len()]);
        }
        weighted_sum(next, masses, |next| values[next as usize])
    }
}

/// The shortest rows are written out, since a loop's own cost would be most of theirs.
#[inline(always)]
pub(super) fn weighted_sum(next: &[u32], weights: &[f64], value: impl Fn(u32) -> f64) -> f64 {
    match (next, weights) {
        (&[first, second], &[one, two]) => one * value(first) + two * value(second),
        (&[first, second, third], &[one, two, three]) => {
            one * value(first) + two * value(second) + three * value(third)
        }
        _ => next
            .iter()
            .zip(weights)
            .fold(0.0, |sum, (&next, weight)| sum + weight * value(next)),
    }
}

impl Slot<'_> {
    /// Writes a distribution over a row's successors and then the unseen ones.
    #[inline(always)]
    pub fn write(
        self,
        row: &Row<'_>,
        unseen: &[u32],
        reward: f64,
        masses: impl Iterator<Item = f64>,
    ) {
        let length = row.next.len() + unseen.len();
        let is_run = row.is_consecutive && length >= LONG_RUN;
        if is_run {
            self.next[..length].copy_from_slice(row.next);
            self.masses[..length]
                .iter_mut()
                .zip(masses)
                .for_each(|(held, mass)| *held = mass);
        } else {
            let cells = self.next[..length]
                .iter_mut()
                .zip(&mut self.masses[..length])
                .zip(masses);
            for (position, ((held_next, held_mass), mass)) in cells.enumerate() {
                *held_next = row
                    .next
                    .get(position)
                    .map_or_else(|| unseen[position - row.next.len()], |&next| next);
                *held_mass = mass;
            }
        }
        let paid = row
            .rewards
            .iter()
            .zip(self.masses.iter())
            .fold(0.0, |sum, (reward, mass)| sum + reward * mass);
        *self.head = Head {
            start: self.head.start,
            length: length as u32,
            is_run,
            reward: reward + paid,
        };
    }
}
