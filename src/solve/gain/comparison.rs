//! A policy's gain over the baseline, from one solve to the next.

use super::copy::{Place, PolicyCopy, Strategy};
use super::floors::floors;
use super::product::ProductState;
use crate::estimate::Counts;
use crate::model::{CheckedBaseline, Mixture};
use crate::solve::bellman::{Extent, Problem, Rule, Stance};
use crate::solve::bound::{Bound, Changes, Columns};
use crate::solve::options::{Options, SolveError};
use crate::solve::policy::Policy;
use crate::solve::task::{Task, Workspace};
use crate::solve::tolerance::Tolerance;

#[derive(Debug)]
pub(crate) struct Comparison {
    baseline: CheckedBaseline,
    /// The baseline's value under the estimate, and its best case.
    bounds: [Bound; 2],
}

impl Comparison {
    pub fn new(baseline: CheckedBaseline) -> Self {
        Self {
            baseline,
            bounds: [Stance::Nominal, Stance::Best].map(Bound::new),
        }
    }

    /// Fills in the gain of a policy that does `ours`, and has `lower` and `nominal`.
    pub(in crate::solve) fn fill(
        &mut self,
        problem: Problem<'_>,
        options: &Options,
        workspace: &mut Workspace,
        ours: &Mixture,
        policy: &mut Policy,
    ) -> Result<(), SolveError> {
        let model = problem.model;
        let options = &options.auxiliary();
        let theirs = match &self.baseline {
            CheckedBaseline::Given(mixture) => mixture,
            CheckedBaseline::Log => &logged(problem.counts, ours),
        };

        // The baseline's own values.
        let tolerance = Tolerance::lenient(model);
        let mut columns = [Vec::new(), Vec::new()];
        for (bound, values) in self.bounds.iter_mut().zip(&mut columns) {
            let mut task = Task {
                problem,
                rule: Rule::Mixed(theirs),
                options,
                tolerance: &tolerance,
                is_pushed: false,
                workspace,
            };
            let columns = Columns {
                values,
                actions: None,
            };
            bound.solve(&mut task, &mut None, &mut Changes::default(), columns)?;
        }
        let [nominal, upper] = columns;

        // Both copies start in the same state.
        let states = model.states().len();
        let start = |entry: usize| {
            let place = Place::State((entry % states) as u32);
            ProductState {
                epoch: entry / states,
                ours: place,
                theirs: place,
            }
        };
        let starts: Vec<ProductState> = (0..model.entries()).map(start).collect();
        let copies = [
            PolicyCopy::new(model, Strategy::Follows(ours), Stance::Worst, &policy.lower),
            PolicyCopy::new(model, Strategy::Follows(theirs), Stance::Best, &upper),
        ];
        let size = Extent::of_finite(policy.nominal.iter().chain(&nominal).copied()).magnitude();
        let error = tolerance.for_values(model, size, |state| policy.nominal[state]);
        let gain = floors(problem, copies, &starts, error, options)?;

        // The difference under the estimate is no lower than its floor, but for the error of its two sides.
        let difference = |entry: usize| {
            if gain.can_disagree[entry] {
                (policy.nominal[entry] - nominal[entry]).max(gain.values[entry])
            } else {
                0.0
            }
        };
        policy.nominal_gain = (0..model.entries()).map(difference).collect();
        policy.gain = gain.values;
        policy.gain_note = gain.is_cut.then(|| {
            format!(
                "the gain was cut short at a budget of {} outcomes; it is still a floor, but a higher one may hold",
                options.gain_budget
            )
        });
        Ok(())
    }
}

/// Each state's pairs as often as they were observed. Where none was, it follows `ours`.
fn logged(counts: &Counts, ours: &Mixture) -> Mixture {
    let model = counts.model();
    let states = model.states().len();
    let mut mixture = Mixture::new();
    for entry in 0..model.entries() {
        let pairs = model.pairs_of(entry % states);
        let tried =
            pairs.filter(|&pair| counts.totals[pair] > 0.0 && model.applies(pair, entry / states));
        let total: f64 = tried.clone().map(|pair| counts.totals[pair]).sum();
        if total > 0.0 {
            mixture.push(tried.map(|pair| (pair as u32, counts.totals[pair] / total)));
        } else {
            mixture.push(ours.draws(entry).iter().copied());
        }
    }
    mixture
}
