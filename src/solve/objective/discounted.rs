//! The discounted sum over an endless horizon, and its error bound.
//!
//! For any values `V`, with `d = TV - V` and `s = discount / (1 - discount)`, the value of the greedy
//! policy and the best value both lie between `TV + s min(d)` and `TV + s max(d)`. That holds however
//! `V` was reached, so nothing but the last sweep has to be exact.

use super::solution::Solution;
use crate::model::Model;
use crate::solve::bellman::{Extent, Iterate, Residual, Rule};
use crate::solve::method::{ErrorBound, Proof, converge};
use crate::solve::options::SolveError;
use crate::solve::task::Task;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Discounted {
    discount: f64,
    /// The sum of the powers of the discount.
    pub steps: f64,
    /// Limits on every value, rounded outwards. They keep a floor of 0 from showing as -1e-12.
    pub possible: Extent,
}

impl Discounted {
    pub fn new(model: &Model) -> Self {
        let [least, greatest] = model.value_range();
        let outwards = 4.0 * f64::EPSILON;
        let below = least - outwards * least.abs();
        let above = greatest + outwards * greatest.abs();
        Self {
            discount: model.discount(),
            steps: model.objective().effective_horizon(),
            possible: Extent::new(below, above),
        }
    }

    pub(super) fn solve(
        self,
        task: &mut Task<'_>,
        iterate: &mut Iterate,
    ) -> Result<Solution, SolveError> {
        let convergence = converge(task, &self, iterate)?;
        let (proof, stance) = (convergence.proof, iterate.stance);
        let model = task.problem.model;
        let values = iterate.column(|_, _, choice| {
            let bound = stance.bound(choice.lower + proof.below, choice.upper + proof.above);
            choice.unless_terminal(self.possible.limit(bound))
        });
        let actions = match task.rule {
            Rule::Best => iterate.column(|state, _, choice| choice.action(model, state)),
            Rule::Held | Rule::Given(_) | Rule::Mixed(_) => Vec::new(),
        };
        Ok(Solution {
            values,
            actions,
            error: proof.error,
            tolerance: convergence.tolerance,
            iterations: convergence.iterations,
            residuals: Some(proof.residual.extent),
        })
    }
}

impl ErrorBound for Discounted {
    fn prove(&self, residual: Residual) -> Proof {
        let later = self.discount * self.steps;
        let rounding = residual.rounding * self.steps;
        let below = later * residual.extent.least - rounding;
        let above = later * residual.extent.greatest + rounding;
        Proof {
            below,
            above,
            error: residual.gap + (above - below),
            residual,
        }
    }

    fn steps(&self) -> f64 {
        self.steps
    }
}
