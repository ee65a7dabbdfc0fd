//! From counts and a confidence to the radius of a set.

use std::f64::consts::{LN_2, PI};
use std::sync::OnceLock;

use statrs::distribution::{ChiSquared, ContinuousCDF};
use statrs::function::gamma::ln_gamma;

use super::variance;
use crate::model::{Ambiguity, Calibration, Model, RewardBound};

/// From here on Stirling's series is exact to rounding.
const LARGE: usize = 16;

/// The radii of one model's sets.
#[derive(Debug)]
pub(crate) struct Radii {
    ambiguity: Ambiguity,
    /// Whether they are one standard error, to pick actions by, in place of the calibration.
    pub is_balanced: bool,
    /// `ln(M / (1 - confidence))`, for the `M` things that are learned.
    penalty: f64,
    /// By the number of successors. The last is for every number past those listed: that of open rows.
    by_size: Vec<OnceLock<Size>>,
}

/// What is worth keeping for one number of successors.
#[derive(Debug)]
enum Size {
    Quantile(f64),
    /// For each of the two priors: its weight on one outcome, and on all.
    Priors(Box<[[Weight; 2]; 2]>),
}

impl Radii {
    pub fn new(model: &Model, ambiguity: &Ambiguity) -> Self {
        let learned = model.census.learned();
        Self::for_learned(learned, model.census.longest_list, ambiguity)
    }

    fn for_learned(learned: usize, longest_list: usize, ambiguity: &Ambiguity) -> Self {
        let sizes = longest_list.max(2) + 2;
        Self {
            ambiguity: *ambiguity,
            is_balanced: false,
            penalty: (learned.max(1) as f64).ln() - (-ambiguity.confidence).ln_1p(),
            by_size: (0..sizes).map(|_| OnceLock::new()).collect(),
        }
    }

    /// The radius of a row that has at least one count.
    pub fn radius(&self, counts: &[f64], successors: usize) -> f64 {
        let Some(calibration) = self.ambiguity.effective_calibration() else {
            return self.ambiguity.radius.unwrap_or_default();
        };
        let divergence = self.divergence(counts, successors, 0.0);
        match calibration {
            Calibration::Anytime | Calibration::Asymptotic => self.ambiguity.set.radius(divergence),
            Calibration::Iyengar => self.ambiguity.set.printed_radius(divergence),
        }
    }

    /// The least and the greatest mean of a reward on [0, 1], from the mean and variance of `count` of them.
    pub fn mean_bounds(&self, mean: f64, variance: f64, count: f64) -> [f64; 2] {
        if self.ambiguity.effective_calibration() != Some(Calibration::Anytime) {
            return [mean; 2];
        }
        if self.ambiguity.rewards == RewardBound::Range {
            return self.coin_bounds(mean, count, 0.0);
        }
        // The range and the variance each take half of the risk.
        let [least, greatest] = self.coin_bounds(mean, count, LN_2);
        let distances = [mean - least, greatest - mean];
        let [below, above] = if self.is_balanced {
            // Rewards that have not varied yet keep the caution that the range gives one at its end.
            let error = (variance / count).sqrt();
            [mean, 1.0 - mean].map(|room| error + room / (2.0 * count))
        } else {
            variance::narrow(distances, variance, count, self.penalty)
        };
        [
            (mean - below).next_down().max(least),
            (mean + above).next_up().min(greatest),
        ]
    }

    /// The least and the greatest chance of an outcome at or below one of a law's `cuts`.
    pub fn cut_bounds(&self, frequency: f64, count: f64, cuts: usize) -> [f64; 2] {
        match self.ambiguity.radius {
            Some(radius) => [(frequency - radius).max(0.0), (frequency + radius).min(1.0)],
            None => self.coin_bounds(frequency, count, (cuts as f64).ln()),
        }
    }

    /// The `likelihood` set of a coin, as its two ends. `surcharge` is added to the penalty.
    fn coin_bounds(&self, mean: f64, count: f64, surcharge: f64) -> [f64; 2] {
        let divergence = self.divergence(&[mean * count, (1.0 - mean) * count], 2, surcharge);
        let greatest = 1.0 - least_mean(1.0 - mean, divergence);
        [least_mean(mean, divergence), greatest.next_up().min(1.0)]
    }

    /// The number that all radii derive from: `t` in the docs.
    fn divergence(&self, counts: &[f64], successors: usize, surcharge: f64) -> f64 {
        if successors < 2 {
            return 0.0;
        }
        let total: f64 = counts.iter().sum();
        if self.is_balanced {
            return 0.5 / total;
        }
        let penalty = self.penalty + surcharge;
        let size = self.by_size[successors.min(self.by_size.len() - 1)]
            .get_or_init(|| self.size(successors as f64));
        let priors = match size {
            Size::Quantile(quantile) => return quantile / (2.0 * total),
            Size::Priors(priors) => priors,
        };
        // For each prior, the logarithm of its evidence over the greatest likelihood.
        let mut evidence = priors
            .each_ref()
            .map(|[_, all]| -all.term(total, total.ln()));
        let mut magnitude = priors[0][1].magnitude(total);
        for &count in counts.iter().filter(|&&count| count > 0.0) {
            let logarithm = count.ln();
            evidence[0] += priors[0][0].term(count, logarithm);
            evidence[1] += priors[1][0].term(count, logarithm);
            magnitude += 64.0;
        }
        let mixed = evidence[0].max(evidence[1])
            + (-(evidence[0] - evidence[1]).abs()).exp().ln_1p()
            - LN_2;
        // Rounding must never make the radius too small.
        (penalty - mixed + 16.0 * f64::EPSILON * (magnitude + penalty)) / total
    }

    fn size(&self, successors: f64) -> Size {
        if self.ambiguity.effective_calibration() == Some(Calibration::Anytime) {
            let prior = |each| [Weight::new(each), Weight::new(each * successors)];
            Size::Priors(Box::new([0.5, 1.0 / successors].map(prior)))
        } else {
            let quantile = chi_square_quantile(successors - 1.0, self.ambiguity.confidence);
            Size::Quantile(quantile)
        }
    }
}

fn chi_square_quantile(freedom: f64, confidence: f64) -> f64 {
    let quantile =
        ChiSquared::new(freedom).map_or(0.0, |distribution| distribution.inverse_cdf(confidence));
    // The library's search fails far down the lower tail, where the quantile is as good as 0.
    if quantile.is_finite() {
        quantile.max(0.0)
    } else {
        0.0
    }
}

/// A weight `a` of a Dirichlet prior, and its term `lnGamma(n + a) - lnGamma(a) - n ln n + n`.
///
/// The evidence is written in these terms because each stays near `ln n`, so that nothing large cancels.
#[derive(Debug)]
struct Weight {
    weight: f64,
    ln_gamma: f64,
    /// The terms of small whole counts.
    small: [f64; LARGE],
}

impl Weight {
    fn new(weight: f64) -> Self {
        let (mut small, mut rising) = ([0.0; LARGE], 0.0);
        for (count, term) in small.iter_mut().enumerate().skip(1) {
            let count = count as f64;
            rising += (weight + (count - 1.0)).ln();
            *term = rising - count * count.ln() + count;
        }
        Self {
            weight,
            ln_gamma: ln_gamma(weight),
            small,
        }
    }

    #[inline]
    fn term(&self, count: f64, logarithm: f64) -> f64 {
        let weight = self.weight;
        if count < LARGE as f64 {
            let whole = count as usize;
            if whole as f64 == count {
                return self.small[whole];
            }
            return ln_gamma(count + weight) - self.ln_gamma - count * logarithm + count;
        }
        let (inverse, growth) = (1.0 / (count + weight), (weight / count).ln_1p());
        let square = inverse * inverse;
        let series = [
            1.0 / 1188.0,
            -1.0 / 1680.0,
            1.0 / 1260.0,
            -1.0 / 360.0,
            1.0 / 12.0,
        ];
        let correction = inverse * series.iter().fold(0.0, |sum, term| sum * square + term);
        count * growth + (weight - 0.5) * (logarithm + growth) - weight
            + 0.5 * (2.0 * PI).ln()
            + correction
            - self.ln_gamma
    }

    /// At least the size of anything that is added up in a term.
    fn magnitude(&self, count: f64) -> f64 {
        (self.weight + 16.0) * (count + self.weight + 16.0).ln()
    }
}

/// The least `p` with `KL(mean, p) <= divergence` between two coins, rounded down.
fn least_mean(mean: f64, divergence: f64) -> f64 {
    if mean <= 0.0 {
        return 0.0;
    }
    // In terms of `x = ln(p / mean)` the divergence is convex, so Newton's method stays on the safe side.
    let rest = (1.0 - mean).max(1e-300);
    let mut power = -(divergence - rest * rest.ln()) / mean;
    let pinsker = (divergence / 2.0).sqrt() / mean;
    if pinsker < 1.0 {
        power = power.max((-pinsker).ln_1p());
    }
    for _ in 0..60 {
        let lost = -mean * power.exp_m1();
        let step =
            (-mean * power - rest * (lost / rest).ln_1p() - divergence) * (rest + lost) / lost;
        if step.is_nan() || step <= 1e-14 * power.abs() {
            break;
        }
        power += step;
    }
    mean * power.exp() * (1.0 - 16.0 * f64::EPSILON)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn anytime_radii_match_exact_arithmetic_and_are_never_smaller() {
        let cases: Vec<serde_json::Value> =
            serde_json::from_str(include_str!("../../tests/cases/anytime-radii.json")).unwrap();
        for case in cases {
            let number = |key: &str| case[key].as_f64().unwrap();
            let ambiguity = Ambiguity {
                confidence: number("confidence"),
                ..Ambiguity::default()
            };
            let counts: Vec<f64> = serde_json::from_value(case["seen_counts"].clone()).unwrap();
            let radius = Radii::for_learned(number("M") as usize, 5, &ambiguity)
                .radius(&counts, number("k") as usize);
            assert!(
                (0.0..1e-9).contains(&(radius / number("t") - 1.0)),
                "{case}: {radius}"
            );
        }
    }

    #[test]
    fn bounds_by_the_variance_match_exact_arithmetic() {
        let cases: Vec<serde_json::Value> =
            serde_json::from_str(include_str!("../../tests/cases/reward-bounds.json")).unwrap();
        for case in cases {
            let number = |key: &str| case[key].as_f64().unwrap();
            let ambiguity = Ambiguity {
                confidence: 1.0 - number("delta"),
                rewards: RewardBound::Variance,
                ..Ambiguity::default()
            };
            let mean = number("sum") / number("n");
            let variance = (number("squares") / number("n") - mean * mean).max(0.0);
            let [least, greatest] =
                Radii::for_learned(1, 2, &ambiguity).mean_bounds(mean, variance, number("n"));
            let miss = (least - number("least")).abs() + (greatest - number("greatest")).abs();
            assert!(miss < 1e-9, "{case}: {least} {greatest}");
        }
    }

    #[test]
    fn the_quantile_is_right_for_any_size_and_confidence() {
        assert!((chi_square_quantile(1.0, 0.95) - 3.841_458_820_694_124).abs() < 1e-8);
        // For large k the quantile nears k + z sqrt(2k) + 2 (z^2 - 1) / 3.
        assert!((chi_square_quantile(5e7, 0.95) - (5e7 + 16_448.536 + 1.137)).abs() < 1.0);
        for freedom in [1.0, 2.0, 9.0, 1e3, 5e7] {
            let quantiles =
                [1e-300, 1e-9, 0.01, 0.5, 1.0 - 1e-15].map(|it| chi_square_quantile(freedom, it));
            assert!(
                quantiles.is_sorted() && quantiles[4] > freedom,
                "{freedom}: {quantiles:?}"
            );
        }
    }

    #[test]
    fn the_least_mean_is_on_the_edge_of_the_set() {
        assert!((least_mean(1.0, 0.3) - (-0.3f64).exp()).abs() < 1e-14);
        for (mean, divergence) in [(0.5, 1e-3), (0.01, 0.2), (0.999, 3.0), (0.3, 1e-9)] {
            let least = least_mean(mean, divergence);
            let reached =
                mean * (mean / least).ln() + (1.0 - mean) * ((1.0 - mean) / (1.0 - least)).ln();
            assert!(
                least < mean && (reached / divergence - 1.0).abs() < 1e-6,
                "{mean} {divergence}: {least}"
            );
        }
    }
}
