//! A sweep: every state is backed up, block by block, and the residuals are gathered.

use std::ops::Range;

use fearless_simd::Level;
use rayon::prelude::*;

use super::backup::{Backup, Stance};
use super::crew::{Blocks, Extent, MOST_BLOCKS};
use super::extremes::find_extremes;
use super::part::Part;
use super::tolerance::rounding;
use super::track::{NO_PAIR, Track};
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
    /// The sum of the indices of the chosen pairs.
    pub pair_sum: u64,
    /// The most that rounding can have moved a backup.
    pub rounding: f64,
}

impl<'a> Problem<'a> {
    pub fn new(counts: &'a Counts, estimates: &'a Estimates, options: &'a Options) -> Self {
        Self {
            counts,
            estimates,
            options,
            level: Level::new(),
        }
    }

    pub fn backup<'b>(
        &self,
        stance: Stance,
        values: &'b [f64],
        extremes: &'b [u32],
        precision: f64,
    ) -> Backup<'b>
    where
        'a: 'b,
    {
        let (model, kernel) = (
            self.counts.model(),
            Kernel {
                set: self.estimates.ambiguity.set,
                precision,
                level: self.level,
            },
        );
        let (counts, estimates, discount) = (self.counts, self.estimates, model.discount());
        Backup {
            model,
            counts,
            estimates,
            stance,
            discount,
            values,
            is_blank: false,
            extremes,
            kernel,
        }
    }

    /// Tells the watcher how far the solve has come.
    pub fn report(&self, iterations: usize, error: f64, tolerance: f64) -> Result<(), SolveError> {
        let flow = self.options.watcher.as_ref().map(|watcher| {
            watcher(Progress {
                iterations,
                error,
                tolerance,
            })
        });
        if flow.is_some_and(|flow| flow.is_break()) {
            Err(SolveError::Stopped)
        } else {
            Ok(())
        }
    }

    /// Backs up every state.
    pub fn sweep(&self, blocks: &mut Blocks, track: &mut Track, request: &Request<'_>) -> Residual {
        let model = self.counts.model();
        find_extremes(
            self.counts,
            self.estimates.ambiguity.set,
            track.stance,
            &track.values,
            &mut track.extremes,
        );
        let is_fresh = matches!(request.rule, Rule::Best) && track.ceilings.is_empty();
        if is_fresh {
            track.ceilings = vec![0.0; model.pairs.len()];
        }
        let backup = self.backup(
            track.stance,
            &track.values,
            &track.extremes,
            request.precision,
        );
        let backup = Backup {
            is_blank: track.extent.magnitude() == 0.0,
            ..backup
        };
        let rounding = rounding(self.counts, track.extent.magnitude());
        let (drift, margin) = (
            track.drift,
            request.slack + rounding + 4.0 * f64::EPSILON * track.drift.abs(),
        );

        let mut rest = &mut track.ceilings[..];
        let mut ceilings: [&mut [f64]; MOST_BLOCKS] = std::array::from_fn(|index| {
            let pairs = blocks
                .all
                .get(index)
                .map_or(0, |block| pairs_of(&backup, &block.states).len());
            rest.split_off_mut(..pairs).unwrap_or_default()
        });
        let parts = blocks
            .all
            .par_iter_mut()
            .zip(track.choices.par_chunks_mut(blocks.size))
            .zip(&mut ceilings[..]);
        let nothing = Residual {
            extent: Extent::EMPTY,
            gap: 0.0,
            sum: 0.0,
            rise: 0.0,
            switched: 0,
            pair_sum: 0,
            rounding,
        };
        let residuals = parts.with_max_len(1).map(|((block, choices), ceilings)| {
            let (first_state, first_pair) =
                (block.states.start, pairs_of(&backup, &block.states).start);
            if is_fresh {
                ceilings.fill(f64::INFINITY);
            }
            let chain = request.writes_chain.then_some(&mut block.chain);
            let slack = request.slack;
            let mut part = Part {
                first_state,
                first_pair,
                choices,
                ceilings,
                chain,
                drift,
                slack,
                margin,
            };
            let (mut residual, mut before) = (nothing, [NO_PAIR; STRETCH]);
            for start in block.states.clone().step_by(STRETCH) {
                let states = start..block.states.end.min(start + STRETCH);
                let own = start - first_state..states.end - first_state;
                before
                    .iter_mut()
                    .zip(&part.choices[own.clone()])
                    .for_each(|(pair, choice)| *pair = choice.pair);
                part.back_up(&backup, &mut block.queue, states.clone(), request);
                for ((choice, value), pair) in part.choices[own]
                    .iter()
                    .zip(&backup.values[states])
                    .zip(before)
                {
                    residual
                        .extent
                        .include(choice.lower - value, choice.upper - value);
                    let gap = choice.upper - choice.lower;
                    residual.gap = if gap > residual.gap {
                        gap
                    } else {
                        residual.gap
                    };
                    (residual.sum, residual.rise) = (
                        residual.sum + choice.lower,
                        residual.rise + (choice.lower - value),
                    );
                    residual.switched += usize::from(choice.pair != pair);
                    residual.pair_sum += u64::from(choice.pair.wrapping_add(1));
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
                pair_sum: one.pair_sum + other.pair_sum,
                rounding,
            },
        )
    }
}

fn pairs_of(backup: &Backup<'_>, states: &Range<usize>) -> Range<usize> {
    backup.model.state_starts[states.start] as usize..backup.model.state_starts[states.end] as usize
}
