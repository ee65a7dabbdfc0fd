//! The test for a change in one stream of observations: a pair's or a law's.
//!
//! Observations are cut into windows of 64, 128, 256 and so on. When a window closes, the mean of
//! each feature in it is compared with the mean over everything so far. In a steady world the
//! window is a random sample of that everything, so Hoeffding's bound for sampling without
//! replacement applies to it. The chance of a false alarm is shared out over all streams, features,
//! window sizes and closings.

use super::alarm::{Alarm, Cause};
use crate::model::{Model, RewardKind, Source};

/// The chance of any false alarm, ever, over the whole model.
const FALSE_ALARM: f64 = 0.01;
const SHORTEST_WINDOW: u8 = 64;
pub(super) const WINDOW_SIZES: usize = 16;
/// Up to this many outcomes each is a feature. More are grouped twice: by remainder, and by range.
pub(super) const GROUPS: usize = 16;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Watch {
    /// The pairs are numbered first, then the laws, and then the laws' cuts.
    pub stream: u32,
    /// The counts of the groups of outcomes in the open window of 64.
    pub groups: [u8; 2 * GROUPS],
    pub reward: f64,
    pub filled: u8,
    /// It raises one alarm, and is then silent until it is forgotten.
    pub has_alarmed: bool,
    pub closings: u64,
    /// The sums of the features: over everything, and then over the first half of each open window.
    pub sums: Vec<f64>,
}

/// The features of a stream: first the groups of outcomes, then the reward if it is learned.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    outcomes: usize,
    groups: usize,
    has_reward: bool,
}

/// The places of an outcome among a watch's counts.
#[derive(Debug, Clone, Copy)]
pub(super) struct Groups {
    by_remainder: u8,
    by_range: Option<u8>,
}

impl Shape {
    #[inline(always)]
    pub fn of(model: &Model, stream: usize) -> Self {
        let (outcomes, has_reward) = match model.pairs.get(stream) {
            Some(record) => {
                let outcomes = match record.source {
                    Source::Listed => record.length as usize,
                    Source::Open => model.states().len(),
                    _ => 0,
                };
                (outcomes, record.reward_kind == RewardKind::Learned)
            }
            None => match model.laws.get(stream - model.pairs.len()) {
                Some(law) => (law.span.len(), false),
                // A cut of an ordered law is a coin.
                None => (2, false),
            },
        };
        let groups = match outcomes {
            0 | 1 => 0,
            // The second of two outcomes says nothing new.
            2 => 1,
            3..=GROUPS => outcomes,
            _ => 2 * GROUPS,
        };
        Self {
            outcomes,
            groups,
            has_reward,
        }
    }

    pub fn features(self) -> usize {
        self.groups + usize::from(self.has_reward)
    }

    #[inline(always)]
    pub fn groups_of(self, outcome: usize) -> Groups {
        Groups {
            by_remainder: (outcome % GROUPS) as u8,
            by_range: (self.outcomes > GROUPS)
                .then(|| (GROUPS + outcome * GROUPS / self.outcomes) as u8),
        }
    }
}

impl Watch {
    pub(super) fn new(stream: usize) -> Self {
        Self {
            stream: stream as u32,
            ..Self::default()
        }
    }

    /// Counts an outcome in the open window.
    #[inline(always)]
    pub(super) fn add(&mut self, groups: Groups) {
        self.groups[usize::from(groups.by_remainder)] += 1;
        if let Some(group) = groups.by_range {
            self.groups[usize::from(group)] += 1;
        }
        self.filled += 1;
    }

    /// How many more outcomes the open window takes. At 0 it must be closed.
    #[inline(always)]
    pub(super) fn room(&self) -> u8 {
        SHORTEST_WINDOW.saturating_sub(self.filled)
    }

    /// Whether a stored watch can be one of a stream with this shape.
    #[cfg(feature = "service")]
    pub(super) fn fits(&self, shape: Shape) -> bool {
        self.room() > 0
            && self.groups.iter().all(|&count| count <= self.filled)
            && self.sums.len().checked_rem(shape.features()) == Some(0)
    }

    /// Watches the outcomes of a pair whose model is not known yet. `rank` is at least its place
    /// among the pairs.
    pub fn observe_open(&mut self, outcome: usize, rank: usize) -> Option<Alarm> {
        // Pair number j gets 1 / (j (j + 1)) of the chance, since there is no telling how many will
        // come.
        let rank = rank as f64;
        let shape = Shape {
            outcomes: GROUPS,
            groups: GROUPS,
            has_reward: false,
        };
        self.add(shape.groups_of(outcome));
        if self.room() > 0 {
            return None;
        }
        self.close(shape, rank * (rank + 1.0), [0.0, 1.0])
    }

    /// Closes the window of 64, and every longer one that ends with it.
    #[inline(never)]
    pub(super) fn close(
        &mut self,
        shape: Shape,
        streams: f64,
        reward_range: [f64; 2],
    ) -> Option<Alarm> {
        let features = shape.features();
        let mut window = [0.0; 2 * GROUPS + 1];
        window[..2 * GROUPS].copy_from_slice(&std::mem::take(&mut self.groups).map(f64::from));
        window[shape.groups] = std::mem::take(&mut self.reward);
        (self.filled, self.closings) = (0, self.closings.saturating_add(1));
        let longest = (self.closings.trailing_zeros() as usize).min(WINDOW_SIZES - 1);
        self.sums
            .resize(self.sums.len().max((longest + 2) * features), 0.0);
        for (sum, recent) in self.sums.iter_mut().zip(&window[..features]) {
            *sum += recent;
        }

        // Closing number j gets 1 / (j (j + 1)) of the chance, which adds up to 1. Each test has
        // two sides.
        let closings = self.closings as f64;
        let tests = 2.0 * streams * (features * (longest + 1)) as f64 * closings * (closings + 1.0);
        let bar = (tests / FALSE_ALARM).ln();
        let total = closings * f64::from(SHORTEST_WINDOW);
        for level in 0..=longest {
            let length = f64::from(SHORTEST_WINDOW) * f64::from(1 << level);
            for (feature, (&recent, &all)) in window.iter().zip(&self.sums[..features]).enumerate()
            {
                let is_reward = feature == shape.groups;
                let [least, greatest] = if is_reward { reward_range } else { [0.0, 1.0] };
                let scaled =
                    |mean: f64| ((mean - least) / (greatest - least)).clamp(1e-9, 1.0 - 1e-9);
                if is_surprising(scaled(recent / length), scaled(all / total), bar / length) {
                    self.has_alarmed = true;
                    let cause = if is_reward {
                        Cause::Reward
                    } else {
                        Cause::Outcomes
                    };
                    return Some(Alarm {
                        pair: 0,
                        cause,
                        window: length as u64,
                        recent: recent / length,
                        earlier: (all - recent) / (total - length),
                    });
                }
            }
            let first_half = &mut self.sums[(level + 1) * features..][..features];
            if level == longest {
                first_half.copy_from_slice(&window[..features]);
            } else {
                for (sum, earlier) in window.iter_mut().zip(first_half) {
                    *sum += *earlier;
                }
            }
        }
        None
    }
}

/// Whether the divergence between two coins is above `bar`.
fn is_surprising(recent: f64, overall: f64, bar: f64) -> bool {
    // The chi-square distance is at least the divergence, and spares the logarithms nearly always.
    (recent - overall).powi(2) > bar * overall * (1.0 - overall)
        && recent * (recent / overall).ln()
            + (1.0 - recent) * ((1.0 - recent) / (1.0 - overall)).ln()
            > bar
}
