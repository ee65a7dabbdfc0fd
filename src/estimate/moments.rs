//! The estimate from a prior and moments: equation 37 of the paper.
//!
//! Of the distributions with the data's moments, the nearest to the prior in relative entropy has the
//! form `prior exp(m . f) / Z`. With the functions `f` centred on their averages, `m` minimises `ln Z`,
//! which is convex: its gradient is the error in the moments, and its Hessian their covariance.

use nalgebra::{DMatrix, DVector};

use crate::model::Fit;

/// Where the data lies on the edge of what the functions allow, `m` is infinite, and a step gains a factor of e.
const MOST_STEPS: usize = 200;

/// Writes the estimate for `counts`, of which there is at least one.
pub(super) fn fit(fit: &Fit, counts: &[f64], estimate: &mut [f64]) {
    let total: f64 = counts.iter().sum();
    let mut functions = DMatrix::from_fn(counts.len(), fit.functions.len(), |row, column| {
        fit.functions[column][row]
    });
    for mut function in functions.column_iter_mut() {
        let terms = function.iter().zip(counts);
        let average: f64 = terms.map(|(value, count)| value * count / total).sum();
        function.add_scalar_mut(-average);
        function /= function.amax().max(f64::MIN_POSITIVE);
    }
    let prior = DVector::from_iterator(counts.len(), fit.prior.iter().map(|weight| weight.ln()));
    let tilted = |multipliers: &DVector<f64>| {
        let powers = &prior + &functions * multipliers;
        let weights = powers.add_scalar(-powers.max()).map(f64::exp);
        (powers.max() + weights.sum().ln(), &weights / weights.sum())
    };
    let mut multipliers = DVector::zeros(functions.ncols());
    let (mut objective, mut masses) = tilted(&multipliers);
    for _ in 0..MOST_STEPS {
        let gradient = functions.tr_mul(&masses);
        let spread = DMatrix::from_fn(counts.len(), gradient.len(), |row, column| {
            masses[row].sqrt() * (functions[(row, column)] - gradient[column])
        });
        // The ridge copes with functions that depend on each other.
        let hessian =
            spread.tr_mul(&spread) + DMatrix::identity(gradient.len(), gradient.len()) * 1e-13;
        let Some(factors) = hessian.cholesky().filter(|_| gradient.amax() > 1e-13) else {
            break;
        };
        let step = factors.solve(&gradient);
        let mut trials = (0..60).map(|halvings| &multipliers - &step * 0.5f64.powi(halvings));
        let Some(better) = trials.find(|trial| tilted(trial).0 <= objective + 1e-15) else {
            break;
        };
        (objective, masses) = tilted(&better);
        multipliers = better;
    }
    estimate.copy_from_slice(masses.as_slice());
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(prior: &[f64], counts: &[f64]) -> Vec<f64> {
        let mut estimate = vec![0.0; prior.len()];
        fit(
            &Fit {
                prior: prior.into(),
                functions: vec![vec![0.0, 1.0, 2.0]],
            },
            counts,
            &mut estimate,
        );
        estimate
    }

    #[test]
    fn an_even_prior_and_a_mean_give_a_geometric_law() {
        // The mean is 10/7, as is that of (1, 2, 4) / 7.
        for (mass, expected) in fitted(&[1.0 / 3.0; 3], &[2.0, 0.0, 5.0])
            .iter()
            .zip([1.0, 2.0, 4.0])
        {
            assert!((mass - expected / 7.0).abs() < 1e-10);
        }
    }

    #[test]
    fn a_mean_at_the_edge_puts_all_mass_there() {
        assert!(fitted(&[0.5, 0.4, 0.1], &[0.0, 0.0, 3.0])[2] > 1.0 - 1e-9);
    }
}
