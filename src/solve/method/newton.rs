//! Newton's method: freeze the policy and nature's choices, solve that chain, and sweep again.
//!
//! A frozen chain is good for only as many steps as it takes to meet a row that is about to change.
//! Trusted for longer, it sends the iteration wandering, above all on thin data, where nature's rows
//! jump from one successor to another. So the correction is discounted further, by about the share of
//! the rows that the last sweep changed. That is pseudo-transient continuation: it starts out as
//! value iteration, and ends as the plain method.

use super::proof::Proof;
use super::propagation::propagate;
use super::run::Run;
use super::stall::{Creep, PATIENCE, Stall};
use crate::solve::bellman::{Residual, Rule, Stance};
use crate::solve::options::SolveError;

/// The share of a sweep's residual that the solve of its chain may leave: at first, at least and at most.
const FIRST_SHARE: f64 = 0.03;
const CLOSEST_SHARE: f64 = 1e-3;
const LOOSEST_SHARE: f64 = 0.05;
/// A start is warm if no more than one state in this many switches in the first sweep.
const WARM_STATES: usize = 1000;
/// The damping for each share of the states that switched, and for each that nature changed.
/// A switch by itself only raises the values, so it needs far less.
const SWITCH_DAMPING: f64 = 0.1;
const TURNOVER_DAMPING: f64 = 4.0;
const MOST_DAMPING: f64 = 0.6;
/// While nature answers the switches, each iteration without progress raises the damping by this
/// factor. After a few, the two players are evidently going in circles.
const IDLE_DAMPING: f64 = 1.15;
const OPPOSED_PATIENCE: usize = 8;
/// A policy that moves unopposed is not going in circles, though on a wide chain no measure may show
/// progress for long. Policy iteration would be far slower there.
const UNOPPOSED_PATIENCE: usize = 100;
/// Nature is as good as still while it changes no more than this many rows for each switch.
const QUIET_TURNOVER: f64 = 0.1;

/// Iterates until the error is within this share of the run's aim, or no longer falls.
pub(super) fn solve(
    run: &mut Run<'_, '_>,
    rule: Rule<'_>,
    share_of_aim: f64,
) -> Result<Proof, SolveError> {
    let [least, greatest] = run.task.problem.model.value_range();
    let picks_actions = matches!(rule, Rule::Best);
    let is_game = picks_actions && run.iterate.stance == Stance::Worst;
    let mut stall = Stall::default();
    let mut creep = Creep::new(run.iterate.values.len());
    let mut has_propagated = false;
    let mut precision = 0.0;
    let mut span_before: Option<f64> = None;
    let mut least_span = f64::INFINITY;
    let mut loosest = LOOSEST_SHARE;
    loop {
        let proof = run.freeze(rule, precision)?;
        let aim = share_of_aim * run.aim();
        let idle = stall.note(run, &proof);
        let residual = &proof.residual;
        let is_quiet = residual.turnover <= QUIET_TURNOVER * residual.switched as f64;
        let is_opposed = is_game && !is_quiet;
        let patience = match residual.switched {
            _ if is_opposed => OPPOSED_PATIENCE,
            0 => PATIENCE,
            _ => UNOPPOSED_PATIENCE,
        };
        let is_enough = proof.error <= share_of_aim * run.tolerance && idle > 0;
        let is_over = proof.error <= run.tolerance && run.is_exhausted(&proof);
        if proof.error <= aim || is_enough || is_over || idle >= patience {
            return Ok(proof);
        }
        if picks_actions && creep.note(residual.switched) && is_quiet {
            propagate(run, residual);
            has_propagated = true;
            continue;
        }

        // While the policy is still moving, a closer solve of this chain would be wasted.
        let span = residual.extent.span();
        let share = match span_before {
            Some(before) => (span / before).powi(2).max(CLOSEST_SHARE).min(loosest),
            None if residual.switched <= run.iterate.values.len() / WARM_STATES => CLOSEST_SHARE,
            None => FIRST_SHARE,
        };
        let share = share * 0.1f64.powi(idle.saturating_sub(PATIENCE / 2) as i32);

        // The switches that follow a propagation are already in the values. And a held policy is
        // evaluated as in Howard's method, whose every step is an improvement for nature.
        let damping = if std::mem::take(&mut has_propagated) || matches!(rule, Rule::Held) {
            0.0
        } else {
            let caution = IDLE_DAMPING.powi(if is_opposed { idle as i32 } else { 0 });
            (caution * damping(run, residual, span_before.is_none())).min(MOST_DAMPING)
        };
        let reached = run.solve_chain(residual, share, damping, aim);

        // No policy has values so far apart, so the errors of rough solves are building up.
        if run.iterate.extent.span() > greatest - least {
            loosest = CLOSEST_SHARE;
        }
        // A step can leave residuals as large as the values. Backups that are only that precise
        // would be off by more than any reward, and so would lead the next step anywhere.
        least_span = least_span.min(span);
        precision = reached * (least_span / span).min(1.0) / 16.0;
        span_before = Some(span);
    }
}

fn damping(run: &Run<'_, '_>, residual: &Residual, is_first: bool) -> f64 {
    let model = run.task.problem.model;
    let states = model.states().len();
    // At the start every state counts as switched, though it may have no choice.
    let alternatives = model.pairs.len() + model.census.terminal_states - states;
    let switched = residual.switched.min(alternatives);
    // Before the first sweep, the chain was that of another bound.
    let turnover = if is_first { 0.0 } else { residual.turnover };
    (SWITCH_DAMPING * switched as f64 + TURNOVER_DAMPING * turnover) / states as f64
}
