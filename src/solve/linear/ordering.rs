//! A quick order in which to eliminate a block's unknowns, with a limit on what that costs.
//!
//! The order is the reverse of a breadth-first search, much as Cuthill and McKee's. It keeps a narrow
//! chain close to the diagonal, however its states are numbered.

use super::block::Block;

/// A state with this many times the usual number of predecessors is a hub, such as a reset.
const HUB_FACTOR: usize = 8;
const UNPLACED: u32 = u32::MAX;

#[derive(Debug, Default)]
pub(super) struct Ordering {
    /// The unknowns in the order of their elimination.
    pub order: Vec<u32>,
    /// Each unknown's place in that order.
    pub places: Vec<u32>,
    counts: Vec<u32>,
    /// For each place: by how many the rows and the columns that take part in a step grow there.
    growth: Vec<[i32; 2]>,
}

impl Ordering {
    /// Orders the block, and returns at least the number of multiplications of its elimination.
    pub fn arrange(&mut self, block: &Block) -> f64 {
        self.search(block);
        self.order.reverse();
        self.put_hubs_last(block);
        for (place, &unknown) in (0..).zip(&self.order) {
            self.places[unknown as usize] = place;
        }
        self.envelope_cost(block)
    }

    /// A block is strongly connected, so the search reaches all of it.
    fn search(&mut self, block: &Block) {
        self.places.clear();
        self.places.resize(block.size(), UNPLACED);
        self.places[0] = 0;
        self.order.clear();
        self.order.push(0);
        for visited in 0..block.size() {
            for &column in &block.columns[block.span(self.order[visited] as usize)] {
                if self.places[column as usize] == UNPLACED {
                    self.places[column as usize] = 0;
                    self.order.push(column);
                }
            }
        }
    }

    /// Eliminating a hub early would link all its predecessors to all that follows it.
    fn put_hubs_last(&mut self, block: &Block) {
        self.counts.clear();
        self.counts.resize(block.size(), 0);
        for &column in &block.columns {
            self.counts[column as usize] += 1;
        }
        let most = HUB_FACTOR * block.columns.len() / block.size();
        let is_hub = |unknown: &mut u32| self.counts[*unknown as usize] as usize > most;
        let hubs: Vec<u32> = self.order.extract_if(.., is_hub).collect();
        self.order.extend(hubs);
    }

    /// A row or a column can take part in the steps from its first entry to its own place, and in no other.
    fn envelope_cost(&mut self, block: &Block) -> f64 {
        let first_in_column = &mut self.counts;
        first_in_column.fill(u32::MAX);
        self.growth.clear();
        self.growth.resize(block.size(), [-1; 2]);
        for (row, &row_place) in self.places.iter().enumerate() {
            let mut first_in_row = row_place;
            for &column in &block.columns[block.span(row)] {
                first_in_row = first_in_row.min(self.places[column as usize]);
                let first = &mut first_in_column[column as usize];
                *first = row_place.min(*first);
            }
            self.growth[first_in_row as usize][0] += 1;
        }
        for &first in first_in_column.iter() {
            self.growth[first as usize][1] += 1;
        }

        let mut rows = 0;
        let mut columns = 0;
        let mut cost = 0.0;
        for growth in &self.growth {
            rows += growth[0];
            columns += growth[1];
            cost += f64::from(rows) * f64::from(columns);
        }
        cost
    }
}
