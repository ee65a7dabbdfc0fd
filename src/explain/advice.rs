//! Where more data would help, and how much.
//!
//! The distance from `nominal` down to `lower` is a sum over pairs: how often the policy meets the pair,
//! times what nature takes there. The distance up to `upper` is such a sum along `explore`. Each term
//! shrinks like one over the root of the pair's count, which gives the best way to spend a budget.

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
    let model = counts.model();
    let mut inspector = Inspector::new(counts, policy, options)?;
    let mut needs = indexmap::IndexMap::<usize, Need, foldhash::fast::RandomState>::default();
    for (bound, actions) in [
        (Stance::Worst, &policy.action),
        (Stance::Best, &policy.explore),
    ] {
        for (epoch, pair, visits, spread) in occupancies(model, &mut inspector, bound, actions) {
            let record = &model.pairs[pair];
            // A learned reward is the pair's own, so then it must be this pair that is tried.
            let learns_reward = record.reward_kind == RewardKind::Learned;
            let law = model.law_of(pair).filter(|_| !learns_reward);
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
            let key = law.map_or(pair, |law| law.first_pair());
            let need = needs.entry(key).or_insert_with(|| fresh.clone());
            if fresh.own_cost > need.own_cost {
                *need = Need {
                    visits: need.visits,
                    floor: need.floor,
                    ceiling: need.ceiling,
                    ..fresh
                };
            }
            if bound == Stance::Worst {
                need.visits += visits;
                need.floor += visits * spread;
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
    let matters = |it: &Need| it.floor + it.ceiling > policy.error.min(f64::MAX) && can_learn(it);
    let mut needs: Vec<Need> = needs.into_values().filter(matters).collect();
    needs.sort_by(|one, other| {
        let by_floor = other.floor.total_cmp(&one.floor);
        by_floor
            .then(other.ceiling.total_cmp(&one.ceiling))
            .then(one.observations.cmp(&other.observations))
    });
    let width = policy.mean_width().unwrap_or(0.0);
    Ok(Advice { width, needs })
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
    let mut present = vec![share; states];
    let mut occupancies = Vec::new();
    for (epoch, actions) in actions.chunks(states).enumerate() {
        let (mut rows, mut entries) = (Vec::new(), Vec::new());
        let first = occupancies.len();
        let acting = actions.iter().enumerate().filter(|it| *it.1 != NO_ACTION);
        for (state, &action) in acting {
            let Some(pair) = model.pair_at(state, action as usize, epoch) else {
                continue;
            };
            let start = entries.len();
            let spread = inspector.spread(epoch, pair, bound, &mut entries);
            occupancies.push((epoch, pair, 0.0, spread));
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
                for &(next, mass) in &entries[span.clone()] {
                    later[next] += discount * mass * present[*state];
                }
            }
            // Vanishing masses would turn into the slow subnormal numbers.
            let flushed = |mass: f64| if mass > 1e-100 { mass } else { 0.0 };
            present = later.into_iter().map(flushed).collect();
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
            let claimed = self.needs.iter().zip(&claims);
            claimed.map(move |(need, claim)| (level * claim - held(need)).max(0.0))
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
        whole_counts(extras(high)).collect()
    }
}

/// Rounding the running sum keeps the total.
fn whole_counts(shares: impl Iterator<Item = f64>) -> impl Iterator<Item = u64> {
    shares.scan(0.0f64, |sum, share| {
        let before = std::mem::replace(sum, *sum + share);
        Some((sum.round() - before.round()) as u64)
    })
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
    let ambiguity = options.ambiguity_for(counts.model());
    let is_fixed = ambiguity.radius.is_some();
    let estimates = Estimates::new(counts, ambiguity);
    let (mut target, mut before) = (None, (0.0, 0.0));
    for _ in 0..80 {
        let policy = solver.solve()?.clone();
        let advice = advise(solver.counts(), &policy, options)?;
        let target = *target.get_or_insert(advice.width / 2.0);
        let added = (policy.observations - counts.observations()) as f64;
        if target.is_infinite() {
            break;
        }
        if advice.width <= target {
            let share = (before.1 - target) / (before.1 - advice.width);
            let needed = before.0 + share * (added - before.0);
            return Ok((target > policy.error).then_some(needed.ceil() as u64));
        }
        if advice.needs.is_empty() || is_fixed || policy.observations > limits::COUNT / 4 {
            break;
        }
        before = (added, advice.width);
        let relevant: u64 = advice.needs.iter().map(|need| need.observations).sum();
        let budget = ((GROWTH * relevant as f64).max(GROWTH * added / 2.0) as u64)
            .max(advice.needs.len() as u64);
        let allocated = advice.needs.iter().zip(advice.allocate(budget));
        for (need, extra) in allocated.filter(|&(_, extra)| extra > 0) {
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
    let observed = Row::observed(model, counts, record, pair);
    let (mut next, mut weights) = (observed.next, observed.weights);
    // An ordered law may have learned from steps that hide their outcome, and then goes on so.
    let mut shows_outcome = record.source != Source::Open;
    if model.law_of(pair).is_some_and(|law| law.is_ordered) && counts.summary().unclear > 0 {
        weights = estimates.row(model, counts, record, pair).weights;
        shows_outcome = counts.law_totals[record.source_index as usize] > 0.0;
    }
    next = if next.is_empty() { &own_state } else { next };
    let even = vec![1.0; next.len()];
    if !weights.iter().any(|&weight| weight > 0.0) {
        weights = &even;
    }
    let [least, greatest] = model.reward_range();
    let reward = match counts.rewards.get(pair) {
        Some(sum) if counts.totals[pair] > 0.0 => sum.mean(counts.totals[pair]),
        _ => 0.5 * (least + greatest),
    };
    let scale = extra as f64 / weights.iter().sum::<f64>();
    let extras = whole_counts(weights.iter().map(|weight| weight * scale));
    let mut imagined = Vec::new();
    for (position, (&next, count)) in next.iter().zip(extras).enumerate() {
        if count > 0 {
            imagined.push(Observation {
                reward: Some(reward),
                count,
                outcome: shows_outcome.then_some(position),
                epoch: need.epoch,
                ..Observation::new(need.state, need.action, next as usize)
            });
        }
    }
    imagined
}
