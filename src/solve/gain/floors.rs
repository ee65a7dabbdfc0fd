//! Explores the product MDP, solves it under the objective, and reads off the floors.

use std::cmp::Reverse;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::copy::{Place, PolicyCopy};
use super::product::{MOVES, ProductMdp, ProductState, Target, sum_down};
use crate::estimate::{Counts, Estimates};
use crate::model::{Objective, Settings};
use crate::solve::bellman::{Capture, Extent, Iterate, Problem, Rule, Stance, rounding};
use crate::solve::game::{Goal, NODES_PER_REPORT, Precision, ValueBounds};
use crate::solve::graph::Game;
use crate::solve::objective;
use crate::solve::options::{Options, Progress, SolveError};
use crate::solve::pool::Pool;
use crate::solve::task::{Task, Workspace};
use crate::solve::tolerance::Tolerance;

/// A product of the budget's size gets this many sweeps, and a smaller one more.
const SWEEPS: usize = 100;

/// A small budget is meant to be quick, so it also limits the sweeps. Thin data can call for hundreds.
const BUDGET_PER_SWEEP: usize = 12_500;
const FEWEST_SWEEPS: usize = 40;

pub(crate) struct Floors {
    /// For each start: at most the value of ours less that of theirs.
    pub values: Vec<f64>,
    /// Whether the budget ran out, so that more could be proved.
    pub is_cut: bool,
    /// For each entry of a policy: whether the copies can ever act differently from there.
    pub can_disagree: Vec<bool>,
}

/// The floors from each of some product states on, to within `tolerance` of the best that the moves can prove.
pub(crate) fn floors<'a>(
    problem: Problem<'a>,
    [ours, theirs]: [PolicyCopy<'a>; 2],
    starts: &[ProductState],
    tolerance: f64,
    options: &Options,
) -> Result<Floors, SolveError> {
    let mut product = ProductMdp::new(problem, ours, theirs, options.gain_budget);
    let roots: Vec<_> = starts.iter().map(|&start| product.root(start)).collect();
    let stops: Vec<f64> = starts.iter().map(|&start| product.stop(start)).collect();
    let mut grown = 0usize;
    while product.grow() {
        grown += 1;
        if grown.is_multiple_of(NODES_PER_REPORT) {
            keep_going(options, tolerance)?;
        }
    }

    let mut is_cut = product.is_cut;
    let can_disagree = std::mem::take(&mut product.can_disagree);
    let values = match problem.model.objective() {
        _ if product.states.len() == 1 => Vec::new(),
        Objective::Discounted { .. } => solve_discounted(product, tolerance, options, &mut is_cut)?,
        Objective::FiniteHorizon { discount, .. } => solve_backwards(product, discount),
        Objective::TotalReward => solve_undiscounted(product, options, &mut is_cut)?,
    };

    let floor = |(root, stop): (Vec<(Target, f64)>, f64)| {
        let value = |target: Target| match target {
            Target::Node(node) => values[node as usize],
            Target::Known(floor) => floor,
        };
        let mean = match root[..] {
            [(only, _)] => value(only),
            _ => {
                let terms = root.iter().map(|&(target, weight)| weight * value(target));
                let values = root.iter().map(|&(target, _)| value(target));
                let size = Extent::of_finite(values).magnitude();
                terms.sum::<f64>() - draw_rounding(root.len()) * size
            }
        };
        mean.max(stop)
    };
    Ok(Floors {
        values: roots.into_iter().zip(stops).map(floor).collect(),
        is_cut,
        can_disagree,
    })
}

/// Lets the watcher stop work that has no error to show yet.
fn keep_going(options: &Options, tolerance: f64) -> Result<(), SolveError> {
    options.report(Progress {
        iterations: 0,
        error: f64::INFINITY,
        tolerance,
    })
}

/// The share of the size of the values by which the rounded weights of a draw can move their mean.
fn draw_rounding(outcomes: usize) -> f64 {
    (16 + 4 * outcomes) as f64 * f64::EPSILON
}

fn finish(product: ProductMdp<'_>) -> (Counts, Estimates, Vec<ProductState>) {
    let settings = Settings::discounted(product.discount());
    let nodes = product.states.len();
    let (counts, estimates) = product.derived.finish(nodes, MOVES, settings);
    (counts, estimates, product.states)
}

/// A first guess at each node's value. The floors of stopping have about the right shape, but lie too low.
fn guess(product: &mut ProductMdp<'_>) -> Vec<f64> {
    let stops = (1..product.states.len()).map(|node| product.stop(product.states[node]));
    let stops: Vec<f64> = stops.collect();
    // The first node is a start, where the gain is seldom below 0.
    let lift = -0.5 * stops[0].min(0.0);
    let lifted = stops.iter().map(|stop| stop + lift);
    std::iter::once(0.0).chain(lifted).collect()
}

fn most_sweeps(product: &ProductMdp<'_>, options: &Options) -> usize {
    let most = (options.gain_budget / BUDGET_PER_SWEEP).max(FEWEST_SWEEPS);
    let affordable = options.gain_budget.saturating_mul(SWEEPS) / product.size();
    affordable.max(SWEEPS).min(most)
}

/// With no discount a floor holds only if the copies stop in the end, since one that waits for ever is never paid.
fn solve_undiscounted(
    product: ProductMdp<'_>,
    options: &Options,
    is_cut: &mut bool,
) -> Result<Vec<f64>, SolveError> {
    let most_sweeps = most_sweeps(&product, options);
    let (counts, estimates, _) = finish(product);
    // The charge on a step also covers the rounded weights of a draw.
    let rounding = draw_rounding(counts.model().census.longest_list);
    let precision = Precision {
        margin: Precision::USUAL.margin.max(32.0 * rounding),
        most_sweeps,
        ..Precision::USUAL
    };
    let mut report = || keep_going(options, 0.0);
    let game = &mut Game::new(Problem::new(&counts, &estimates), Stance::Worst, Rule::Best);
    let solution = Pool::new(options.threads).run(&counts, || {
        ValueBounds::new(game, Goal::Stopping, precision, &[], &mut report)
    })?;
    *is_cut |= solution.is_loose;
    Ok(solution.floors)
}

fn solve_discounted(
    mut product: ProductMdp<'_>,
    tolerance: f64,
    options: &Options,
    is_cut: &mut bool,
) -> Result<Vec<f64>, SolveError> {
    let has_draws = product.has_draws;
    let guess = guess(&mut product);
    let sweeps = most_sweeps(&product, options);
    let (counts, estimates, _) = finish(product);
    let model = counts.model();

    // The user's watcher is still heard, and ours ends a solve that goes on too long.
    let is_spent = Arc::new(AtomicBool::new(false));
    let mut limited = options.auxiliary();
    let (outer, spent) = (options.auxiliary(), is_spent.clone());
    limited.watch(move |progress| {
        if outer.report(progress).is_err() {
            return ControlFlow::Break(());
        }
        spent.store(progress.iterations >= sweeps, Ordering::Relaxed);
        if progress.iterations >= sweeps {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });

    let solution = Pool::new(options.threads).run(&counts, || {
        let mut workspace = Workspace::default();
        workspace.partition.fit(&counts);
        let mut iterate = Iterate::new(model, Stance::Worst);
        iterate.advance(model.discount(), |node, _, _| guess[node]);
        let mut solve = |options: &Options, tolerance: f64| {
            let mut task = Task {
                problem: Problem::new(&counts, &estimates),
                rule: Rule::Best,
                options,
                tolerance: &Tolerance::aiming_at(tolerance),
                is_pushed: false,
                workspace: &mut workspace,
            };
            objective::solve(&mut task, &mut iterate)
        };
        match solve(&limited, tolerance) {
            // One more sweep proves a floor from wherever the values are.
            Err(SolveError::Stopped) if is_spent.load(Ordering::Relaxed) => {
                *is_cut = true;
                solve(&options.auxiliary(), 1e200)
            }
            solved => solved,
        }
    })?;

    // The weights of a draw are rounded, and so is the root of the discount.
    let mut values = solution.values;
    if has_draws {
        let size = Extent::of(values.iter().copied()).magnitude() + solution.error;
        let allowance = draw_rounding(model.census.longest_list) * size / (1.0 - model.discount());
        values.iter_mut().for_each(|value| *value -= allowance);
    }
    Ok(values)
}

/// Backward induction: with a horizon every move leads forwards, so one pass from the end finds all values.
fn solve_backwards(product: ProductMdp<'_>, discount: f64) -> Vec<f64> {
    let (counts, estimates, states) = finish(product);
    let problem = Problem::new(&counts, &estimates);
    let model = problem.model;

    // Within an epoch, the copies draw, then ours steps, and then theirs.
    let stage = |at: ProductState| match (at.ours, at.theirs) {
        (Place::Pair(_), _) => 1,
        (_, Place::Pair(_)) => 2,
        _ => 0,
    };
    let mut order: Vec<usize> = (1..states.len()).collect();
    order.sort_by_key(|&node| Reverse((states[node].epoch, stage(states[node]))));

    let mut values = vec![0.0; states.len()];
    let mut magnitude: f64 = 0.0;
    let mut capture = Capture::default();
    for node in order {
        let mut best = f64::NEG_INFINITY;
        for pair in model.pairs_of(node) {
            let record = &model.pairs[pair];
            let mut backup = problem.backup(Stance::Worst, &values, magnitude, &[], 0.0);
            backup.discount = ProductMdp::discount_after(states[node], record.action, discount);
            let lower = capture.back_up(&backup, pair).lower;
            let allowance = rounding(model, magnitude + lower.abs())
                + draw_rounding(record.length as usize) * magnitude;
            best = best.max(sum_down([lower, -allowance]));
        }
        values[node] = best;
        magnitude = magnitude.max(best.abs());
    }
    values
}
