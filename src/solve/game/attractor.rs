//! The nodes from which some edges are reached with a chance above 0, whatever those who resist may do.

use super::graph::{Game, Kind, NONE};
use super::rules::Rules;

/// A game's edges, as seen from where they lead.
pub(super) struct Incoming {
    starts: Vec<u32>,
    /// Each as the edge and its move.
    edges: Vec<[u32; 2]>,
    /// The node of each move.
    owners: Vec<u32>,
}

impl Incoming {
    pub fn new(game: &Game) -> Self {
        let nodes = game.nodes();
        let mut starts = vec![0u32; nodes + 1];
        for edge in game.edges.iter().filter(|edge| game.is_inner(edge)) {
            starts[edge.next as usize] += 1;
        }
        // Each entry becomes the end of its node's list, and is then counted down to its start.
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        let mut edges = vec![[0; 2]; starts[nodes] as usize];
        let mut owners = vec![0; game.moves.len()];
        for node in (0..nodes).rev() {
            for index in game.moves_of(node).rev() {
                owners[index] = node as u32;
                for (position, edge) in game.moves[index].span().zip(game.edges_of(index)) {
                    if game.is_inner(edge) {
                        starts[edge.next as usize] -= 1;
                        edges[starts[edge.next as usize] as usize] =
                            [position as u32, index as u32];
                    }
                }
            }
        }
        Self {
            starts,
            edges,
            owners,
        }
    }

    fn of(&self, node: usize) -> &[[u32; 2]] {
        &self.edges[self.starts[node] as usize..self.starts[node + 1] as usize]
    }
}

/// All that the searches of a game read.
#[derive(Clone, Copy)]
pub(super) struct Arena<'a> {
    pub game: &'a Game,
    pub incoming: &'a Incoming,
    pub rules: Rules<'a>,
}

/// Who tries to reach the edges. The other tries not to.
#[derive(Debug, Clone, Copy)]
pub(super) struct Helpers {
    pub policy: bool,
    pub nature: bool,
}

impl Helpers {
    pub const BOTH: Self = Self {
        policy: true,
        nature: true,
    };

    pub fn reversed(self) -> Self {
        Self {
            policy: !self.policy,
            nature: !self.nature,
        }
    }
}

/// It grows backwards from the edges that are hit. An edge into one of its nodes is hit too.
pub(super) struct Attractor<'a> {
    arena: Arena<'a>,
    helpers: Helpers,
    pub is_hit: Vec<bool>,
    /// For each move: whether it leads to a hit edge, or was left out.
    pub is_spent: Vec<bool>,
    /// For each move: how many of its edges are not hit.
    edges_left: Vec<u32>,
    /// For each node: how many of its moves are not spent.
    moves_left: Vec<u32>,
    pub is_inside: Vec<bool>,
    /// Its nodes in the order in which they joined, each with the move that made it.
    pub joined: Vec<(u32, u32)>,
    /// How many of those have had their incoming edges hit.
    followed: usize,
}

impl<'a> Attractor<'a> {
    /// Only the moves that count, given with their node, take part. A node with none never joins by itself.
    pub fn new(arena: Arena<'a>, helpers: Helpers, counts: impl Fn(usize, usize) -> bool) -> Self {
        let game = arena.game;
        let mut moves_left = vec![0; game.nodes()];
        let owned = arena.incoming.owners.iter().enumerate();
        let is_spent = owned.map(|(index, &node)| {
            let takes_part = counts(node as usize, index);
            moves_left[node as usize] += u32::from(takes_part);
            !takes_part
        });
        Self {
            arena,
            helpers,
            is_hit: vec![false; game.edges.len()],
            is_spent: is_spent.collect(),
            edges_left: game.moves.iter().map(|it| it.span().len() as u32).collect(),
            moves_left,
            is_inside: vec![false; game.nodes()],
            joined: Vec::new(),
            followed: 0,
        }
    }

    /// Hits the edges for which a test holds, given each one's node and its place, and grows.
    pub fn hit_where(&mut self, test: impl Fn(usize, usize) -> bool) {
        for (index, chosen) in self.arena.game.moves.iter().enumerate() {
            if self.is_spent[index] {
                continue;
            }
            let node = self.arena.incoming.owners[index] as usize;
            for edge in chosen.span().filter(|&edge| test(node, edge)) {
                self.hit(edge, index);
            }
        }
        self.grow();
    }

    /// Takes in a node for a reason of the caller's, with its move if it has one.
    pub fn add(&mut self, node: usize, chosen: Option<u32>) {
        if !std::mem::replace(&mut self.is_inside[node], true) {
            self.joined.push((node as u32, chosen.unwrap_or(NONE)));
        }
    }

    pub fn grow(&mut self) {
        let incoming = self.arena.incoming;
        while let Some(&(node, _)) = self.joined.get(self.followed) {
            self.followed += 1;
            for &[edge, index] in incoming.of(node as usize) {
                self.hit(edge as usize, index as usize);
            }
        }
    }

    #[inline(always)]
    fn hit(&mut self, edge: usize, index: usize) {
        if std::mem::replace(&mut self.is_hit[edge], true) || self.is_spent[index] {
            return;
        }
        self.edges_left[index] -= 1;
        if !self.helpers.nature && self.can_dodge(index) {
            return;
        }
        self.is_spent[index] = true;
        let node = self.arena.incoming.owners[index] as usize;
        self.moves_left[node] -= 1;
        if self.helpers.policy || self.moves_left[node] == 0 {
            self.add(node, Some(index as u32));
        }
    }

    #[inline(always)]
    fn can_dodge(&self, index: usize) -> bool {
        let chosen = &self.arena.game.moves[index];
        match chosen.kind {
            _ if self.edges_left[index] == 0 => false,
            Kind::Exact => false,
            Kind::Free => true,
            Kind::InSet => {
                let pair = chosen.pair as usize;
                self.arena
                    .rules
                    .can_close(pair, &self.is_hit[chosen.span()])
            }
        }
    }
}
