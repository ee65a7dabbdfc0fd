//! Where a run can stay for ever if the policy and nature both want it to: the maximal end components.

use super::attractor::{Arena, Attractor, Helpers, Incoming};
use super::components::Components;
use super::graph::{Game, NONE};
use super::rules::Rules;
use crate::model::{Key, Model, ModelError, RewardKind};
use crate::solve::bellman::Stance;

pub(super) struct Loops {
    /// The nodes of each loop.
    pub members: Components,
    /// For each node: its loop, or none.
    pub loop_of: Vec<u32>,
    /// For each move: whether nature can keep it within its loop.
    pub can_stay: Vec<bool>,
    /// For each edge of such a move: whether it is no part of the loop.
    pub leaves: Vec<bool>,
}

impl Loops {
    /// The loops along the inner edges that are allowed, given each one's node and its place.
    pub fn new(arena: Arena<'_>, is_allowed: impl Fn(usize, usize) -> bool) -> Self {
        let game = arena.game;
        let mut gone = Attractor::new(arena, Helpers::BOTH.reversed(), |_, _| true);
        for terminal in (0..game.nodes()).filter(|&node| game.moves_of(node).is_empty()) {
            gone.add(terminal, None);
        }
        gone.hit_where(|node, edge| !game.is_inner(&game.edges[edge]) || !is_allowed(node, edge));

        // An edge between two components cannot be taken for ever. Cutting it may break up either.
        loop {
            let mut leaves = gone.is_hit.clone();
            for (chosen, _) in game.moves.iter().zip(&gone.is_spent).filter(|it| *it.1) {
                leaves[chosen.span()].fill(true);
            }
            let members = Components::new(game, |node| !gone.is_inside[node], |edge| !leaves[edge]);
            let mut loop_of = vec![NONE; game.nodes()];
            for (index, nodes) in (0..).zip(members.iter()) {
                nodes
                    .iter()
                    .for_each(|&node| loop_of[node as usize] = index);
            }
            let was_spent = gone.is_spent.clone();
            if members.len() > 1 {
                let crosses = |node: usize, edge: usize| {
                    !leaves[edge] && loop_of[game.edges[edge].next as usize] != loop_of[node]
                };
                gone.hit_where(crosses);
            }
            if gone.is_spent == was_spent {
                return Self {
                    members,
                    loop_of,
                    can_stay: was_spent.into_iter().map(|is_spent| !is_spent).collect(),
                    leaves: gone.is_hit,
                };
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.members.len() == 0
    }

    /// The edges of a loop, each with its move.
    fn edges(&self, game: &Game, nodes: &[u32]) -> Vec<(usize, usize)> {
        let moves = nodes.iter().flat_map(|&node| game.moves_of(node as usize));
        let staying = moves.filter(|&index| self.can_stay[index]);
        let edges = staying.flat_map(|index| game.moves[index].span().map(move |it| (it, index)));
        edges.filter(|&(edge, _)| !self.leaves[edge]).collect()
    }
}

/// A loop that can last for ever, and has rewards of both signs. Their sum need not settle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MixedLoop {
    pub state: usize,
    /// False if a sign rests on where a learned reward may lie.
    pub is_certain: bool,
}

impl MixedLoop {
    pub fn refusal(self, model: &Model) -> ModelError {
        ModelError::new(format!(
            "{} has rewards of both signs, so their total need not exist; give a discount below 1, or a horizon",
            self.describe(model)
        ))
    }

    /// For a loop that was not refused.
    pub fn warning(self, model: &Model) -> String {
        format!(
            "{} may have rewards of both signs; in it, lower counts only the losses and upper only the gains",
            self.describe(model)
        )
    }

    fn describe(self, model: &Model) -> String {
        let state = model.states().name(self.state);
        format!(
            "a loop through state {} that could last for ever",
            Key::Name(&state)
        )
    }
}

/// Finds such loops, and takes out of them the rewards that go against nature. Returns the most certain one.
///
/// That moves every value nature's way, so a floor under the worst case stays one, and so does a
/// ceiling over the best.
pub(crate) fn unmix(game: &mut Game, rules: Rules<'_>) -> Option<MixedLoop> {
    let model = rules.problem.model;
    let [least, greatest] = model.census.rewards;
    if least >= 0.0 || greatest <= 0.0 {
        return None;
    }
    let incoming = &Incoming::new(game);
    let arena = Arena {
        game,
        incoming,
        rules,
    };
    let loops = Loops::new(arena, |_, _| true);

    let mut found: Option<MixedLoop> = None;
    for nodes in loops.members.iter() {
        let edges = loops.edges(game, nodes);
        let pays = |sign: f64, must_be_certain: bool| {
            edges.iter().any(|&(edge, index)| {
                sign * game.edges[edge].reward > 0.0
                    && (!must_be_certain || has_sign(rules, game.moves[index].pair, sign))
            })
        };
        if !(pays(1.0, false) && pays(-1.0, false)) {
            continue;
        }
        let is_certain = pays(1.0, true) && pays(-1.0, true);
        if found.is_none_or(|found| is_certain && !found.is_certain) {
            // The states come first, and every loop has one.
            let state = nodes.iter().min().map_or(0, |&node| node as usize);
            found = Some(MixedLoop { state, is_certain });
        }
        for (edge, _) in edges {
            let reward = &mut game.edges[edge].reward;
            if rules.stance.sign() * *reward > 0.0 {
                *reward = 0.0;
            }
        }
    }
    found
}

/// False if the pair learns its reward, and that might yet turn out not to have this sign.
fn has_sign(rules: Rules<'_>, pair: u32, sign: f64) -> bool {
    let record = rules.problem.model.pairs.get(pair as usize);
    record.is_none_or(|record| record.reward_kind != RewardKind::Learned) || {
        let ends = [Stance::Worst, Stance::Best].map(|it| rules.problem.reward(pair as usize, it));
        ends.iter().all(|end| sign * end > 0.0)
    }
}
