//! The band around an ordered law's distribution function, and the estimate inside it.

use super::cuts::Cut;
use super::radius::Radii;
use crate::ambiguity::Windows;

#[derive(Debug, Clone)]
pub(super) struct Band {
    pub windows: Windows,
    /// Half of its greatest height.
    pub radius: f64,
    /// Whether no distribution fits all the cuts. The band then spans the disagreement.
    pub is_crossed: bool,
}

impl Band {
    /// Also writes the estimate, a probability for each position. None if no cut has been seen.
    pub fn new(cuts: &[Cut], radii: &Radii, estimate: &mut [f64]) -> Option<Self> {
        let last_seen = cuts.iter().rposition(|cut| cut.total > 0.0)?;

        // Each cut is a coin of its own.
        let coin = |cut: &Cut| {
            if cut.total > 0.0 {
                radii.cut_bounds(cut.below / cut.total, cut.total, cuts.len())
            } else {
                [0.0, 1.0]
            }
        };
        let (mut lower, mut upper): (Vec<f64>, Vec<f64>) =
            cuts.iter().map(|cut| <(f64, f64)>::from(coin(cut))).unzip();

        // A distribution function rises, so each cut also bounds its neighbours.
        for cut in 1..cuts.len() {
            lower[cut] = lower[cut].max(lower[cut - 1]);
        }
        for cut in (1..cuts.len()).rev() {
            upper[cut - 1] = upper[cut - 1].min(upper[cut]);
        }
        let mut is_crossed = false;
        let mut radius: f64 = 0.0;
        for (low, high) in lower.iter_mut().zip(&mut upper) {
            if low > high {
                is_crossed = true;
                std::mem::swap(low, high);
            }
            radius = radius.max(0.5 * (*high - *low));
        }

        let mut before = 0.0;
        for (cut, below) in kaplan_meier(cuts).enumerate() {
            // What no observation can see into goes to the first position that it may be at.
            let below = if cut > last_seen { 1.0 } else { below };
            let below = below.max(before).clamp(lower[cut], upper[cut]);
            estimate[cut] = below - before;
            before = below;
        }
        estimate[cuts.len()] = 1.0 - before;

        Some(Self {
            windows: Windows::new(&lower, &upper),
            radius,
            is_crossed,
        })
    }
}

/// For each cut, the chance of an outcome at or below it. With nothing hidden, that is the frequency.
fn kaplan_meier(cuts: &[Cut]) -> impl Iterator<Item = f64> {
    cuts.iter().scan(0.0, |below: &mut f64, cut| {
        let at_risk = cut.total - (cut.below - cut.exactly);
        if cut.has_entrants {
            // The hazard is not known of those that could not see the cut before.
            *below = below.max(cut.below / cut.total);
        } else if at_risk > 0.0 {
            *below += (1.0 - *below) * cut.exactly / at_risk;
        }
        Some(*below)
    })
}
