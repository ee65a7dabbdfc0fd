//! Sparse Gaussian elimination of a block, a row at a time.
//!
//! A block's diagonal dominates every row, and elimination keeps it so. No pivoting is needed, then,
//! and the order alone decides the fill. The right side is eliminated along with the rows, so of the
//! two factors only the upper one is kept.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::block::Block;
use super::ordering::Ordering;

/// Replaces the order by that of approximate minimum degree, and returns its number of multiplications.
pub(super) fn order_by_degree(block: &Block, ordering: &mut Ordering) -> Option<f64> {
    let size = block.size() as u32;
    let control = amd::Control::default();
    let (order, places, cost) = amd::order(size, &block.starts, &block.columns, &control).ok()?;
    ordering.order = order;
    ordering.places = places;
    Some(cost.n_mult_subs_lu as f64)
}

/// Rows and columns are numbered by their places in the order.
#[derive(Debug, Default)]
pub(super) struct SparseLu {
    row: WorkRow,
    /// The right side of the upper factor, until back substitution turns it into the solution.
    right_side: Vec<f64>,
}

/// The upper factor by rows. Each is divided by its pivot, and the diagonal of ones is left out.
struct UpperFactor {
    /// Where each row starts, and where the last one ends.
    starts: Vec<usize>,
    columns: Vec<u32>,
    entries: Vec<f64>,
}

/// The row under elimination, spread out over all columns.
#[derive(Debug, Default)]
struct WorkRow {
    place: u32,
    /// Zero outside the row's pattern.
    entries: Vec<f64>,
    /// For each column, the last row that had it in its pattern.
    last_rows: Vec<u32>,
    /// The columns before the diagonal that are still to be eliminated, the first on top.
    before: BinaryHeap<Reverse<u32>>,
    /// The columns after the diagonal.
    after: Vec<u32>,
}

impl SparseLu {
    /// Solves the block in place. Returns false if it is singular, or if memory runs out.
    pub fn solve(&mut self, block: &mut Block, ordering: &Ordering) -> bool {
        let Some(upper) = self.eliminate(block, ordering) else {
            return false;
        };
        // Back substitution.
        for (place, &unknown) in ordering.order.iter().enumerate().rev() {
            let mut value = self.right_side[place];
            for (column, entry) in upper.row(place) {
                value -= entry * self.right_side[column as usize];
            }
            self.right_side[place] = value;
            block.right_side[unknown as usize] = value;
        }
        true
    }

    /// Brings the block and its right side to upper triangular form.
    fn eliminate(&mut self, block: &Block, ordering: &Ordering) -> Option<UpperFactor> {
        let mut upper = UpperFactor {
            starts: vec![0],
            columns: Vec::new(),
            entries: Vec::new(),
        };
        let row = &mut self.row;
        row.reset(block.size());
        self.right_side.clear();
        for (place, &unknown) in (0..).zip(&ordering.order) {
            row.start(place);
            for position in block.span(unknown as usize) {
                let column = ordering.places[block.columns[position] as usize];
                row.add(column, block.entries[position]);
            }
            let mut known = block.right_side[unknown as usize];

            // Subtract earlier rows. Each clears one column, and fills in only later ones.
            while let Some(Reverse(earlier)) = row.before.pop() {
                let multiplier = row.take(earlier);
                for (column, entry) in upper.row(earlier as usize) {
                    row.add(column, -multiplier * entry);
                }
                known -= multiplier * self.right_side[earlier as usize];
            }

            let pivot = row.take(place);
            if pivot == 0.0 {
                return None;
            }
            upper.push(row, pivot)?;
            self.right_side.push(known / pivot);
        }
        Some(upper)
    }
}

impl UpperFactor {
    fn row(&self, place: usize) -> impl Iterator<Item = (u32, f64)> {
        let span = self.starts[place]..self.starts[place + 1];
        let columns = self.columns[span.clone()].iter().copied();
        columns.zip(self.entries[span].iter().copied())
    }

    /// Moves in what is left of a row. Returns none if memory runs out.
    fn push(&mut self, row: &mut WorkRow, pivot: f64) -> Option<()> {
        self.columns.try_reserve(row.after.len()).ok()?;
        self.entries.try_reserve(row.after.len()).ok()?;
        while let Some(column) = row.after.pop() {
            self.columns.push(column);
            self.entries.push(row.take(column) / pivot);
        }
        self.starts.push(self.columns.len());
        Some(())
    }
}

impl WorkRow {
    fn reset(&mut self, size: usize) {
        self.entries.clear();
        self.entries.resize(size, 0.0);
        self.last_rows.clear();
        self.last_rows.resize(size, u32::MAX);
        self.after.clear();
    }

    /// Starts a row with only the diagonal in its pattern.
    fn start(&mut self, place: u32) {
        self.place = place;
        self.last_rows[place as usize] = place;
    }

    #[inline(always)]
    fn add(&mut self, column: u32, entry: f64) {
        self.entries[column as usize] += entry;
        let last_row = &mut self.last_rows[column as usize];
        if *last_row != self.place {
            *last_row = self.place;
            if column < self.place {
                self.before.push(Reverse(column));
            } else {
                self.after.push(column);
            }
        }
    }

    fn take(&mut self, column: u32) -> f64 {
        std::mem::take(&mut self.entries[column as usize])
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::prelude::*;

    use super::super::dense_lu;
    use super::*;

    /// A ring of states, each with further successors at random.
    fn random_block(size: u32, jumps: usize, discount: f64, seed: u64) -> Block {
        let mut random = StdRng::seed_from_u64(seed);
        let mut block = Block::default();
        block.starts.push(0);
        for state in 0..size {
            let mut successors = vec![(state + 1) % size];
            successors.extend((0..jumps).map(|_| random.random_range(0..size)));
            let mut row = BTreeMap::from([(state, 1.0)]);
            for &next in &successors {
                *row.entry(next).or_default() -= discount / successors.len() as f64;
            }
            block.columns.extend(row.keys());
            block.entries.extend(row.values());
            block.starts.push(block.columns.len() as u32);
            block.right_side.push(random.random_range(-1.0..1.0));
        }
        block
    }

    #[test]
    fn both_orders_give_the_solution_of_dense_elimination() {
        let mut sparse = SparseLu::default();
        let mut ordering = Ordering::default();
        for seed in 0..200 {
            let mut random = StdRng::seed_from_u64(seed);
            let size = random.random_range(2..120);
            let jumps = random.random_range(0..6);
            let discount = [0.5, 0.99, 0.999_999][random.random_range(0..3)];
            let mut expected = random_block(size, jumps, discount, seed);
            assert!(dense_lu::solve(&mut expected));

            for is_by_degree in [false, true] {
                let mut block = random_block(size, jumps, discount, seed);
                ordering.arrange(&block);
                if is_by_degree {
                    assert!(order_by_degree(&block, &mut ordering).is_some());
                }
                assert!(sparse.solve(&mut block, &ordering));
                // The condition number and the solution each grow with the effective horizon.
                let allowed = 1e-14 / (1.0 - discount).powi(2);
                for (found, expected) in block.right_side.iter().zip(&expected.right_side) {
                    assert!((found - expected).abs() <= allowed, "seed {seed}");
                }
            }
        }
    }

    #[test]
    fn a_singular_block_is_refused_and_does_not_spoil_the_next() {
        let mut sparse = SparseLu::default();
        let mut ordering = Ordering::default();
        let mut undiscounted = random_block(5, 0, 1.0, 0);
        ordering.arrange(&undiscounted);
        assert!(!sparse.solve(&mut undiscounted, &ordering));

        // Every state pays 1 for ever, at a discount of a half.
        let mut block = random_block(2, 0, 0.5, 0);
        block.right_side.fill(1.0);
        ordering.arrange(&block);
        assert!(sparse.solve(&mut block, &ordering));
        assert_eq!(block.right_side, [2.0, 2.0]);
    }
}
