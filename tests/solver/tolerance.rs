//! The default tolerance follows the values, and is never refused.

use maximin::{Counts, Method, Observation, Options, Pair, Settings, Solver, solve};

use crate::declared::{model, solved};
use crate::random::bounds;

/// In state 0, spending pays 1 for ever. Investing pays nothing and leads to state 1, which pays 2
/// for ever. There, action 1 is forbidden by the penalty.
fn penalised(settings: Settings, penalty: f64) -> Counts {
    model(2, 2, settings, |builder| {
        for (state, action, next, reward) in [
            (0, 0, 0, 1.0),
            (0, 1, 1, 0.0),
            (1, 0, 1, 2.0),
            (1, 1, 0, penalty),
        ] {
            builder
                .pair(Pair::new(state, action).next(&[next]).reward(reward))
                .unwrap();
        }
    })
}

#[test]
fn an_action_that_is_not_taken_costs_no_accuracy() {
    for (&method, horizon) in Method::ALL
        .iter()
        .flat_map(|method| [(method, None), (method, Some(400))])
    {
        for tolerance in [None, Some(1e-8)] {
            let mut settings = Settings::discounted(0.9);
            settings.horizon = horizon;
            settings.tolerance = tolerance;
            let mut options = Options::default();
            options.method = method;
            let [mild, harsh] = [-5.0, -1e30]
                .map(|penalty| solve(&penalised(settings.clone(), penalty), &options).unwrap());
            let entry = harsh.entry(0).unwrap();
            assert_eq!(entry.action, Some(1));
            assert!(
                bounds(entry)
                    .iter()
                    .all(|bound| (bound - 18.0).abs() <= 2e-5),
                "{entry:?}"
            );
            assert!(
                harsh.error <= 2.0 * mild.error,
                "{method}: {} and {}",
                harsh.error,
                mild.error
            );
            assert_eq!(harsh.warning, None);
            assert!(Solver::new(penalised(settings, -1e30), options).is_ok());
        }
    }
}

/// As [`penalised`], but the forbidden action leads to a trap that pays the penalty for ever.
fn trapped(penalty: f64) -> Counts {
    model(3, 2, Settings::discounted(0.9), |builder| {
        for (state, action, next, reward) in [
            (0, 0, 0, 1.0),
            (0, 1, 1, 0.0),
            (1, 0, 1, 2.0),
            (1, 1, 2, 0.0),
            (2, 0, 2, penalty),
        ] {
            builder
                .pair(Pair::new(state, action).next(&[next]).reward(reward))
                .unwrap();
        }
    })
}

#[test]
fn a_trap_does_not_blur_the_other_states_without_a_warning() {
    let policy = solved(&trapped(-1e9));
    let entry = policy.entry(0).unwrap();
    assert_eq!((entry.action, &policy.warning), (Some(1), &None));
    assert!((entry.lower.unwrap() - 18.0).abs() < 0.02, "{entry:?}");

    let warning = solved(&trapped(-1e18)).warning.unwrap();
    assert!(warning.contains("large beside the values"), "{warning}");
}

#[test]
fn a_discount_near_one_leaves_small_values_accurate() {
    // Bold play from half the goal wins with the chance of one bet.
    let counts = model(101, 51, Settings::discounted(0.999_999_9), |builder| {
        builder.terminal(0).and(builder.terminal(100)).unwrap();
        for capital in 1..100 {
            for stake in 1..=capital.min(100 - capital) {
                let next = [capital + stake, capital - stake];
                let rewards = [f64::from(next[0] == 100), 0.0];
                let pair = Pair::new(capital, stake)
                    .next(&next)
                    .probabilities(&[0.4, 0.6]);
                builder.pair(pair.rewards(&rewards)).unwrap();
            }
        }
    });
    let policy = solved(&counts);
    let entry = policy.entry(50).unwrap();
    assert_eq!(entry.action, Some(50));
    assert!(
        bounds(entry).iter().all(|bound| (bound - 0.4).abs() < 1e-5),
        "{entry:?}"
    );
}

/// State 0 has been seen to lead to each of 40,000 states. The others stay where they are.
fn long_row(tolerance: Option<f64>) -> Counts {
    let states = 40_000;
    let mut settings = Settings::discounted(0.999_999);
    settings.tolerance = tolerance;
    let mut counts = model(states, 1, settings, |builder| {
        builder.pair(Pair::new(0, 0).reward(1.0)).unwrap();
        for state in 1..states {
            builder
                .pair(
                    Pair::new(state, 0)
                        .next(&[state])
                        .reward((state % 2) as f64),
                )
                .unwrap();
        }
    });
    for next in 0..states {
        counts
            .observe(&Observation::new(0, 0, next).count(100))
            .unwrap();
    }
    counts
}

#[test]
fn a_very_long_row_is_solved_as_closely_as_can_be_proved() {
    let counts = long_row(None);
    let mut solver = Solver::new(counts.clone(), Options::default()).unwrap();
    for policy in [&solved(&counts), solver.solve().unwrap()] {
        let nominal = policy.entry(0).unwrap().nominal.unwrap();
        assert!(policy.error < 100.0, "{}", policy.error);
        assert!(
            (nominal - 500_013.0).abs() < policy.error + 1.0,
            "{nominal}"
        );
    }
}

#[test]
fn a_kept_solver_warns_where_the_data_puts_its_tolerance_out_of_reach() {
    let counts = long_row(Some(5.0));
    assert!(solve(&counts, &Options::default()).is_err());
    let mut solver = Solver::new(counts, Options::default()).unwrap();
    let warning = solver.solve().unwrap().warning.clone().unwrap();
    assert!(warning.contains("not the tolerance"), "{warning}");
}
