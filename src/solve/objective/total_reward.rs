//! The expected sum of all rewards, with no discount and no horizon.
//!
//! The game proves a floor under the value of the policy that it picks, and a ceiling over the value
//! of the best one. The error is the widest distance between the two.

use super::solution::Solution;
use crate::estimate::{Counts, Estimates};
use crate::model::{Ambiguity, NO_ACTION};
use crate::solve::bellman::{Extent, Iterate, Problem, Rule, Stance};
use crate::solve::game::{Goal, Precision, Solved, ValueBounds, clip_mixed_rewards};
use crate::solve::graph::Game;
use crate::solve::options::SolveError;
use crate::solve::task::Task;
use crate::solve::tolerance::too_fine;

/// Up to this many states, a second try costs little.
const FEW_STATES: usize = 1000;
/// An error beyond this many tolerances is not down to the margins.
const MOST_GAIN: f64 = 1e5;

pub(super) fn solve(task: &mut Task<'_>, iterate: &mut Iterate) -> Result<Solution, SolveError> {
    let stance = iterate.stance;
    let fits_rule = |known: &&Solved| match task.rule {
        Rule::Best => true,
        Rule::Given(actions) => actions == known.actions,
        Rule::Held | Rule::Mixed(_) => false,
    };
    if let Some(known) = task.workspace.shared_solution.as_ref().filter(fits_rule) {
        return Ok(known.solution(stance, task.rule));
    }

    let mut game = Game::new(task.problem, stance, task.rule);
    if let Some(found) = clip_mixed_rewards(&mut game) {
        let held = &mut task.workspace.mixed_signs;
        held.take_if(|held| !held.is_certain);
        held.get_or_insert(found);
    }
    let mut solved = solve_game(task, &mut game, Precision::USUAL, &iterate.values)?;
    // Finer margins help a long run that was solved with ease. Otherwise they seldom do.
    let is_promising = solved.floors.len() <= FEW_STATES
        || (!solved.is_loose && solved.error < MOST_GAIN * solved.tolerance);
    if solved.error > solved.tolerance && is_promising {
        let finer = solve_game(task, &mut game, Precision::FINEST, &solved.floors)?;
        if finer.error < solved.error {
            solved = finer;
        }
    }
    if task.tolerance.is_strict && solved.error > solved.tolerance && solved.error.is_finite() {
        return Err(too_fine(solved.tolerance, solved.error));
    }
    task.report(solved.error, solved.tolerance)?;
    iterate.values.clone_from(&solved.floors);

    // Where nature has no choice at all, one solve gives every bound.
    let solution = solved.solution(stance, task.rule);
    let is_shared = matches!(task.rule, Rule::Best)
        && stance == Stance::Worst
        && task.problem.model.census.learned() == 0
        && !task.problem.estimates.radii.is_balanced
        && task.workspace.mixed_signs.is_none()
        && game.is_exact();
    if is_shared {
        task.workspace.shared_solution = Some(solved);
    }
    Ok(solution)
}

fn solve_game(
    task: &mut Task<'_>,
    game: &mut Game<'_>,
    precision: Precision,
    guess: &[f64],
) -> Result<Solved, SolveError> {
    let model = game.problem.model;
    let states = model.states().len();
    let aim = task.tolerance.given.unwrap_or(0.0);
    let mut report = || task.report(f64::INFINITY, aim);
    let bounds = ValueBounds::new(game, Goal::Total, precision, guess, &mut report)?;
    task.workspace.backups += bounds.backups;
    let (mut floors, mut ceilings) = (bounds.floors, bounds.ceilings);
    floors.truncate(states);
    ceilings.truncate(states);

    // Two equal infinities are no distance apart, and `max` passes over their NaN.
    let distances = floors.iter().zip(&ceilings).map(|(low, high)| high - low);
    let size = Extent::of_finite(floors.iter().copied()).magnitude();
    let floor = |state: usize| floors[state];
    let action = |&chosen: &u32| {
        let pair = game.pair_of(chosen);
        pair.map_or(NO_ACTION, |pair| model.pairs[pair].action)
    };
    Ok(Solved {
        actions: bounds.choices[..states].iter().map(action).collect(),
        error: distances.fold(0.0, f64::max) * (1.0 + 2.0 * f64::EPSILON),
        tolerance: task.tolerance.for_values(model, size, floor),
        iterations: bounds.sweeps,
        is_loose: bounds.is_loose,
        floors,
        ceilings,
    })
}

impl Solved {
    fn solution(&self, stance: Stance, rule: Rule<'_>) -> Solution {
        let bound = |(&floor, &ceiling): (&f64, &f64)| match stance.bound(floor, ceiling) {
            // Nothing is proved of this value, and the nominal one takes the worst of what is not known.
            middle if middle.is_nan() => floor,
            bound => bound + 0.0,
        };
        Solution {
            values: self.floors.iter().zip(&self.ceilings).map(bound).collect(),
            actions: match rule {
                Rule::Best => self.actions.clone(),
                Rule::Held | Rule::Given(_) | Rule::Mixed(_) => Vec::new(),
            },
            error: self.error,
            tolerance: self.tolerance,
            iterations: self.iterations,
            residuals: None,
        }
    }
}

/// Refuses a model whose total reward is not defined for these counts.
pub(crate) fn check_end_components(
    counts: &Counts,
    ambiguity: Ambiguity,
) -> Result<(), SolveError> {
    let estimates = &Estimates::new(counts, ambiguity);
    let mut game = Game::new(Problem::new(counts, estimates), Stance::Worst, Rule::Best);
    match clip_mixed_rewards(&mut game) {
        Some(found) if found.is_certain => Err(found.refusal(counts.model()).into()),
        _ => Ok(()),
    }
}
