//! End components with rewards of both signs, in which the total reward need not exist.

use crate::model::{Key, Model, ModelError, RewardKind};
use crate::solve::bellman::{Problem, Stance};
use crate::solve::graph::{EndComponents, Game};

/// An end component with rewards of both signs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MixedSigns {
    pub state: usize,
    /// False if a sign rests on where a learned reward may lie.
    pub is_certain: bool,
}

impl MixedSigns {
    pub fn refusal(self, model: &Model) -> ModelError {
        ModelError::new(format!(
            "{} has rewards of both signs, so their total need not exist; give a discount below 1, or a horizon",
            self.describe(model)
        ))
    }

    /// For one that was not refused.
    pub fn warning(self, model: &Model) -> String {
        format!(
            "{} may have rewards of both signs; in it, lower counts only the losses and upper only the gains",
            self.describe(model)
        )
    }

    fn describe(self, model: &Model) -> String {
        let state = model.states().name(self.state);
        let state = Key::Name(&state);
        format!("a loop through state {state} that could last for ever")
    }
}

/// In each such end component, sets the rewards that go against nature to 0. Returns one of them,
/// and a certain one if there is any.
///
/// That moves every value nature's way, so a floor under the worst case stays one, and so does a
/// ceiling over the best.
pub(crate) fn clip_mixed_rewards(game: &mut Game<'_>) -> Option<MixedSigns> {
    let (problem, stance) = (game.problem, game.stance);
    if !problem.model.census.has_rewards_of_both_signs() {
        return None;
    }
    let components = EndComponents::new(game, |_, _| true);
    game.forget_incoming();

    let mut found: Option<MixedSigns> = None;
    for nodes in components.members.iter() {
        let edges = components.edges(game, nodes);
        let pays = |sign: f64, must_be_certain: bool| {
            edges.iter().any(|&(edge, index)| {
                sign * game.edges[edge].reward > 0.0
                    && (!must_be_certain || has_sign(&problem, game.moves[index].pair, sign))
            })
        };
        if !(pays(1.0, false) && pays(-1.0, false)) {
            continue;
        }
        let is_certain = pays(1.0, true) && pays(-1.0, true);
        if found.is_none_or(|found| is_certain && !found.is_certain) {
            // The states come first, and every end component has one.
            let state = nodes.iter().min().map_or(0, |&node| node as usize);
            found = Some(MixedSigns { state, is_certain });
        }
        for (edge, _) in edges {
            let reward = &mut game.edges[edge].reward;
            if stance.sign() * *reward > 0.0 {
                *reward = 0.0;
            }
        }
    }
    found
}

/// False if the pair learns its reward, and that might yet turn out not to have this sign.
fn has_sign(problem: &Problem<'_>, pair: u32, sign: f64) -> bool {
    let record = problem.model.pairs.get(pair as usize);
    record.is_none_or(|record| record.reward_kind != RewardKind::Learned) || {
        let ends = [Stance::Worst, Stance::Best].map(|it| problem.reward(pair as usize, it));
        ends.iter().all(|end| sign * end > 0.0)
    }
}
