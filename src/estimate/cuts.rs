//! What the observations of an ordered law say about each of its cuts.
//!
//! Cut `j` lies between the positions `j` and `j + 1`, and is a coin: "the outcome was at most `j`".
//! A step that hides its outcome still shows that coin wherever no successor of its pair lies on both
//! sides. That is settled before the outcome, so each cut's count is unbiased.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use super::counts::Counts;
use crate::model::Order;

/// The observations that can see one cut.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Cut {
    pub total: f64,
    /// Those at or below it.
    pub below: f64,
    /// Those at the position just below it, among those that also see the cut before.
    pub exactly: f64,
    /// Whether some of them cannot see the cut before.
    pub has_entrants: bool,
}

/// For each cut: whether a pair with these successors shows on which side of it the outcome lay.
pub(super) fn visible_cuts(next: &[u32]) -> impl Iterator<Item = bool> {
    let last_position: HashMap<u32, usize, RandomState> = next.iter().copied().zip(0..).collect();
    // The furthest position that leads to the same successor as one at or below the cut.
    let mut reach = 0;
    (0..next.len().saturating_sub(1)).map(move |cut| {
        reach = last_position[&next[cut]].max(reach);
        reach == cut
    })
}

impl Counts {
    /// How many observations a pair's distribution rests on. An ordered law also learns from hidden ones.
    pub(crate) fn observations_behind(&self, pair: usize) -> f64 {
        let Some(law) = self.model.law_of(pair) else {
            return self.totals[pair];
        };
        if !law.is_ordered || self.summary.unclear == 0 {
            return self.law_totals[self.model.pairs[pair].source_index as usize];
        }
        let steps = law.pairs.iter().map(|&pair| self.totals[pair as usize]);
        let draws = self.draws[law.span.clone()].iter().copied();
        steps.chain(draws).sum()
    }

    pub(super) fn cuts(&self, law: usize) -> Vec<Cut> {
        let total = self.law_totals[law];
        let law = &self.model.laws[law];
        let mut cuts = vec![Cut::default(); law.span.len() - 1];

        // An observation with its outcome sees every cut.
        let clear = &self.law_counts[law.span.clone()];
        tally(&mut cuts, clear, total, std::iter::repeat(true));

        // The others are counted at the first position of their successor, which is on the right side
        // of every cut that they can see.
        for &pair in &law.pairs {
            let pair = pair as usize;
            let record = &self.model.pairs[pair];
            if self.totals[pair] == 0.0 || record.order != Order::Repeating {
                continue;
            }
            let hidden = self.unclear.get(record.span()).unwrap_or_default();
            let total: f64 = hidden.iter().sum();
            if total > 0.0 {
                let visible = visible_cuts(self.model.successors(pair));
                tally(&mut cuts, hidden, total, visible);
            }
        }
        cuts
    }
}

fn tally(cuts: &mut [Cut], counts: &[f64], total: f64, visible: impl Iterator<Item = bool>) {
    let mut below = 0.0;
    let mut sees_previous = true;
    for ((cut, &count), sees) in cuts.iter_mut().zip(counts).zip(visible) {
        below += count;
        if sees {
            cut.total += total;
            cut.below += below;
            cut.has_entrants |= !sees_previous;
            cut.exactly += if sees_previous { count } else { 0.0 };
        }
        sees_previous = sees;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_is_hidden_by_any_successor_on_both_sides() {
        let visible = |next: &[u32]| visible_cuts(next).collect::<Vec<bool>>();
        // A shelf of 2 that sells out.
        assert_eq!(visible(&[2, 1, 0, 0, 0]), [true, true, false, false]);
        assert_eq!(
            visible(&[5, 5, 6, 7, 6, 8]),
            [false, true, false, false, true]
        );
        assert_eq!(visible(&[3]), [false; 0]);
    }
}
