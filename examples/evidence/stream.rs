//! One stream of observations, with a policy published again and again.

use maximin::{Ambiguity, Baseline, Calibration, Counts, Entry, Options, Set, Solver, evaluate};
use nalgebra::DVector;
use rand::prelude::*;

use crate::report::Outcome;
use crate::world::World;

/// The streams take turns at which of these numbers of observations the gain is asked for.
pub const CHECKPOINTS: [usize; 3] = [100, 1000, 10_000];

/// How the radius and the actions are chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    Plain,
    Paper,
    Asymptotic,
    Anytime,
    /// The same sets, with `choose = "balanced"` and the gain over the policy in use.
    Balanced,
}

pub const RULES: [Rule; 5] = [
    Rule::Plain,
    Rule::Paper,
    Rule::Asymptotic,
    Rule::Anytime,
    Rule::Balanced,
];

/// How the pairs to try are chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gathering {
    /// Any state and action, evenly.
    Random,
    /// Along a run that takes the last policy's `explore`.
    Explore,
}

pub const GATHERINGS: [Gathering; 2] = [Gathering::Random, Gathering::Explore];

/// What one published policy was worth.
#[derive(Debug, Clone, Copy)]
pub struct Publish {
    pub observations: usize,
    pub is_floor_wrong: bool,
    pub is_ceiling_wrong: bool,
    pub is_gain_wrong: bool,
    /// This and the rest are means over the states. The gain is there at the stream's checkpoint.
    pub gain: Option<f64>,
    pub lower: f64,
    pub nominal: f64,
    pub true_value: f64,
    pub width: f64,
}

impl Rule {
    /// None if the world's model does not allow it: an ordered law has only the anytime calibration.
    pub fn solver(self, world: &World) -> Option<Solver> {
        let mut ambiguity = Ambiguity::new(Set::Likelihood);
        let mut model = &world.model;
        match self {
            Self::Plain => ambiguity.radius = Some(0.0),
            Self::Paper => {
                ambiguity.set = Set::Kl;
                ambiguity.calibration = Some(Calibration::Iyengar);
            }
            Self::Asymptotic => ambiguity.calibration = Some(Calibration::Asymptotic),
            Self::Anytime => {}
            Self::Balanced => model = &world.balanced,
        }
        let mut options = one_thread();
        options.ambiguity = Some(ambiguity);
        Solver::new(Counts::new(model.clone()), options).ok()
    }
}

/// The streams run side by side.
fn one_thread() -> Options {
    let mut options = Options::default();
    options.threads = Some(std::num::NonZeroUsize::MIN);
    options
}

/// The floor under each state's gain over the policy in use.
fn gains(world: &World, counts: &Counts, entries: &[Entry]) -> Outcome<DVector<f64>> {
    let mut options = one_thread();
    options.baseline = Some(Baseline::Mixed(world.today.clone()));
    let actions: Vec<_> = entries.iter().map(|entry| entry.action).collect();
    let policy = evaluate(counts, &actions, &options)?;
    Ok(DVector::from_vec(
        policy.entries().filter_map(|entry| entry.gain).collect(),
    ))
}

/// A policy is published whenever the observations have grown by half, and at each power of ten.
///
/// There are none under a rule that the world does not allow.
pub fn simulate(
    world: &World,
    rule: Rule,
    gathering: Gathering,
    seed: u64,
    length: usize,
) -> Outcome<Vec<Publish>> {
    let Some(mut solver) = rule.solver(world) else {
        return Ok(Vec::new());
    };
    let mut random = StdRng::seed_from_u64(seed);
    let (mut publishes, mut observations, mut state) = (Vec::new(), 0, 0);
    let (mut actions, mut value) = (Vec::new(), DVector::zeros(0));
    loop {
        let entries: Vec<_> = solver.solve()?.entries().collect();
        let published: Vec<usize> = entries.iter().filter_map(|entry| entry.action).collect();
        if published != actions {
            (value, actions) = (world.value(&published), published);
        }
        // The true values have their own rounding.
        let noise = 1e-9 * (1.0 + world.best.amax());
        let has_gain = rule == Rule::Balanced
            && observations == CHECKPOINTS[seed as usize % CHECKPOINTS.len()];
        let gains = has_gain
            .then(|| gains(world, solver.counts(), &entries))
            .transpose()?;
        let mean = |bound: fn(&Entry) -> Option<f64>| {
            entries.iter().filter_map(bound).sum::<f64>() / world.states as f64
        };
        publishes.push(Publish {
            is_gain_wrong: gains
                .as_ref()
                .is_some_and(|gains| (gains + &world.today_value - &value).max() > noise),
            gain: gains.map(|gains| gains.mean()),
            lower: mean(|entry| entry.lower),
            nominal: mean(|entry| entry.nominal),
            observations,
            is_floor_wrong: entries
                .iter()
                .any(|entry| entry.lower > Some(value[entry.state] + noise)),
            is_ceiling_wrong: entries
                .iter()
                .any(|entry| entry.upper < Some(world.best[entry.state] - noise)),
            true_value: value.mean(),
            width: mean(|entry| Some(entry.upper? - entry.lower?)),
        });
        // Of some streams, all that is asked is whether a floor was ever wrong.
        let is_only_counted = rule == Rule::Paper
            || (gathering == Gathering::Explore && matches!(rule, Rule::Plain | Rule::Asymptotic));
        if observations == length
            || (is_only_counted && publishes.iter().any(|it| it.is_floor_wrong))
        {
            return Ok(publishes);
        }
        let next_publish = (observations + 1 + observations / 2)
            .min(10usize.pow(observations.max(1).ilog10() + 1))
            .min(length);
        for _ in std::mem::replace(&mut observations, next_publish)..next_publish {
            let (from, action) = match gathering {
                Gathering::Random => (
                    random.random_range(0..world.states),
                    random.random_range(0..world.actions),
                ),
                Gathering::Explore => (state, entries[state].explore.unwrap_or(0)),
            };
            let (observation, next) = world.step(from, action, &mut random);
            solver.observe(&observation)?;
            state = next;
        }
    }
}
