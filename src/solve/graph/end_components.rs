//! The maximal end components: where a run can stay for ever if the policy and nature both want it to.
//!
//! This is the usual refinement: find the strongly connected components, remove the moves that must
//! leave theirs together with their attractor, and repeat.

use super::attractor::{Attractor, Players};
use super::game::{Game, NONE};
use super::lists::Lists;

pub(crate) struct EndComponents {
    /// The nodes of each end component.
    pub members: Lists<u32>,
    /// For each node: its end component, or none.
    pub component_of: Vec<u32>,
    /// For each move: whether nature can keep it within its end component.
    pub can_stay: Vec<bool>,
    /// For each edge of such a move: whether it is no part of the end component.
    pub leaves: Vec<bool>,
}

impl EndComponents {
    /// The end components along the inner edges that are allowed, given each one's node and its place.
    pub fn new(game: &Game<'_>, is_allowed: impl Fn(usize, usize) -> bool) -> Self {
        let mut removed = Attractor::new(game, Players::BOTH.opponents(), |_, _| true);
        for terminal in (0..game.nodes()).filter(|&node| game.moves_of(node).is_empty()) {
            removed.add(terminal, None);
        }
        removed
            .hit_where(|node, edge| !game.is_inner(&game.edges[edge]) || !is_allowed(node, edge));

        // An edge between two components cannot be taken for ever. Cutting it may break up either.
        loop {
            let mut leaves = removed.is_hit.clone();
            for (chosen, _) in game.moves.iter().zip(&removed.is_spent).filter(|it| *it.1) {
                leaves[chosen.span()].fill(true);
            }
            let members = game.components(|node| !removed.is_inside[node], |edge| !leaves[edge]);
            let mut component_of = vec![NONE; game.nodes()];
            for (index, nodes) in (0..).zip(members.iter()) {
                for &node in nodes {
                    component_of[node as usize] = index;
                }
            }
            let was_spent = removed.is_spent.clone();
            if members.len() > 1 {
                let crosses = |node: usize, edge: usize| {
                    !leaves[edge]
                        && component_of[game.edges[edge].next as usize] != component_of[node]
                };
                removed.hit_where(crosses);
            }
            if removed.is_spent == was_spent {
                return Self {
                    members,
                    component_of,
                    can_stay: was_spent.into_iter().map(|is_spent| !is_spent).collect(),
                    leaves: removed.is_hit,
                };
            }
        }
    }

    /// The edges of an end component, each with its move.
    pub fn edges(&self, game: &Game<'_>, nodes: &[u32]) -> Vec<(usize, usize)> {
        let moves = nodes.iter().flat_map(|&node| game.moves_of(node as usize));
        let staying = moves.filter(|&index| self.can_stay[index]);
        let edges = staying.flat_map(|index| game.moves[index].span().map(move |it| (it, index)));
        edges.filter(|&(edge, _)| !self.leaves[edge]).collect()
    }
}
