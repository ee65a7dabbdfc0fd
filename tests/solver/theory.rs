//! The paper's results, against brute force.

use maximin::{
    Counts, Method, ModelBuilder, Names, Options, Pair, Scenario, Set, Settings, Stopping,
    evaluate, solve,
};
use rand::prelude::*;

use crate::random::{Recipe, SMALL, World, assert_promises, bounds, settings};

const STATES: usize = 2;

/// For each state and action: a reward and two scenarios.
type Game = [[(f64, [[f64; STATES]; 2]); 2]; STATES];

fn game(seed: u64, settings: Settings) -> (Game, Counts) {
    let mut random = StdRng::seed_from_u64(seed);
    let game: Game = std::array::from_fn(|_| {
        std::array::from_fn(|_| {
            (
                random.random(),
                random.random::<[f64; 2]>().map(|mass| [mass, 1.0 - mass]),
            )
        })
    });
    let mut builder = ModelBuilder::new(
        "game",
        Names::numbered(STATES),
        Names::numbered(2),
        settings,
    )
    .unwrap();
    for (state, actions) in game.iter().enumerate() {
        for (action, (reward, scenarios)) in actions.iter().enumerate() {
            let scenarios = scenarios.map(|masses| Scenario::new(masses.into()));
            builder
                .pair(
                    Pair::new(state, action)
                        .reward(*reward)
                        .scenarios(&scenarios),
                )
                .unwrap();
        }
    }
    (game, Counts::new(builder.build().unwrap()))
}

/// The value from state 0, forwards, where each epoch and state has a bit for the action and one for the scenario.
fn played(
    game: &Game,
    discount: f64,
    epochs: usize,
    bits: impl Fn(usize, usize) -> (usize, usize),
) -> f64 {
    let (mut present, mut value) = ([1.0, 0.0], 0.0);
    for epoch in 0..epochs {
        let mut later = [0.0; STATES];
        for (state, mass) in present.into_iter().enumerate() {
            let (action, scenario) = bits(epoch, state);
            let (reward, scenarios) = game[state][action];
            value += mass * reward;
            later
                .iter_mut()
                .zip(scenarios[scenario])
                .for_each(|(later, chance)| *later += discount * mass * chance);
        }
        present = later;
    }
    value
}

fn least(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::INFINITY, f64::min)
}

#[test]
fn the_recursion_equals_brute_force_over_policies_and_natures_choices() {
    for seed in 0..20 {
        let (game, counts) = game(seed, Settings::finite(3));
        let value = |policy: usize, nature: usize| {
            played(&game, 1.0, 3, |epoch, state| {
                (
                    policy >> (2 * epoch + state) & 1,
                    nature >> (2 * epoch + state) & 1,
                )
            })
        };
        let maximin =
            -least((0..64).map(|policy| -least((0..64).map(|nature| value(policy, nature)))));
        let maximax = -least((0..64 * 64).map(|both| -value(both / 64, both % 64)));
        let [lower, _, upper] = bounds(
            solve(&counts, &Options::default())
                .unwrap()
                .entry(0)
                .unwrap(),
        );
        assert!(
            (0.0..1e-6).contains(&(maximin - lower)) && (0.0..1e-6).contains(&(upper - maximax)),
            "seed {seed}"
        );
    }
}

/// Lemma 3.
#[test]
fn a_static_and_a_dynamic_adversary_give_a_stationary_policy_one_value() {
    for (seed, policy) in (0..10).flat_map(|seed| (0..4).map(move |policy| (seed, policy))) {
        let (game, counts) = game(seed, Settings::discounted(0.5));
        let fixed = least((0..4).map(|nature| {
            played(&game, 0.5, 60, |_, state| {
                (policy >> state & 1, nature >> state & 1)
            })
        }));
        // The recursion lets nature choose anew in every epoch, and the endless solve only once.
        let mut dynamic = Settings::discounted(0.5);
        dynamic.horizon = Some(60);
        let actions = [Some(policy & 1), Some(policy >> 1)];
        for counts in [counts, self::game(seed, dynamic).1] {
            let evaluated = evaluate(&counts, &actions, &Options::default()).unwrap();
            let short = fixed - evaluated.entry(0).unwrap().lower.unwrap();
            assert!(
                (0.0..=evaluated.error).contains(&short),
                "seed {seed}: {short}"
            );
        }
    }
}

#[test]
fn every_method_keeps_the_promises_at_a_loose_tolerance() {
    for (seed, &set) in (0..60).zip(Set::ALL.iter().cycle()) {
        let reach = if seed % 4 == 3 { 40 } else { 4 };
        let recipe = Recipe {
            terminal: seed as usize % 2,
            states: reach + 3,
            reach,
            ..SMALL
        };
        let world = |tolerance| {
            let mut settings = settings(set, [0.5, 0.9, 0.99][seed as usize % 3], tolerance);
            settings.horizon = (seed % 7 == 0).then_some(5);
            World::new(seed, recipe, settings)
                .observe(12 * reach * reach / 2, 1 + seed % 3 * 20)
                .counts
        };
        let (loose, close) = (world(0.05), world(1e-7));
        for &method in Method::ALL {
            let mut options = Options::default();
            options.method = method;
            assert_promises(&solve(&loose, &options).unwrap(), &close);
        }
    }
}

#[test]
fn a_long_horizon_approaches_the_endless_one() {
    for (seed, &set) in (0..).zip(Set::ALL) {
        let solved = |horizon| {
            let mut settings = settings(set, 0.8, 1e-8);
            settings.horizon = horizon;
            solve(
                &World::new(seed, SMALL, settings).observe(300, 1).counts,
                &Options::default(),
            )
            .unwrap()
        };
        for (endless, long) in solved(None).entries().zip(solved(Some(120)).entries()) {
            assert!(
                [0, 2]
                    .iter()
                    .all(|&bound| (bounds(endless)[bound] - bounds(long)[bound]).abs() < 1e-7),
                "{set}"
            );
        }
    }
}

#[test]
fn the_papers_rule_stops_at_the_sweep_that_figure_1_gives() {
    let mut builder = ModelBuilder::new(
        "one",
        Names::numbered(1),
        Names::numbered(1),
        settings(Set::L1, 0.9, 0.01),
    )
    .unwrap();
    builder.pair(Pair::new(0, 0).reward(1.0)).unwrap();
    let (counts, mut options) = (Counts::new(builder.build().unwrap()), Options::default());
    (options.method, options.stopping) = (Method::ValueIteration, Stopping::Paper);
    // Sweep n moves the value by 0.9^(n - 1), which must fall below 0.1 * 0.01 / 3.6.
    assert_eq!(solve(&counts, &options).unwrap().iterations, 79);
}
