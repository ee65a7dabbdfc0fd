//! What a policy's bounds say about one pair.

use super::backup::{Queue, Sink, Stance};
use super::chain::{Chain, Slot};
use super::extremes::{find_extremes, most_outcomes};
use super::sweep::Problem;
use super::tolerance::rounding;
use super::{Options, Policy, SolveError};
use crate::estimate::{Counts, Estimates};
use crate::model::{Source, require};

/// Looks behind a policy: at each action's bounds, and at what nature does against it.
#[derive(Debug)]
pub struct Inspector<'a> {
    counts: &'a Counts,
    policy: &'a Policy,
    options: &'a Options,
    estimates: Estimates,
    /// For each stance and bound: an epoch, and the states that nature likes best after it.
    extremes: [[(usize, Vec<u32>); 3]; 3],
    /// The values at the horizon.
    final_values: Vec<f64>,
    queue: Queue,
    capture: Capture,
}

/// The value of taking one action now and following the policy afterwards.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PairReport {
    /// How many observations its distribution rests on. For a law, those of all its pairs.
    pub observations: u64,
    /// The radius of its set. None with no counts, and with scenarios.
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

#[derive(Debug, Default)]
struct Capture {
    bounds: [f64; 2],
    chain: Chain,
}

impl Sink for Capture {
    fn accept(&mut self, _pair: usize, _state: usize, lower: f64, upper: f64) -> Option<Slot<'_>> {
        self.bounds = [lower, upper];
        Some(self.chain.slot(0))
    }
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
            options.check()
        };
        check()?;
        let mut final_values = model.final_rewards.clone();
        final_values.resize(
            model.settings().horizon.map_or(0, |_| model.states().len()),
            0.0,
        );
        Ok(Self {
            counts,
            policy,
            options,
            estimates: Estimates::new(
                counts,
                options.ambiguity.unwrap_or(model.settings().ambiguity),
            ),
            extremes: std::array::from_fn(|_| std::array::from_fn(|_| (usize::MAX, Vec::new()))),
            final_values,
            queue: Queue::default(),
            capture: Capture::default(),
        })
    }

    /// Reports on an action, if the state has it at that epoch. With no horizon the only epoch is 0.
    pub fn pair(&mut self, epoch: usize, state: usize, action: usize) -> Option<PairReport> {
        let (counts, model) = (self.counts, self.counts.model());
        let pair = model
            .pair_at(state, action, epoch)
            .filter(|_| epoch < model.settings().horizon.unwrap_or(1))?;
        let record = &model.pairs[pair];
        let (seen, observations) = match record.source {
            Source::Open => (counts.seen.row(pair).1, counts.totals[pair]),
            Source::Law => {
                let law = record.source_index as usize;
                (
                    &counts.law_counts[model.laws[law].span.clone()],
                    counts.law_totals[law],
                )
            }
            _ => (&counts.listed[record.span()], counts.totals[pair]),
        };
        let row = self.estimates.row(model, counts, record, pair);
        let radius = (row.total > 0.0).then(|| self.estimates.radius(record, pair));
        let best = (!self.policy.upper.is_empty()).then_some(0.0);
        let blank = |next_state: usize| OutcomeReport {
            next_state,
            count: 0,
            estimate: 0.0,
            worst: 0.0,
            best,
        };
        let listed = row.next.iter().zip(seen);
        let mut outcomes: Vec<_> = listed
            .map(|(&next, &count)| OutcomeReport {
                count: count as u64,
                ..blank(next as usize)
            })
            .collect();
        let known = outcomes.len();
        let [lower, nominal, upper] =
            [Stance::Worst, Stance::Nominal, Stance::Best].map(|stance| {
                let value = self.back_up(epoch, pair, stance, stance)?;
                let entries = self
                    .capture
                    .chain
                    .entries(&self.capture.chain.heads[0])
                    .enumerate();
                for (position, (next, mass)) in entries.filter(|(_, (_, mass))| *mass > 0.0) {
                    let found = if position < known {
                        Some(position)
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
            observations: observations as u64,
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
        let robust = self.back_up(epoch, pair, bound, bound);
        let plain = self.back_up(epoch, pair, Stance::Nominal, bound);
        distribution.extend(
            self.capture
                .chain
                .entries(&self.capture.chain.heads[0])
                .filter(|(_, mass)| *mass > 0.0),
        );
        robust
            .zip(plain)
            .map_or(0.0, |(robust, plain)| (robust - plain).abs())
    }

    /// Backs up against the values of `bound`, and leaves nature's distribution in the capture.
    fn back_up(&mut self, epoch: usize, pair: usize, stance: Stance, bound: Stance) -> Option<f64> {
        let (model, policy, set) = (
            self.counts.model(),
            self.policy,
            self.estimates.ambiguity.set,
        );
        let all = match bound {
            Stance::Nominal if !policy.nominal.is_empty() => &policy.nominal,
            Stance::Worst | Stance::Nominal => &policy.lower,
            Stance::Best => Some(&policy.upper).filter(|upper| !upper.is_empty())?,
        };
        let after = model.settings().horizon.map_or(0, |_| epoch + 1);
        let values = all
            .chunks(model.states().len())
            .nth(after)
            .unwrap_or(&self.final_values);
        let (known_epoch, extremes) = &mut self.extremes[stance as usize][bound as usize];
        if std::mem::replace(known_epoch, epoch) != epoch {
            find_extremes(self.counts, set, stance, values, extremes);
        }
        let problem = Problem::new(self.counts, &self.estimates, self.options);
        let backup = problem.backup(stance, values, extremes, 0.0);
        self.capture
            .chain
            .lay_out([most_outcomes(self.counts, set, &model.pairs[pair], pair)].into_iter());
        backup.submit(&mut self.queue, pair, &mut self.capture);
        backup.flush(&mut self.queue, &mut self.capture);
        let chain = &self.capture.chain;
        let magnitude = chain
            .entries(&chain.heads[0])
            .fold(0.0, |most: f64, (next, _)| most.max(values[next].abs()));
        let ([lower, upper], rounding) = (self.capture.bounds, rounding(self.counts, magnitude));
        Some(super::push::bound(
            stance,
            lower - rounding,
            upper + rounding,
        ))
    }
}
