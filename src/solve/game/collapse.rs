//! The quotient by end components that pay nothing. A charge or a bonus on their steps would add up without end.
//!
//! One player gets control of such a component: to stay for ever, which is worth 0, or to leave by any
//! way out. That can only help that player, so the bound holds whichever components are collapsed. It
//! is tight if the nodes of each have one value.
//!
//! The nodes keep their numbers. The first of each component makes the choice, and the others lead to it.

use crate::solve::graph::{Edge, EndComponents, Game, NONE};

/// For a ceiling: the policy controls the components.
pub(super) fn for_policy<'a>(game: &Game<'a>, components: &EndComponents) -> Game<'a> {
    collapse(game, components, |collapsed, nodes| {
        collapsed.add_certain(zero_exit(game), 0.0);
        for index in nodes.iter().flat_map(|&node| game.moves_of(node as usize)) {
            if !components.can_stay[index] {
                collapsed.add_copy(game, index);
            } else if !game.is_adversarial() {
                // Nature can leak to one edge alone, and the move can be tried until that is taken.
                for edge in ways_out(game, components, index) {
                    collapsed.add_certain(edge.next, edge.reward);
                }
            }
        }
    })
}

/// For a floor: nature controls the components, in each of whose nodes one move can stay.
pub(super) fn for_nature<'a>(game: &Game<'a>, components: &EndComponents) -> Game<'a> {
    collapse(game, components, |collapsed, nodes| {
        let moves = nodes.iter().flat_map(|&node| game.moves_of(node as usize));
        let staying = moves.filter(|&index| components.can_stay[index]);
        let ways_out = staying.flat_map(|index| ways_out(game, components, index));
        collapsed.add_free(NONE, ways_out.chain([Edge::certain(zero_exit(game), 0.0)]));
    })
}

/// Gives the nodes of each component the value of its first.
pub(super) fn spread(components: &EndComponents, values: &mut [f64]) {
    for nodes in components.members.iter() {
        let value = values[nodes[0] as usize];
        nodes.iter().for_each(|&node| values[node as usize] = value);
    }
}

/// The first exit of a subgame is always worth 0.
fn zero_exit(game: &Game<'_>) -> u32 {
    game.nodes() as u32
}

fn ways_out(
    game: &Game<'_>,
    components: &EndComponents,
    index: usize,
) -> impl Iterator<Item = Edge> {
    let edges = game.moves[index].span();
    let leaving = edges.filter(|&edge| components.leaves[edge]);
    leaving.map(|edge| game.edges[edge])
}

fn collapse<'a>(
    game: &Game<'a>,
    components: &EndComponents,
    add_choice: impl Fn(&mut Game<'a>, &[u32]),
) -> Game<'a> {
    let sizes = [game.nodes(), game.moves.len(), game.edges.len()];
    let mut collapsed = Game::with_capacity(game.problem, game.stance, sizes);
    for (node, &component) in components.component_of.iter().enumerate() {
        let moves = game.moves_of(node);
        match (component != NONE).then(|| components.members.of(component as usize)) {
            None => moves.for_each(|index| collapsed.add_copy(game, index)),
            Some(nodes) if nodes[0] as usize == node => add_choice(&mut collapsed, nodes),
            Some(nodes) => collapsed.add_certain(nodes[0], 0.0),
        }
        collapsed.end_node();
    }
    collapsed
}
