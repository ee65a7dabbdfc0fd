//! Observations in no order of time, added up by pair. Some of a pair's alone would be a biased
//! sample.

use anyhow::ensure;
use indexmap::IndexMap;

use crate::estimate::Spread;
use crate::format::dialect::cell;
use crate::limits;
use crate::model::Key;
use crate::wire::protobuf::{self, Observation};

#[derive(Debug, Default)]
pub(crate) struct Totals {
    /// By state and action.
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
    rewards: Vec<Paid>,
}

#[derive(Debug, Clone, Copy)]
struct Paid {
    reward: f64,
    variance: Option<f64>,
    count: u64,
}

/// Encoded observations that must go in one message.
pub(crate) struct Group {
    pub encoded: Vec<u8>,
    pub observations: u64,
    /// How many rows they stand for.
    pub rows: u64,
}

/// The state and action, whichever way they are spelled. For a draw: its law, and an empty name.
pub(super) fn pair_of(observation: &Observation) -> (String, String) {
    let [state, action] = match &observation.law {
        Some(law) if observation.state.is_empty() => [law.as_str(), ""],
        _ => [observation.state.as_str(), &observation.action],
    };
    (cell::name(state).to_owned(), cell::name(action).to_owned())
}

impl Totals {
    pub fn add(&mut self, row: Observation) {
        let pair = self.pairs.entry(pair_of(&row)).or_default();
        pair.rows += 1;
        let count = row.count.unwrap_or(1);
        if !(1..=limits::COUNT).contains(&count) {
            return pair.odd.push(row);
        }
        let (reward, variance, is_unlike) = (row.reward, row.reward_variance, row.unlike);
        let key = (row.next_state.clone(), row.outcome, row.epoch);
        let kind = pair.kinds.entry(key).or_insert(Kind {
            template: row,
            count: 0,
            rewards: Vec::new(),
        });
        kind.template.unlike |= is_unlike;
        match reward {
            Some(reward) => kind.rewards.push(Paid {
                reward,
                variance,
                count,
            }),
            None => kind.count = kind.count.saturating_add(count),
        }
    }

    /// A group for each pair, of at most `limit` bytes.
    ///
    /// They are in the order of their names. That of their rows may follow the outcomes, and then the
    /// first pairs of a law would be a biased sample of it.
    pub(super) fn into_groups(mut self, limit: usize) -> anyhow::Result<Vec<Group>> {
        self.pairs.sort_unstable_keys();
        let groups = self.pairs.into_iter().map(|((state, action), mut pair)| {
            let mut group = pair.encode();
            if group.encoded.len() > limit {
                pair.kinds.values_mut().for_each(Kind::average_rewards);
                group = pair.encode();
            }
            ensure!(
                group.encoded.len() <= limit,
                "the rows of {} must go in one message, but outgrow the broker's limit; \
                 raise its max_payload",
                match &*action {
                    "" => format!("law {}", Key::Name(&state)),
                    _ => format!("state {}, action {}", Key::Name(&state), Key::Name(&action)),
                }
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
            let unpaid = (kind.count > 0).then_some((None, None, kind.count));
            let paid = kind.rewards.iter();
            let paid = paid.map(|paid| (Some(paid.reward), paid.variance, paid.count));
            for (reward, variance, count) in unpaid.into_iter().chain(paid) {
                observation.reward = reward;
                observation.reward_variance = variance;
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
        let is_sound = |paid: &Paid| {
            paid.reward.is_finite() && paid.variance.is_none_or(|it| it.is_finite() && it >= 0.0)
        };
        let (mut sound, broken): (Vec<Paid>, Vec<Paid>) =
            self.rewards.drain(..).partition(is_sound);
        self.rewards.extend(average(&broken).map(|paid| Paid {
            reward: f64::NAN,
            variance: None,
            ..paid
        }));
        sound.sort_unstable_by(|one, other| one.reward.total_cmp(&other.reward));
        let [least, ref between @ .., greatest] = sound[..] else {
            return self.rewards.append(&mut sound);
        };
        self.rewards.extend([least, greatest]);
        // One row with no variance would make that of all the others unknown.
        let has_variance = |paid: &&Paid| paid.variance.is_some() || paid.count == 1;
        let (known, unknown): (Vec<Paid>, Vec<Paid>) = between.iter().partition(has_variance);
        let unknown = average(&unknown).map(|paid| Paid {
            variance: None,
            ..paid
        });
        for mut paid in average(&known).into_iter().chain(unknown) {
            paid.reward = paid.reward.clamp(least.reward, greatest.reward);
            self.rewards.push(paid);
        }
    }
}

/// One row for them all. A variance that is not given counts as 0.
fn average(rows: &[Paid]) -> Option<Paid> {
    let mut spread = Spread::default();
    for row in rows {
        let count = row.count as f64;
        spread.merge(&Spread {
            count,
            mean: row.reward,
            squares: count * row.variance.unwrap_or(0.0),
        });
    }
    (!rows.is_empty()).then(|| Paid {
        reward: spread.mean,
        variance: Some(spread.squares / spread.count),
        count: rows.iter().map(|it| it.count).fold(0, u64::saturating_add),
    })
}
