//! The nodes whose value is infinite. The graph alone decides that.
//!
//! For each sign, some players seek that infinity and the others resist. The seekers win if, with a
//! chance above 0, a run takes an exit of that value or rewards of that sign without end. That is
//! a Büchi game, and is solved by nested attractors.

use crate::solve::graph::{Attractor, Edge, Game, Players};

/// Writes the infinite values, and the moves of the nodes where the policy has to seek one.
///
/// The exits must have their values, and the nodes finite ones. No end component may have rewards of both signs.
pub(super) fn mark_infinite(game: &Game<'_>, values: &mut [f64], choices: &mut [u32]) {
    // Where a run may earn either infinity, nature's counts. So that one is settled first.
    let natures = game.natures_infinity();
    for infinity in [natures, -natures] {
        let is_relevant = |edge: &Edge| {
            edge.outcome(values) == infinity
                || (game.is_inner(edge) && edge.reward * infinity > 0.0)
        };
        if !game.edges.iter().any(is_relevant) {
            continue;
        }
        for (node, chosen) in winning_region(game, values, infinity) {
            values[node as usize] = infinity;
            choices[node as usize] = chosen;
        }
    }
}

/// The nodes from which the seekers of an infinity win, each with a move.
fn winning_region(game: &Game<'_>, values: &[f64], infinity: f64) -> Vec<(u32, u32)> {
    let natures = game.natures_infinity();
    let seekers = Players {
        policy: infinity > 0.0,
        nature: infinity == natures,
    };
    let is_lost_to_nature = |index: usize| {
        let mut outcomes = game.edges_of(index).iter().map(|it| it.outcome(values));
        !seekers.nature && outcomes.any(|outcome| outcome == natures)
    };
    let mut won = Attractor::new(game, seekers, |node, index| {
        values[node].is_finite() && !is_lost_to_nature(index)
    });
    won.hit_where(|_, edge| game.edges[edge].outcome(values) == infinity);

    // What is won takes moves from those who resist, and so may leave them in another end component that pays.
    loop {
        let region = buchi_region(game, seekers, &won, values, infinity);
        if region.is_empty() {
            return won.joined;
        }
        for (node, chosen) in region {
            won.add(node as usize, Some(chosen));
        }
        won.grow();
    }
}

/// Among the nodes not yet won: those where the seekers can make sure of infinitely many rewards, or a win.
fn buchi_region(
    game: &Game<'_>,
    seekers: Players,
    won: &Attractor<'_>,
    values: &[f64],
    infinity: f64,
) -> Vec<(u32, u32)> {
    let is_open = |node: usize| values[node].is_finite() && !won.is_inside[node];
    let is_live = |node: usize, index: usize| is_open(node) && !won.is_spent[index];
    let mut escaped = Attractor::new(game, seekers.opponents(), is_live);
    escaped.hit_where(|_, position| {
        let edge = &game.edges[position];
        let stays_open = game.is_inner(edge) && is_open(edge.next as usize);
        !stays_open && !won.is_hit[position]
    });
    loop {
        let is_kept = |&node: &usize| is_open(node) && !escaped.is_inside[node];
        let kept: Vec<usize> = (0..game.nodes()).filter(is_kept).collect();
        if kept.is_empty() {
            return Vec::new();
        }

        // From every node that is kept, the seekers must be able to get to another reward.
        let mut paid = Attractor::new(game, seekers, |node, index| {
            is_kept(&node) && !escaped.is_spent[index]
        });
        paid.hit_where(|_, edge| {
            won.is_hit[edge] || (!escaped.is_hit[edge] && game.edges[edge].reward * infinity > 0.0)
        });
        if paid.joined.len() == kept.len() {
            return paid.joined;
        }
        for node in kept.into_iter().filter(|&node| !paid.is_inside[node]) {
            escaped.add(node, None);
        }
        escaped.grow();
    }
}
