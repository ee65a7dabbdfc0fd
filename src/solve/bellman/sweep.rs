//! A sweep: every state is backed up, block by block, and the residuals are gathered.

use std::ops::Range;

use rayon::prelude::*;

use super::backup::Backup;
use super::extent::{Extent, greater};
use super::extremes::find_extremes;
use super::greedy::{Greedy, Request};
use super::iterate::{Choice, Iterate, NO_PAIR};
use super::partition::{MOST_BLOCKS, Partition};
use super::problem::Problem;
use super::rounding::rounding;
use super::rule::Rule;
use crate::model::Model;

/// States are taken this many at a time, so that the second look at their pairs finds them in the cache.
const STRETCH: usize = 256;

/// What a sweep found. A state's residual is its backup less its value.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Residual {
    /// Of the residuals, by both bounds on each backup.
    pub extent: Extent,
    /// Of the backups of the states that are not terminal.
    pub backups: Extent,
    /// The widest distance between the two bounds on a state's backup.
    pub gap: f64,
    /// The sum of the backups.
    pub backup_sum: f64,
    /// The sum of the residuals.
    pub sum: f64,
    /// How many states changed their action.
    pub switched: usize,
    /// About how many of the other states' rows nature changed in earnest.
    pub turnover: f64,
    /// The sum of the indices of the chosen pairs.
    pub pair_sum: u64,
    /// The most that rounding can have moved a backup beyond its two bounds.
    pub rounding: f64,
}

impl Residual {
    const EMPTY: Self = Self {
        extent: Extent::EMPTY,
        backups: Extent::EMPTY,
        gap: 0.0,
        backup_sum: 0.0,
        sum: 0.0,
        switched: 0,
        turnover: 0.0,
        pair_sum: 0,
        rounding: 0.0,
    };

    #[inline(always)]
    fn include(&mut self, choice: &Choice, value: f64) {
        self.extent
            .include(choice.lower - value, choice.upper - value);
        if !choice.is_terminal() {
            self.backups.include(choice.lower, choice.lower);
        }
        self.gap = greater(choice.upper - choice.lower, self.gap);
        self.backup_sum += choice.lower;
        self.sum += choice.lower - value;
        self.pair_sum += u64::from(choice.pair.wrapping_add(1));
    }

    fn join(self, other: Self) -> Self {
        Self {
            extent: self.extent.join(other.extent),
            backups: self.backups.join(other.backups),
            gap: self.gap.max(other.gap),
            backup_sum: self.backup_sum + other.backup_sum,
            sum: self.sum + other.sum,
            switched: self.switched + other.switched,
            turnover: self.turnover + other.turnover,
            pair_sum: self.pair_sum + other.pair_sum,
            rounding: self.rounding,
        }
    }
}

/// Backs up every state into the iterate's choices. The values stay as they are.
pub(crate) fn sweep(
    problem: &Problem<'_>,
    partition: &mut Partition,
    iterate: &mut Iterate,
    request: &Request<'_>,
) -> Residual {
    let model = problem.model;
    let stance = iterate.stance;
    let (values, extremes) = (&iterate.values, &mut iterate.extremes);
    find_extremes(problem.counts, problem.set(), stance, values, extremes);
    let magnitude = iterate.extent.magnitude();
    let backup = problem.backup(stance, values, magnitude, extremes, request.precision);
    let drift = iterate.drift;
    let margin = request.slack + rounding(model, magnitude) + 4.0 * f64::EPSILON * drift.abs();

    // Each block gets its own part of the ceilings, and is the first to touch it.
    let lacks_ceilings = matches!(request.rule, Rule::Best) && iterate.ceilings.is_empty();
    if lacks_ceilings {
        iterate.ceilings = vec![0.0; model.pairs.len()];
    }
    let mut rest = &mut iterate.ceilings[..];
    let mut ceilings: [&mut [f64]; MOST_BLOCKS] = std::array::from_fn(|index| {
        let block = partition.blocks.get(index);
        let pairs = block.map_or(0, |block| pairs_of(model, &block.states).len());
        rest.split_off_mut(..pairs).unwrap_or_default()
    });

    let choices = iterate.choices.par_chunks_mut(partition.size);
    let blocks = partition.blocks.par_iter_mut();
    let tasks = blocks.zip(choices).zip(&mut ceilings[..]);
    let residuals = tasks.with_max_len(1).map(|((block, choices), ceilings)| {
        if lacks_ceilings {
            ceilings.fill(f64::INFINITY);
        }
        let (states, queue) = (&block.states, &mut block.queue);
        let mut greedy = Greedy {
            first_state: states.start,
            first_pair: pairs_of(model, states).start,
            choices,
            ceilings,
            chain: request.writes_chain.then_some(&mut block.chain),
            drift,
            slack: request.slack,
            margin,
        };
        let mut residual = Residual::EMPTY;
        for start in states.clone().step_by(STRETCH) {
            let stretch = start..states.end.min(start + STRETCH);
            let before = moves(&greedy, &stretch);
            let upcoming = |position: usize| Some(start + position);
            greedy.back_up(&backup, queue, stretch.clone(), upcoming, request);
            residual = gather(residual, &greedy, &backup, stretch, &before);
        }
        residual
    });
    let mut residual = residuals.reduce(|| Residual::EMPTY, Residual::join);
    residual.rounding = rounding(model, magnitude + residual.extent.magnitude());
    residual
}

/// What the two players do in a stretch of states: each one's pair, and its likeliest successor.
fn moves(greedy: &Greedy<'_>, stretch: &Range<usize>) -> [(u32, u32); STRETCH] {
    let own = stretch.start - greedy.first_state..stretch.end - greedy.first_state;
    let mut moves = [(NO_PAIR, 0); STRETCH];
    for (held, choice) in moves.iter_mut().zip(&greedy.choices[own.clone()]) {
        held.0 = choice.pair;
    }
    if let Some(chain) = &greedy.chain {
        for (held, head) in moves.iter_mut().zip(&chain.heads[own]) {
            held.1 = head.likeliest;
        }
    }
    moves
}

/// Adds a stretch that was just backed up to the residual, given its moves from before.
fn gather(
    mut residual: Residual,
    greedy: &Greedy<'_>,
    backup: &Backup<'_>,
    stretch: Range<usize>,
    before: &[(u32, u32)],
) -> Residual {
    let own = stretch.start - greedy.first_state..stretch.end - greedy.first_state;
    let choices = &greedy.choices[own.clone()];
    for ((choice, &value), &(pair, _)) in choices.iter().zip(&backup.values[stretch]).zip(before) {
        residual.include(choice, value);
        residual.switched += usize::from(choice.pair != pair);
    }
    if let Some(chain) = &greedy.chain {
        let mut turnover = 0.0f32;
        let after = choices.iter().zip(&chain.heads[own]);
        for ((choice, head), &(pair, likeliest)) in after.zip(before) {
            // Where two successors with little mass trade places, little has changed.
            // Nor has it where the two are worth about the same.
            if (head.likeliest != likeliest) & (choice.pair == pair) {
                let value = |state: u32| backup.values[state as usize];
                let difference = (value(head.likeliest) - value(likeliest)).abs();
                turnover += f32::from(difference > backup.kernel.precision) * head.peak * head.peak;
            }
        }
        residual.turnover += f64::from(turnover);
    }
    residual
}

fn pairs_of(model: &Model, states: &Range<usize>) -> Range<usize> {
    model.state_starts[states.start] as usize..model.state_starts[states.end] as usize
}
