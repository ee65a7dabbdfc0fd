//! Observations in no order of time, added up by pair. Some of a pair's alone would be a biased sample.

use anyhow::ensure;
use indexmap::IndexMap;

use crate::format::dialect::cell;
use crate::limits;
use crate::model::Key;
use crate::wire::protobuf::{self, Observation};

#[derive(Debug, Default)]
pub(crate) struct Totals {
    /// By state and action, in the order of their first rows.
    pairs: IndexMap<(String, String), PairTotals>,
}

#[derive(Debug, Default)]
struct PairTotals {
    rows: u64,
    /// By their successor, outcome and epoch.
    kinds: IndexMap<(String, Option<u64>, Option<u64>), Kind>,
    /// Those with a count that is out of range. They go as they are, to be rejected.
    odd: Vec<Observation>,
}

/// Observations that differ in their reward and count alone.
#[derive(Debug)]
struct Kind {
    template: Observation,
    /// Those with no reward.
    count: u64,
    /// The reward and the count of each of the others.
    rewards: Vec<(f64, u64)>,
}

/// Encoded observations that must go in one message.
pub(crate) struct Group {
    pub encoded: Vec<u8>,
    pub observations: u64,
    /// How many rows they stand for.
    pub rows: u64,
}

/// The state and action, whichever way they are spelled.
pub(super) fn pair_of(observation: &Observation) -> (String, String) {
    (
        cell::name(&observation.state).to_owned(),
        cell::name(&observation.action).to_owned(),
    )
}

impl Totals {
    pub fn add(&mut self, row: Observation) {
        let pair = self.pairs.entry(pair_of(&row)).or_default();
        pair.rows += 1;
        let count = row.count.unwrap_or(1);
        if !(1..=limits::COUNT).contains(&count) {
            return pair.odd.push(row);
        }
        let reward = row.reward;
        let kind = pair
            .kinds
            .entry((row.next_state.clone(), row.outcome, row.epoch));
        let kind = kind.or_insert(Kind {
            template: row,
            count: 0,
            rewards: Vec::new(),
        });
        match reward {
            Some(reward) => kind.rewards.push((reward, count)),
            None => kind.count = kind.count.saturating_add(count),
        }
    }

    /// A group for each pair, of at most `limit` bytes.
    pub(super) fn into_groups(self, limit: usize) -> anyhow::Result<Vec<Group>> {
        let groups = self.pairs.into_iter().map(|((state, action), mut pair)| {
            let mut group = pair.encode();
            if group.encoded.len() > limit {
                pair.kinds.values_mut().for_each(Kind::average_rewards);
                group = pair.encode();
            }
            ensure!(
                group.encoded.len() <= limit,
                "the rows of state {}, action {} must go in one message, but outgrow the broker's limit; raise its max_payload",
                Key::Name(&state),
                Key::Name(&action)
            );
            Ok(group)
        });
        groups.collect()
    }
}

impl PairTotals {
    fn encode(&self) -> Group {
        let mut group = Group {
            encoded: Vec::new(),
            observations: 0,
            rows: self.rows,
        };
        let mut append = |observation: &Observation| {
            protobuf::append(&mut group.encoded, observation);
            group.observations += 1;
        };
        for kind in self.kinds.values() {
            let mut observation = kind.template.clone();
            let unpaid = (kind.count > 0).then_some((None, kind.count));
            let paid = kind
                .rewards
                .iter()
                .map(|&(reward, count)| (Some(reward), count));
            for (reward, count) in unpaid.into_iter().chain(paid) {
                observation.reward = reward;
                observation.count = (count != 1).then_some(count);
                append(&observation);
            }
        }
        self.odd.iter().for_each(append);
        group
    }
}

impl Kind {
    /// Leaves the least and the greatest as they are, so that a reward out of range is still seen.
    fn average_rewards(&mut self) {
        let (mut finite, broken): (Vec<_>, Vec<_>) = self
            .rewards
            .drain(..)
            .partition(|(reward, _)| reward.is_finite());
        let total = |rows: &[(f64, u64)]| {
            rows.iter()
                .fold(0, |sum: u64, row| sum.saturating_add(row.1))
        };
        self.rewards
            .extend((!broken.is_empty()).then(|| (f64::NAN, total(&broken))));
        finite.sort_unstable_by(|one, other| one.0.total_cmp(&other.0));
        let [least, ref between @ .., greatest] = finite[..] else {
            return self.rewards.append(&mut finite);
        };
        self.rewards.extend([least, greatest]);
        if !between.is_empty() {
            let count = total(between);
            let mean: f64 = between
                .iter()
                .map(|&(reward, weight)| reward * (weight as f64 / count as f64))
                .sum();
            self.rewards.push((mean.clamp(least.0, greatest.0), count));
        }
    }
}
