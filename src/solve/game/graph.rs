//! The graph of a game: at a node the policy picks a move, and nature a distribution over its edges.

use std::ops::Range;

/// Stands for a node, a move or a pair where there is none.
pub(super) const NONE: u32 = u32::MAX;

/// Who decides how a move's mass is spread over its edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Nobody: the masses are fixed, and all above 0.
    Exact,
    /// Nature, in any way.
    Free,
    /// Nature, within the set of the move's pair. The edges follow the positions of that pair's row.
    InSet,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Move {
    start: u32,
    end: u32,
    /// The pair of the model that it stands for, if any.
    pub pair: u32,
    pub kind: Kind,
}

/// An outcome that can get mass.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    /// A node or, from the number of nodes on, an exit whose value is known.
    pub next: u32,
    /// False if only the set gives it mass, and the estimate none.
    pub is_expected: bool,
    pub reward: f64,
    /// Under the estimate at first, and then under nature's last choice.
    pub mass: f64,
}

/// A node with no move is terminal. Nodes are written in order, each as its moves, each as its edges.
#[derive(Debug, Clone)]
pub(crate) struct Game {
    /// Where each node's moves start, and where the last one's end.
    starts: Vec<u32>,
    pub(super) moves: Vec<Move>,
    pub(super) edges: Vec<Edge>,
}

impl Move {
    #[inline(always)]
    pub fn span(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl Edge {
    pub fn certain(next: u32, reward: f64) -> Self {
        Self {
            next,
            is_expected: true,
            reward,
            mass: 1.0,
        }
    }

    #[inline(always)]
    pub fn outcome(&self, values: &[f64]) -> f64 {
        self.reward + values[self.next as usize]
    }

    /// The size of the outcome's two parts, which may cancel.
    #[inline(always)]
    pub fn size(&self, values: &[f64]) -> f64 {
        self.reward.abs() + values[self.next as usize].abs()
    }
}

impl Game {
    pub(super) fn with_capacity(nodes: usize, moves: usize, edges: usize) -> Self {
        let mut starts = Vec::with_capacity(nodes + 1);
        starts.push(0);
        Self {
            starts,
            moves: Vec::with_capacity(moves),
            edges: Vec::with_capacity(edges),
        }
    }

    #[inline(always)]
    pub(super) fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(super) fn moves_of(&self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    #[inline(always)]
    pub(super) fn edges_of(&self, index: usize) -> &[Edge] {
        &self.edges[self.moves[index].span()]
    }

    /// The edges of all of a node's moves, which lie together.
    #[inline(always)]
    pub(super) fn span_of_node(&self, node: usize) -> Range<usize> {
        match self.moves[self.moves_of(node)] {
            [] => 0..0,
            [only] => only.span(),
            [first, .., last] => first.start as usize..last.end as usize,
        }
    }

    /// Whether an edge leads to a node, and not to an exit.
    #[inline(always)]
    pub(super) fn is_inner(&self, edge: &Edge) -> bool {
        (edge.next as usize) < self.nodes()
    }

    pub(super) fn has_choices(&self) -> bool {
        self.starts.windows(2).any(|two| two[1] - two[0] > 1)
    }

    /// Whether nature has nothing to decide.
    pub(crate) fn is_exact(&self) -> bool {
        self.moves.iter().all(|it| it.kind == Kind::Exact)
    }

    /// Makes a move of the edges that were pushed since the last one.
    #[inline(always)]
    pub(super) fn end_move(&mut self, pair: u32, kind: Kind) {
        self.moves.push(Move {
            start: self.moves.last().map_or(0, |last| last.end),
            end: self.edges.len() as u32,
            pair,
            kind,
        });
    }

    /// Makes a node of the moves that were ended since the last one.
    #[inline(always)]
    pub(super) fn end_node(&mut self) {
        self.starts.push(self.moves.len() as u32);
    }

    /// Adds a move that takes one edge for sure.
    pub(super) fn add_certain(&mut self, next: u32, reward: f64) {
        self.edges.push(Edge::certain(next, reward));
        self.end_move(NONE, Kind::Exact);
    }

    /// Adds a move in which nature picks among some edges.
    pub(super) fn add_free(&mut self, pair: u32, edges: impl Iterator<Item = Edge>) {
        let start = self.edges.len();
        self.edges
            .extend(edges.map(|edge| Edge { mass: 0.0, ..edge }));
        self.edges[start].mass = 1.0;
        let is_certain = self.edges.len() == start + 1;
        self.end_move(pair, if is_certain { Kind::Exact } else { Kind::Free });
    }

    /// Adds a move of another game as it is.
    pub(super) fn add_copy(&mut self, other: &Self, index: usize) {
        let Move { pair, kind, .. } = other.moves[index];
        self.edges.extend_from_slice(other.edges_of(index));
        self.end_move(pair, kind);
    }
}
