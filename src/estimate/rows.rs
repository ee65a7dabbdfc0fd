//! The counts of some pairs, apart from the rest: what the service moves about.

use super::counts::{Counts, Summary};
use super::locate::{find_outcome, is_clear, law_index};
use super::observation::{Observation, Rejection};
use super::reward_sum::RewardSum;
use super::sent::Sent;
use crate::limits;
use crate::model::{Model, Order, RewardKind, Source};

/// The whole counts of some pairs. Loading them replaces what those pairs held.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Rows {
    pub heads: Vec<RowHead>,
    /// The cells of all the rows, one row after another.
    pub cells: Vec<Cell>,
    /// For the laws whose first pair is among them: each outcome that was drawn, with its count.
    pub draws: Vec<(usize, Vec<(usize, u64)>)>,
    pub summary: Summary,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct RowHead {
    pub pair: u32,
    /// How many cells it has.
    pub cells: u32,
    pub reward: RewardSum,
}

/// How often a pair had one outcome.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Cell {
    /// The position in `next`, or the state itself where successors are open.
    pub outcome: u32,
    /// False for observations that sent no outcome where `next` repeats a state.
    pub clear: bool,
    pub count: u64,
}

impl Cell {
    /// The state that it leads to.
    pub fn successor(self, model: &Model, pair: usize) -> u32 {
        let listed = model.successors(pair).get(self.outcome as usize);
        listed.copied().unwrap_or(self.outcome)
    }

    /// Its outcome, where one was needed and sent.
    pub fn telling_outcome(self, model: &Model, pair: usize) -> Option<u32> {
        (model.pairs[pair].order == Order::Repeating && self.clear).then_some(self.outcome)
    }
}

impl Counts {
    pub(crate) fn changed_pairs(&self) -> usize {
        self.changed.len()
    }

    /// The rows that changed since the last call.
    pub(crate) fn take_changes(&mut self) -> Rows {
        let mut rows = Rows {
            summary: self.summary,
            ..Rows::default()
        };
        for pair in self.take_changed() {
            let pair = pair as usize;
            let before = rows.cells.len();
            rows.cells.extend(self.cells(pair));
            rows.heads.push(RowHead {
                pair: pair as u32,
                cells: (rows.cells.len() - before) as u32,
                reward: self.rewards.get(pair).copied().unwrap_or_default(),
            });
            if let Some(law) = law_index(&self.model, pair)
                && self.model.laws[law].first_pair() == pair
            {
                rows.draws.push((law, self.draws_of(law).collect()));
            }
        }
        rows
    }

    /// A pair's sum of rewards, if it learns its reward and has been tried.
    pub(crate) fn learned_reward(&self, pair: usize) -> Option<RewardSum> {
        (self.model.pairs[pair].reward_kind == RewardKind::Learned && self.totals[pair] > 0.0)
            .then(|| self.rewards[pair])
    }

    /// Adds counts that were kept elsewhere to a pair. Each observation needs only its successor, outcome and count.
    ///
    /// Returns the rejection of each that has no place. None raises a doubt.
    pub(crate) fn refill(
        &mut self,
        pair: usize,
        observations: &[Observation<'_>],
        rewards: Option<RewardSum>,
        sent: Sent,
    ) -> Vec<Rejection> {
        let mut unplaced = Vec::new();
        let mut rewards =
            rewards.filter(|_| self.model.pairs[pair].reward_kind == RewardKind::Learned);
        for observation in observations {
            match self.place(pair, observation) {
                Ok(outcome) => {
                    if let Some(rewards) = rewards.take() {
                        self.add_rewards(pair, &rewards);
                    }
                    let clear = is_clear(&self.model, pair, observation);
                    self.note_sent(pair, sent);
                    self.add_outcome(pair, outcome, clear, observation.count as f64);
                    self.summary.observations =
                        self.summary.observations.saturating_add(observation.count);
                }
                Err(rejection) => unplaced.push(rejection),
            }
        }
        unplaced
    }

    fn place(&self, pair: usize, observation: &Observation<'_>) -> Result<usize, Rejection> {
        let outcome = find_outcome(&self.model, pair, observation)?;
        self.check_count(pair, observation.count)?;
        Ok(outcome)
    }

    pub(crate) fn set_rejected(&mut self, rejected: u64) {
        self.summary.rejected = rejected;
    }

    /// Replaces the given rows and the summary.
    ///
    /// Returns false, having changed nothing, if the rows cannot have come from this model.
    #[must_use]
    pub(crate) fn load(&mut self, rows: &Rows) -> bool {
        if !self.accepts(rows) {
            return false;
        }
        let mut cells = rows.cells.iter();
        for head in &rows.heads {
            let pair = head.pair as usize;
            self.clear(pair);
            for cell in cells.by_ref().take(head.cells as usize) {
                self.add_outcome(pair, cell.outcome as usize, cell.clear, cell.count as f64);
            }
            if let Some(reward) = self.rewards.get_mut(pair) {
                *reward = head.reward;
            }
        }
        for (law, draws) in &rows.draws {
            self.clear_draws(*law);
            for &(outcome, count) in draws {
                self.add_draws(*law, outcome, count as f64);
            }
        }
        self.summary = Summary {
            tried_pairs: self.summary.tried_pairs,
            ..rows.summary
        };
        true
    }

    /// Observations, by index, that give a pair's counts again. Each has the mean and the variance of all
    /// the pair's rewards.
    pub(crate) fn replay(&self, pair: usize) -> impl Iterator<Item = Observation<'static>> {
        let model = &self.model;
        let record = model.pairs[pair];
        let rewards = self.learned_reward(pair);
        let reward = rewards.map(|sum| sum.mean(self.totals[pair]));
        let reward_variance =
            rewards.map(|sum| sum.variance(self.totals[pair], model.reward_range()));
        let epoch = model.telling_epoch(pair);
        self.cells(pair).map(move |cell| {
            let next_state = cell.successor(model, pair) as usize;
            let outcome = cell.telling_outcome(model, pair).map(|it| it as usize);
            Observation {
                reward,
                reward_variance,
                count: cell.count,
                outcome,
                epoch,
                ..Observation::new(record.state as usize, record.action as usize, next_state)
            }
        })
    }

    pub(crate) fn cells(&self, pair: usize) -> impl Iterator<Item = Cell> {
        let record = &self.model.pairs[pair];
        let (states, seen) = if record.source == Source::Open {
            self.seen.row(pair)
        } else {
            Default::default()
        };
        let cell = |clear: bool| {
            move |(outcome, &count): (u32, &f64)| Cell {
                outcome,
                clear,
                count: count as u64,
            }
        };
        let open = states.iter().copied().zip(seen).map(cell(true));
        let listed = (0..).zip(&self.listed[record.span()]).map(cell(true));
        let unclear = self.unclear.get(record.span()).unwrap_or_default();
        let unclear = (0..).zip(unclear).map(cell(false));
        let cells = open.chain(listed).chain(unclear);
        cells.filter(|cell| cell.count > 0)
    }

    fn accepts(&self, rows: &Rows) -> bool {
        let mut rest = &rows.cells[..];
        let heads_fit = rows.heads.iter().all(|head| {
            let cells = rest.split_off(..head.cells as usize);
            cells.is_some_and(|cells| self.accepts_row(head, cells))
        });
        let streams = self.model.law_stream(self.model.laws.len());
        let doubt = rows.summary.doubt;
        let doubt_fits = doubt.is_none_or(|(pair, _)| (pair as usize) < streams);
        let draws_fit = rows.draws.iter().all(|(law, draws)| {
            let law = self.model.laws.get(*law);
            law.is_some_and(|law| draws.iter().all(|&(outcome, _)| outcome < law.span.len()))
        });
        heads_fit && rest.is_empty() && doubt_fits && draws_fit
    }

    fn accepts_row(&self, head: &RowHead, cells: &[Cell]) -> bool {
        let Some(record) = self.model.pairs.get(head.pair as usize) else {
            return false;
        };
        let outcomes = match record.source {
            Source::Open => self.model.states().len() as u32,
            _ => record.length,
        };
        let repeats = record.order == Order::Repeating;
        let fits =
            |cell: &Cell| cell.outcome < outcomes && cell.count > 0 && (cell.clear || repeats);
        let counts = cells.iter().map(|cell| cell.count);
        let total = counts.fold(0, u64::saturating_add);
        cells.iter().all(fits) && total <= limits::COUNT && head.reward.is_finite()
    }
}
