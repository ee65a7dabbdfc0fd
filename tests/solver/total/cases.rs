//! Loops that pay nothing, ties, infinities and long chains, each worked by hand.

use maximin::{
    Ambiguity, Baseline, Counts, ModelBuilder, Names, Observation, Options, Pair, Policy, Set,
    Settings, Solver, solve,
};

use super::{INFINITY, bounds, is_near};

/// A state, an action, and its outcomes: each a successor, a probability and a reward.
type Row<'a> = (usize, usize, &'a [(usize, f64, f64)]);

/// State 0 is terminal. The sets are `l1` balls, and the baseline takes action 0.
fn table(radius: f64, rows: &[Row<'_>]) -> Counts {
    let states = rows.iter().map(|row| row.0).max().unwrap() + 1;
    let mut settings = Settings::discounted(1.0);
    settings.ambiguity = Ambiguity::new(Set::L1);
    settings.ambiguity.radius = Some(radius);
    let [state_names, actions] = [states, 3].map(Names::numbered);
    let mut builder = ModelBuilder::new("m", state_names, actions, settings).unwrap();
    builder.terminal(0).unwrap();
    for &(state, action, outcomes) in rows {
        let next: Vec<usize> = outcomes.iter().map(|it| it.0).collect();
        let masses: Vec<f64> = outcomes.iter().map(|it| it.1).collect();
        let rewards: Vec<f64> = outcomes.iter().map(|it| it.2).collect();
        let pair = Pair::new(state, action).next(&next).rewards(&rewards);
        builder.pair(pair.probabilities(&masses)).unwrap();
    }
    let first = (0..states).map(|state| (state > 0).then_some(0));
    builder.baseline(Baseline::Actions(first.collect()));
    Counts::new(builder.build().unwrap())
}

fn solved(radius: f64, rows: &[Row<'_>]) -> Policy {
    solve(&table(radius, rows), &Options::default()).unwrap()
}

#[track_caller]
fn check(policy: &Policy, state: usize, action: usize, right: [f64; 3]) {
    let found = bounds(policy, state);
    assert!(found[0] <= right[0] && right[2] <= found[2], "{found:?}");
    let is_right = |end: usize| is_near(found[end], right[end], policy.error + 1e-15);
    assert!(
        (0..3).all(is_right) && policy.error < 1e-8,
        "{found:?} {}",
        policy.error
    );
    assert_eq!(policy.entry(state).unwrap().action, Some(action));
}

#[test]
fn a_loop_that_pays_nothing_is_worth_nothing() {
    let with_exit = |reward| {
        solved(
            0.0,
            &[(1, 0, &[(0, 1.0, reward)]), (1, 1, &[(1, 1.0, 0.0)])],
        )
    };
    check(&with_exit(-3.0), 1, 1, [0.0; 3]);
    check(&with_exit(3.0), 1, 0, [3.0; 3]);
}

#[test]
fn a_tie_does_not_go_to_an_action_that_only_delays() {
    for reward in [5.0, 0.0] {
        let waits = solved(
            0.0,
            &[(1, 0, &[(1, 1.0, 0.0)]), (1, 1, &[(0, 1.0, reward)])],
        );
        check(&waits, 1, 1, [reward; 3]);
        assert_eq!(waits.entry(1).unwrap().explore, Some(1));
    }
    for reward in [5.0, -5.0] {
        let exit = &[(0, 1.0, reward)][..];
        let detour = solved(0.0, &[(1, 0, &[(2, 1.0, 0.0)]), (1, 1, exit), (2, 0, exit)]);
        check(&detour, 1, 1, [reward; 3]);
        let dawdles = solved(
            0.0,
            &[(1, 0, &[(1, 0.5, 0.0), (0, 0.5, reward)]), (1, 1, exit)],
        );
        check(&dawdles, 1, 1, [reward; 3]);
    }

    // Nature can close the exit, so the floor of both actions is 0.
    let trying = (1, 1, &[(1, 0.75, 0.0), (0, 0.25, 1.0)][..]);
    check(
        &solved(0.5, &[(1, 0, &[(1, 1.0, 0.0)]), trying]),
        1,
        1,
        [0.0, 1.0, 1.0],
    );
}

#[test]
fn nature_leaves_a_loop_if_that_hurts() {
    // Staying looks tied with leaving at once, until it is followed to its end.
    let rows = [
        (1, 0, &[(0, 1.0, -1.0)][..]),
        (1, 1, &[(1, 1.0, 0.0), (0, 0.0, -0.5)]),
    ];
    check(&solved(0.25, &rows), 1, 1, [-0.5, 0.0, 0.0]);
}

#[test]
fn a_value_is_infinite_just_where_the_set_lets_a_loop_last() {
    let paying =
        |radius, reward| solved(radius, &[(1, 0, &[(1, 0.75, reward), (0, 0.25, reward)])]);
    check(&paying(0.25, -1.0), 1, 0, [-8.0, -4.0, -8.0 / 3.0]);
    check(&paying(0.5, -1.0), 1, 0, [-INFINITY, -4.0, -2.0]);
    check(&paying(0.5, 1.0), 1, 0, [2.0, 4.0, INFINITY]);

    // A trap is avoided at any price, and a loop that pays is sought however unlikely.
    let with_loop = |reward| {
        let gamble = (1, 1, &[(2, 1e-30, 0.0), (0, 1.0, 7.0)][..]);
        solved(
            0.0,
            &[
                (1, 0, &[(0, 1.0, -1e6)]),
                gamble,
                (2, 0, &[(2, 1.0, reward)]),
            ],
        )
    };
    assert_eq!(with_loop(-1e-9).entry(1).unwrap().action, Some(0));
    check(&with_loop(1e-9), 1, 1, [INFINITY; 3]);
}

#[test]
fn a_lasting_loop_with_both_signs_is_refused_by_a_state() {
    let rows = [
        (1, 0, &[(2, 1.0, 0.0)][..]),
        (2, 0, &[(3, 0.75, 2.0), (0, 0.25, 0.0)]),
        (3, 0, &[(2, 1.0, -1.0)]),
    ];
    check(&solved(0.0, &rows), 2, 0, [3.0; 3]);
    let counts = table(0.5, &rows);
    let once = solve(&counts, &Options::default()).unwrap_err();
    assert!(
        once.to_string().starts_with("a loop through state \"2\""),
        "{once}"
    );
    assert_eq!(Solver::new(counts, Options::default()).unwrap_err(), once);
}

#[test]
fn a_copy_that_waits_for_ever_proves_no_gain() {
    // Staying is worth 0, and the baseline's exit -1 or -3. The gain is 1, and not the 0 of a wait.
    let rows = [(1, 0, &[(0, 1.0, -1.0)][..]), (1, 1, &[(1, 1.0, 0.0)])];
    let gain = solved(0.0, &rows).entry(1).unwrap().gain.unwrap();
    assert!(1.0 - 1e-9 < gain && gain <= 1.0, "{gain}");

    // Both policies go on to one uncertain state, which cancels.
    let shared = (2, 0, &[(2, 0.5, -1.0), (0, 0.5, -1.0)][..]);
    let policy = solved(
        0.5,
        &[(1, 0, &[(2, 1.0, -2.0)]), (1, 1, &[(2, 1.0, -1.5)]), shared],
    );
    let gain = policy.entry(1).unwrap().gain.unwrap();
    assert!(0.5 - 1e-9 < gain && gain <= 0.5, "{gain}");
}

#[test]
fn the_floor_is_infinite_until_the_exit_is_seen() {
    let [states, actions] = [2, 1].map(Names::numbered);
    let mut builder = ModelBuilder::new("m", states, actions, Settings::discounted(1.0)).unwrap();
    builder.terminal(0).unwrap();
    builder
        .pair(Pair::new(1, 0).next(&[0, 1]).reward(-1.0))
        .unwrap();
    let counts = Counts::new(builder.build().unwrap());
    let mut solver = Solver::new(counts, Options::default()).unwrap();
    assert_eq!(bounds(solver.solve().unwrap(), 1)[..2], [-INFINITY; 2]);
    let mut observe = |next: usize| {
        let mut observation = Observation::new(1, 0, next);
        observation.count = 1000;
        solver.observe(&observation).unwrap();
        bounds(solver.solve().unwrap(), 1)
    };
    let [lower, _, upper] = observe(1);
    assert!(lower == -INFINITY && upper < -50.0, "{upper}");
    let [lower, nominal, upper] = observe(0);
    assert!(-2.3 < lower && is_near(nominal, -2.0, 1e-9) && upper < -1.8);
}

/// A fair walk between two ends takes `i (n - i)` steps, which is millions here.
#[test]
fn a_long_walk_is_proved_to_the_default_tolerance() {
    let length = 5000;
    let steps: Vec<_> = (1..length)
        .map(|state| [(state - 1, 0.5, -1.0), ((state + 1) % length, 0.5, -1.0)])
        .collect();
    let rows: Vec<Row<'_>> = (1..)
        .zip(&steps)
        .map(|(state, it)| (state, 0, &it[..]))
        .collect();
    let policy = solved(0.0, &rows);
    for state in 1..length {
        let [lower, _, upper] = bounds(&policy, state);
        let right = -((state * (length - state)) as f64);
        assert!(lower <= right && right <= upper);
    }
    assert!(
        policy.error < 6.25 && policy.warning.is_none(),
        "{}",
        policy.error
    );
}

/// Against a drift, the steps grow threefold with each state: far beyond the arithmetic.
#[test]
fn a_value_out_of_reach_gets_an_infinite_bound_and_a_warning() {
    let length = 100;
    let steps: Vec<_> = (1..length)
        .map(|state| {
            [
                (state.max(2) - 1, 0.5, -1.0),
                ((state + 1) % length, 0.5, -1.0),
            ]
        })
        .collect();
    let rows: Vec<Row<'_>> = (1..)
        .zip(&steps)
        .map(|(state, it)| (state, 0, &it[..]))
        .collect();
    let policy = solved(0.5, &rows);
    let [lower, nominal, upper] = bounds(&policy, 1);
    assert!(lower < -1e45 && is_near(nominal, -9900.0, 1e-3) && upper > -200.0);
    assert!(policy.warning.unwrap().contains("no finite bound"));
}

/// Waiting ties with playing in every state, up to the margin.
#[test]
fn a_fair_game_with_a_free_wait_is_won_in_proportion() {
    for length in [60, 300] {
        let waits: Vec<_> = (1..length).map(|state| [(state, 1.0, 0.0)]).collect();
        let up = |state: usize| ((state + 1) % length, 0.5, f64::from(state + 1 == length));
        let plays: Vec<_> = (1..length)
            .map(|state| [(state - 1, 0.5, 0.0), up(state)])
            .collect();
        let both =
            (1..length).flat_map(|it| [(it, 0, &waits[it - 1][..]), (it, 1, &plays[it - 1][..])]);
        let policy = solved(0.0, &both.collect::<Vec<_>>());
        let [lower, _, upper] = bounds(&policy, length / 2);
        assert!(
            lower <= 0.5 && 0.5 <= upper && policy.error < 1e-6,
            "{}",
            policy.error
        );
        assert!(policy.entries().all(|entry| entry.action != Some(0)));
    }
}

#[test]
fn a_large_cost_that_is_repaid_leaves_the_value_its_digits() {
    let policy = solved(
        0.0,
        &[
            (1, 0, &[(2, 1.0, -1e5)]),
            (1, 1, &[(0, 0.5, -1.0), (1, 0.5, 0.0)]),
            (2, 0, &[(0, 0.5, 1e5), (1, 0.5, 1e5)]),
        ],
    );
    let [lower, _, upper] = bounds(&policy, 1);
    assert!(
        lower <= 0.0 && 0.0 <= upper && policy.error < 1e-5,
        "{}",
        policy.error
    );
    assert_eq!(policy.entry(1).unwrap().action, Some(0));
}

/// From 0, a sweep reaches only some fifty states further down such a chain.
#[test]
fn news_of_a_far_goal_takes_few_sweeps() {
    let length = 5000;
    let up = |state: usize| ((state + 1) % length, 0.6, f64::from(state + 1 == length));
    let steps: Vec<_> = (1..length)
        .map(|it| [up(it), (it - 1, 0.1, 0.0), (it, 0.3, 0.0)])
        .collect();
    let rows: Vec<Row<'_>> = (1..)
        .zip(&steps)
        .map(|(state, it)| (state, 0, &it[..]))
        .collect();
    let policy = solved(0.1, &rows);
    // In the worst case the odds of a step down are 0.15 to 0.55.
    assert!(is_near(bounds(&policy, 1)[0], 1.0 - 0.15 / 0.55, 1e-6));
    assert!(policy.iterations < 30, "{}", policy.iterations);
}

#[test]
fn an_infinite_backup_still_shows_the_estimate() {
    let counts = table(
        0.5,
        &[
            (1, 0, &[(1, 0.75, -1.0), (0, 0.25, -1.0)]),
            (2, 0, &[(2, 0.5, -1.0), (1, 0.5, -1.0)]),
        ],
    );
    let options = Options::default();
    let policy = solve(&counts, &options).unwrap();
    let advice = maximin::Inspector::new(&counts, &policy, &options)
        .unwrap()
        .pair(0, 2, 0)
        .unwrap();
    assert_eq!(advice.lower, -INFINITY);
    assert!(
        advice
            .outcomes
            .iter()
            .all(|it| it.estimate == 0.5 && it.worst >= 0.25),
        "{advice:?}"
    );
}
