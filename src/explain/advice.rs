//! Where more data would help, and how much.
//!
//! The distance from `nominal` down to `lower` is a sum over pairs: how often the policy meets the pair,
//! times what nature takes there. The distance up to `upper` is such a sum along `explore`. Each term
//! shrinks like one over the root of the pair's count, which gives the best way to spend a budget.

use std::ops::Range;

use super::inspect::Inspector;
use crate::estimate::{Counts, Estimates, Observation, Row};
use crate::limits;
use crate::model::{Model, NO_ACTION, Objective, RewardKind, Source};
use crate::solve::bellman::Stance;
use crate::solve::{Options, Policy, SolveError, Solver};

/// The number of steps along the chain, times its size, after which it is taken to have settled.
const VISITING_WORK: usize = 100_000_000;
/// Each round of imagined data adds this share of what there is.
const GROWTH: f64 = 0.4;

/// What each pair's uncertainty costs.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Advice {
    /// The mean of `upper - lower` over the states that are not terminal, at epoch 0.
    pub width: f64,
    /// The pairs and laws that hold the band open: first those that cost the floor most.
    pub needs: Vec<Need>,
}

/// A pair, or a law with all its pairs, whose uncertainty has a cost.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Need {
    /// The state. For a law, that of the pair at which it costs most.
    pub state: usize,
    /// The action.
    pub action: usize,
    /// An epoch at which the pair is met, if there is a horizon.
    pub epoch: Option<usize>,
    /// The law's name, if it is one.
    pub law: Option<String>,
    /// How many observations it has.
    pub observations: u64,
    /// How often the policy meets it in a run, discounted, from a state drawn evenly.
    pub visits: f64,
    /// By how much it lowers the mean of `lower`. It is infinite for each pair that is taken where only
    /// that bound is, and the least tried of those come first.
    pub floor: f64,
    /// By how much it raises the mean of `upper`.
    pub ceiling: f64,
    pair: usize,
    /// The cost of that pair alone, which for a law is only a part.
    own_cost: f64,
}

/// Finds the pairs where more data would narrow the band most.
///
/// # Errors
/// As [`Inspector::new`].
pub fn advise(counts: &Counts, policy: &Policy, options: &Options) -> Result<Advice, SolveError> {
    let (model, mut inspector) = (counts.model(), Inspector::new(counts, policy, options)?);
    let mut needs = indexmap::IndexMap::<usize, Need, foldhash::fast::RandomState>::default();
    for (bound, actions) in [
        (Stance::Worst, &policy.action),
        (Stance::Best, &policy.explore),
    ] {
        for (epoch, pair, visits, spread) in occupancies(model, &mut inspector, bound, actions) {
            let record = &model.pairs[pair];
            // A learned reward is the pair's own, so then it must be this pair that is tried.
            let law = model
                .law_of(pair)
                .filter(|_| record.reward_kind != RewardKind::Learned);
            let observations =
                law.map_or(counts.totals[pair], |_| counts.observations_behind(pair));
            let fresh = Need {
                state: record.state as usize,
                action: record.action as usize,
                epoch: model.objective().horizon().map(|_| epoch),
                law: law.and_then(|law| law.name.clone()),
                observations: observations as u64,
                visits: 0.0,
                floor: 0.0,
                ceiling: 0.0,
                pair,
                own_cost: visits * spread,
            };
            let need = needs
                .entry(law.map_or(pair, |law| law.pairs[0] as usize))
                .or_insert_with(|| fresh.clone());
            if fresh.own_cost > need.own_cost {
                *need = Need {
                    visits: need.visits,
                    floor: need.floor,
                    ceiling: need.ceiling,
                    ..fresh
                };
            }
            if bound == Stance::Worst {
                (need.visits, need.floor) = (need.visits + visits, need.floor + visits * spread);
            } else {
                need.ceiling += visits * spread;
            }
        }
    }
    let can_learn = |need: &Need| {
        let record = &model.pairs[need.pair];
        (record.reward_kind == RewardKind::Learned && model.reward_intervals.is_empty())
            || !record.source.is_declared()
    };
    let mut needs: Vec<Need> = needs
        .into_values()
        .filter(|it| it.floor + it.ceiling > policy.error.min(f64::MAX) && can_learn(it))
        .collect();
    needs.sort_by(|one, other| {
        other
            .floor
            .total_cmp(&one.floor)
            .then(other.ceiling.total_cmp(&one.ceiling))
            .then(one.observations.cmp(&other.observations))
    });
    Ok(Advice {
        width: policy.mean_width().unwrap_or(0.0),
        needs,
    })
}

/// For each epoch and state: the pair taken, how often it is met under the estimate, and its spread.
fn occupancies(
    model: &Model,
    inspector: &mut Inspector<'_>,
    bound: Stance,
    actions: &[u32],
) -> Vec<(usize, usize, f64, f64)> {
    let (states, discount) = (model.states().len(), model.discount());
    let share = 1.0 / (states - model.census.terminal_states).max(1) as f64;
    let (mut present, mut occupancies) = (vec![share; states], Vec::new());
    for (epoch, actions) in actions.chunks(states).enumerate() {
        let (mut rows, mut entries) = (Vec::<(usize, Range<usize>)>::new(), Vec::new());
        let first = occupancies.len();
        for (state, &action) in actions
            .iter()
            .enumerate()
            .filter(|&(_, &action)| action != NO_ACTION)
        {
            let (Some(pair), start) = (model.pair_at(state, action as usize, epoch), entries.len())
            else {
                continue;
            };
            occupancies.push((
                epoch,
                pair,
                0.0,
                inspector.spread(epoch, pair, bound, &mut entries),
            ));
            rows.push((state, start..entries.len()));
        }
        // The occupancy of a stationary policy is summed over many steps, the last of which may
        // stand for all those after it.
        let affordable = (VISITING_WORK / (entries.len() + states)).clamp(20, 5000);
        let (steps, last_weight) = match model.objective() {
            Objective::Discounted { discount } => {
                let tail = 1.0 / (1.0 - discount);
                (affordable.min((8.0 * tail) as usize), tail)
            }
            Objective::FiniteHorizon { .. } => (1, 1.0),
            Objective::TotalReward => (affordable, 1.0),
        };
        for step in 1..=steps {
            let weight = if step == steps { last_weight } else { 1.0 };
            let mut later = vec![0.0; states];
            for ((state, span), occupancy) in rows.iter().zip(&mut occupancies[first..]) {
                occupancy.2 += weight * present[*state];
                entries[span.clone()]
                    .iter()
                    .for_each(|&(next, mass)| later[next] += discount * mass * present[*state]);
            }
            // Vanishing masses would turn into the slow subnormal numbers.
            present = later
                .into_iter()
                .map(|mass| if mass > 1e-100 { mass } else { 0.0 })
                .collect();
        }
    }
    occupancies
}

impl Advice {
    /// Shares out about `budget` more observations among the needs, so as to narrow the band most.
    pub fn allocate(&self, budget: u64) -> Vec<u64> {
        let held = |need: &Need| need.observations as f64;
        let cost = |need: &Need| need.floor + need.ceiling;
        // Infinite costs come before all others, and get alike.
        let is_unbounded = self.needs.iter().any(|need| cost(need).is_infinite());
        let claim = |need: &Need| match is_unbounded {
            true => f64::from(cost(need).is_infinite()),
            false => (cost(need) * held(need).max(1.0).sqrt()).powf(2.0 / 3.0),
        };
        let claims: Vec<f64> = self.needs.iter().map(claim).collect();
        let extras = |level: f64| {
            self.needs
                .iter()
                .zip(&claims)
                .map(move |(need, claim)| (level * claim - held(need)).max(0.0))
        };
        let (mut low, mut high) = (1e-150f64, 1e150f64);
        for _ in 0..60 {
            let middle = (low * high).sqrt();
            if extras(middle).sum::<f64>() < budget as f64 {
                low = middle
            } else {
                high = middle
            }
        }
        // Rounding the running sum keeps the total.
        let rounded = extras(high).scan(0.0f64, |sum, extra| {
            let before = std::mem::replace(sum, *sum + extra);
            Some((sum.round() - before.round()) as u64)
        });
        rounded.collect()
    }
}

/// About how many more observations, placed by the advice, would halve the band.
///
/// It imagines data that repeats the estimates, and solves again. None if no amount is found to, as with a fixed
/// radius or an infinite band.
///
/// # Errors
/// As [`Solver::new`] and [`Solver::solve`].
pub fn observations_to_halve(
    counts: &Counts,
    options: &Options,
) -> Result<Option<u64>, SolveError> {
    let mut imagining = options.clone();
    imagining.skips_gain = true;
    let mut solver = Solver::new(counts.clone(), imagining)?;
    let estimates = Estimates::new(counts, options.ambiguity_for(counts.model()));
    let (mut target, mut before) = (None, (0.0, 0.0));
    for _ in 0..80 {
        let policy = solver.solve()?.clone();
        let advice = advise(solver.counts(), &policy, options)?;
        let (target, added) = (
            *target.get_or_insert(advice.width / 2.0),
            (policy.observations - counts.observations()) as f64,
        );
        if target.is_infinite() {
            break;
        }
        if advice.width <= target {
            let share = (before.1 - target) / (before.1 - advice.width);
            return Ok((target > policy.error)
                .then(|| (before.0 + share * (added - before.0)).ceil() as u64));
        }
        let is_fixed = options.ambiguity_for(counts.model()).radius.is_some();
        if advice.needs.is_empty() || is_fixed || policy.observations > limits::COUNT / 4 {
            break;
        }
        before = (added, advice.width);
        let relevant: u64 = advice.needs.iter().map(|need| need.observations).sum();
        let budget = ((GROWTH * relevant as f64).max(GROWTH * added / 2.0) as u64)
            .max(advice.needs.len() as u64);
        for (need, extra) in advice
            .needs
            .iter()
            .zip(advice.allocate(budget))
            .filter(|(_, extra)| *extra > 0)
        {
            for observation in imagine(solver.counts(), &estimates, need, extra) {
                // Only a count past the limit is refused, and then the loop ends.
                solver.observe(&observation).ok();
            }
        }
    }
    Ok(None)
}

/// More observations like those of a need. An untried pair is taken to spread evenly, or to stay where it is.
fn imagine(
    counts: &Counts,
    estimates: &Estimates,
    need: &Need,
    extra: u64,
) -> Vec<Observation<'static>> {
    let (model, pair) = (counts.model(), need.pair);
    let (record, own_state) = (&model.pairs[pair], [need.state as u32]);
    let Row {
        mut next,
        mut weights,
        ..
    } = Row::observed(model, counts, record, pair);
    // An ordered law may have learned from steps that hide their outcome, and then goes on so.
    let mut shows_outcome = record.source != Source::Open;
    if model.law_of(pair).is_some_and(|law| law.is_ordered) && counts.summary().unclear > 0 {
        weights = estimates.row(model, counts, record, pair).weights;
        shows_outcome = counts.law_totals[record.source_index as usize] > 0.0;
    }
    next = if next.is_empty() { &own_state } else { next };
    let even = vec![1.0; next.len()];
    weights = if weights.iter().any(|&weight| weight > 0.0) {
        weights
    } else {
        &even
    };
    let [least, greatest] = model.reward_range();
    let tried = counts
        .rewards
        .get(pair)
        .filter(|_| counts.totals[pair] > 0.0);
    let reward = Some(tried.map_or(0.5 * (least + greatest), |sum| {
        sum.mean(counts.totals[pair])
    }));
    let (scale, mut sum) = (extra as f64 / weights.iter().sum::<f64>(), 0.0f64);
    let imagined = next
        .iter()
        .zip(weights)
        .enumerate()
        .map(|(position, (&next, weight))| {
            let before = sum;
            sum += weight * scale;
            let (count, outcome) = (
                (sum.round() - before.round()) as u64,
                shows_outcome.then_some(position),
            );
            Observation {
                reward,
                count,
                outcome,
                epoch: need.epoch,
                ..Observation::new(need.state, need.action, next as usize)
            }
        });
    imagined
        .filter(|observation| observation.count > 0)
        .collect()
}
