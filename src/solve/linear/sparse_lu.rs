//! Sparse elimination of a block, by faer.
//!
//! faer reads the block's rows as columns, and so factors its transpose. That is dominated by its
//! diagonal in every column, so the pivots stay on the diagonal and the order alone decides the fill.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

use super::block::Block;
use super::ordering::Ordering;

#[derive(Debug, Default)]
pub(super) struct SparseLu {
    pivots: Vec<u32>,
    pivot_places: Vec<u32>,
}

fn pattern<'a>(starts: &'a [u32], columns: &'a [u32]) -> SymbolicSparseColMatRef<'a, u32> {
    let size = starts.len() - 1;
    SymbolicSparseColMatRef::new_checked(size, size, starts, None, columns)
}

/// Replaces the order by that of approximate minimum degree, and returns its number of multiplications.
pub(super) fn order_by_degree(block: &Block, ordering: &mut Ordering) -> Option<f64> {
    let mut scratch =
        MemBuffer::try_new(amd::order_scratch::<u32>(block.size(), block.columns.len())).ok()?;
    let cost = amd::order(
        &mut ordering.order,
        &mut ordering.places,
        pattern(&block.starts, &block.columns),
        amd::Control::default(),
        MemStack::new(&mut scratch),
    );
    Some(cost.ok()?.n_mult_subs_lu)
}

impl SparseLu {
    /// Solves the block in place. Returns false if it is singular, or if memory runs out.
    pub fn solve(&mut self, block: &mut Block, ordering: &Ordering) -> bool {
        let size = block.size();
        let needed =
            simplicial::factorize_simplicial_numeric_lu_scratch::<u32, f64>(size, size).or(
                simplicial::solve_in_place_scratch::<u32, f64>(size, 1, Par::Seq),
            );
        let Ok(mut scratch) = MemBuffer::try_new(needed) else {
            return false;
        };
        let stack = MemStack::new(&mut scratch);
        self.pivots.resize(size, 0);
        self.pivot_places.resize(size, 0);

        let transpose =
            SparseColMatRef::new(pattern(&block.starts, &block.columns), &block.entries);
        let order = PermRef::new_checked(&ordering.order, &ordering.places, size);
        // faer asserts on factors that were used before for a larger matrix, so these are new each time.
        let mut factors = SimplicialLu::new();
        let factored = simplicial::factorize_simplicial_numeric_lu(
            &mut self.pivots,
            &mut self.pivot_places,
            &mut factors,
            transpose,
            order,
            stack,
        );
        if factored.is_err() {
            return false;
        }

        let pivots = PermRef::new_checked(&self.pivots, &self.pivot_places, size);
        let right_side = MatMut::from_column_major_slice_mut(&mut block.right_side, size, 1);
        factors.solve_transpose_in_place_with_conj(
            pivots,
            order,
            Conj::No,
            right_side,
            Par::Seq,
            stack,
        );
        true
    }
}
