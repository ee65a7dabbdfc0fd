//! Nature's choice for a row some of whose outcomes are infinite, as only total reward allows.

use super::extent::Extent;
use super::nature::{Lottery, Nature};
use super::support::Support;
use crate::ambiguity::Kernel;
use crate::estimate::{Row, RowSet};

impl Nature {
    /// As [`worst_case`](Self::worst_case). If both infinities can be had, the least counts.
    #[inline]
    pub fn worst_case_with_infinities(&mut self, kernel: &Kernel, lottery: &Lottery<'_>) -> Extent {
        let outcomes = lottery.outcomes;
        if outcomes.iter().all(|outcome| outcome.is_finite()) {
            return self.worst_case(kernel, lottery);
        }
        let support = Support::new(kernel.set, *lottery.row, lottery.set);
        let can_have = |infinity: f64| {
            (0..outcomes.len()).find(|&it| outcomes[it] == infinity && support.is_possible(it))
        };
        let is_closed = |position: usize| outcomes[position].is_infinite();
        let forced = can_have(f64::NEG_INFINITY).or_else(|| {
            can_have(f64::INFINITY).filter(|_| !support.can_close(outcomes.len(), is_closed))
        });
        if let Some(position) = forced {
            self.blank(outcomes)[position] = 1.0;
            return Extent::new(outcomes[position], outcomes[position]);
        }
        self.avoid_infinities(kernel, lottery, &support)
    }

    /// The worst case over the distributions that give no mass to an infinite outcome.
    #[cold]
    fn avoid_infinities(
        &mut self,
        kernel: &Kernel,
        lottery: &Lottery<'_>,
        support: &Support<'_>,
    ) -> Extent {
        let Lottery { row, outcomes, .. } = *lottery;
        let is_closed = |position: usize| outcomes[position].is_infinite();

        // Most sets go by the order of the outcomes alone, so anything above all others will do.
        let outcomes = stand_ins(outcomes);
        let mut face = *lottery;
        face.outcomes = &outcomes;

        // The others lose what they would put there.
        let (weights, conditional, scenarios): (Vec<f64>, Row<'_>, Vec<_>);
        match lottery.set {
            RowSet::Ball { radius } if row.total > 0.0 => {
                let closed = support.closed(outcomes.len(), is_closed);
                if let Some(radius) = kernel.set.radius_after_closing(radius, closed) {
                    let kept = |(position, &weight)| if is_closed(position) { 0.0 } else { weight };
                    weights = row.weights.iter().enumerate().map(kept).collect();
                    conditional = Row {
                        weights: &weights,
                        total: weights.iter().sum(),
                        ..*row
                    };
                    face.row = &conditional;
                    face.set = RowSet::Ball { radius };
                }
            }
            RowSet::Scenarios(list) => {
                let avoids = |masses: &[f64]| {
                    (0..masses.len()).all(|it| masses[it] == 0.0 || !is_closed(it))
                };
                let avoiding = list.iter().filter(|it| avoids(&it.probabilities));
                scenarios = avoiding.cloned().collect();
                face.set = RowSet::Scenarios(&scenarios);
            }
            RowSet::Ball { .. } | RowSet::Band(_) | RowSet::Intervals(_) => {}
        }
        let found = self.worst_case(kernel, &face);
        for position in (0..outcomes.len()).filter(|&it| is_closed(it)) {
            self.masses[position] = 0.0;
        }
        found
    }
}

/// The outcomes in the same order, with each infinity just beyond all the finite ones.
pub(super) fn stand_ins(outcomes: &[f64]) -> Vec<f64> {
    let size = Extent::of_finite(outcomes.iter().copied()).magnitude();
    let beyond = 2.0 * size.max(1e-100);
    let stand_in = |outcome: &f64| outcome.clamp(-beyond, beyond);
    outcomes.iter().map(stand_in).collect()
}
