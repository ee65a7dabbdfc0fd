//! The gain over a baseline, against the true gain in worlds that lie inside the sets.

use maximin::{
    Ambiguity, Baseline, Choose, Counts, Draw, Inspector, ModelBuilder, Names, Observation,
    Options, Pair, Policy, Set, Settings, evaluate_mixed, solve,
};
use rand::prelude::*;

const ACTIONS: usize = 2;
const LAW: usize = 4;
const RADIUS: f64 = 0.15;

type Mixtures = Vec<Vec<(usize, f64)>>;

struct Row {
    next: Vec<usize>,
    rewards: Vec<f64>,
    /// Which distribution it has. The first is the law's.
    distribution: usize,
}

/// State 0 is terminal.
struct Case {
    counts: Counts,
    rows: Vec<Row>,
    /// Each distribution's counts, and how many outcomes it can have.
    observed: Vec<Vec<f64>>,
    is_ordered: bool,
    final_rewards: Vec<f64>,
}

impl Case {
    fn new(random: &mut StdRng, states: usize, settings: Settings) -> Self {
        let has_horizon = settings.horizon.is_some();
        let names = (Names::numbered(states), Names::numbered(ACTIONS));
        let mut builder = ModelBuilder::new("case", names.0, names.1, settings).unwrap();
        builder.terminal(0).unwrap();
        let mut final_rewards = vec![0.0; states];
        for (state, reward) in final_rewards.iter_mut().enumerate().skip(1) {
            if has_horizon {
                *reward = random.random_range(-2.0..2.0);
                builder.final_reward(state, *reward).unwrap();
            }
        }
        let mut rows = Vec::new();
        let mut observed = vec![vec![0.0; LAW]];
        let law_share = [0.3, 1.0][random.random_range(0..2)];
        for index in ACTIONS..states * ACTIONS {
            let has_law = index == ACTIONS || random.random_bool(law_share);
            let is_open = !has_law && random.random_bool(0.3);
            let next: Vec<usize> = match (has_law, is_open) {
                (true, _) => (0..LAW).map(|_| random.random_range(0..states)).collect(),
                (_, true) => (0..states).collect(),
                _ => rand::seq::index::sample(random, states, 3).into_vec(),
            };
            let fixed = random.random_range(-1.0..1.0);
            let own = |_| {
                if is_open {
                    fixed
                } else {
                    random.random_range(-1.0..1.0)
                }
            };
            let rewards: Vec<f64> = next.iter().map(own).collect();
            let pair = Pair::new(index / ACTIONS, index % ACTIONS);
            let listed = pair.next(&next).rewards(&rewards);
            let pair = match (has_law, is_open) {
                (true, _) => listed.law("law"),
                (_, true) => pair.reward(fixed),
                _ => listed,
            };
            builder.pair(pair).unwrap();
            if !has_law {
                observed.push(vec![0.0; next.len()]);
            }
            let distribution = if has_law { 0 } else { observed.len() - 1 };
            rows.push(Row {
                next,
                rewards,
                distribution,
            });
        }
        let is_ordered = random.random_bool(0.5);
        if is_ordered {
            builder.ordered("law").unwrap();
        }

        let mut counts = Counts::new(builder.build().unwrap());
        for _ in 0..6 {
            let outcome = random.random_range(0..LAW);
            counts.observe_draw(&Draw::new("law", outcome)).unwrap();
            observed[0][outcome] += 1.0;
        }
        for (index, row) in rows
            .iter()
            .enumerate()
            .filter(|(_, row)| row.distribution > 0)
        {
            for _ in 0..random.random_range(0..5) {
                let outcome = random.random_range(0..row.next.len());
                let step =
                    Observation::new(1 + index / ACTIONS, index % ACTIONS, row.next[outcome]);
                counts.observe(&step).unwrap();
                observed[row.distribution][outcome] += 1.0;
            }
        }
        Self {
            counts,
            rows,
            observed,
            is_ordered,
            final_rewards,
        }
    }

    /// Moves each estimate towards one outcome, until it is at the edge of its set.
    fn world(&self, random: &mut StdRng) -> Vec<Vec<f64>> {
        let set = self.counts.model().settings().ambiguity.set;
        let edge = |(index, counts): (usize, &Vec<f64>)| {
            let total: f64 = counts.iter().sum();
            let target = random.random_range(0..counts.len());
            let share = match set {
                _ if total == 0.0 => 1.0,
                _ if index == 0 && self.is_ordered => RADIUS,
                Set::L1 => RADIUS / 2.0,
                Set::Interval => RADIUS,
                _ => -(-RADIUS).exp_m1(),
            };
            let kept = |count: &f64| (1.0 - share) * count / total.max(1.0);
            let mut distribution: Vec<f64> = counts.iter().map(kept).collect();
            distribution[target] += share;
            distribution
        };
        self.observed.iter().enumerate().map(edge).collect()
    }

    fn backup(&self, world: &[Vec<f64>], state: usize, action: usize, values: &[f64]) -> f64 {
        let discount = self.counts.model().settings().discount.unwrap();
        let row = &self.rows[(state - 1) * ACTIONS + action];
        let outcome = |at: usize| row.rewards[at] + discount * values[row.next[at]];
        let chances = world[row.distribution].iter().enumerate();
        chances.map(|(at, chance)| chance * outcome(at)).sum()
    }

    /// For each entry, by plain iteration. With no policy, those of the best one.
    fn values(&self, world: &[Vec<f64>], policy: Option<&Mixtures>) -> Vec<f64> {
        let states = self.final_rewards.len();
        let horizon = self.counts.model().settings().horizon;
        let mut values = self.final_rewards.clone();
        let mut epochs = Vec::new();
        for epoch in (0..horizon.unwrap_or(130)).rev() {
            let first = horizon.map_or(0, |_| epoch * states);
            let value = |state: usize| {
                let backup = |action: usize| self.backup(world, state, action, &values);
                match policy {
                    _ if state == 0 => 0.0,
                    Some(policy) => {
                        let draws = policy[(first + state) % policy.len()].iter();
                        draws.map(|&(action, chance)| chance * backup(action)).sum()
                    }
                    None => (0..ACTIONS).map(backup).fold(f64::MIN, f64::max),
                }
            };
            values = (0..states).map(value).collect();
            epochs.push(values.clone());
        }
        epochs.reverse();
        epochs[..horizon.unwrap_or(1)].concat()
    }
}

fn settings(random: &mut StdRng) -> Settings {
    let mut settings = Settings::discounted(*[0.0, 0.5, 0.8, 0.8].choose(random).unwrap());
    settings.horizon = random.random_bool(0.4).then(|| random.random_range(1..5));
    settings.ambiguity = Ambiguity::new(
        *[Set::L1, Set::Interval, Set::Likelihood]
            .choose(random)
            .unwrap(),
    );
    settings.ambiguity.radius = Some(RADIUS);
    settings.choose = *Choose::ALL.choose(random).unwrap();
    settings.tolerance = Some(1e-7);
    settings
}

fn random_policy(random: &mut StdRng, states: usize) -> Mixtures {
    let mixed_share = [0.0, 0.5][random.random_range(0..2)];
    let draws = |_| {
        let chance = random.random::<f64>();
        match random.random_bool(mixed_share) {
            true => vec![(0, chance), (1, 1.0 - chance)],
            false => vec![(random.random_range(0..ACTIONS), 1.0)],
        }
    };
    (0..states).map(draws).collect()
}

fn mixtures_of(policy: &Policy) -> Mixtures {
    let certain = |action: Option<usize>| action.map(|action| (action, 1.0)).into_iter().collect();
    policy
        .entries()
        .map(|entry| certain(entry.action))
        .collect()
}

fn against(baseline: Baseline) -> Options {
    let mut options = Options::default();
    options.baseline = Some(baseline);
    options
}

#[test]
fn the_gain_is_a_floor_in_every_world_inside_the_sets() {
    let (mut raised, mut entries) = (0, 0);
    for seed in 0..300 {
        let random = &mut StdRng::seed_from_u64(seed);
        // In a large model, open pairs are followed only into the successors that they have seen.
        let states = if seed % 50 == 0 { 135 } else { 5 };
        let settings = settings(random);
        let case = Case::new(random, states, settings);
        let baseline = random_policy(random, states);
        let mut options = against(Baseline::Mixed(baseline.clone()));
        options.gain_budget = *[0, 200, 50_000, 50_000].choose(random).unwrap();
        let (policy, ours) = if seed % 3 == 0 {
            let ours = random_policy(random, states);
            (evaluate_mixed(&case.counts, &ours, &options).unwrap(), ours)
        } else {
            let policy = solve(&case.counts, &options).unwrap();
            let ours = mixtures_of(&policy);
            (policy, ours)
        };

        for _ in 0..if states > 5 { 3 } else { 25 } {
            let world = case.world(random);
            let [ours, theirs] = [&ours, &baseline].map(|it| case.values(&world, Some(it)));
            for (index, entry) in policy.entries().enumerate() {
                assert!(
                    entry.lower.unwrap() <= ours[index] + 1e-10,
                    "seed {seed}: {entry:?}"
                );
                let gain = ours[index] - theirs[index];
                assert!(
                    entry.gain.unwrap() <= gain + 1e-10,
                    "seed {seed}: {entry:?} {gain}"
                );
            }
        }

        // It is never below the plain floor, and as a rule well above it.
        let theirs = evaluate_mixed(&case.counts, &baseline, &Options::default()).unwrap();
        for (ours, theirs) in policy.entries().zip(theirs.entries()) {
            let plain = ours.lower.unwrap() - theirs.upper.unwrap();
            assert!(ours.gain.unwrap() >= plain - 1e-6, "seed {seed}");
            raised += usize::from(states == 5 && ours.gain.unwrap() > plain + 0.01);
            entries += usize::from(states == 5 && ours.action.is_some());
        }
    }
    assert!(2 * raised > entries, "{raised} of {entries}");
}

#[test]
fn with_exact_probabilities_the_gain_is_the_difference_of_the_values() {
    for seed in 0..100 {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut settings = settings(random);
        settings.ambiguity.radius = Some(0.0);
        let case = Case::new(random, 4, settings);
        if case
            .observed
            .iter()
            .any(|counts| counts.iter().sum::<f64>() == 0.0)
        {
            continue;
        }
        let options = against(Baseline::Mixed(random_policy(random, 4)));
        for entry in solve(&case.counts, &options).unwrap().entries() {
            let miss = entry.nominal_gain.unwrap() - entry.gain.unwrap();
            assert!((0.0..1e-6).contains(&miss), "seed {seed}: {entry:?}");
        }
    }
}

#[test]
fn margins_are_floors_and_a_proved_action_is_the_best_in_every_world() {
    let mut proved = 0;
    for seed in 0..150 {
        let random = &mut StdRng::seed_from_u64(seed);
        let settings = settings(random);
        let after = settings.horizon.map_or(0, |_| 4);
        let case = Case::new(random, 4, settings);
        let options = Options::default();
        let policy = solve(&case.counts, &options).unwrap();
        let inspector = Inspector::new(&case.counts, &policy, &options).unwrap();
        let margins = inspector.margins(0, 1).unwrap().unwrap();
        let chosen = policy.entry(1).unwrap().action.unwrap();
        let [(rival, margin)] = margins.rivals[..] else {
            panic!("there is one other action");
        };
        proved += usize::from(margins.is_proved_best);
        for _ in 0..25 {
            let world = case.world(random);
            let lead = |policy: Option<&Mixtures>| {
                let values = [case.values(&world, policy), case.final_rewards.clone()].concat();
                let later = &values[after..];
                case.backup(&world, 1, chosen, later) - case.backup(&world, 1, rival, later)
            };
            assert!(
                margin <= lead(Some(&mixtures_of(&policy))) + 1e-10,
                "seed {seed}"
            );
            assert!(
                !margins.is_proved_best || lead(None) >= -1e-10,
                "seed {seed}"
            );
        }
    }
    assert!((20..140).contains(&proved), "{proved}");
}

/// State 0 leads to 1, and that to 2, which stays. Only the first two have a choice that matters.
fn corridor() -> Counts {
    let mut settings = Settings::discounted(0.5);
    settings.reward_range = Some([0.0, 100.0]);
    let mut builder =
        ModelBuilder::new("line", Names::numbered(3), Names::numbered(2), settings).unwrap();
    for state in 0..2 {
        builder
            .pair(Pair::new(state, 0).next(&[state + 1]).reward(1.0))
            .unwrap();
        builder
            .pair(Pair::new(state, 1).next(&[state + 1]).reward(9.0))
            .unwrap();
    }
    builder.pair(Pair::new(2, 0).next(&[2])).unwrap();
    Counts::new(builder.build().unwrap())
}

fn gains(counts: &Counts, baseline: Baseline) -> Vec<f64> {
    let policy = solve(counts, &against(baseline)).unwrap();
    policy.entries().map(|entry| entry.gain.unwrap()).collect()
}

#[test]
fn an_unknown_future_that_both_share_cancels_and_the_gain_is_0_where_they_cannot_part() {
    let gains = gains(
        &corridor(),
        Baseline::Actions(vec![Some(0), Some(1), Some(0)]),
    );
    // With no law in common the copies step one after the other, which costs a share of the band.
    assert!(gains[0] <= 8.0 && gains[0] > -50.0, "{gains:?}");
    assert_eq!(gains[1..], [0.0, 0.0]);
}

#[test]
fn the_log_as_a_baseline_takes_actions_as_often_as_they_were_seen() {
    let mut counts = corridor();
    counts.observe(&Observation::new(1, 0, 2).count(3)).unwrap();
    counts.observe(&Observation::new(1, 1, 2)).unwrap();
    let policy = solve(&counts, &against(Baseline::Log)).unwrap();
    // State 1 loses 8 three times in four. State 0 has no log, so there the baseline follows the policy.
    for (state, right) in [(0, 3.0), (1, 6.0), (2, 0.0)] {
        let gain = policy.entry(state).unwrap().nominal_gain.unwrap();
        assert!((gain - right).abs() < 1e-4, "{state}: {gain}");
    }
}

#[test]
fn a_gain_that_is_cut_short_says_so() {
    let mut options = against(Baseline::Actions(vec![Some(0); 3]));
    assert_eq!(solve(&corridor(), &options).unwrap().gain_note, None);
    options.gain_budget = 0;
    let note = solve(&corridor(), &options).unwrap().gain_note.unwrap();
    assert!(note.contains("still a floor"), "{note}");
}

#[test]
fn a_baseline_that_does_not_fit_is_refused() {
    let options = against(Baseline::Actions(vec![Some(0), Some(0), Some(1)]));
    let error = solve(&corridor(), &options).unwrap_err().to_string();
    assert_eq!(error, r#"baseline: state "2" does not have the action "1""#);
}
