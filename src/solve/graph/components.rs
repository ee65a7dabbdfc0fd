//! The strongly connected components of a graph, in reverse topological order: each comes after all
//! those that it leads to.
//!
//! This is Tarjan's algorithm with a stack of its own. A node's rank is the number of open nodes once
//! it is entered, so within a component the ranks are consecutive and serve as indices.

const UNVISITED: u32 = 0;
/// Above every rank, so that a finished node lowers no link.
const FINISHED: u32 = u32::MAX;

/// A component whose successors are all either in it or finished.
pub(crate) struct Component<'a> {
    pub nodes: &'a [u32],
    first_rank: u32,
    ranks: &'a [u32],
}

impl Component<'_> {
    /// A successor's place in the preorder of `nodes`, if it has one.
    #[inline(always)]
    pub fn index_of(&self, node: u32) -> Option<u32> {
        let rank = self.ranks[node as usize];
        (rank != FINISHED).then(|| rank - self.first_rank)
    }
}

/// A node on the path of the search.
#[derive(Debug, Clone, Copy)]
struct Frame {
    node: u32,
    /// How many of its successors have been looked at.
    position: u32,
    /// The least rank that it is known to reach.
    link: u32,
}

/// The buffers for one search after another.
///
/// A component lists its nodes in the order in which the search entered them or, with `POSTORDER`,
/// left them. Then most follow their successors, which suits a Gauss-Seidel sweep.
#[derive(Debug, Default)]
pub(crate) struct Tarjan<const POSTORDER: bool> {
    ranks: Vec<u32>,
    /// The nodes whose component is not yet complete. In postorder, those on the path are yet to come.
    open: Vec<u32>,
    path: Vec<Frame>,
}

impl<const POSTORDER: bool> Tarjan<POSTORDER> {
    /// Visits the components that can be reached from the roots, until a visit fails.
    ///
    /// `successors(node, skipped)` lists a node's successors but for the first so many.
    pub fn try_for_each<I: Iterator<Item = u32>, E>(
        &mut self,
        nodes: usize,
        roots: impl Iterator<Item = u32>,
        successors: impl Fn(usize, u32) -> I,
        mut visit: impl FnMut(&Component<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.ranks.clear();
        self.ranks.resize(nodes, UNVISITED);
        self.open.clear();
        self.path.clear();
        for root in roots {
            if self.ranks[root as usize] != UNVISITED {
                continue;
            }
            let mut frame = self.enter(root);
            loop {
                let remaining = successors(frame.node as usize, frame.position);
                if let Some(next) = self.next_unvisited(remaining, &mut frame) {
                    self.path.push(frame);
                    frame = self.enter(next);
                    continue;
                }
                if POSTORDER {
                    self.open.push(frame.node);
                }
                if frame.link == self.ranks[frame.node as usize] {
                    self.close(frame.link, &mut visit)?;
                }
                let Some(parent) = self.path.pop() else {
                    break;
                };
                let link = parent.link.min(frame.link);
                frame = Frame { link, ..parent };
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn enter(&mut self, node: u32) -> Frame {
        let rank = if POSTORDER {
            (self.open.len() + self.path.len() + 1) as u32
        } else {
            self.open.push(node);
            self.open.len() as u32
        };
        self.ranks[node as usize] = rank;
        Frame {
            node,
            position: 0,
            link: rank,
        }
    }

    /// Goes on through a node's successors, up to the first that is new.
    #[inline(always)]
    fn next_unvisited(
        &self,
        remaining: impl Iterator<Item = u32>,
        frame: &mut Frame,
    ) -> Option<u32> {
        for next in remaining {
            frame.position += 1;
            match self.ranks[next as usize] {
                UNVISITED => return Some(next),
                rank => frame.link = frame.link.min(rank),
            }
        }
        None
    }

    /// Takes the open nodes from this rank on as a component.
    #[inline(always)]
    fn close<E>(
        &mut self,
        first_rank: u32,
        visit: &mut impl FnMut(&Component<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let unlisted = if POSTORDER { self.path.len() } else { 0 };
        let start = first_rank as usize - 1 - unlisted;
        let nodes = &self.open[start..];
        visit(&Component {
            nodes,
            first_rank,
            ranks: &self.ranks,
        })?;
        for &node in nodes {
            self.ranks[node as usize] = FINISHED;
        }
        self.open.truncate(start);
        Ok(())
    }
}
