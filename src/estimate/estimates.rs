//! What the solver needs beside the counts: radii, bounds on learned rewards, and fitted laws.

use rayon::prelude::*;

use super::radius::Radii;
use super::{Counts, moments};
use crate::model::{Ambiguity, Model, Order, PairRecord, RewardKind, Source};

/// Below this many pairs, threads cost more than they save.
pub(crate) const PARALLEL_PAIRS: usize = 4096;
const PAIRS_PER_TASK: usize = PARALLEL_PAIRS / 2;

/// Everything that is derived from the counts, kept up to date pair by pair.
#[derive(Debug)]
pub(crate) struct Estimates {
    pub ambiguity: Ambiguity,
    pub radii: Radii,
    /// Empty under a fixed radius.
    pair_radii: Vec<f64>,
    law_radii: Vec<f64>,
    /// For each position of each law that has a prior.
    fitted: Vec<f64>,
    /// For each pair, if any reward is learned: the least, the mean and the greatest.
    rewards: Vec<[f64; 3]>,
}

/// A pair's successors and their estimate, read in place.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Row<'a> {
    /// If the successors are open, those seen so far.
    pub next: &'a [u32],
    /// The estimate is these over `total`.
    pub weights: &'a [f64],
    /// 0 if there are no counts.
    pub total: f64,
    /// Empty unless the reward depends on the outcome.
    pub rewards: &'a [f64],
    pub is_consecutive: bool,
}

impl Estimates {
    pub fn new(counts: &Counts, ambiguity: Ambiguity) -> Self {
        let model = counts.model();
        let mut estimates = Self {
            ambiguity,
            radii: Radii::new(model, &ambiguity),
            pair_radii: Vec::new(),
            law_radii: vec![0.0; model.laws.len()],
            fitted: vec![0.0; model.law_positions()],
            rewards: Vec::new(),
        };
        (0..model.laws.len()).for_each(|law| estimates.update_law(counts, law));
        let pairs = |needed: bool| (0..if needed { model.pairs.len() } else { 0 }).into_par_iter();
        let radii = pairs(ambiguity.radius.is_none()).with_min_len(PAIRS_PER_TASK);
        estimates.pair_radii = radii
            .map(|pair| estimates.own_radius(counts, pair))
            .collect();
        let rewards = pairs(model.census.learned_rewards > 0).with_min_len(PAIRS_PER_TASK);
        estimates.rewards = rewards
            .map(|pair| estimates.learned_reward(counts, pair))
            .collect();
        estimates
    }

    /// Follows a change in the counts of some pairs. Adds to them the pairs that share a law with one.
    pub fn update(&mut self, counts: &Counts, changed: &mut Vec<u32>) {
        let model = counts.model();
        let fresh = changed
            .par_iter()
            .with_min_len(PAIRS_PER_TASK)
            .map(|&pair| pair as usize);
        let fresh: Vec<_> = fresh
            .map(|pair| {
                (
                    self.own_radius(counts, pair),
                    self.learned_reward(counts, pair),
                )
            })
            .collect();
        let mut laws = Vec::new();
        for (&pair, (radius, reward)) in changed.iter().zip(fresh) {
            if let Some(held) = self.pair_radii.get_mut(pair as usize) {
                *held = radius;
            }
            if let Some(held) = self.rewards.get_mut(pair as usize) {
                *held = reward;
            }
            let record = &model.pairs[pair as usize];
            laws.extend((record.source == Source::Law).then_some(record.source_index as usize));
        }
        laws.sort_unstable();
        laws.dedup();
        for law in laws {
            self.update_law(counts, law);
            changed.extend_from_slice(&model.laws[law].pairs);
        }
    }

    fn update_law(&mut self, counts: &Counts, index: usize) {
        let law = &counts.model().laws[index];
        if counts.law_totals[index] > 0.0 {
            let own = &counts.law_counts[law.span.clone()];
            self.law_radii[index] = self.radii.radius(own, own.len());
            if let Some(fit) = &law.fit {
                moments::fit(fit, own, &mut self.fitted[law.span.clone()]);
            }
        }
    }

    fn own_radius(&self, counts: &Counts, pair: usize) -> f64 {
        let (model, is_tried) = (counts.model(), counts.totals[pair] > 0.0);
        let record = &model.pairs[pair];
        match record.source {
            Source::Listed if is_tried => self
                .radii
                .radius(&counts.listed[record.span()], record.length as usize),
            Source::Open if is_tried => self
                .radii
                .radius(counts.seen.row(pair).1, model.states().len()),
            _ => 0.0,
        }
    }

    fn learned_reward(&self, counts: &Counts, pair: usize) -> [f64; 3] {
        let ([least, greatest], count) = (counts.model().reward_range(), counts.totals[pair]);
        if counts.model().pairs[pair].reward_kind != RewardKind::Learned || count == 0.0 {
            return [least, least, greatest];
        }
        let mean = counts.rewards[pair].mean(count);
        let scaled = ((mean - least) / (greatest - least)).clamp(0.0, 1.0);
        let [low, high] = self
            .radii
            .mean_bounds(scaled, count)
            .map(|it| mean + (it - scaled) * (greatest - least));
        [low.max(least).min(mean), mean, high.min(greatest).max(mean)]
    }

    #[inline(always)]
    pub fn radius(&self, record: &PairRecord, pair: usize) -> f64 {
        match self.ambiguity.radius {
            Some(radius) => radius,
            None if record.source == Source::Law => self.law_radii[record.source_index as usize],
            None => self.pair_radii[pair],
        }
    }

    /// The part of a pair's reward that is the same for every outcome: its least, its mean or its greatest.
    #[inline(always)]
    pub fn reward(&self, record: &PairRecord, pair: usize, which: usize) -> f64 {
        if record.reward_kind == RewardKind::Learned {
            self.rewards[pair][which]
        } else {
            record.reward
        }
    }

    /// A pair with scenarios has a row with no weights.
    #[inline(always)]
    pub fn row<'a>(
        &'a self,
        model: &'a Model,
        counts: &'a Counts,
        record: &PairRecord,
        pair: usize,
    ) -> Row<'a> {
        let mut next = &model.next[record.span()];
        let (weights, total) = match record.source {
            Source::Listed => (&counts.listed[record.span()], counts.totals[pair]),
            Source::Given => (&model.given[record.span()], 1.0),
            Source::Open => {
                let (states, seen) = counts.seen.row(pair);
                next = states;
                (seen, counts.totals[pair])
            }
            Source::Law => {
                let index = record.source_index as usize;
                let (law, total) = (&model.laws[index], counts.law_totals[index]);
                match law.fit {
                    Some(_) => (&self.fitted[law.span.clone()], total.min(1.0)),
                    None => (&counts.law_counts[law.span.clone()], total),
                }
            }
            Source::Scenarios => (&[][..], 0.0),
        };
        let rewards = if record.reward_kind == RewardKind::ByOutcome {
            &model.outcome_rewards[record.span()]
        } else {
            &[]
        };
        Row {
            next,
            weights,
            total,
            rewards,
            is_consecutive: record.order == Order::Consecutive,
        }
    }
}
