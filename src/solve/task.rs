//! The solving of one bound: what is asked, and what it may use.

use super::bellman::{Partition, Problem, Rule};
use super::game::{MixedSigns, Solved};
use super::graph::Predecessors;
use super::linear::Linear;
use super::options::{Options, Progress, SolveError};
use super::tolerance::Tolerance;

/// The buffers that all bounds share, from one solve to the next.
#[derive(Debug, Default)]
pub(super) struct Workspace {
    pub partition: Partition,
    pub linear: Linear,
    /// Made when they are first needed.
    pub predecessors: Option<Predecessors>,
    /// The sweeps of this solve, over all bounds.
    pub sweeps: usize,
    /// The backups of this solve that the partition has not counted.
    pub backups: u64,
    /// Under total reward: the solution for all bounds, if nature has nothing to choose.
    pub shared_solution: Option<Solved>,
    /// Under total reward: an end component with rewards of both signs that this solve has met.
    pub mixed_signs: Option<MixedSigns>,
}

pub(super) struct Task<'a> {
    pub problem: Problem<'a>,
    pub rule: Rule<'a>,
    pub options: &'a Options,
    pub tolerance: &'a Tolerance,
    /// Whether the bound is to be kept up to date by pushes, for which the residuals need room to move.
    pub is_pushed: bool,
    pub workspace: &'a mut Workspace,
}

impl Task<'_> {
    /// Counts a sweep and tells the watcher, who may stop the solve.
    pub fn report(&mut self, error: f64, tolerance: f64) -> Result<(), SolveError> {
        self.workspace.sweeps += 1;
        self.options.report(Progress {
            iterations: self.workspace.sweeps,
            error,
            tolerance,
        })
    }
}
