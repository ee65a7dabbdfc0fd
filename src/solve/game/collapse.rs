//! Takes out loops that pay nothing. A charge or a bonus on their steps would add up without end.
//!
//! One player is given the run of such a loop: to stay for ever, which is worth 0, or to leave by any
//! way out. That can only help that player, so the bound holds whichever loops are collapsed. It is
//! tight if the nodes of each have one value.
//!
//! The nodes keep their numbers. The first of each loop makes the choice, and the others lead to it.

use super::graph::{Edge, Game, NONE};
use super::loops::Loops;

/// For a ceiling: the policy has the run of the loops.
pub(super) fn for_policy(game: &Game, loops: &Loops, is_nature_opposed: bool) -> Game {
    collapse(game, loops, |collapsed, nodes| {
        collapsed.add_certain(zero_exit(game), 0.0);
        for index in nodes.iter().flat_map(|&node| game.moves_of(node as usize)) {
            if !loops.can_stay[index] {
                collapsed.add_copy(game, index);
            } else if !is_nature_opposed {
                // Nature can leak to one edge alone, and the move can be tried until that is taken.
                for edge in ways_out(game, loops, index) {
                    collapsed.add_certain(edge.next, edge.reward);
                }
            }
        }
    })
}

/// For a floor: nature has the run of the loops, in each of whose nodes one move can stay.
pub(super) fn for_nature(game: &Game, loops: &Loops) -> Game {
    collapse(game, loops, |collapsed, nodes| {
        let moves = nodes.iter().flat_map(|&node| game.moves_of(node as usize));
        let staying = moves.filter(|&index| loops.can_stay[index]);
        let ways_out = staying.flat_map(|index| ways_out(game, loops, index));
        collapsed.add_free(NONE, ways_out.chain([Edge::certain(zero_exit(game), 0.0)]));
    })
}

/// Gives the nodes of each loop the value of its first.
pub(super) fn spread(loops: &Loops, values: &mut [f64]) {
    for nodes in loops.members.iter() {
        let value = values[nodes[0] as usize];
        nodes.iter().for_each(|&node| values[node as usize] = value);
    }
}

/// The first exit of a part is always worth 0.
fn zero_exit(game: &Game) -> u32 {
    game.nodes() as u32
}

fn ways_out<'a>(game: &'a Game, loops: &'a Loops, index: usize) -> impl Iterator<Item = Edge> {
    let leaving = game.moves[index].span().filter(|&edge| loops.leaves[edge]);
    leaving.map(|edge| game.edges[edge])
}

fn collapse(game: &Game, loops: &Loops, add_choice: impl Fn(&mut Game, &[u32])) -> Game {
    let members: Vec<&[u32]> = loops.members.iter().collect();
    let mut collapsed = Game::with_capacity(game.nodes(), game.moves.len(), game.edges.len());
    for node in 0..game.nodes() {
        match members.get(loops.loop_of[node] as usize) {
            None => game
                .moves_of(node)
                .for_each(|index| collapsed.add_copy(game, index)),
            Some(nodes) if nodes[0] as usize == node => add_choice(&mut collapsed, nodes),
            Some(nodes) => collapsed.add_certain(nodes[0], 0.0),
        }
        collapsed.end_node();
    }
    collapsed
}
