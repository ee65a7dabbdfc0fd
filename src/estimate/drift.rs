//! Notices when the outcomes or rewards of a pair or a law stop fitting one fixed distribution.
//!
//! Observations are cut into windows of 64, 128, 256 and so on. When a window closes, the mean of each
//! feature in it is compared with the mean over everything so far. In a steady world the window is a random
//! sample of that everything, so Hoeffding's bound for sampling without replacement applies to it. The
//! chance of a false alarm is shared out over all streams, features, window sizes and closings.

use super::{Counts, Doubt, Located};
use crate::model::{Model, OnDrift, RewardKind, Source};

/// The chance of any false alarm, ever, over the whole model.
const FALSE_ALARM: f64 = 0.01;
const SHORTEST_WINDOW: u8 = 64;
const WINDOW_SIZES: usize = 16;
/// Up to this many outcomes each is a feature. More are grouped twice: by remainder, and by range.
const GROUPS: usize = 16;

/// The watches of all pairs and laws that have had single observations.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Detector {
    /// For each pair and then each law: its place in `watches` plus one, or 0.
    places: Vec<u32>,
    watches: Vec<Watch>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Watch {
    /// The pair, or the number of pairs plus the law.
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

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Alarm {
    /// The pair whose observation raised it.
    pub pair: usize,
    pub cause: Cause,
    /// How many of the latest observations differ from the rest.
    pub window: u64,
    /// The feature's mean in the window, and before it.
    pub recent: f64,
    pub earlier: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    Outcomes,
    Law,
    Reward,
}

/// The features of a stream: first the groups of outcomes, then the reward if it is learned.
#[derive(Clone, Copy)]
struct Shape {
    outcomes: usize,
    groups: usize,
    has_reward: bool,
}

impl Shape {
    #[inline(always)]
    fn of(model: &Model, stream: usize) -> Self {
        let (outcomes, has_reward) = match model.pairs.get(stream) {
            Some(record) => {
                let outcomes = match record.source {
                    Source::Listed => record.length as usize,
                    Source::Open => model.states().len(),
                    _ => 0,
                };
                (outcomes, record.reward_kind == RewardKind::Learned)
            }
            None => (model.laws[stream - model.pairs.len()].span.len(), false),
        };
        let groups = match outcomes {
            0 | 1 => 0,
            // The second of two outcomes says nothing new.
            2 => 1,
            3..=GROUPS => outcomes,
            _ => 2 * GROUPS,
        };
        Self { outcomes, groups, has_reward }
    }

    fn features(self) -> usize {
        self.groups + usize::from(self.has_reward)
    }
}

impl Detector {
    pub fn new(model: &Model) -> Self {
        Self { places: vec![0; model.pairs.len() + model.laws.len()], watches: Vec::new() }
    }

    /// Watches an observation that was just counted, and does what the model says about any alarm.
    #[inline(always)]
    pub fn follow(
        &mut self,
        model: &Model,
        counts: &mut Counts,
        located: &Located,
        count: u64,
        mut report: impl FnMut(Alarm),
    ) {
        let mut has_drifted = false;
        self.observe(model, located, count, |alarm| {
            has_drifted = true;
            report(alarm);
        });
        if has_drifted && model.settings().on_drift == OnDrift::Forget {
            counts.forget(located.pair);
            self.forget(model, located.pair);
        } else if has_drifted {
            counts.doubt(located.pair, Doubt::Drift);
        }
    }

    /// One with a count above 1 has no order, and is passed over.
    #[inline(always)]
    fn observe(&mut self, model: &Model, located: &Located, count: u64, mut raise: impl FnMut(Alarm)) {
        if count != 1 {
            return;
        }
        let record = &model.pairs[located.pair];
        if record.source == Source::Law && located.clear {
            let alarm = self.watch(model, model.pairs.len() + record.source_index as usize, located);
            alarm.into_iter().for_each(|alarm| raise(Alarm { cause: Cause::Law, ..alarm }));
        }
        if record.source != Source::Law || record.reward_kind == RewardKind::Learned {
            self.watch(model, located.pair, located).into_iter().for_each(raise);
        }
    }

    #[inline(always)]
    fn watch(&mut self, model: &Model, stream: usize, located: &Located) -> Option<Alarm> {
        let shape = Some(Shape::of(model, stream)).filter(|shape| shape.features() > 0)?;
        if self.places[stream] == 0 {
            self.watches.push(Watch { stream: stream as u32, ..Watch::default() });
            self.places[stream] = self.watches.len() as u32;
        }
        let watch = Some(&mut self.watches[self.places[stream] as usize - 1]).filter(|watch| !watch.has_alarmed)?;
        watch.groups[located.outcome % GROUPS] += 1;
        if shape.outcomes > GROUPS {
            watch.groups[GROUPS + located.outcome * GROUPS / shape.outcomes] += 1;
        }
        watch.reward += located.reward.unwrap_or(0.0);
        watch.filled += 1;
        if watch.filled < SHORTEST_WINDOW {
            return None;
        }
        let streams = model.census.learned_distributions + model.census.learned_rewards;
        watch.close(shape, streams as f64, model.reward_range()).map(|alarm| Alarm { pair: located.pair, ..alarm })
    }

    /// Starts afresh with a pair or, if it has a law, with the law and all its pairs.
    pub fn forget(&mut self, model: &Model, pair: usize) {
        let mut streams = vec![pair];
        if let Some(law) = model.law_of(pair) {
            streams = law.pairs.iter().map(|&pair| pair as usize).collect();
            streams.push(model.pairs.len() + model.pairs[pair].source_index as usize);
        }
        for stream in streams {
            if let Some(place) = self.places[stream].checked_sub(1) {
                self.watches[place as usize] = Watch { stream: stream as u32, ..Watch::default() };
            }
        }
    }
}

#[cfg(feature = "service")]
impl Detector {
    pub fn watches(&self) -> &[Watch] {
        &self.watches
    }

    /// Takes up a stored watch. One that cannot be of this model is dropped, and that stream starts afresh.
    pub fn restore(&mut self, model: &Model, watch: Watch) {
        let stream = watch.stream as usize;
        let fits = self.places.get(stream) == Some(&0)
            && watch.filled < SHORTEST_WINDOW
            && watch.groups.iter().all(|&count| count <= watch.filled)
            && watch.sums.len().checked_rem(Shape::of(model, stream).features()) == Some(0);
        if fits {
            self.watches.push(watch);
            self.places[stream] = self.watches.len() as u32;
        }
    }
}

impl Watch {
    /// Watches the outcomes of a pair whose model is not known yet. `rank` is at least its place among the pairs.
    pub fn observe_open(&mut self, outcome: usize, rank: usize) -> Option<Alarm> {
        self.groups[outcome % GROUPS] += 1;
        self.filled += 1;
        // Pair number j gets 1 / (j (j + 1)) of the chance, since there is no telling how many will come.
        let (shape, rank) = (Shape { outcomes: GROUPS, groups: GROUPS, has_reward: false }, rank as f64);
        if self.filled < SHORTEST_WINDOW { None } else { self.close(shape, rank * (rank + 1.0), [0.0, 1.0]) }
    }

    /// Closes the window of 64, and every longer one that ends with it.
    #[inline(never)]
    fn close(&mut self, shape: Shape, streams: f64, reward_range: [f64; 2]) -> Option<Alarm> {
        let features = shape.features();
        let mut window = [0.0; 2 * GROUPS + 1];
        window.iter_mut().zip(std::mem::take(&mut self.groups)).for_each(|(sum, count)| *sum = f64::from(count));
        window[shape.groups] = std::mem::take(&mut self.reward);
        (self.filled, self.closings) = (0, self.closings.saturating_add(1));
        let longest = (self.closings.trailing_zeros() as usize).min(WINDOW_SIZES - 1);
        self.sums.resize(self.sums.len().max((longest + 2) * features), 0.0);
        self.sums.iter_mut().zip(&window[..features]).for_each(|(sum, recent)| *sum += recent);

        // Closing number j gets 1 / (j (j + 1)) of the chance, which adds up to 1. Each test has two sides.
        let closings = self.closings as f64;
        let tests = 2.0 * streams * (features * (longest + 1)) as f64 * closings * (closings + 1.0);
        let (bar, total) = ((tests / FALSE_ALARM).ln(), closings * f64::from(SHORTEST_WINDOW));
        for level in 0..=longest {
            let length = f64::from(SHORTEST_WINDOW) * f64::from(1 << level);
            for (feature, (&recent, &all)) in window.iter().zip(&self.sums[..features]).enumerate() {
                let is_reward = feature == shape.groups;
                let [least, greatest] = if is_reward { reward_range } else { [0.0, 1.0] };
                let scaled = |mean: f64| ((mean - least) / (greatest - least)).clamp(1e-9, 1.0 - 1e-9);
                if is_surprising(scaled(recent / length), scaled(all / total), bar / length) {
                    self.has_alarmed = true;
                    let (cause, earlier) =
                        (if is_reward { Cause::Reward } else { Cause::Outcomes }, (all - recent) / (total - length));
                    return Some(Alarm { pair: 0, cause, window: length as u64, recent: recent / length, earlier });
                }
            }
            let first_half = &mut self.sums[(level + 1) * features..][..features];
            if level == longest {
                first_half.copy_from_slice(&window[..features]);
            } else {
                window.iter_mut().zip(first_half).for_each(|(sum, earlier)| *sum += *earlier);
            }
        }
        None
    }
}

/// Whether the divergence between two coins is above `bar`.
fn is_surprising(recent: f64, overall: f64, bar: f64) -> bool {
    // The chi-square distance is at least the divergence, and spares the logarithms nearly always.
    (recent - overall).powi(2) > bar * overall * (1.0 - overall)
        && recent * (recent / overall).ln() + (1.0 - recent) * ((1.0 - recent) / (1.0 - overall)).ln() > bar
}

impl Alarm {
    /// Where it was and what changed, in words.
    pub fn describe(&self, model: &Model) -> String {
        let law = model.law_of(self.pair).and_then(|law| law.name.as_deref()).filter(|_| self.cause == Cause::Law);
        let place =
            law.map_or_else(|| model.describe_pair(self.pair), |name| format!("law {}", crate::model::Key::Name(name)));
        format!("{place}: {}", self.change())
    }

    pub fn change(&self) -> String {
        let Self { window, recent, earlier, .. } = self;
        let what = if self.cause == Cause::Reward { "the mean reward" } else { "the share of some outcome" };
        format!("{what} was {earlier:.3}, but is {recent:.3} in its last {window} observations")
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;
    use crate::{ModelBuilder, Names, Settings};

    /// The number of observations at which the first pair of a model with open rows first raises an alarm.
    fn first_alarm(states: usize, steps: usize, mut draw: impl FnMut(usize) -> (usize, f64)) -> Option<(usize, Cause)> {
        let settings = Settings { reward_range: Some([0.0, 1.0]), ..Settings::discounted(0.9) };
        let model =
            ModelBuilder::new("m", Names::numbered(states), Names::numbered(1), settings).unwrap().build().unwrap();
        let (mut detector, mut first) = (Detector::new(&model), None);
        for step in 0..steps {
            let (outcome, reward) = draw(step);
            let located = Located { pair: 0, outcome, clear: true, reward: Some(reward) };
            detector.observe(&model, &located, 1, |alarm| first = first.or(Some((step + 1, alarm.cause))));
        }
        assert!(detector.watches[0].sums.len() <= (2 * GROUPS + 1) * (WINDOW_SIZES + 1));
        first
    }

    #[test]
    fn a_change_after_40_000_observations_is_caught_within_500() {
        for seed in 0..200 {
            let (mut random, change) = (StdRng::seed_from_u64(seed), 40_000 + 7 * seed as usize);
            let states = if seed % 20 == 0 { 100_000 } else { 2 };
            let draw = |step| (usize::from(random.random_bool(if step < change { 0.1 } else { 0.4 })), 0.5);
            let (step, cause) = first_alarm(states, change + 500, draw).expect("an alarm");
            assert!(step > change && cause == Cause::Outcomes, "seed {seed}: {step}");
        }
    }

    #[test]
    fn a_change_in_the_reward_alone_is_caught() {
        let mut random = StdRng::seed_from_u64(1);
        let draw = |step| (0, random.random::<f64>() * if step < 5000 { 1.0 } else { 0.6 });
        assert!(matches!(first_alarm(2, 7000, draw), Some((5001.., Cause::Reward))));
    }

    #[test]
    fn a_steady_world_rarely_raises_an_alarm() {
        let alarms = (0..500).filter_map(|seed| {
            let (mut random, states) = (StdRng::seed_from_u64(seed), [2, 5, 40][seed as usize % 3]);
            first_alarm(states, 10_000, |_| (random.random_range(0..states), f64::from(random.random_bool(0.3))))
        });
        assert!(alarms.count() <= 5);
    }
}
