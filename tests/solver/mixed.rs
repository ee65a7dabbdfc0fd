//! Evaluating a policy that draws its actions.

use maximin::{Options, Pair, Scenario, Set, Settings, evaluate, evaluate_mixed};

use crate::declared::{model, solved};
use crate::random::{SMALL, World, actions, bounds, settings};

#[test]
fn nature_answers_each_action_that_is_drawn() {
    // Each action pays and then survives with one of two chances. State 1 ends the run.
    let counts = model(2, 2, Settings::discounted(0.9), |builder| {
        builder.terminal(1).unwrap();
        for (action, reward, chances) in [(0, 1.0, [0.5, 0.9]), (1, 3.0, [0.6, 0.2])] {
            let scenarios = chances.map(|chance| Scenario::new(vec![chance, 1.0 - chance]));
            builder
                .pair(Pair::new(0, action).reward(reward).scenarios(&scenarios))
                .unwrap();
        }
    });
    let mixture = [vec![(0, 0.25), (1, 0.5), (1, 0.25)], vec![]];
    let policy = evaluate_mixed(&counts, &mixture, &Options::default()).unwrap();
    let entry = policy.entry(0).unwrap();
    let value = |first: f64, second: f64| 2.5 / (1.0 - 0.9 * (0.25 * first + 0.75 * second));
    let exact = [value(0.5, 0.2), value(0.7, 0.4), value(0.9, 0.6)];
    for (found, exact) in bounds(entry).into_iter().zip(exact) {
        assert!(
            (found - exact).abs() <= policy.error,
            "{found} against {exact}"
        );
    }
    assert_eq!(entry.action, Some(1));

    for wrong in [
        vec![],
        vec![(0, 0.5)],
        vec![(2, 1.0)],
        vec![(0, f64::NAN)],
        vec![(0, -1.0), (1, 2.0)],
    ] {
        assert!(evaluate_mixed(&counts, &[wrong, vec![]], &Options::default()).is_err());
    }
}

#[test]
fn a_mixture_of_one_action_is_that_action() {
    for (seed, &set) in (0..20).zip(Set::ALL.iter().cycle()) {
        let mut settings = settings(set, 0.95, 1e-6);
        settings.horizon = (seed % 2 == 0).then_some(4);
        let counts = World::new(seed, SMALL, settings).observe(60, 9).counts;
        let actions = actions(&solved(&counts));
        let certain = |action: &Option<usize>| action.iter().map(|&action| (action, 1.0)).collect();
        let mixtures: Vec<Vec<(usize, f64)>> = actions.iter().map(certain).collect();
        let plain = evaluate(&counts, &actions, &Options::default()).unwrap();
        let mixed = evaluate_mixed(&counts, &mixtures, &Options::default()).unwrap();
        for (plain, mixed) in plain.entries().zip(mixed.entries()) {
            let mut both = bounds(plain).into_iter().zip(bounds(mixed));
            assert!(
                both.all(|(one, other)| (one - other).abs() < 2e-6),
                "seed {seed}"
            );
        }
    }
}
