//! Backing up states: each takes the best of its actions, and most actions are ruled out unread.

use std::ops::Range;

use fearless_simd::Level;
use rayon::prelude::*;

use super::backup::{Backup, Queue, Sink, Stance, find_extremes};
use super::chain::{Chain, Slot};
use super::crew::{Blocks, Extent, MOST_BLOCKS};
use super::tolerance::rounding;
use super::track::{Choice, NO_PAIR, Track};
use super::{Options, Progress, SolveError};
use crate::ambiguity::Kernel;
use crate::estimate::{Counts, Estimates};

/// States are taken this many at a time, so that the second look at their pairs finds them in the cache.
const STRETCH: usize = 256;

/// What stays the same throughout a solve.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub counts: &'a Counts,
    pub estimates: &'a Estimates,
    pub options: &'a Options,
    pub level: Level,
}

/// Where each state's action comes from.
#[derive(Debug, Clone, Copy)]
pub(super) enum Rule<'a> {
    Best,
    /// The one it has.
    Held,
    /// An action for each state, which it has at that epoch.
    Given(&'a [u32]),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Request<'a> {
    pub rule: Rule<'a>,
    pub epoch: usize,
    /// How far apart the two bounds on a backup may be.
    pub precision: f64,
    /// Actions that are this close count as tied, and the first is taken.
    pub slack: f64,
    pub writes_chain: bool,
}

/// What a sweep found.
#[derive(Debug, Clone, Copy)]
pub(super) struct Residual {
    /// Of the backups less the values.
    pub extent: Extent,
    /// The widest distance between the two bounds on a state's backup.
    pub gap: f64,
    /// The sum of the lower bounds, and by how much it is above that of the values.
    pub sum: f64,
    pub rise: f64,
    /// How many states changed their action.
    pub switched: usize,
    /// The most that rounding can have moved a backup.
    pub rounding: f64,
}

impl<'a> Problem<'a> {
    pub fn backup<'b>(&self, stance: Stance, values: &'b [f64], extremes: &'b [u32], precision: f64) -> Backup<'b>
    where
        'a: 'b,
    {
        let (model, kernel) =
            (self.counts.model(), Kernel { set: self.estimates.ambiguity.set, precision, level: self.level });
        let (counts, estimates, discount) = (self.counts, self.estimates, model.discount());
        Backup { model, counts, estimates, stance, discount, values, is_blank: false, extremes, kernel }
    }

    /// Tells the watcher how far the solve has come.
    pub fn report(&self, iterations: usize, error: f64, tolerance: f64) -> Result<(), SolveError> {
        let flow = self.options.watcher.as_ref().map(|watcher| watcher(Progress { iterations, error, tolerance }));
        if flow.is_some_and(|flow| flow.is_break()) { Err(SolveError::Stopped) } else { Ok(()) }
    }

    /// Backs up every state.
    pub fn sweep(&self, blocks: &mut Blocks, track: &mut Track, request: &Request<'_>) -> Residual {
        let model = self.counts.model();
        find_extremes(self.counts, self.estimates.ambiguity.set, track.stance, &track.values, &mut track.extremes);
        let is_fresh = matches!(request.rule, Rule::Best) && track.ceilings.is_empty();
        if is_fresh {
            track.ceilings = vec![0.0; model.pairs.len()];
        }
        let backup = self.backup(track.stance, &track.values, &track.extremes, request.precision);
        let backup = Backup { is_blank: track.extent.magnitude() == 0.0, ..backup };
        let rounding = rounding(self.counts, track.extent.magnitude());
        let (drift, margin) = (track.drift, request.slack + rounding + 4.0 * f64::EPSILON * track.drift.abs());

        let mut rest = &mut track.ceilings[..];
        let mut ceilings: [&mut [f64]; MOST_BLOCKS] = std::array::from_fn(|index| {
            let pairs = blocks.all.get(index).map_or(0, |block| pairs_of(&backup, &block.states).len());
            rest.split_off_mut(..pairs).unwrap_or_default()
        });
        let parts = blocks.all.par_iter_mut().zip(track.choices.par_chunks_mut(blocks.size)).zip(&mut ceilings[..]);
        let nothing = Residual { extent: Extent::EMPTY, gap: 0.0, sum: 0.0, rise: 0.0, switched: 0, rounding };
        let residuals = parts.with_max_len(1).map(|((block, choices), ceilings)| {
            let (first_state, first_pair) = (block.states.start, pairs_of(&backup, &block.states).start);
            if is_fresh {
                ceilings.fill(f64::INFINITY);
            }
            let chain = request.writes_chain.then_some(&mut block.chain);
            let slack = request.slack;
            let mut part = Part { first_state, first_pair, choices, ceilings, chain, drift, slack, margin };
            let (mut residual, mut before) = (nothing, [NO_PAIR; STRETCH]);
            for start in block.states.clone().step_by(STRETCH) {
                let states = start..block.states.end.min(start + STRETCH);
                let own = start - first_state..states.end - first_state;
                before.iter_mut().zip(&part.choices[own.clone()]).for_each(|(pair, choice)| *pair = choice.pair);
                part.back_up(&backup, &mut block.queue, states.clone(), request);
                for ((choice, value), pair) in part.choices[own].iter().zip(&backup.values[states]).zip(before) {
                    residual.extent.include(choice.lower - value, choice.upper - value);
                    let gap = choice.upper - choice.lower;
                    residual.gap = if gap > residual.gap { gap } else { residual.gap };
                    (residual.sum, residual.rise) =
                        (residual.sum + choice.lower, residual.rise + (choice.lower - value));
                    residual.switched += usize::from(choice.pair != pair);
                }
            }
            residual
        });
        residuals.reduce(
            || nothing,
            |one, other| Residual {
                extent: one.extent.join(other.extent),
                gap: one.gap.max(other.gap),
                sum: one.sum + other.sum,
                rise: one.rise + other.rise,
                switched: one.switched + other.switched,
                rounding,
            },
        )
    }
}

fn pairs_of(backup: &Backup<'_>, states: &Range<usize>) -> Range<usize> {
    backup.model.state_starts[states.start] as usize..backup.model.state_starts[states.end] as usize
}

/// The part of a track that one thread writes.
pub(super) struct Part<'a> {
    pub first_state: usize,
    pub first_pair: usize,
    pub choices: &'a mut [Choice],
    pub ceilings: &'a mut [f64],
    pub chain: Option<&'a mut Chain>,
    pub drift: f64,
    pub slack: f64,
    /// By how much a ceiling must fall short for its pair to be passed over: the slack, and any rounding.
    pub margin: f64,
}

impl Part<'_> {
    /// First each state's favourite is backed up, and then only the rivals that might still beat it.
    pub fn back_up(
        &mut self,
        backup: &Backup<'_>,
        queue: &mut Queue,
        states: impl Iterator<Item = usize> + Clone,
        request: &Request<'_>,
    ) {
        let model = backup.model;
        for state in states.clone() {
            let held = self.choices[state - self.first_state].pair;
            let favourite = match request.rule {
                Rule::Given(actions) => model.pair_at(state, actions[state] as usize, request.epoch),
                _ if held != NO_PAIR && model.applies(held as usize, request.epoch) => Some(held as usize),
                _ => self.most_promising(backup, state, request.epoch),
            };
            if let Some(pair) = favourite {
                let unknown = f64::NEG_INFINITY;
                self.choices[state - self.first_state] = Choice { pair: pair as u32, lower: unknown, upper: unknown };
                backup.submit(queue, pair, self);
            }
        }
        backup.flush(queue, self);
        if !matches!(request.rule, Rule::Best) {
            return;
        }
        for state in states {
            let Choice { pair: favourite, lower, .. } = self.choices[state - self.first_state];
            let bar = lower - self.margin - self.drift;
            for pair in model.pairs_of(state) {
                let ceiling = &mut self.ceilings[pair - self.first_pair];
                if *ceiling < bar || pair == favourite as usize || !model.applies(pair, request.epoch) {
                    continue;
                }
                let fresh = backup.ceiling(pair) - self.drift;
                if fresh < bar {
                    *ceiling = fresh;
                } else if !(backup.is_blank && fresh <= lower - self.drift && pair > favourite as usize) {
                    backup.submit(queue, pair, self);
                }
            }
        }
        backup.flush(queue, self);
    }

    fn most_promising(&mut self, backup: &Backup<'_>, state: usize, epoch: usize) -> Option<usize> {
        let mut best: Option<(usize, f64)> = None;
        for pair in backup.model.pairs_of(state).filter(|&pair| backup.model.applies(pair, epoch)) {
            let ceiling = backup.ceiling(pair);
            if let Some(held) = self.ceilings.get_mut(pair - self.first_pair) {
                *held = ceiling - self.drift;
            }
            if best.is_none_or(|(_, highest)| ceiling > highest) {
                best = Some((pair, ceiling));
            }
        }
        best.map(|(pair, _)| pair)
    }
}

impl Sink for Part<'_> {
    #[inline(always)]
    fn accept(&mut self, pair: usize, state: usize, lower: f64, upper: f64) -> Option<Slot<'_>> {
        if let Some(ceiling) = self.ceilings.get_mut(pair - self.first_pair) {
            *ceiling = upper - self.drift;
        }
        let choice = &mut self.choices[state - self.first_state];
        choice.upper = if upper > choice.upper { upper } else { choice.upper };
        let is_earlier = (pair as u32) < choice.pair;
        // An earlier action wins a tie, but a run of ties must not lead step by step away from the best.
        let is_tied = || lower >= choice.lower - self.slack && upper >= choice.upper - 2.0 * self.slack;
        if lower > choice.lower + self.slack || (is_earlier && is_tied()) {
            (choice.pair, choice.lower) = (pair as u32, lower);
            return self.chain.as_mut().map(|chain| chain.slot(state - self.first_state));
        }
        None
    }
}
