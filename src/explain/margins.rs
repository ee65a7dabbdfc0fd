//! By how much a state's action beats the others, in the same unknown world.
//!
//! One action's floor is seldom above another's ceiling, since both carry the uncertainty of the whole
//! future. The two copies of the gain cancel what they have in common.

use super::inspect::Inspector;
use crate::model::Mixture;
use crate::solve::SolveError;
use crate::solve::bellman::{Problem, Stance};
use crate::solve::gain::{Place, PolicyCopy, ProductState, Strategy, floors};

/// How a state's chosen action compares with its others.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Margins {
    /// Each other action, with a floor under what is lost by taking it once and then following the policy.
    pub rivals: Vec<(usize, f64)>,
    /// Whether no other action is better, whatever is done after it.
    pub is_proved_best: bool,
}

impl Inspector<'_> {
    /// Compares a state's actions. None in a terminal state, or if the policy was not solved with `upper`.
    ///
    /// # Errors
    /// If the watcher stops it.
    pub fn margins(&self, epoch: usize, state: usize) -> Result<Option<Margins>, SolveError> {
        let (model, policy) = (self.counts.model(), self.policy);
        let entry = policy.entry_at(epoch, state);
        let action = entry.and_then(|entry| entry.explore.and(entry.action));
        let Some(chosen) = action.and_then(|action| model.pair_at(state, action, epoch)) else {
            return Ok(None);
        };
        let is_rival = |&pair: &usize| pair != chosen && model.applies(pair, epoch);
        let others = model.pairs_of(state).filter(is_rival);
        let start = |pair: usize| ProductState {
            epoch,
            ours: Place::Pair(chosen as u32),
            theirs: Place::Pair(pair as u32),
        };
        let starts: Vec<ProductState> = others.clone().map(start).collect();

        let problem = Problem::new(self.counts, &self.estimates);
        let mixture = Mixture::of_actions(model, &policy.action);
        let size = policy.lower[epoch * model.states().len() + state].abs();
        let tolerance = policy.error.max(1e-9 * size).max(1e-150);
        let follows = Strategy::Follows(&mixture);
        let against = |strategy: Strategy<'_>| {
            let copies = [
                PolicyCopy::new(model, follows, Stance::Worst, &policy.lower),
                PolicyCopy::new(model, strategy, Stance::Best, &policy.upper),
            ];
            floors(problem, copies, &starts, tolerance, self.options).map(|floors| floors.values)
        };
        let margins = against(follows)?;

        // A rival that is free to act as it likes afterwards can only do better.
        let wins = |margins: &[f64]| margins.iter().all(|&margin| margin >= 0.0);
        let is_proved_best = wins(&margins) && wins(&against(Strategy::Free)?);
        let actions = others.map(|pair| model.pairs[pair].action as usize);
        Ok(Some(Margins {
            rivals: actions.zip(margins).collect(),
            is_proved_best,
        }))
    }
}
