//! The backward recursion for a finite horizon: equation 16 of the paper.

use super::SolveError;
use super::backup::Stance;
use super::crew::Blocks;
use super::sweep::{Problem, Request, Rule};
use super::tolerance::{steps, too_fine};
use super::track::{NO_PAIR, Track};

/// One bound at every epoch and state.
pub(super) struct Recursion {
    pub values: Vec<f64>,
    /// Empty if they were given.
    pub actions: Vec<u32>,
    pub error: f64,
}

/// Each epoch's values are rounded the way of the stance. The backup is monotone, so they stay on that side.
pub(super) fn recurse(
    problem: &Problem<'_>,
    blocks: &mut Blocks,
    stance: Stance,
    given: Option<&[u32]>,
    tolerance: f64,
    sweeps: &mut usize,
) -> Result<Recursion, SolveError> {
    let model = problem.counts.model();
    let (states, discount) = (model.states().len(), model.discount());
    let mut track = Track::new(model, stance);
    track.advance(discount, blocks.size, |state, _| {
        model.final_rewards.get(state).copied().unwrap_or(0.0)
    });
    let actions = vec![0; if given.is_some() { 0 } else { model.entries() }];
    let mut recursion = Recursion {
        values: vec![0.0; model.entries()],
        actions,
        error: 0.0,
    };
    let (precision, mut error) = (tolerance / steps(model) / 16.0, 0.0);
    for epoch in (0..model.entries() / states).rev() {
        let entries = epoch * states..(epoch + 1) * states;
        let rule = given.map_or(Rule::Best, |actions| Rule::Given(&actions[entries.clone()]));
        let request = Request {
            rule,
            epoch,
            precision,
            slack: precision,
            writes_chain: false,
        };
        let residual = problem.sweep(blocks, &mut track, &request);
        track.advance(discount, blocks.size, |_, choice| match stance {
            _ if choice.pair == NO_PAIR => 0.0,
            Stance::Worst => choice.lower - residual.rounding,
            Stance::Nominal => choice.middle(),
            Stance::Best => choice.upper + residual.rounding,
        });
        recursion.values[entries.clone()].copy_from_slice(&track.values);
        for (state, action) in recursion
            .actions
            .get_mut(entries)
            .unwrap_or_default()
            .iter_mut()
            .enumerate()
        {
            *action = track.choices[state].action(model, state);
        }
        error = discount * error + residual.gap + 2.0 * residual.rounding;
        recursion.error = recursion.error.max(error);
        *sweeps += 1;
        problem.report(*sweeps, error, tolerance)?;
    }
    if recursion.error > tolerance {
        Err(too_fine(tolerance, 4.0 * recursion.error))
    } else {
        Ok(recursion)
    }
}
