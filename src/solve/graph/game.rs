//! A model as a stochastic game: at a node the policy picks a move, and nature a distribution over its edges.

use std::cell::OnceCell;
use std::convert::Infallible;
use std::ops::Range;

use super::components::Tarjan;
use super::lists::Lists;
use crate::solve::bellman::{Problem, Stance};

/// Stands for a node, a move or a pair where there is none.
pub(crate) const NONE: u32 = u32::MAX;

/// Who decides how a move's mass is spread over its edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Nobody: the masses are fixed, and all above 0.
    Exact,
    /// Nature, in any way.
    Free,
    /// Nature, within the set of the move's pair. The edges follow the positions of that pair's row.
    InSet,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Move {
    start: u32,
    end: u32,
    /// The pair of the model that it stands for, if any.
    pub pair: u32,
    pub kind: Kind,
}

/// An outcome that can get mass.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Edge {
    /// A node or, from the number of nodes on, an exit whose value is known.
    pub next: u32,
    /// False if only the set gives it mass, and the estimate none.
    pub is_expected: bool,
    pub reward: f64,
    /// Under the estimate at first, and then under nature's last choice.
    pub mass: f64,
}

/// A node with no move is terminal. Nodes are written in order, each as its moves, each as its edges.
pub(crate) struct Game<'a> {
    /// It holds the sets of the moves.
    pub problem: Problem<'a>,
    /// Whose side nature is on.
    pub stance: Stance,
    /// Where each node's moves start, and where the last one's end.
    starts: Vec<u32>,
    pub moves: Vec<Move>,
    pub edges: Vec<Edge>,
    /// Made when it is first needed, which is after the last node is written.
    incoming: OnceCell<Incoming>,
}

/// The graph with its edges reversed.
pub(super) struct Incoming {
    /// For each node: the edges that lead to it, each with its move.
    pub edges: Lists<[u32; 2]>,
    /// The node of each move.
    pub owners: Vec<u32>,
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

impl<'a> Game<'a> {
    pub fn with_capacity(
        problem: Problem<'a>,
        stance: Stance,
        [nodes, moves, edges]: [usize; 3],
    ) -> Self {
        let mut starts = Vec::with_capacity(nodes + 1);
        starts.push(0);
        Self {
            problem,
            stance,
            starts,
            incoming: OnceCell::new(),
            moves: Vec::with_capacity(moves),
            edges: Vec::with_capacity(edges),
        }
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn moves_of(&self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    #[inline(always)]
    pub fn edges_of(&self, index: usize) -> &[Edge] {
        &self.edges[self.moves[index].span()]
    }

    /// The edges of all of a node's moves, which lie together.
    #[inline(always)]
    pub fn span_of_node(&self, node: usize) -> Range<usize> {
        match self.moves[self.moves_of(node)] {
            [] => 0..0,
            [only] => only.span(),
            [first, .., last] => first.start as usize..last.end as usize,
        }
    }

    /// Whether an edge leads to a node, and not to an exit.
    #[inline(always)]
    pub fn is_inner(&self, edge: &Edge) -> bool {
        (edge.next as usize) < self.nodes()
    }

    pub fn has_choices(&self) -> bool {
        self.starts.windows(2).any(|two| two[1] - two[0] > 1)
    }

    /// Whether nature has nothing to decide.
    pub fn is_exact(&self) -> bool {
        self.moves.iter().all(|it| it.kind == Kind::Exact)
    }

    /// Whether nature wants the least value.
    #[inline(always)]
    pub fn is_adversarial(&self) -> bool {
        self.stance != Stance::Best
    }

    /// The infinity that nature wants. Where a run may earn either, this one counts.
    pub fn natures_infinity(&self) -> f64 {
        -self.stance.sign() * f64::INFINITY
    }

    pub(super) fn incoming(&self) -> &Incoming {
        self.incoming.get_or_init(|| {
            let mut owners = vec![0; self.moves.len()];
            for node in 0..self.nodes() {
                owners[self.moves_of(node)].fill(node as u32);
            }
            let edges = (0..).zip(&self.moves).flat_map(|(index, chosen)| {
                let edges = chosen.span().zip(&self.edges[chosen.span()]);
                let inner = edges.filter(|(_, edge)| self.is_inner(edge));
                inner.map(move |(position, edge)| (edge.next, [position as u32, index]))
            });
            Incoming {
                edges: Lists::grouped(self.nodes(), edges),
                owners,
            }
        })
    }

    /// Frees the reversed graph, if no more attractors are to come.
    pub fn forget_incoming(&mut self) {
        self.incoming.take();
    }

    /// The strongly connected components of the nodes that are kept, each in postorder.
    ///
    /// The edges that are followed must lead to kept nodes.
    pub fn components(
        &self,
        is_kept: impl Fn(usize) -> bool,
        is_followed: impl Fn(usize) -> bool,
    ) -> Lists<u32> {
        // The search jumps about, so it reads a copy of the edges that is small enough for the cache.
        let mut targets = Lists::with_capacity(self.nodes());
        for node in 0..self.nodes() {
            let edges = if is_kept(node) {
                self.span_of_node(node)
            } else {
                0..0
            };
            let followed = edges.filter(|&edge| is_followed(edge));
            targets.push(followed.map(|edge| self.edges[edge].next));
        }
        let roots = (0..self.nodes() as u32).filter(|&root| is_kept(root as usize));
        let successors =
            |node: usize, skipped: u32| targets.of(node)[skipped as usize..].iter().copied();
        let mut components = Lists::with_capacity(self.nodes());
        let Ok(()) =
            Tarjan::<true>::default().try_for_each(self.nodes(), roots, successors, |component| {
                components.push(component.nodes.iter().copied());
                Ok::<(), Infallible>(())
            });
        components
    }

    /// Makes a move of the edges that were pushed since the last one.
    #[inline(always)]
    pub fn end_move(&mut self, pair: u32, kind: Kind) {
        self.moves.push(Move {
            start: self.moves.last().map_or(0, |last| last.end),
            end: self.edges.len() as u32,
            pair,
            kind,
        });
    }

    /// Makes a node of the moves that were ended since the last one.
    #[inline(always)]
    pub fn end_node(&mut self) {
        self.starts.push(self.moves.len() as u32);
    }

    /// Adds a move that takes one edge for sure.
    pub fn add_certain(&mut self, next: u32, reward: f64) {
        self.edges.push(Edge::certain(next, reward));
        self.end_move(NONE, Kind::Exact);
    }

    /// Adds a move in which nature picks among some edges.
    pub fn add_free(&mut self, pair: u32, edges: impl Iterator<Item = Edge>) {
        let start = self.edges.len();
        self.edges
            .extend(edges.map(|edge| Edge { mass: 0.0, ..edge }));
        self.edges[start].mass = 1.0;
        let is_certain = self.edges.len() == start + 1;
        self.end_move(pair, if is_certain { Kind::Exact } else { Kind::Free });
    }

    /// Adds a move of another game as it is.
    pub fn add_copy(&mut self, other: &Self, index: usize) {
        let Move { pair, kind, .. } = other.moves[index];
        self.edges.extend_from_slice(other.edges_of(index));
        self.end_move(pair, kind);
    }
}
