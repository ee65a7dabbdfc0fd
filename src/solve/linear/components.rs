//! The strongly connected components of the frozen chain, each after all those that it leads to.
//!
//! This is Tarjan's algorithm with a stack of its own. A state's rank is its place on the stack of
//! open states, so within a component the ranks are consecutive and serve as indices.

use crate::solve::bellman::Partition;

const UNVISITED: u32 = 0;
/// Above every rank, so that a finished state lowers no link.
const FINISHED: u32 = u32::MAX;

/// A component whose successors are all either in it or finished.
pub(super) struct Component<'a> {
    pub states: &'a [u32],
    first_rank: u32,
    ranks: &'a [u32],
}

impl Component<'_> {
    /// A successor's place in `states`, if it has one.
    #[inline(always)]
    pub fn index_of(&self, state: u32) -> Option<u32> {
        let rank = self.ranks[state as usize];
        (rank != FINISHED).then(|| rank - self.first_rank)
    }
}

/// A state on the path of the search.
#[derive(Debug, Clone, Copy)]
struct Frame {
    state: u32,
    /// How many of its successors have been looked at.
    position: u32,
    /// The least rank that it is known to reach.
    link: u32,
}

#[derive(Debug, Default)]
pub(super) struct Components {
    ranks: Vec<u32>,
    open: Vec<u32>,
    path: Vec<Frame>,
}

impl Components {
    /// Visits the components in order, until a visit fails.
    pub fn try_for_each<E>(
        &mut self,
        partition: &Partition,
        states: usize,
        mut visit: impl FnMut(&Component<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.ranks.clear();
        self.ranks.resize(states, UNVISITED);
        self.open.clear();
        self.path.clear();
        // Models are often numbered from their start onwards, and then this order keeps the paths short.
        for root in (0..states as u32).rev() {
            if self.ranks[root as usize] != UNVISITED {
                continue;
            }
            let mut frame = self.enter(root);
            loop {
                if let Some(next) = self.next_unvisited(partition, &mut frame) {
                    self.path.push(frame);
                    frame = self.enter(next);
                    continue;
                }
                if frame.link == self.ranks[frame.state as usize] {
                    self.close(frame.link, &mut visit)?;
                }
                let Some(parent) = self.path.pop() else {
                    break;
                };
                frame = Frame {
                    link: parent.link.min(frame.link),
                    ..parent
                };
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn enter(&mut self, state: u32) -> Frame {
        self.open.push(state);
        let rank = self.open.len() as u32;
        self.ranks[state as usize] = rank;
        Frame {
            state,
            position: 0,
            link: rank,
        }
    }

    /// Goes on through a state's successors, up to the first that is new.
    #[inline(always)]
    fn next_unvisited(&self, partition: &Partition, frame: &mut Frame) -> Option<u32> {
        let (chain, head) = partition.row(frame.state as usize);
        while frame.position < head.length {
            let next = chain.successor(head, frame.position);
            frame.position += 1;
            match self.ranks[next as usize] {
                UNVISITED => return Some(next),
                rank => frame.link = frame.link.min(rank),
            }
        }
        None
    }

    /// Takes the open states from this rank on as a component.
    #[inline(always)]
    fn close<E>(
        &mut self,
        first_rank: u32,
        visit: &mut impl FnMut(&Component<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let start = first_rank as usize - 1;
        let states = &self.open[start..];
        visit(&Component {
            states,
            first_rank,
            ranks: &self.ranks,
        })?;
        for &state in states {
            self.ranks[state as usize] = FINISHED;
        }
        self.open.truncate(start);
        Ok(())
    }
}
