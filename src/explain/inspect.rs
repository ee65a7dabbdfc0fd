//! What a policy's bounds say about one pair.

use crate::estimate::{Counts, Estimates, Row, RowSet};
use crate::model::require;
use crate::solve::bellman::{Captured, Lookahead, Problem, Stance};
use crate::solve::{Options, Policy, SolveError};

/// Looks behind a policy: at each action's bounds, and at what nature does against it.
#[derive(Debug)]
pub struct Inspector<'a> {
    pub(super) counts: &'a Counts,
    pub(super) policy: &'a Policy,
    pub(super) options: &'a Options,
    pub(super) estimates: Estimates,
    /// For each stance and bound, once it is needed.
    lookaheads: [[Option<Lookahead<'a>>; 3]; 3],
}

/// The value of taking one action now and following the policy afterwards.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PairReport {
    /// How many observations its distribution rests on. For a law, those of all its pairs.
    pub observations: u64,
    /// The radius of its set or, for an ordered law, half the greatest height of its band. None with no counts,
    /// and with scenarios or intervals.
    pub radius: Option<f64>,
    /// Its worst case.
    pub lower: f64,
    /// Its value under the estimate, if the policy has that bound.
    pub nominal: Option<f64>,
    /// Its best case, if the policy has that bound.
    pub upper: Option<f64>,
    /// The listed successors or, if they are open, those seen and those that nature uses.
    pub outcomes: Vec<OutcomeReport>,
}

/// One successor of a pair.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct OutcomeReport {
    /// The state.
    pub next_state: usize,
    /// How often it was seen.
    pub count: u64,
    /// Its estimated probability. With no counts, all of it is on the worst outcome.
    pub estimate: f64,
    /// Its probability in the worst case.
    pub worst: f64,
    /// Its probability in the best case, if the policy has that bound.
    pub best: Option<f64>,
}

impl<'a> Inspector<'a> {
    /// The policy must be the one that these counts and options gave.
    ///
    /// # Errors
    /// If it is of another model, or was evaluated without `lower`.
    pub fn new(
        counts: &'a Counts,
        policy: &'a Policy,
        options: &'a Options,
    ) -> Result<Self, SolveError> {
        let model = counts.model();
        let check = || {
            require!(
                std::sync::Arc::ptr_eq(model, policy.model()),
                "the policy is of another model"
            );
            require!(
                !policy.lower.is_empty(),
                "the policy has no lower bound to explain; add lower to bounds"
            );
            options.check(model)
        };
        check()?;
        Ok(Self {
            counts,
            policy,
            estimates: Estimates::new(counts, options.ambiguity_for(model)),
            options,
            lookaheads: Default::default(),
        })
    }

    /// Reports on an action, if the state has it at that epoch. With no horizon the only epoch is 0.
    pub fn pair(&mut self, epoch: usize, state: usize, action: usize) -> Option<PairReport> {
        let (counts, model) = (self.counts, self.counts.model());
        let pair = model.pair_at(state, action, epoch);
        let pair = pair.filter(|_| epoch < model.objective().epochs())?;
        let record = &model.pairs[pair];
        let observed = Row::observed(model, counts, record, pair);
        let has_estimate = self.estimates.row(model, counts, record, pair).total > 0.0;
        let radius = match self.estimates.set(model, record, pair) {
            RowSet::Ball { radius } => has_estimate.then_some(radius),
            RowSet::Band(_) => Some(self.estimates.radius(record, pair)),
            RowSet::Scenarios(_) | RowSet::Intervals(_) => None,
        };
        let best = (!self.policy.upper.is_empty()).then_some(0.0);
        let blank = |next_state: usize| OutcomeReport {
            next_state,
            count: 0,
            estimate: 0.0,
            worst: 0.0,
            best,
        };
        let listed = observed.next.iter().zip(observed.weights);
        let seen = listed.map(|(&next, &count)| OutcomeReport {
            count: count as u64,
            ..blank(next as usize)
        });
        let mut outcomes: Vec<_> = seen.collect();
        let known = outcomes.len();
        let [lower, nominal, upper] = Stance::ALL.map(|stance| {
            let (value, captured) = self.back_up(epoch, pair, stance, stance)?;
            for outcome in &captured.outcomes {
                let (next, mass) = (outcome.next, outcome.mass);
                let found = if outcome.position < known {
                    Some(outcome.position)
                } else {
                    outcomes.iter().position(|it| it.next_state == next)
                };
                let position = found.unwrap_or_else(|| {
                    outcomes.push(blank(next));
                    outcomes.len() - 1
                });
                match stance {
                    Stance::Worst => outcomes[position].worst += mass,
                    Stance::Nominal => outcomes[position].estimate += mass,
                    Stance::Best => *outcomes[position].best.get_or_insert(0.0) += mass,
                }
            }
            Some(value)
        });
        let nominal = nominal.filter(|_| !self.policy.nominal.is_empty());
        Some(PairReport {
            observations: counts.observations_behind(pair) as u64,
            radius,
            lower: lower?,
            nominal,
            upper,
            outcomes,
        })
    }

    /// How far a pair's own uncertainty moves a bound from the estimate. Adds the estimate to `distribution`.
    pub(super) fn spread(
        &mut self,
        epoch: usize,
        pair: usize,
        bound: Stance,
        distribution: &mut Vec<(usize, f64)>,
    ) -> f64 {
        let robust = self.back_up(epoch, pair, bound, bound).map(|it| it.0);
        let Some((plain, estimate)) = self.back_up(epoch, pair, Stance::Nominal, bound) else {
            return 0.0;
        };
        distribution.extend(estimate.outcomes.iter().map(|it| (it.next, it.mass)));
        match robust {
            Some(robust) if robust.is_finite() && plain.is_finite() => (robust - plain).abs(),
            // An infinite bound is down to the data only if the other bound differs.
            Some(robust) => {
                let state = self.counts.model().pairs[pair].state as usize;
                let opposite = match bound {
                    Stance::Best => &self.policy.lower,
                    Stance::Worst | Stance::Nominal => &self.policy.upper,
                };
                let is_open = opposite.get(state) != Some(&robust);
                if is_open { f64::INFINITY } else { 0.0 }
            }
            None => 0.0,
        }
    }

    /// Backs up against the values of `bound`, if the policy has them. Also returns what nature did.
    fn back_up(
        &mut self,
        epoch: usize,
        pair: usize,
        stance: Stance,
        bound: Stance,
    ) -> Option<(f64, &Captured)> {
        let problem = Problem::new(self.counts, &self.estimates);
        let (model, policy) = (problem.model, self.policy);
        let all = match bound {
            Stance::Nominal if !policy.nominal.is_empty() => &policy.nominal,
            Stance::Worst | Stance::Nominal => &policy.lower,
            Stance::Best => Some(&policy.upper).filter(|upper| !upper.is_empty())?,
        };
        let lookahead = self.lookaheads[stance as usize][bound as usize]
            .get_or_insert_with(|| Lookahead::new(model, stance, all));
        Some(lookahead.back_up(&problem, epoch, pair))
    }
}
