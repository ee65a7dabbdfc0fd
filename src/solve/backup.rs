//! The backup of a pair: nature's choice against given values of the states.

use crate::ambiguity::{Batch, Kernel, LANES, SHORT_ROW, dot, prefetch};
use crate::estimate::{Counts, Estimates, Row};
use crate::model::{Model, PairRecord, RewardKind, Set, Source};

use super::chain::{LONG_RUN, Slot, weighted_sum};

/// What nature picks from each set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stance {
    Worst = 0,
    /// The estimate, or the worst outcome where there is none.
    Nominal = 1,
    Best = 2,
}

impl Stance {
    /// The best case is the worst case of the negated outcomes.
    #[inline(always)]
    pub fn sign(self) -> f64 {
        if self == Self::Best { -1.0 } else { 1.0 }
    }
}

/// Takes the results of backups, which need not come in the order of their submission.
pub(super) trait Sink {
    /// Takes the bounds on a pair's backup, and says where nature's distribution should go, if anywhere.
    fn accept(&mut self, pair: usize, state: usize, lower: f64, upper: f64) -> Option<Slot<'_>>;
}

/// Everything that backups read.
#[derive(Clone, Copy)]
pub(super) struct Backup<'a> {
    pub model: &'a Model,
    pub counts: &'a Counts,
    pub estimates: &'a Estimates,
    pub stance: Stance,
    pub discount: f64,
    pub values: &'a [f64],
    /// Whether all values are 0, so that most rows need not be read.
    pub is_blank: bool,
    /// The states that nature likes best, in that order: enough of them for any open row.
    pub extremes: &'a [u32],
    pub kernel: Kernel,
}

/// Short rows that wait for the lanes to fill.
#[derive(Debug, Default)]
pub(super) struct Queue {
    batch: Batch,
    waiting: usize,
    pairs: [usize; LANES],
    /// For each lane: the unseen successors that were added to an open row.
    unseen: [Vec<u32>; LANES],
    /// Room for the pairs that wait to be submitted, and their states.
    pub rivals: Vec<(u32, u32)>,
    /// How many backups went through it.
    pub backups: u64,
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

    #[inline(always)]
    fn outcome(&self, row: &Row<'_>, position: usize) -> f64 {
        let later = self.discount * self.values[row.next[position] as usize];
        row.rewards
            .get(position)
            .map_or(later, |reward| reward + later)
    }

    /// Asks for what a later backup reads first: the pair's row.
    #[inline(always)]
    pub fn fetch_row(&self, pair: u32) {
        let Some(record) = self.model.pairs.get(pair as usize) else {
            return;
        };
        let row = self.row(record, pair as usize);
        prefetch(row.next, 0);
        prefetch(row.weights, 0);
        prefetch(row.weights, 7);
    }

    /// And for what it reads next: its successors' values.
    #[inline(always)]
    pub fn fetch_values(&self, pair: u32) {
        let Some(record) = self.model.pairs.get(pair as usize) else {
            return;
        };
        self.row(record, pair as usize)
            .next
            .iter()
            .take(SHORT_ROW)
            .for_each(|&next| prefetch(self.values, next as usize));
    }

    /// At least the backup, and cheap: the estimate's expectation, unless nature is helping.
    #[inline(always)]
    pub fn ceiling(&self, pair: usize) -> f64 {
        let record = &self.model.pairs[pair];
        if record.source == Source::Scenarios {
            return f64::INFINITY;
        }
        if self.is_blank && record.reward_kind != RewardKind::ByOutcome {
            return self.reward(record, pair);
        }
        let row = self.row(record, pair);
        if row.total == 0.0 {
            self.reward(record, pair) + self.extreme_outcome(&row).1
        } else if self.stance == Stance::Best {
            f64::INFINITY
        } else {
            self.reward(record, pair) + self.expectation(&row)
        }
    }

    #[inline(always)]
    fn expectation(&self, row: &Row<'_>) -> f64 {
        let later = if row.is_consecutive && row.next.len() >= LONG_RUN {
            dot(
                self.kernel.level,
                row.weights,
                &self.values[row.next[0] as usize..][..row.next.len()],
            )
        } else {
            weighted_sum(row.next, row.weights, |next| self.values[next as usize])
        };
        let now = row
            .rewards
            .iter()
            .zip(row.weights)
            .fold(0.0, |sum, (reward, weight)| sum + weight * reward);
        (now + self.discount * later) / row.total
    }

    /// The position and the value of the outcome that nature picks when it is free to.
    fn extreme_outcome(&self, row: &Row<'_>) -> (usize, f64) {
        if row.next.is_empty() {
            return (0, self.discount * self.values[self.extremes[0] as usize]);
        }
        let (sign, mut extreme) = (self.stance.sign(), (0, self.outcome(row, 0)));
        for position in 1..row.next.len() {
            let outcome = self.outcome(row, position);
            if sign * outcome < sign * extreme.1 {
                extreme = (position, outcome);
            }
        }
        extreme
    }

    /// Starts a pair's backup. Its result reaches the sink by the next [`flush`](Self::flush).
    #[inline(always)]
    pub fn submit(&self, queue: &mut Queue, pair: usize, sink: &mut impl Sink) {
        let record = &self.model.pairs[pair];
        let (row, radius) = (self.row(record, pair), self.estimates.radius(record, pair));
        queue.backups += 1;
        if row.total == 0.0 {
            return self.without_estimate(record, pair, &row, sink);
        }
        let is_level = self.is_blank && row.rewards.is_empty();
        if is_level || self.stance == Stance::Nominal || radius == 0.0 || record.length == 1 {
            let value = self.reward(record, pair)
                + if is_level {
                    0.0
                } else {
                    self.expectation(&row)
                };
            if let Some(slot) = sink.accept(pair, record.state as usize, value, value) {
                let share = 1.0 / row.total;
                slot.write(
                    &row,
                    &[],
                    self.reward(record, pair),
                    row.weights.iter().map(|weight| weight * share),
                );
            }
            return;
        }
        let lane = queue.waiting;
        let unseen = &mut queue.unseen[lane];
        unseen.clear();
        if record.source == Source::Open {
            self.find_unseen(&row, radius, unseen);
        }
        if row.next.len() + unseen.len() > SHORT_ROW {
            return self.solve_long(queue, pair, &row, radius, sink);
        }
        let (sign, scale) = (self.stance.sign(), self.stance.sign() * self.discount);
        let [weights, outcomes] =
            queue
                .batch
                .short_row(lane, row.next.len() + unseen.len(), row.total, radius);
        let lane = lane % LANES;
        for ((weights, outcomes), (&next, &weight)) in weights
            .iter_mut()
            .zip(outcomes.iter_mut())
            .zip(row.next.iter().zip(row.weights))
        {
            (weights[lane], outcomes[lane]) = (weight, scale * self.values[next as usize]);
        }
        for (outcomes, reward) in outcomes.iter_mut().zip(row.rewards) {
            outcomes[lane] += sign * reward;
        }
        for (position, &next) in (row.next.len()..).zip(unseen.iter()) {
            (weights[position][lane], outcomes[position][lane]) =
                (0.0, scale * self.values[next as usize]);
        }
        (queue.pairs[lane], queue.waiting) = (pair, lane + 1);
        if queue.waiting == LANES {
            self.flush(queue, sink);
        }
    }

    /// Finishes every backup that was submitted.
    pub fn flush(&self, queue: &mut Queue, sink: &mut impl Sink) {
        let waiting = std::mem::take(&mut queue.waiting);
        if waiting == 0 {
            return;
        }
        queue.batch.solve_short(waiting, &self.kernel);
        let Batch {
            lower,
            upper,
            attained,
            ..
        } = queue.batch;
        let choice = queue.batch.choice();
        for lane in 0..waiting.min(LANES) {
            let masses = choice.iter().map(|lanes| lanes[lane]);
            self.deliver(
                queue.pairs[lane],
                [lower[lane], upper[lane], attained[lane]],
                &queue.unseen[lane],
                masses,
                sink,
            );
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
        let (sign, scale, unseen) = (
            self.stance.sign(),
            self.stance.sign() * self.discount,
            &queue.unseen[lane],
        );
        let [weights, outcomes] =
            queue
                .batch
                .long_row(row.next.len() + unseen.len(), row.total, radius);
        weights[..row.next.len()].copy_from_slice(row.weights);
        weights[row.next.len()..].fill(0.0);
        if row.is_consecutive {
            let values = &self.values[row.next[0] as usize..];
            outcomes
                .iter_mut()
                .zip(values)
                .for_each(|(outcome, value)| *outcome = scale * value);
        } else {
            let states = row.next.iter().chain(unseen);
            outcomes
                .iter_mut()
                .zip(states)
                .for_each(|(outcome, &next)| *outcome = scale * self.values[next as usize]);
        }
        outcomes
            .iter_mut()
            .zip(row.rewards)
            .for_each(|(outcome, reward)| *outcome += sign * reward);
        queue.batch.solve_long(&self.kernel);
        let bounds = [
            queue.batch.lower[0],
            queue.batch.upper[0],
            queue.batch.attained[0],
        ];
        self.deliver(
            pair,
            bounds,
            unseen,
            queue.batch.choice().as_flattened().iter().copied(),
            sink,
        );
    }

    #[inline(always)]
    fn deliver(
        &self,
        pair: usize,
        [lower, upper, attained]: [f64; 3],
        unseen: &[u32],
        masses: impl Iterator<Item = f64>,
        sink: &mut impl Sink,
    ) {
        let record = &self.model.pairs[pair];
        let reward = self.reward(record, pair);
        // With this added, the frozen row gives back the backup, so a rough distribution costs no accuracy.
        let shortfall = self.stance.sign() * (0.5 * (lower + upper) - attained);
        let (lower, upper) = if self.stance == Stance::Best {
            (-upper, -lower)
        } else {
            (lower, upper)
        };
        if let Some(slot) = sink.accept(pair, record.state as usize, reward + lower, reward + upper)
        {
            slot.write(&self.row(record, pair), unseen, reward + shortfall, masses);
        }
    }

    /// The successors beyond those seen to which nature might give mass.
    #[inline(always)]
    fn find_unseen(&self, row: &Row<'_>, radius: f64, unseen: &mut Vec<u32>) {
        match self.kernel.set {
            Set::Kl | Set::Chi2 => {}
            // Listing a seen state again does no harm here.
            Set::Likelihood | Set::L1 => unseen.push(self.extremes[0]),
            // Each takes up to the radius, and each seen one gives up no more than that.
            Set::Interval => {
                let needed = row.next.len().min((1.0 / radius) as u32 as usize + 1);
                unseen.extend(
                    self.extremes
                        .iter()
                        .filter(|it| row.next.binary_search(it).is_err())
                        .take(needed),
                );
            }
        }
    }

    /// A pair with no counts, or with a list of scenarios.
    #[inline(never)]
    fn without_estimate(
        &self,
        record: &PairRecord,
        pair: usize,
        row: &Row<'_>,
        sink: &mut impl Sink,
    ) {
        let (reward, state) = (self.reward(record, pair), record.state as usize);
        if record.source != Source::Scenarios {
            let (extreme, value) = self.extreme_outcome(row);
            if let Some(slot) = sink.accept(pair, state, reward + value, reward + value) {
                let unseen = if row.next.is_empty() {
                    &self.extremes[..1]
                } else {
                    &[]
                };
                slot.write(
                    row,
                    unseen,
                    reward,
                    (0..).map(|position| f64::from(position == extreme)),
                );
            }
            return;
        }
        let scenarios = &self.model.scenarios[record.source_index as usize];
        let value = |index: usize| {
            let scenario = &scenarios[index];
            scenario.reward
                + self.expectation(&Row {
                    weights: &scenario.probabilities,
                    total: 1.0,
                    ..*row
                })
        };
        let mixed = if self.stance == Stance::Nominal {
            0..scenarios.len()
        } else {
            let signed =
                (0..scenarios.len()).map(|index| (index, self.stance.sign() * value(index)));
            let index = signed
                .min_by(|one, other| one.1.total_cmp(&other.1))
                .map_or(0, |(index, _)| index);
            index..index + 1
        };
        let average =
            |each: &dyn Fn(usize) -> f64| mixed.clone().map(each).sum::<f64>() / mixed.len() as f64;
        let value = reward + average(&value);
        if let Some(slot) = sink.accept(pair, state, value, value) {
            let masses =
                (0..row.next.len()).map(|at| average(&|index| scenarios[index].probabilities[at]));
            slot.write(
                row,
                &[],
                reward + average(&|index| scenarios[index].reward),
                masses,
            );
        }
    }
}
