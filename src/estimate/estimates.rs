//! What the solver needs beside the counts: radii, bounds on learned rewards, and fitted laws.

use rayon::prelude::*;

use super::band::Band;
use super::counts::Counts;
use super::locate::law_index;
use super::moments;
use super::radius::Radii;
use crate::ambiguity::Windows;
use crate::model::{Ambiguity, Model, Order, PairRecord, RewardKind, ScenarioRecord, Set, Source};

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
    /// For each position of each law that is ordered or has a prior.
    fitted: Vec<f64>,
    /// For each law: its band, if it is ordered and has been taught anything.
    bands: Vec<Option<Band>>,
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

/// The set from which nature picks a pair's distribution.
#[derive(Debug, Clone, Copy)]
pub(crate) enum RowSet<'a> {
    /// The model's set around the estimate.
    Ball {
        radius: f64,
    },
    Scenarios(&'a [ScenarioRecord]),
    /// The least and the greatest probability of each successor. The estimate lies within them.
    Intervals(&'a [[f64; 2]]),
    /// That of an ordered law.
    Band(&'a Windows),
}

impl<'a> Row<'a> {
    /// The counts that a pair's distribution is learned from: its own, or those of its law.
    #[inline(always)]
    pub fn observed(
        model: &'a Model,
        counts: &'a Counts,
        record: &PairRecord,
        pair: usize,
    ) -> Self {
        let listed = &model.next[record.span()];
        let (next, weights, total) = match record.source {
            Source::Listed
            | Source::Given
            | Source::Scenarios
            | Source::Intervals
            | Source::Exact => (listed, &counts.listed[record.span()], counts.totals[pair]),
            Source::Open => {
                let (states, seen) = counts.seen.row(pair);
                (states, seen, counts.totals[pair])
            }
            Source::Law => {
                let law = record.source_index as usize;
                let span = model.laws[law].span.clone();
                (listed, &counts.law_counts[span], counts.law_totals[law])
            }
        };
        let rewards = if record.reward_kind == RewardKind::ByOutcome {
            &model.outcome_rewards[record.span()]
        } else {
            &[]
        };
        Self {
            next,
            weights,
            total,
            rewards,
            is_consecutive: record.order == Order::Consecutive,
        }
    }

    /// The state at a position, where `unseen` follows the row's own successors.
    #[inline(always)]
    pub fn successor(&self, position: usize, unseen: &[u32]) -> u32 {
        match self.next.get(position) {
            Some(&next) => next,
            None => unseen[position - self.next.len()],
        }
    }
}

impl Estimates {
    pub fn new(counts: &Counts, ambiguity: Ambiguity) -> Self {
        Self::with_radii(counts, ambiguity, Radii::new(counts.model(), &ambiguity))
    }

    /// The sets by which `balanced` picks actions: one standard error, whatever the model's own are.
    pub fn balanced(counts: &Counts, own: Ambiguity) -> Self {
        let ambiguity = Ambiguity {
            rewards: own.rewards,
            ..Ambiguity::new(Set::Likelihood)
        };
        let mut radii = Radii::new(counts.model(), &ambiguity);
        radii.is_balanced = true;
        Self::with_radii(counts, ambiguity, radii)
    }

    /// Those of a derived model, which has the same laws, these radii for its other pairs, and no learned reward.
    pub(super) fn derive(&self, model: &Model, pair_radii: Vec<f64>) -> Self {
        let ambiguity = Ambiguity {
            radius: None,
            ..self.ambiguity
        };
        let law_radius = |&own: &f64| self.ambiguity.radius.unwrap_or(own);
        Self {
            ambiguity,
            radii: Radii::new(model, &ambiguity),
            pair_radii,
            law_radii: self.law_radii.iter().map(law_radius).collect(),
            fitted: self.fitted.clone(),
            bands: self.bands.clone(),
            rewards: Vec::new(),
        }
    }

    fn with_radii(counts: &Counts, ambiguity: Ambiguity, radii: Radii) -> Self {
        let model = counts.model();
        let mut estimates = Self {
            ambiguity,
            radii,
            pair_radii: Vec::new(),
            bands: vec![None; model.laws.len()],
            law_radii: vec![0.0; model.laws.len()],
            fitted: vec![0.0; model.law_positions()],
            rewards: Vec::new(),
        };
        (0..model.laws.len()).for_each(|law| estimates.update_law(counts, law));
        let pairs = (0..model.pairs.len()).into_par_iter();
        let pairs = pairs.with_min_len(PAIRS_PER_TASK);
        if ambiguity.radius.is_none() {
            let radius = |pair| estimates.own_radius(counts, pair);
            estimates.pair_radii = pairs.clone().map(radius).collect();
        }
        if model.census.learned_rewards > 0 {
            let reward = |pair| estimates.learned_reward(counts, pair);
            estimates.rewards = pairs.map(reward).collect();
        }
        estimates
    }

    /// Follows a change in the counts of some pairs. Adds to them the pairs that share a law with one.
    pub fn update(&mut self, counts: &Counts, changed: &mut Vec<u32>) {
        let model = counts.model();
        let estimate = |&pair: &u32| {
            let radius = self.own_radius(counts, pair as usize);
            (radius, self.learned_reward(counts, pair as usize))
        };
        let pairs = changed.par_iter().with_min_len(PAIRS_PER_TASK);
        let fresh: Vec<_> = pairs.map(estimate).collect();
        let mut laws = Vec::new();
        for (&pair, (radius, reward)) in changed.iter().zip(fresh) {
            if let Some(held) = self.pair_radii.get_mut(pair as usize) {
                *held = radius;
            }
            if let Some(held) = self.rewards.get_mut(pair as usize) {
                *held = reward;
            }
            laws.extend(law_index(model, pair as usize));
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
        if law.is_ordered {
            let estimate = &mut self.fitted[law.span.clone()];
            let band = Band::new(&counts.cuts(index), &self.radii, estimate);
            self.law_radii[index] = band.as_ref().map_or(0.0, |band| band.radius);
            self.bands[index] = band;
        } else if counts.law_totals[index] > 0.0 {
            let own = &counts.law_counts[law.span.clone()];
            self.law_radii[index] = self.radii.radius(own, own.len());
            if let Some(fit) = &law.fit {
                moments::fit(fit, own, &mut self.fitted[law.span.clone()]);
            }
        }
    }

    /// The first ordered law whose observations fit no one distribution.
    pub fn crossed_law(&self) -> Option<usize> {
        let is_crossed = |band: &Option<Band>| band.as_ref().is_some_and(|band| band.is_crossed);
        self.bands.iter().position(is_crossed)
    }

    fn own_radius(&self, counts: &Counts, pair: usize) -> f64 {
        let model = counts.model();
        let record = &model.pairs[pair];
        let successors = match record.source {
            Source::Listed => record.length as usize,
            Source::Open => model.states().len(),
            Source::Law | Source::Given | Source::Scenarios | Source::Intervals | Source::Exact => {
                return 0.0;
            }
        };
        let row = Row::observed(model, counts, record, pair);
        if row.total == 0.0 {
            return 0.0;
        }
        self.radii.radius(row.weights, successors)
    }

    fn learned_reward(&self, counts: &Counts, pair: usize) -> [f64; 3] {
        let index = counts.model().pairs[pair].source_index as usize;
        if let Some(&[low, high]) = counts.model().reward_intervals.get(index) {
            return [low, low.midpoint(high), high];
        }
        let ([least, greatest], count) = (counts.model().reward_range(), counts.totals[pair]);
        if counts.model().pairs[pair].reward_kind != RewardKind::Learned || count == 0.0 {
            return [least, least, greatest];
        }
        let mean = counts.rewards[pair].mean(count);
        let width = greatest - least;
        let scaled = ((mean - least) / width).clamp(0.0, 1.0);
        let variance = counts.rewards[pair].variance(count, [least, greatest]);
        let scaled_variance = variance / width / width;
        let bounds = self.radii.mean_bounds(scaled, scaled_variance, count);
        let [low, high] = bounds.map(|bound| mean + (bound - scaled) * width);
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

    #[inline(always)]
    pub fn set<'a>(&'a self, model: &'a Model, record: &PairRecord, pair: usize) -> RowSet<'a> {
        match record.source {
            Source::Law if let Some(band) = &self.bands[record.source_index as usize] => {
                RowSet::Band(&band.windows)
            }
            Source::Listed | Source::Open | Source::Law | Source::Given => RowSet::Ball {
                radius: self.radius(record, pair),
            },
            Source::Exact => RowSet::Ball { radius: 0.0 },
            Source::Intervals => RowSet::Intervals(&model.intervals[record.span()]),
            Source::Scenarios => RowSet::Scenarios(&model.scenarios[record.source_index as usize]),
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
        let observed = Row::observed(model, counts, record, pair);
        let (weights, total) = match record.source {
            Source::Listed | Source::Open => return observed,
            Source::Given | Source::Intervals | Source::Exact => (&model.given[record.span()], 1.0),
            Source::Law => {
                let law = &model.laws[record.source_index as usize];
                let total = if self.bands[record.source_index as usize].is_some() {
                    1.0
                } else if law.fit.is_some() {
                    observed.total.min(1.0)
                } else {
                    return observed;
                };
                (&self.fitted[law.span.clone()], total)
            }
            Source::Scenarios => (&[][..], 0.0),
        };
        Row {
            weights,
            total,
            ..observed
        }
    }
}
