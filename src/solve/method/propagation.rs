//! Carrying an improvement upstream in one go, by backups in place.
//!
//! An action may pay only once the state after it has switched too, as along a corridor. Sweeps then
//! switch one state each. Here the states are raised one at a time, the greatest rise first as in
//! Dijkstra's algorithm, and each rise is offered at once to the pairs that lead there.

use std::collections::BinaryHeap;

use super::run::Run;
use crate::solve::bellman::{Capture, Residual};
use crate::solve::graph::Predecessors;

/// States whose residual is above this share of the greatest start a front.
const SEED_SHARE: f64 = 0.01;
/// The most backups of any one pair. Long rows would otherwise have one for each successor.
const MOST_BACKUPS: u8 = 3;

/// Raises the values, starting from the residuals of the last sweep.
pub(super) fn propagate(run: &mut Run<'_, '_>, residual: &Residual) {
    let problem = run.task.problem;
    let model = problem.model;
    let discount = model.discount();
    let least_rise = run.span_for(run.aim());
    let iterate = &*run.iterate;
    let extremes = &iterate.extremes;
    let mut values = iterate.values.clone();
    let magnitude = iterate.extent.magnitude() + residual.extent.magnitude();

    // Most states are settled, and share one residual that only shifts the values.
    let states = iterate.choices.iter().zip(&values);
    let residuals = states.map(|(choice, value)| choice.middle() - value);
    let mut rises: Vec<f64> = residuals.collect();
    let constant = if run.is_centred() {
        median(rises.clone())
    } else {
        0.0
    };
    let least_seed = (SEED_SHARE * (residual.extent.greatest - constant)).max(least_rise);
    // Rises are positive, so their bits are in the same order as they are.
    let mut front = BinaryHeap::new();
    for (state, rise) in rises.iter_mut().enumerate() {
        *rise -= constant;
        if *rise > least_seed {
            front.push((rise.to_bits(), state as u32));
        } else {
            *rise = 0.0;
        }
    }

    let workspace = &mut *run.task.workspace;
    let predecessors = &mut workspace.predecessors;
    let predecessors = predecessors.get_or_insert_with(|| Predecessors::new(problem.counts));
    let mut capture = Capture::default();
    let mut is_raised = vec![false; values.len()];
    let mut backups = vec![0u8; model.pairs.len()];
    while let Some((_, state)) = front.pop() {
        let state = state as usize;
        if std::mem::replace(&mut is_raised[state], true) {
            continue;
        }
        values[state] += rises[state];
        let precision = rises[state] / 64.0;
        let backup = problem.backup(iterate.stance, &values, magnitude, extremes, precision);
        for &pair in predecessors.of(state).into_iter().flatten() {
            let source = model.pairs[pair as usize].state as usize;
            if is_raised[source] || backups[pair as usize] == MOST_BACKUPS {
                continue;
            }
            backups[pair as usize] += 1;
            workspace.backups += 1;
            let captured = capture.back_up(&backup, pair as usize);

            // The successors that are yet to rise are taken to rise as much as the source. Without
            // that, a front would fade within a few states wherever some mass falls back.
            let outcomes = captured.outcomes.iter();
            let waiting = outcomes.filter(|outcome| !is_raised[outcome.next]);
            let waiting: f64 = waiting.map(|outcome| outcome.mass).sum();
            let advantage = captured.lower - values[source] - constant;
            let rise = (advantage / (1.0 - discount * waiting.min(1.0))).min(rises[state]);
            if rise > rises[source].max(least_rise) {
                rises[source] = rise;
                front.push((rise.to_bits(), source as u32));
            }
        }
    }
    run.iterate.advance(discount, |state, _, _| values[state]);
}

fn median(mut numbers: Vec<f64>) -> f64 {
    let middle = numbers.len() / 2;
    *numbers.select_nth_unstable_by(middle, f64::total_cmp).1
}
