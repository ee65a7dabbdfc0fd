//! The floors that the graph alone shows, and the moves of the nodes that have no better one.
//!
//! Such a floor is 0 or less, and so needs no margin. It often holds for many moves. Left to the
//! backups, the first would be taken, even if it only waits.

use crate::solve::graph::{Attractor, Edge, Game, NONE, Players};

pub(super) struct QualitativeFloors {
    /// For each node. It may be minus infinity.
    pub floors: Vec<f64>,
    /// For each node: a move that keeps its floor, or none if any does. Empty if that is so for all.
    moves: Vec<u32>,
}

impl QualitativeFloors {
    /// One floor, whatever the policy does.
    pub fn everywhere(nodes: usize, least: f64) -> Self {
        Self {
            floors: vec![least; nodes],
            moves: Vec::new(),
        }
    }

    /// The same, but 0 outside the attractor of the losses: a safety game. `floors` has those of the exits.
    pub fn with_safe_nodes(game: &Game<'_>, floors: &[f64], least: f64) -> Self {
        let seekers = Players {
            policy: false,
            nature: game.is_adversarial(),
        };
        let mut losing = Attractor::new(game, seekers, |_, _| true);
        losing.hit_where(|_, position| {
            let edge = &game.edges[position];
            match game.is_inner(edge) {
                true => edge.reward < 0.0,
                false => edge.outcome(floors) < 0.0,
            }
        });
        let safe_move = |node: usize| game.moves_of(node).find(|&it| !losing.is_spent[it]);
        let known = |node: usize| safe_move(node).map_or((least, NONE), |it| (0.0, it as u32));
        let (floors, moves) = (0..game.nodes()).map(known).unzip();
        Self { floors, moves }
    }

    /// Where a node's floor is the known one, picks a move that keeps it. Among those it follows an
    /// attractor strategy, so that a tie does not go to a move that only delays.
    pub fn choose_progress(&self, game: &Game<'_>, floors: &[f64], choices: &mut [u32]) {
        let is_undecided = |node: usize| floors[node] <= self.floors[node];
        if !game.has_choices() || !(0..game.nodes()).any(is_undecided) {
            return;
        }
        for (node, &safe) in self.moves.iter().enumerate() {
            if safe != NONE && is_undecided(node) {
                choices[node] = safe;
            }
        }
        let keeps_floor = |node: usize, index: usize| {
            let mut outcomes = game.edges_of(index).iter().map(|edge| edge.outcome(floors));
            is_undecided(node) && outcomes.all(|outcome| outcome >= floors[node])
        };

        // Only the edges that the estimate takes are progress: first to better things, then to any end.
        let mut has_progress = vec![false; game.nodes()];
        for wants_better in [true, false] {
            let is_progress = |has_progress: &[bool], node: usize, edge: &Edge| {
                let next = edge.next as usize;
                let is_decided = !game.is_inner(edge) || !is_undecided(next);
                edge.outcome(floors) > floors[node]
                    || has_progress.get(next) == Some(&true)
                    || (!wants_better && is_decided)
            };
            let mut onward = Attractor::new(game, Players::BOTH, |node, index| {
                !has_progress[node] && keeps_floor(node, index)
            });
            for (is_hit, edge) in onward.is_hit.iter_mut().zip(&game.edges) {
                *is_hit = !edge.is_expected;
            }
            onward.hit_where(|node, edge| is_progress(&has_progress, node, &game.edges[edge]));

            // Of the moves that lead nearer, each node takes the likeliest to.
            for (node, first) in onward.joined {
                let node = node as usize;
                let chance = |index: usize| -> f64 {
                    let edges = game.edges_of(index).iter();
                    let nearer =
                        edges.filter(|it| it.is_expected && is_progress(&has_progress, node, it));
                    nearer.map(|edge| edge.mass).sum()
                };
                let mut best = first as usize;
                for index in game.moves_of(node).filter(|&it| keeps_floor(node, it)) {
                    if chance(index) > chance(best) {
                        best = index;
                    }
                }
                choices[node] = best as u32;
                has_progress[node] = true;
            }
        }
    }
}
