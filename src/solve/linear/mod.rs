//! Solving the frozen chain's linear system, a file for each way. The next sweep judges the result.
//!
//! | The chain | The way |
//! |---|---|
//! | Mixes quickly | `jacobi` |
//! | Has small or narrow components | `elimination`, one component at a time |
//! | Any other | `bicgstab` on the passes of `gauss_seidel` |

mod bicgstab;
mod block;
mod dense_lu;
mod elimination;
mod gauss_seidel;
mod jacobi;
mod ordering;
mod sparse_lu;
mod system;

use bicgstab::Bicgstab;
use elimination::{Budget, Elimination};
use jacobi::Jacobi;
pub(super) use system::{RightSide, System};

/// Up to this discount a few plain steps suffice, whatever the chain.
const SHORT_SIGHTED: f64 = 0.75;
/// Elimination is the first choice if it costs no more than this many passes over the chain.
const ELIMINATION_PASSES: f64 = 60.0;
/// This many multiplications take no time to speak of.
const NEGLIGIBLE_COST: f64 = 3e5;

/// Up to this many states, elimination is always within that.
const FEW_STATES: usize = 100;

/// An elimination that overran its budget by this factor is not tried first on the model's other chains.
const HOPELESS: f64 = 100.0;

/// The way that suits the chains of the bound in hand, as far as they have shown.
#[derive(Debug, Clone, Copy, Default)]
enum Way {
    #[default]
    Jacobi,
    Elimination,
    /// Elimination would take this many multiplications.
    Bicgstab {
        elimination_cost: f64,
    },
}

#[derive(Debug, Default)]
pub(super) struct Linear {
    /// The last solution.
    pub correction: Vec<f64>,
    way: Way,
    /// The multiplications spent on runs of BiCGSTAB that fell short. Elimination may spend as many.
    wasted: f64,
    /// What elimination would have cost, if that was far out of reach. It holds for later bounds too.
    hopeless_cost: Option<f64>,
    jacobi: Jacobi,
    elimination: Elimination,
    bicgstab: Bicgstab,
}

impl Linear {
    /// Forgets which way suited the earlier chains.
    pub fn reset(&mut self) {
        self.way = Way::default();
        self.wasted = 0.0;
        self.bicgstab.reset();
    }

    /// Starts on the chains of another graph, of this many states.
    pub fn reset_for(&mut self, states: usize) {
        self.reset();
        self.hopeless_cost = None;
        if states <= FEW_STATES {
            self.way = Way::Elimination;
        }
    }

    /// Finds the correction, and returns about the span of the residual that it leaves.
    pub fn solve(&mut self, system: &System<'_>) -> f64 {
        if self.correction.len() != system.states() {
            self.correction = vec![0.0; system.states()];
        }
        let is_short_sighted = system.discount <= SHORT_SIGHTED;
        if (is_short_sighted || matches!(self.way, Way::Jacobi))
            && let Some(span) = self.jacobi.solve(system, &mut self.correction)
        {
            return span.min(system.goal);
        }
        if let Way::Jacobi = self.way {
            self.way = match self.hopeless_cost {
                Some(elimination_cost) => Way::Bicgstab { elimination_cost },
                None => Way::Elimination,
            };
        }

        let pass_cost = (system.partition.entries() + system.states()) as f64;
        if let Way::Elimination = self.way {
            let budget = Budget {
                multiplications: NEGLIGIBLE_COST + ELIMINATION_PASSES * pass_cost + self.wasted,
                trusts_estimate: self.wasted == 0.0,
            };
            match self.elimination.solve(system, budget, &mut self.correction) {
                Ok(()) => {
                    self.hopeless_cost = None;
                    return system.goal;
                }
                Err(elimination_cost) => {
                    let is_hopeless = elimination_cost > HOPELESS * budget.multiplications;
                    self.hopeless_cost = is_hopeless.then_some(elimination_cost);
                    self.way = Way::Bicgstab { elimination_cost };
                }
            }
        }

        let is_converged = self.bicgstab.solve(system, &mut self.correction);
        if let Way::Bicgstab { elimination_cost } = self.way {
            // The first estimate of that cost can be far too high, so the first failure calls for a count.
            let is_first_failure = !is_converged && self.wasted == 0.0;
            let cost = self.bicgstab.passes as f64 * pass_cost;
            if !is_converged || cost > elimination_cost {
                self.wasted += cost;
            }
            if is_first_failure || self.wasted > elimination_cost {
                self.way = Way::Elimination;
            }
        }
        system.goal
    }
}
