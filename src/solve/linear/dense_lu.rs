//! Elimination of a small block that fills in, by nalgebra.

use nalgebra::{DMatrix, DVectorViewMut};

use super::block::Block;

/// Solves the block in place. Returns false if it is singular.
pub(super) fn solve(block: &mut Block) -> bool {
    let size = block.size();
    let mut matrix = DMatrix::zeros(size, size);
    for row in 0..size {
        for position in block.span(row) {
            matrix[(row, block.columns[position] as usize)] = block.entries[position];
        }
    }
    let mut right_side = DVectorViewMut::from_slice(&mut block.right_side, size);
    matrix.lu().solve_mut(&mut right_side)
}
