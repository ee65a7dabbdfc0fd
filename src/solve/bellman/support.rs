//! Which outcomes of a row nature can give mass to, and which it can close off.

use crate::ambiguity::{Closed, Unseen};
use crate::estimate::{Row, RowSet};
use crate::model::Set;

/// The positions are those of the row's successors, and then of any unseen ones.
#[derive(Clone, Copy)]
pub(crate) struct Support<'a> {
    family: Set,
    row: Row<'a>,
    set: RowSet<'a>,
}

impl<'a> Support<'a> {
    pub fn new(family: Set, row: Row<'a>, set: RowSet<'a>) -> Self {
        Self { family, row, set }
    }

    fn estimate(&self, position: usize) -> f64 {
        let weight = self.row.weights.get(position);
        weight.map_or(0.0, |weight| weight / self.row.total)
    }

    /// Whether some distribution of the set gives a position mass.
    pub fn is_possible(&self, position: usize) -> bool {
        match self.set {
            RowSet::Ball { .. } if self.row.total == 0.0 => true,
            RowSet::Ball { radius } => {
                self.estimate(position) > 0.0
                    || (radius > 0.0 && self.family.unseen() != Unseen::Nothing)
            }
            RowSet::Intervals(ends) => ends[position][1] > 0.0,
            RowSet::Band(windows) => windows.can_reach(position),
            RowSet::Scenarios(list) => list.iter().any(|it| it.probabilities[position] > 0.0),
        }
    }

    /// Whether some distribution gives nothing to those of so many positions that are marked.
    ///
    /// Where rounding leaves that in doubt, it does. That gives nature the benefit, as a bound needs.
    pub fn can_close(&self, positions: usize, is_marked: impl Fn(usize) -> bool) -> bool {
        let rounding = (positions + 4) as f64 * f64::EPSILON;
        match self.set {
            RowSet::Ball { .. } if self.row.total == 0.0 => !(0..positions).all(is_marked),
            RowSet::Ball { radius } => {
                let mut closed = self.closed(positions, is_marked);
                closed.mass *= 1.0 - rounding;
                closed.greatest *= 1.0 - rounding;
                closed.others > 0 && (closed.mass == 0.0 || self.family.can_close(radius, closed))
            }
            RowSet::Intervals(ends) => {
                let mut room = 0.0;
                for (position, &[low, high]) in ends.iter().enumerate() {
                    if !is_marked(position) {
                        room += high;
                    } else if low > 0.0 {
                        return false;
                    }
                }
                room >= 1.0 - rounding
            }
            RowSet::Band(windows) => windows.can_close(is_marked),
            RowSet::Scenarios(list) => list.iter().any(|scenario| {
                (0..positions).all(|it| !is_marked(it) || scenario.probabilities[it] == 0.0)
            }),
        }
    }

    /// What the estimate gives to the positions that are marked, and to the others.
    pub(super) fn closed(&self, positions: usize, is_marked: impl Fn(usize) -> bool) -> Closed {
        let mut closed = Closed::default();
        for position in 0..positions {
            let mass = self.estimate(position);
            if is_marked(position) {
                closed.mass += mass;
                closed.greatest = closed.greatest.max(mass);
            } else {
                closed.kept += mass;
                closed.others += 1;
            }
        }
        closed
    }
}
