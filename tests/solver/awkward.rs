//! Models on which solvers tend to break.

use maximin::{
    Counts, Method, Moments, Observation, Options, Pair, Set, Settings, SolveError, Solver, solve,
};

use crate::declared::{model, solved};
use crate::random::{SMALL, World, bounds, settings};

/// Two states with five actions, each of which pays `reward(action)` and leads anywhere.
fn paying(settings: Settings, reward: impl Fn(usize) -> f64) -> Counts {
    model(2, 5, settings, |builder| {
        (0..10).for_each(|it| {
            builder
                .pair(Pair::new(it / 5, it % 5).reward(reward(it % 5)))
                .unwrap()
        })
    })
}

#[test]
fn rewards_that_are_all_zero_give_zero_and_the_first_action() {
    for &method in Method::ALL {
        let mut options = Options::default();
        options.method = method;
        let policy = solve(&paying(Settings::discounted(0.9), |_| 0.0), &options).unwrap();
        assert!(
            policy
                .entries()
                .all(|entry| bounds(entry) == [0.0; 3] && entry.action == Some(0))
        );
    }
}

#[test]
fn a_discount_of_zero_and_a_horizon_of_one_give_the_best_reward() {
    for settings in [Settings::discounted(0.0), Settings::finite(1)] {
        let entry = solved(&paying(settings, |action| {
            [1.0, 3.0, 2.0, 3.0, 0.0][action]
        }))
        .entry(1)
        .unwrap();
        assert_eq!((entry.action, entry.explore), (Some(1), Some(1)));
        assert!(
            bounds(entry)
                .iter()
                .all(|bound| (bound - 3.0).abs() < 1e-12)
        );
    }
}

#[test]
fn a_tie_between_different_routes_goes_to_the_first_action() {
    // Both actions are worth 2: the first pays later, and so looks the worse at the start.
    let counts = model(3, 2, Settings::discounted(0.5), |builder| {
        for (state, action, next, reward) in [
            (0, 0, 1, 0.0),
            (0, 1, 2, 1.0),
            (1, 0, 1, 2.0),
            (2, 0, 2, 1.0),
        ] {
            builder
                .pair(Pair::new(state, action).next(&[next]).reward(reward))
                .unwrap();
        }
    });
    assert_eq!(
        solved(&counts)
            .entry(0)
            .map(|entry| (entry.action, entry.explore)),
        Some((Some(0), Some(0)))
    );
}

#[test]
fn any_discount_is_solved_to_the_default_tolerance() {
    for (seed, &set) in (0..200).zip(Set::ALL.iter().cycle()) {
        let mut settings = settings(
            set,
            [0.9999, 0.999_999, 0.999_999_999, 0.99][seed as usize % 4],
            1.0,
        );
        settings.tolerance = None;
        let recipe = crate::random::Recipe {
            states: [7, 30, 300][seed as usize % 3],
            terminal: seed as usize % 7 / 5,
            reach: 2,
            ..SMALL
        };
        let policy = solve(
            &World::new(seed, recipe, settings)
                .observe(20 * recipe.states, 10u64.pow(seed as u32 % 11))
                .counts,
            &Options::default(),
        );
        assert!(
            policy.as_ref().is_ok_and(|it| it.iterations < 500),
            "seed {seed}: {:?}",
            policy.map(|it| it.iterations)
        );
    }
}

#[test]
fn a_tolerance_past_the_arithmetic_is_an_error_whose_advice_works() {
    for (&method, horizon) in Method::ALL
        .iter()
        .flat_map(|method| [(method, None), (method, Some(9))])
    {
        let world = |tolerance| {
            let mut settings = settings(Set::Likelihood, 0.99, tolerance);
            settings.horizon = horizon;
            World::new(3, SMALL, settings).observe(500, 1).counts
        };
        let mut options = Options::default();
        options.method = method;
        let Err(SolveError::ToleranceTooFine { provable, .. }) = solve(&world(1e-18), &options)
        else {
            panic!("{method}")
        };
        assert!(
            solve(&world(provable), &options).is_ok(),
            "{method} at {provable}"
        );
        assert!(Solver::new(world(1e-18), options).is_err());
    }
}

#[test]
fn pairs_change_with_the_epoch() {
    let mut counts = model(2, 2, Settings::finite(3), |builder| {
        builder
            .pair(Pair::new(0, 0).next(&[0]).reward(1.0))
            .unwrap();
        builder
            .pair(Pair::new(0, 0).next(&[0]).reward(4.0).epochs(&[0]))
            .unwrap();
        builder
            .pair(Pair::new(0, 1).next(&[0, 1]).reward(0.0).epochs(&[2]))
            .unwrap();
        builder
            .pair(Pair::new(1, 0).next(&[1]).reward(0.0))
            .unwrap();
        builder.final_reward(1, 10.0).unwrap();
    });
    assert!(counts.observe(&Observation::new(0, 1, 1).epoch(1)).is_err());
    counts
        .observe(&Observation::new(0, 1, 1).epoch(2).count(1_000_000_000))
        .unwrap();
    let policy = solved(&counts);
    assert_eq!(
        [0, 1, 2].map(|epoch| policy.entry_at(epoch, 0).unwrap().action),
        [Some(0), Some(0), Some(1)]
    );
    assert!((policy.entry(0).unwrap().lower.unwrap() - 15.0).abs() < 1e-4);
}

#[test]
fn an_estimate_from_moments_is_what_the_nominal_value_uses() {
    let mut counts = model(4, 1, Settings::finite(1), |builder| {
        builder
            .pair(
                Pair::new(3, 0)
                    .next(&[0, 1, 2])
                    .rewards(&[0.0, 7.0, 0.0])
                    .moments(Moments::Powers(1)),
            )
            .unwrap();
        (0..3).for_each(|state| builder.terminal(state).unwrap());
    });
    counts
        .observe(&Observation::new(3, 0, 0).count(2))
        .and(counts.observe(&Observation::new(3, 0, 2).count(5)))
        .unwrap();
    let policy = solved(&counts);
    // The fitted law is (1, 2, 4) / 7, though the middle outcome was never seen.
    assert!((policy.entry(3).unwrap().nominal.unwrap() - 2.0).abs() < 1e-8);
    assert!(policy.caveat.unwrap().contains("moments"));
}

#[test]
fn solves_in_the_callers_own_pool_do_not_pile_up_on_one_stack() {
    use rayon::prelude::*;
    thread_local!(static IS_SOLVING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    let recipe = crate::random::Recipe {
        states: 1500,
        ..crate::random::SMALL
    };
    let settings = crate::random::settings(maximin::Set::L1, 0.5, 0.1);
    let counts = crate::random::World::new(0, recipe, settings).counts;
    (0..32).into_par_iter().for_each(|_| {
        assert!(!IS_SOLVING.replace(true));
        maximin::solve(&counts, &maximin::Options::default()).unwrap();
        IS_SOLVING.set(false);
    });
}
