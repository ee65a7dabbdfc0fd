//! The exact solve: component by component, from the chain's ends upstream.
//!
//! A state on no cycle takes one substitution. So does nearly every state where data is thin, since
//! nature then sends each row to one successor.

use super::block::Block;
use super::dense_lu;
use super::ordering::Ordering;
use super::sparse_lu::{SparseLu, order_by_degree};
use super::system::System;
use crate::solve::graph::{Component, Tarjan};

/// An order that costs at most this many multiplications an entry is not worth improving.
const LEAN: f64 = 16.0;
/// About the factor by which the order of minimum degree beats the quick one.
const DEGREE_GAIN: f64 = 4.0;
/// About the factor by which a dense multiplication is quicker than a sparse one.
const DENSE_GAIN: f64 = 6.0;
/// The most states for dense elimination.
const DENSE_STATES: usize = 400;

/// What elimination may spend.
#[derive(Debug, Clone, Copy)]
pub(super) struct Budget {
    pub multiplications: f64,
    /// Whether to give up on an estimate. To count takes an order of minimum degree, which is slow for a wide block.
    pub trusts_estimate: bool,
}

#[derive(Debug, Default)]
pub(super) struct Elimination {
    /// In preorder, so that a state's rank gives its row in a block.
    tarjan: Tarjan<false>,
    solver: BlockSolver,
}

#[derive(Debug, Default)]
struct BlockSolver {
    block: Block,
    ordering: Ordering,
    sparse: SparseLu,
    /// The multiplications so far.
    spent: f64,
}

impl Elimination {
    /// Solves the system, or returns the number of multiplications for which the budget fell short.
    pub fn solve(
        &mut self,
        system: &System<'_>,
        budget: Budget,
        solution: &mut [f64],
    ) -> Result<(), f64> {
        self.solver.spent = 0.0;
        // Models are often numbered from their start onwards, and then this order keeps the paths short.
        let roots = (0..system.states() as u32).rev();
        let partition = system.partition;
        let successors = |state: usize, skipped: u32| {
            let (chain, head) = partition.row(state);
            (skipped..head.length).map(move |position| chain.successor(head, position))
        };
        self.tarjan
            .try_for_each(system.states(), roots, successors, |component| {
                if let [state] = *component.nodes {
                    solution[state as usize] = substitute(system, state, solution);
                    return Ok(());
                }
                self.solver.solve(system, component, budget, solution)
            })
    }
}

/// Solves the equation of a state whose other successors are known.
#[inline(always)]
fn substitute(system: &System<'_>, state: u32, solution: &[f64]) -> f64 {
    let mut staying = 0.0;
    let mut later = 0.0;
    let (chain, head) = system.partition.row(state as usize);
    chain.for_each_entry(head, |next, mass| {
        if next == state {
            staying += mass;
        } else {
            later += mass * solution[next as usize];
        }
    });
    let value = system.right_side(state as usize) + system.discount * later;
    if staying > 0.0 {
        value / (1.0 - system.discount * staying.min(1.0))
    } else {
        value
    }
}

impl BlockSolver {
    #[inline(never)]
    fn solve(
        &mut self,
        system: &System<'_>,
        component: &Component<'_>,
        budget: Budget,
        solution: &mut [f64],
    ) -> Result<(), f64> {
        self.block.gather(system, component, solution);
        let size = self.block.size();
        let quick_cost = self.ordering.arrange(&self.block);
        let dense_cost = (size as f64).powi(3) / 3.0 / DENSE_GAIN;
        let is_dense = size <= DENSE_STATES && dense_cost < quick_cost;

        // Settle on an order, and on what it costs.
        let left = budget.multiplications - self.spent;
        let cost = if is_dense {
            dense_cost
        } else if quick_cost <= LEAN * self.block.columns.len() as f64 {
            quick_cost
        } else if budget.trusts_estimate && quick_cost / DEGREE_GAIN > left {
            quick_cost / DEGREE_GAIN
        } else {
            order_by_degree(&self.block, &mut self.ordering).unwrap_or(f64::INFINITY)
        };
        self.spent += cost;
        if cost > left {
            return Err(self.spent);
        }

        let is_solved = if is_dense {
            dense_lu::solve(&mut self.block)
        } else {
            self.sparse.solve(&mut self.block, &self.ordering)
        };
        if !is_solved {
            return Err(f64::INFINITY);
        }
        for (&state, &value) in component.nodes.iter().zip(&self.block.right_side) {
            solution[state as usize] = value;
        }
        Ok(())
    }
}
