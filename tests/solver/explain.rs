//! Looking behind a policy.

use maximin::{
    Counts, Inspector, ModelBuilder, Names, Observation, Options, Pair, Set, advise,
    observations_to_halve, solve,
};

use crate::random::{SMALL, World, bounds, settings};

#[test]
fn the_chosen_actions_report_gives_back_the_states_bounds() {
    for (seed, &set) in (0..20).zip(Set::ALL.iter().cycle()) {
        let mut settings = settings(set, 0.9, 1e-6);
        settings.horizon = (seed % 2 == 0).then_some(3);
        let (counts, options) = (
            World::new(seed, SMALL, settings).observe(60, 9).counts,
            Options::default(),
        );
        let policy = solve(&counts, &options).unwrap();
        let mut inspector = Inspector::new(&counts, &policy, &options).unwrap();
        for entry in policy.entries().filter(|entry| entry.action.is_some()) {
            let mut report = |action: Option<usize>| {
                inspector
                    .pair(entry.epoch.unwrap_or(0), entry.state, action.unwrap())
                    .unwrap()
            };
            let (chosen, explored) = (report(entry.action), report(entry.explore));
            let found = [
                chosen.lower,
                chosen.nominal.unwrap(),
                explored.upper.unwrap(),
            ];
            assert!(
                found
                    .iter()
                    .zip(bounds(entry))
                    .all(|(found, bound)| (found - bound).abs() < 1e-5),
                "seed {seed}"
            );
            let total = |mass: fn(&maximin::OutcomeReport) -> f64| {
                chosen.outcomes.iter().map(mass).sum::<f64>()
            };
            assert!(
                (total(|it| it.worst) - 1.0).abs() < 1e-9
                    && (total(|it| it.estimate) - 1.0).abs() < 1e-9
            );
        }
    }
}

#[test]
fn the_costs_of_the_pairs_add_up_to_the_distance_from_nominal_to_lower() {
    for seed in 0..10 {
        let counts = World::new(seed, SMALL, settings(Set::Likelihood, 0.9, 1e-8))
            .observe(400, 5)
            .counts;
        let policy = solve(&counts, &Options::default()).unwrap();
        let distance = policy
            .entries()
            .map(|entry| bounds(entry)[1] - bounds(entry)[0])
            .sum::<f64>()
            / 6.0;
        let advice = advise(&counts, &policy, &Options::default()).unwrap();
        let costs: f64 = advice.needs.iter().map(|need| need.floor).sum();
        assert!(
            (costs / distance - 1.0).abs() < 1e-3,
            "seed {seed}: {costs} and {distance}"
        );
        assert_eq!(advice.allocate(1000).iter().sum::<u64>(), 1000);
    }
}

#[test]
fn halving_the_band_of_a_single_pair_takes_about_three_times_its_data() {
    let mut builder = ModelBuilder::new(
        "coin",
        Names::numbered(2),
        Names::numbered(1),
        settings(Set::Likelihood, 0.5, 1e-8),
    )
    .unwrap();
    builder
        .terminal(0)
        .and(builder.pair(Pair::new(1, 0).reward(1.0)))
        .unwrap();
    let mut counts = Counts::new(builder.build().unwrap());
    (0..2).for_each(|next| {
        counts
            .observe(&Observation::new(1, 0, next).count(5000))
            .unwrap()
    });
    let more = observations_to_halve(&counts, &Options::default())
        .unwrap()
        .unwrap();
    assert!((27_000..38_000).contains(&more), "{more}");
}
