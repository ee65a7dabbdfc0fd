//! The backup of a pair: nature's choice against given values of the states.

use super::expectation::{LONG_RUN, magnitude, weighted_sum};
use super::extent::Extent;
use super::extremes::find_unseen;
use super::nature::{Lottery, Nature};
use super::rounding::row_rounding;
use super::stance::Stance;
use crate::ambiguity::{Batch, Kernel, LANES, SHORT_ROW, Unseen, dot, prefetch};
use crate::estimate::{Counts, Estimates, Row, RowSet};
use crate::model::{Model, PairRecord, RewardKind, Source};

/// While nature must keep this much of the estimate, the worst outcome hardly lowers a ceiling.
const MOSTLY_KEPT: f64 = 0.8;
/// Once it need keep no more than this, the worst outcome alone may be close enough.
const HARDLY_KEPT: f64 = 0.02;

/// Takes the results of backups, which need not come in the order of their submission.
pub(crate) trait Sink {
    /// Takes the bounds on a pair's backup, and says whether it wants nature's distribution too.
    fn accept(&mut self, pair: usize, state: usize, lower: f64, upper: f64) -> bool;

    /// Takes the masses of the row's successors, and then of the unseen ones.
    fn take_distribution(
        &mut self,
        state: usize,
        row: &Row<'_>,
        unseen: &[u32],
        masses: impl Iterator<Item = f64>,
    );

    /// Takes a distribution that has all its mass on one successor.
    fn take_certain(&mut self, state: usize, position: usize, next: u32);
}

/// Everything that backups read.
#[derive(Clone, Copy)]
pub(crate) struct Backup<'a> {
    pub model: &'a Model,
    pub counts: &'a Counts,
    pub estimates: &'a Estimates,
    pub stance: Stance,
    pub discount: f64,
    pub values: &'a [f64],
    /// At least the size of every value. If it is 0, most rows need not be read.
    pub magnitude: f64,
    /// The states that nature likes best, in that order: enough of them for any open row.
    pub extremes: &'a [u32],
    pub kernel: Kernel,
    /// Whether it pays to ask for rows and values before they are needed.
    pub fetches_ahead: bool,
}

/// Short rows that wait for the lanes to fill.
#[derive(Debug, Default)]
pub(crate) struct Queue {
    batch: Batch,
    waiting: usize,
    pairs: [usize; LANES],
    /// For each lane: the unseen successors that were added to an open row.
    unseen: [Vec<u32>; LANES],
    /// For the rows that go by themselves.
    nature: Nature,
    outcomes: Vec<f64>,
    /// Room for the pairs that wait to be submitted, and their states.
    pub rivals: Vec<(u32, u32)>,
    /// How many backups went through it.
    pub backups: u64,
}

/// What one pass over a row shows. Outcomes are signed, so that nature wants the least.
struct Survey {
    /// The position of the least outcome. Just past the row, it stands for the extreme state.
    position: usize,
    outcomes: Extent,
    /// The sum of the outcomes by their weights.
    sum: f64,
}

impl Backup<'_> {
    #[inline(always)]
    fn row(&self, record: &PairRecord, pair: usize) -> Row<'_> {
        self.estimates.row(self.model, self.counts, record, pair)
    }

    #[inline(always)]
    fn reward(&self, record: &PairRecord, pair: usize) -> f64 {
        self.estimates.reward(record, pair, self.stance as usize)
    }

    /// Asks for what a later backup reads first: the pair's record.
    #[inline(always)]
    pub fn fetch_record(&self, pair: u32) {
        prefetch(&self.model.pairs, pair as usize);
        prefetch(&self.counts.totals, pair as usize);
    }

    /// And for what that names: the pair's row.
    #[inline(always)]
    pub fn fetch_row(&self, pair: u32) {
        if let Some(record) = self.model.pairs.get(pair as usize) {
            let row = self.row(record, pair as usize);
            let last = row.next.len().wrapping_sub(1);
            prefetch(row.next, 0);
            prefetch(row.next, last);
            prefetch(row.weights, 0);
            prefetch(row.weights, last);
        }
    }

    /// And for what it reads last: its successors' values.
    #[inline(always)]
    pub fn fetch_values(&self, pair: u32) {
        if let Some(record) = self.model.pairs.get(pair as usize) {
            for &next in self.row(record, pair as usize).next.iter().take(SHORT_ROW) {
                prefetch(self.values, next as usize);
            }
        }
    }

    /// The successor and the backup of a pair that has only one outcome. That needs no counts.
    #[inline(always)]
    fn certain(&self, record: &PairRecord, pair: usize) -> Option<(u32, f64)> {
        let is_certain = record.length == 1
            && record.source != Source::Scenarios
            && record.reward_kind != RewardKind::ByOutcome;
        if !is_certain {
            return None;
        }
        let next = self.model.next[record.start as usize];
        let later = self.discount * self.values[next as usize];
        Some((next, self.reward(record, pair) + later))
    }

    /// At least the backup, at the cost of one pass over the row.
    #[inline(always)]
    pub fn ceiling(&self, pair: usize) -> f64 {
        let record = &self.model.pairs[pair];
        if let Some((_, backup)) = self.certain(record, pair) {
            return backup;
        }
        let radius = match self.estimates.set(self.model, record, pair) {
            RowSet::Ball { radius } => radius,
            // The estimate lies in the set, and nature can do no better than the best outcome.
            RowSet::Band(_) | RowSet::Intervals(_) if self.stance == Stance::Best => {
                return self.best_outcome(record, pair);
            }
            RowSet::Band(_) | RowSet::Intervals(_) => 0.0,
            RowSet::Scenarios(_) => return f64::INFINITY,
        };
        let reward = self.reward(record, pair);
        if self.magnitude == 0.0 && record.reward_kind != RewardKind::ByOutcome {
            return reward;
        }
        let row = self.row(record, pair);
        let later = if row.total == 0.0 {
            self.stance.sign() * self.survey(record, &row).outcomes.least
        } else if self.is_plain(record, radius) {
            self.expectation(&row)
        } else if self.stance == Stance::Best {
            // Nature can move only so much mass, and no further than to the best outcome.
            let Survey { outcomes, sum, .. } = self.survey(record, &row);
            let moved = self.kernel.set.total_variation(radius, row.next.len());
            -(sum / row.total - moved * outcomes.span()).max(outcomes.least)
        } else {
            // Nature can do at least as badly as to move some mass to the worst outcome.
            let kept = self.kernel.set.kept_share(radius);
            if kept > MOSTLY_KEPT {
                self.expectation(&row)
            } else {
                let Survey { outcomes, sum, .. } = self.survey(record, &row);
                outcomes.least + kept * (sum / row.total - outcomes.least)
            }
        };
        reward + later + self.own_rounding(&row)
    }

    #[inline(never)]
    fn best_outcome(&self, record: &PairRecord, pair: usize) -> f64 {
        let row = self.row(record, pair);
        self.reward(record, pair) - self.survey(record, &row).outcomes.least
            + self.own_rounding(&row)
    }

    /// Whether nature has no choice but the estimate.
    #[inline(always)]
    fn is_plain(&self, record: &PairRecord, radius: f64) -> bool {
        self.stance == Stance::Nominal || radius == 0.0 || record.length == 1
    }

    /// What this row needs beyond the allowance for rounding that is common to all.
    #[inline(always)]
    fn own_rounding(&self, row: &Row<'_>) -> f64 {
        if row.rewards.is_empty() && row.next.len() <= SHORT_ROW {
            return 0.0;
        }
        row_rounding(row.next.len(), self.magnitude, magnitude(row.rewards))
    }

    #[inline(always)]
    fn expectation(&self, row: &Row<'_>) -> f64 {
        let later = if row.is_consecutive && row.next.len() >= LONG_RUN {
            let run = &self.values[row.next[0] as usize..][..row.next.len()];
            dot(self.kernel.level, row.weights, run)
        } else {
            weighted_sum(row.next, row.weights, self.values)
        };
        let now = if row.rewards.len() >= LONG_RUN {
            dot(self.kernel.level, row.weights, row.rewards)
        } else {
            let paid = row.rewards.iter().zip(row.weights);
            paid.fold(0.0, |sum, (reward, weight)| sum + weight * reward)
        };
        (now + self.discount * later) / row.total
    }

    #[inline(always)]
    fn survey(&self, record: &PairRecord, row: &Row<'_>) -> Survey {
        let sign = self.stance.sign();
        let scale = sign * self.discount;
        let mut survey = Survey {
            position: 0,
            outcomes: Extent::EMPTY,
            sum: 0.0,
        };
        let mut include = |position: usize, weight: f64, outcome: f64| {
            let is_least = outcome < survey.outcomes.least;
            survey.position = std::hint::select_unpredictable(is_least, position, survey.position);
            survey.outcomes.include(outcome, outcome);
            survey.sum += weight * outcome;
        };
        for (position, (&next, &weight)) in row.next.iter().zip(row.weights).enumerate() {
            let later = scale * self.values[next as usize];
            let reward = row.rewards.get(position);
            let outcome = reward.map_or(later, |reward| sign * reward + later);
            include(position, weight, outcome);
        }
        if record.source == Source::Open
            && (row.total == 0.0 || self.kernel.set.unseen() != Unseen::Nothing)
        {
            let extreme = self.values[self.extremes[0] as usize];
            include(row.next.len(), 0.0, scale * extreme);
        }
        survey
    }

    /// Starts a pair's backup. Its result reaches the sink by the next [`flush`](Self::flush).
    #[inline(always)]
    pub fn submit(&self, queue: &mut Queue, pair: usize, sink: &mut impl Sink) {
        let record = &self.model.pairs[pair];
        let state = record.state as usize;
        queue.backups += 1;
        if let Some((next, backup)) = self.certain(record, pair) {
            if sink.accept(pair, state, backup, backup) {
                sink.take_certain(state, 0, next);
            }
            return;
        }
        let row = self.row(record, pair);
        let radius = match self.estimates.set(self.model, record, pair) {
            RowSet::Ball { radius } => radius,
            RowSet::Band(_) | RowSet::Intervals(_) if self.stance == Stance::Nominal => 0.0,
            RowSet::Band(_) | RowSet::Intervals(_) | RowSet::Scenarios(_) => {
                return self.solve_alone(queue, pair, sink);
            }
        };

        // Nature has nothing to choose if the outcomes are all alike, or if the set is one point.
        let is_level = self.magnitude == 0.0 && row.rewards.is_empty();
        if row.total > 0.0 && (is_level || self.is_plain(record, radius)) {
            let later = if is_level {
                0.0
            } else {
                self.expectation(&row)
            };
            if self.offer(record, pair, &row, Extent::new(later, later), sink) {
                let share = 1.0 / row.total;
                let masses = row.weights.iter().map(|weight| weight * share);
                match *row.next {
                    [only] => sink.take_certain(state, 0, only),
                    _ => sink.take_distribution(state, &row, &[], masses),
                }
            }
            return;
        }

        // With little data or none, nature sends next to everything to its favourite outcome.
        let kept = if row.total == 0.0 {
            0.0
        } else {
            self.kernel.set.kept_share(radius)
        };
        if kept <= HARDLY_KEPT {
            let survey = self.survey(record, &row);
            let least = survey.outcomes.least;
            let gap = if kept > 0.0 {
                kept * (survey.sum / row.total - least).max(0.0)
            } else {
                0.0
            };
            if gap <= self.kernel.precision {
                let later = self.unsigned(least, least + gap);
                if self.offer(record, pair, &row, later, sink) {
                    let next = row.successor(survey.position, self.extremes);
                    sink.take_certain(state, survey.position, next);
                }
                return;
            }
        }

        let unseen = &mut queue.unseen[queue.waiting];
        unseen.clear();
        if record.source == Source::Open {
            find_unseen(self.kernel.set, row.next, radius, self.extremes, unseen);
        }
        if row.next.len() + unseen.len() > SHORT_ROW {
            return self.solve_long(queue, pair, &row, radius, sink);
        }
        self.enqueue(queue, pair, &row, radius);
        if queue.waiting == LANES {
            self.flush(queue, sink);
        }
    }

    /// Writes a short row down the next free lane.
    #[inline(always)]
    fn enqueue(&self, queue: &mut Queue, pair: usize, row: &Row<'_>, radius: f64) {
        let lane = queue.waiting % LANES;
        let unseen = &queue.unseen[lane];
        let sign = self.stance.sign();
        let scale = sign * self.discount;
        let length = row.next.len() + unseen.len();
        let [weights, outcomes] = queue.batch.short_row(lane, length, row.total, radius);
        let cells = weights.iter_mut().zip(outcomes.iter_mut());
        for ((weights, outcomes), (&next, &weight)) in cells.zip(row.next.iter().zip(row.weights)) {
            weights[lane] = weight;
            outcomes[lane] = scale * self.values[next as usize];
        }
        for (outcomes, reward) in outcomes.iter_mut().zip(row.rewards) {
            outcomes[lane] += sign * reward;
        }
        for (position, &next) in (row.next.len()..).zip(unseen) {
            weights[position][lane] = 0.0;
            outcomes[position][lane] = scale * self.values[next as usize];
        }
        queue.pairs[lane] = pair;
        queue.waiting += 1;
    }

    /// Finishes every backup that was submitted.
    pub fn flush(&self, queue: &mut Queue, sink: &mut impl Sink) {
        let waiting = std::mem::take(&mut queue.waiting);
        if waiting == 0 {
            return;
        }
        queue.batch.solve_short(waiting, &self.kernel);
        let Batch { lower, upper, .. } = queue.batch;
        let choice = queue.batch.choice();
        for lane in 0..waiting.min(LANES) {
            let pair = queue.pairs[lane];
            let record = &self.model.pairs[pair];
            let row = self.row(record, pair);
            let later = self.unsigned(lower[lane], upper[lane]);
            if self.offer(record, pair, &row, later, sink) {
                let masses = choice.iter().map(|lanes| lanes[lane]);
                sink.take_distribution(record.state as usize, &row, &queue.unseen[lane], masses);
            }
        }
    }

    #[inline(never)]
    fn solve_long(
        &self,
        queue: &mut Queue,
        pair: usize,
        row: &Row<'_>,
        radius: f64,
        sink: &mut impl Sink,
    ) {
        // The row needs every lane. Its unseen successors stay put, in the first lane that was free.
        let lane = queue.waiting;
        self.flush(queue, sink);
        let unseen = &queue.unseen[lane];
        let sign = self.stance.sign();
        let scale = sign * self.discount;
        let length = row.next.len() + unseen.len();
        let [weights, outcomes] = queue.batch.long_row(length, row.total, radius);
        weights[..row.next.len()].copy_from_slice(row.weights);
        weights[row.next.len()..].fill(0.0);
        if row.is_consecutive {
            let run = &self.values[row.next[0] as usize..];
            for (outcome, value) in outcomes.iter_mut().zip(run) {
                *outcome = scale * value;
            }
        } else {
            for (outcome, &next) in outcomes.iter_mut().zip(row.next.iter().chain(unseen)) {
                *outcome = scale * self.values[next as usize];
            }
        }
        for (outcome, reward) in outcomes.iter_mut().zip(row.rewards) {
            *outcome += sign * reward;
        }

        queue.batch.solve_long(&self.kernel);
        let record = &self.model.pairs[pair];
        let later = self.unsigned(queue.batch.lower[0], queue.batch.upper[0]);
        if self.offer(record, pair, row, later, sink) {
            let masses = queue.batch.choice().as_flattened().iter().copied();
            sink.take_distribution(record.state as usize, row, unseen, masses);
        }
    }

    /// From bounds on the least signed outcome to bounds on the outcome.
    #[inline(always)]
    fn unsigned(&self, lower: f64, upper: f64) -> Extent {
        if self.stance == Stance::Best {
            Extent::new(-upper, -lower)
        } else {
            Extent::new(lower, upper)
        }
    }

    /// Adds the reward to bounds on the expected outcome, and hands them to the sink.
    #[inline(always)]
    fn offer(
        &self,
        record: &PairRecord,
        pair: usize,
        row: &Row<'_>,
        later: Extent,
        sink: &mut impl Sink,
    ) -> bool {
        let reward = self.reward(record, pair);
        let rounding = self.own_rounding(row);
        let lower = reward + later.least - rounding;
        let upper = reward + later.greatest + rounding;
        sink.accept(pair, record.state as usize, lower, upper)
    }

    /// Backs up a pair whose set is not a ball. Its successors are listed.
    #[inline(never)]
    fn solve_alone(&self, queue: &mut Queue, pair: usize, sink: &mut impl Sink) {
        let record = &self.model.pairs[pair];
        let row = self.row(record, pair);
        let sign = self.stance.sign();
        let scale = sign * self.discount;
        queue.outcomes.clear();
        let outcome = |&next: &u32| scale * self.values[next as usize];
        queue.outcomes.extend(row.next.iter().map(outcome));
        for (outcome, reward) in queue.outcomes.iter_mut().zip(row.rewards) {
            *outcome += sign * reward;
        }

        let lottery = Lottery {
            row: &row,
            set: self.estimates.set(self.model, record, pair),
            outcomes: &queue.outcomes,
            reward_weight: sign,
        };
        let signed = match self.stance {
            Stance::Worst | Stance::Best => queue.nature.worst_case(&self.kernel, &lottery),
            Stance::Nominal => queue.nature.estimate(&lottery),
        };
        let later = self.unsigned(signed.least, signed.greatest);
        if self.offer(record, pair, &row, later, sink) {
            let masses = queue.nature.masses.iter().copied();
            sink.take_distribution(record.state as usize, &row, &[], masses);
        }
    }
}
