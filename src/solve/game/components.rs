//! The strongly connected components of a game, each after all those that it leads to.
//!
//! This is Tarjan's algorithm with a stack of its own. Within a component the nodes come in the order
//! in which the search left them, so most follow their successors. That suits a sweep.

use super::graph::Game;

const UNVISITED: u32 = 0;
/// Above every rank, so that a finished node lowers no link.
const FINISHED: u32 = u32::MAX;

pub(super) struct Components {
    nodes: Vec<u32>,
    /// Where each component ends in `nodes`.
    ends: Vec<u32>,
}

/// A node on the path of the search.
#[derive(Clone, Copy)]
struct Frame {
    node: u32,
    /// The edges that are yet to be looked at.
    next_edge: u32,
    end: u32,
    /// The least rank that it is known to reach.
    link: u32,
    /// How many nodes were waiting when it was entered.
    waiting: u32,
}

impl Components {
    /// Of the nodes that are kept, along the edges that are followed. Those must lead to kept nodes.
    pub fn new(
        game: &Game,
        is_kept: impl Fn(usize) -> bool,
        is_followed: impl Fn(usize) -> bool,
    ) -> Self {
        // The search jumps about, so it reads a copy of the edges that is small enough for the cache.
        let mut starts = Vec::with_capacity(game.nodes() + 1);
        let mut targets = Vec::new();
        for node in 0..game.nodes() {
            starts.push(targets.len() as u32);
            if is_kept(node) {
                let followed = game.span_of_node(node).filter(|&edge| is_followed(edge));
                targets.extend(followed.map(|edge| game.edges[edge].next));
            }
        }
        starts.push(targets.len() as u32);

        let mut components = Self {
            nodes: Vec::with_capacity(game.nodes()),
            ends: Vec::new(),
        };
        let mut ranks = vec![UNVISITED; game.nodes()];
        let mut entered = 0;
        let mut enter = |node: u32, ranks: &mut [u32], waiting: usize| {
            entered += 1;
            ranks[node as usize] = entered;
            Frame {
                node,
                next_edge: starts[node as usize],
                end: starts[node as usize + 1],
                link: entered,
                waiting: waiting as u32,
            }
        };

        // The nodes that the search has left, but whose component is not yet complete.
        let mut waiting: Vec<u32> = Vec::new();
        let mut path: Vec<Frame> = Vec::new();
        for root in (0..game.nodes()).filter(|&root| is_kept(root)) {
            if ranks[root] != UNVISITED {
                continue;
            }
            let mut frame = enter(root as u32, &mut ranks, waiting.len());
            loop {
                if let Some(next) = frame.next_unvisited(&targets, &ranks) {
                    path.push(frame);
                    frame = enter(next, &mut ranks, waiting.len());
                    continue;
                }
                waiting.push(frame.node);
                if frame.link == ranks[frame.node as usize] {
                    for node in waiting.drain(frame.waiting as usize..) {
                        ranks[node as usize] = FINISHED;
                        components.nodes.push(node);
                    }
                    components.ends.push(components.nodes.len() as u32);
                }
                let Some(parent) = path.pop() else {
                    break;
                };
                frame = Frame {
                    link: parent.link.min(frame.link),
                    ..parent
                };
            }
        }
        components
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.ends.iter().scan(0, |start: &mut u32, &end| {
            Some(&self.nodes[std::mem::replace(start, end) as usize..end as usize])
        })
    }
}

impl Frame {
    /// Goes on through the node's edges, up to the first that leads somewhere new.
    #[inline(always)]
    fn next_unvisited(&mut self, targets: &[u32], ranks: &[u32]) -> Option<u32> {
        while self.next_edge < self.end {
            let next = targets[self.next_edge as usize];
            self.next_edge += 1;
            match ranks[next as usize] {
                UNVISITED => return Some(next),
                rank => self.link = self.link.min(rank),
            }
        }
        None
    }
}
