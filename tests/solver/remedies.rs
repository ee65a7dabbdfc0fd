//! Ordered laws, bounds by the variance, and the balanced choice.

use maximin::{
    Baseline, Choose, Counts, Draw, Guarantee, ModelBuilder, Names, Observation, Options, Pair,
    RewardBound, Set, Settings, Solver, evaluate, solve,
};
use rand::prelude::*;

use crate::random::{Recipe, World, actions, bounds, settings};

const DEMANDS: usize = 30;

/// One day of a shelf that holds 10 or 20. The successor is what was sold, and so is the reward.
fn shelf(is_ordered: bool) -> Counts {
    let states = Names::numbered(21);
    let mut builder =
        ModelBuilder::new("shelf", states, Names::numbered(2), Settings::finite(1)).unwrap();
    (1..21).for_each(|state| builder.terminal(state).unwrap());
    for (action, stock) in [10, 20].into_iter().enumerate() {
        let sold: Vec<usize> = (0..DEMANDS).map(|demand| demand.min(stock)).collect();
        let paid: Vec<f64> = sold.iter().map(|&sold| sold as f64).collect();
        builder
            .pair(
                Pair::new(0, action)
                    .next(&sold)
                    .rewards(&paid)
                    .law("demand"),
            )
            .unwrap();
    }
    if is_ordered {
        builder.ordered("demand").unwrap();
    }
    Counts::new(builder.build().unwrap())
}

fn bounds_of_stocking(counts: &Counts, action: usize) -> [f64; 3] {
    let policy = evaluate(counts, &[Some(action); 21], &Options::default()).unwrap();
    bounds(policy.entry(0).unwrap())
}

#[test]
fn a_band_is_narrower_than_a_set_over_many_outcomes_and_has_the_same_estimate() {
    let [set, band] = [false, true].map(|is_ordered| {
        let mut counts = shelf(is_ordered);
        for demand in 5..15 {
            counts
                .observe_draw(&Draw::new("demand", demand).count(30))
                .unwrap();
        }
        bounds_of_stocking(&counts, 1)
    });
    assert!((set[1] - 9.5).abs() < 1e-9 && (band[1] - 9.5).abs() < 1e-9);
    assert!(set[0] < band[0] && band[0] < 9.5 && 9.5 < band[2] && band[2] < set[2]);
}

#[test]
fn sales_teach_the_cuts_below_the_stock_and_no_others() {
    let mut by_sales = shelf(true);
    let mut by_demand = shelf(true);
    for demand in 0..DEMANDS {
        by_sales
            .observe(&Observation::new(0, 0, demand.min(10)).count(50))
            .unwrap();
        by_demand
            .observe_draw(&Draw::new("demand", demand).count(50))
            .unwrap();
    }
    let [hidden, open] = [&by_sales, &by_demand].map(|counts| bounds_of_stocking(counts, 0));
    for (hidden, open) in hidden.iter().zip(open) {
        assert!((hidden - open).abs() < 1e-9, "{hidden} {open}");
    }
    // For all that the sales show, demand may stop at 10, or never fall between 10 and 20.
    let [lower, _, upper] = bounds_of_stocking(&by_sales, 1);
    assert!((lower - hidden[0]).abs() < 1e-9 && upper > hidden[2] + 6.0);
}

#[test]
fn the_estimate_from_two_stocks_is_that_of_kaplan_and_meier() {
    let mut counts = shelf(true);
    // A third of all days end at 4. Of the rest, the large shelf shows half at 12 and half at 18.
    for (action, sold, count) in [(0, 4, 2), (0, 10, 2), (1, 4, 1), (1, 12, 2), (1, 18, 2)] {
        counts
            .observe(&Observation::new(0, action, sold).count(count))
            .unwrap();
    }
    assert!((bounds_of_stocking(&counts, 1)[1] - 34.0 / 3.0).abs() < 1e-9);
}

#[test]
fn edges_that_cross_withdraw_the_guarantee() {
    let mut counts = shelf(true);
    counts
        .observe(&Observation::new(0, 0, 2).count(5000))
        .unwrap();
    counts
        .observe(&Observation::new(0, 1, 20).count(500))
        .unwrap();
    let policy = solve(&counts, &Options::default()).unwrap();
    assert_eq!(policy.guarantee, Guarantee::None);
    assert!(
        policy
            .caveat
            .unwrap()
            .contains("the edges of its band cross")
    );
}

#[test]
fn steady_rewards_get_a_close_floor_only_if_their_spread_is_known() {
    let floor = |bound: RewardBound, count: u64| {
        let mut settings = Settings::finite(1);
        settings.reward_range = Some([0.0, 1000.0]);
        settings.ambiguity.rewards = bound;
        let builder = ModelBuilder::new("till", Names::numbered(1), Names::numbered(1), settings);
        let mut counts = Counts::new(builder.unwrap().build().unwrap());
        for index in 0..1000 / count {
            let reward = [890.0, 910.0][index as usize % 2];
            counts
                .observe(&Observation::new(0, 0, 0).reward(reward).count(count))
                .unwrap();
        }
        900.0
            - solve(&counts, &Options::default())
                .unwrap()
                .entry(0)
                .unwrap()
                .lower
                .unwrap()
    };
    assert_eq!(floor(RewardBound::Range, 1).round(), 38.0);
    assert!((floor(RewardBound::Variance, 1) - 6.4877).abs() < 1e-3);
    assert!(floor(RewardBound::Variance, 10) > 38.0);
}

#[test]
fn balanced_takes_a_likely_win_that_robust_passes_up_and_its_floor_is_that_policys_own() {
    let solved = |choose: Choose, wins: u64| {
        let mut settings = Settings::finite(1);
        settings.choose = choose;
        let mut builder =
            ModelBuilder::new("bet", Names::numbered(3), Names::numbered(2), settings).unwrap();
        (1..3).for_each(|state| builder.terminal(state).unwrap());
        builder
            .pair(Pair::new(0, 0).next(&[1]).reward(0.5))
            .unwrap();
        builder
            .pair(Pair::new(0, 1).next(&[1, 2]).rewards(&[0.0, 1.0]))
            .unwrap();
        let mut counts = Counts::new(builder.build().unwrap());
        counts
            .observe(&Observation::new(0, 1, 1).count(100 - wins))
            .unwrap();
        counts
            .observe(&Observation::new(0, 1, 2).count(wins))
            .unwrap();
        solve(&counts, &Options::default())
            .unwrap()
            .entry(0)
            .unwrap()
    };
    assert_eq!(solved(Choose::Robust, 56).action, Some(0));
    // One standard error of 100 tosses is 5 wins.
    assert_eq!(solved(Choose::Balanced, 54).action, Some(0));
    let entry = solved(Choose::Balanced, 56);
    assert_eq!(entry.action, Some(1));
    assert!(entry.lower.unwrap() < 0.45);
}

#[test]
fn a_kept_solver_follows_the_balanced_actions_and_the_gain() {
    for (states, baseline) in [(30, Some(Baseline::Log)), (2500, None)] {
        let recipe = Recipe {
            states,
            actions: 3,
            terminal: 1,
            reach: 4,
            open_share: 0.1,
        };
        let mut settings = settings(Set::L1, 0.9, 1e-4);
        settings.choose = Choose::Balanced;
        let mut world = World::new(7, recipe, settings).observe(12 * states, 20);
        let mut options = Options::default();
        options.baseline = baseline;
        let mut solver = Solver::new(world.counts.clone(), options.clone()).unwrap();
        for _ in 0..6 {
            let count = world.random.random_range(1..200);
            solver.observe(&world.draw().count(count)).unwrap();
            let kept = solver.solve().unwrap().clone();
            let fresh = solve(solver.counts(), &options).unwrap();
            let followed = evaluate(solver.counts(), &actions(&kept), &options).unwrap();
            let same = kept
                .entries()
                .zip(fresh.entries())
                .filter(|(one, other)| one.action == other.action);
            assert!(same.count() >= states - states / 500);
            for (kept, followed) in kept.entries().zip(followed.entries()) {
                assert!((kept.lower.unwrap() - followed.lower.unwrap()).abs() <= 2e-4);
                assert!((kept.gain.unwrap_or(0.0) - followed.gain.unwrap_or(0.0)).abs() <= 1e-3);
            }
        }
    }
}
