//! Learned sets of every kind. As the discount nears 1, the discounted bounds near those of total reward.

use maximin::{
    Ambiguity, Baseline, Choose, Counts, Inspector, ModelBuilder, Names, Observation, Options,
    Pair, Set, Settings, Solver, advise, solve,
};
use rand::prelude::*;

use super::{bounds, is_near, seeds};

/// The same seed gives the same model and the same data, whatever the discount.
fn learned(seed: u64, discount: f64, choose: Choose) -> (Counts, Vec<Observation<'static>>) {
    let random = &mut StdRng::seed_from_u64(seed);
    let states = random.random_range(3..12);
    let mut settings = Settings::discounted(discount);
    settings.ambiguity = Ambiguity::new(*Set::ALL.choose(random).unwrap());
    settings.choose = choose;
    let allows_order = !matches!(settings.ambiguity.set, Set::Kl | Set::Chi2);
    let [state_names, action_names] = [states, 2].map(Names::numbered);
    let mut builder = ModelBuilder::new("m", state_names, action_names, settings).unwrap();
    builder.terminal(0).unwrap();
    builder.terminal(1).unwrap();
    builder.baseline(Baseline::Log);
    let step = *[0.0, 0.0, -1.0, 1.0].choose(random).unwrap();
    let exits = *[[0.0, 1.0], [0.0, -1.0], [-2.0, 3.0]]
        .choose(random)
        .unwrap();
    let mut observations = Vec::new();
    let mut has_law = false;
    for (state, action) in (2..states).flat_map(|state| [(state, 0), (state, 1)]) {
        let kind = random.random_range(0..8);
        let length = if kind == 0 {
            3
        } else {
            random.random_range(1..4)
        };
        let next = rand::seq::index::sample(random, states, length).into_vec();
        let own = step * f64::from(random.random_range(0..2));
        let rewards: Vec<f64> = next
            .iter()
            .map(|&it| *exits.get(it).unwrap_or(&own))
            .collect();
        let pair = Pair::new(state, action);
        let listed = pair.next(&next).rewards(&rewards);
        has_law |= kind == 0;
        let declared = match kind {
            0 => listed.law("law"),
            1 => pair.reward(own),
            _ => listed,
        };
        builder.pair(declared).unwrap();
        for &next in &next {
            let mut observation = Observation::new(state, action, next);
            observation.count = *[0, 1, 3, 40].choose(random).unwrap();
            observations.extend((observation.count > 0).then_some(observation));
        }
    }
    if has_law && allows_order && random.random_bool(0.5) {
        builder.ordered("law").unwrap();
    }
    (Counts::new(builder.build().unwrap()), observations)
}

fn observed(seed: u64, discount: f64, choose: Choose) -> Counts {
    let (mut counts, observations) = learned(seed, discount, choose);
    observations
        .iter()
        .for_each(|it| counts.observe(it).unwrap());
    counts
}

#[test]
fn total_reward_is_the_limit_of_the_discounted_one() {
    let options = Options::default();
    let (mut compared, mut loose) = (0, 0);
    let seeds = seeds(400);
    for seed in seeds.clone() {
        let total = solve(&observed(seed, 1.0, Choose::Robust), &options).unwrap();
        // On thin data nature can make an exit so rare that a run takes more steps than can be counted.
        if total.error > 1e-6 {
            loose += 1;
            continue;
        }
        let [near, nearer] = [1e-6, 1e-8]
            .map(|gap| solve(&observed(seed, 1.0 - gap, Choose::Robust), &options).unwrap());
        for state in 0..total.model().states().len() {
            for end in [0, 2] {
                let [near, nearer, total] =
                    [&near, &nearer, &total].map(|it| (bounds(it, state)[end], it.error));
                let step = (nearer.0 - near.0).abs() + near.1 + nearer.1;
                if total.0.is_infinite() {
                    assert!(
                        nearer.0 * total.0.signum() + nearer.1 > 0.0 && step > 1e-3,
                        "seed {seed}, state {state}: {total:?} {near:?} {nearer:?}"
                    );
                } else if step < 1e-2 {
                    let allowed = 1e-5 + step;
                    assert!(
                        is_near(total.0, nearer.0, allowed),
                        "seed {seed}, state {state}: {total:?} {nearer:?}"
                    );
                    compared += 1;
                }
            }
        }
    }
    assert!(
        compared > 5 * seeds.end && loose < seeds.end / 10,
        "{compared} {loose}"
    );
}

#[test]
fn a_kept_solver_agrees_with_a_fresh_one_and_can_be_explained() {
    let options = Options::default();
    for seed in seeds(60) {
        let choose = [Choose::Robust, Choose::Balanced][seed as usize % 2];
        let (counts, observations) = learned(seed, 1.0, choose);
        let mut solver = Solver::new(counts, options.clone()).unwrap();
        for batch in observations.chunks(7) {
            batch.iter().for_each(|it| solver.observe(it).unwrap());
            let kept = solver.solve().unwrap().clone();
            let fresh = solve(solver.counts(), &options).unwrap();
            let mut inspector = Inspector::new(solver.counts(), &kept, &options).unwrap();
            for entry in kept.entries().filter(|entry| entry.action.is_some()) {
                let [lower, nominal, upper] = bounds(&kept, entry.state);
                assert!(
                    lower <= nominal && nominal <= upper,
                    "seed {seed}: {entry:?}"
                );
                assert!(
                    entry.gain.unwrap() <= entry.nominal_gain.unwrap(),
                    "seed {seed}: {entry:?}"
                );
                let [fresh_lower, _, fresh_upper] = bounds(&fresh, entry.state);
                let allowed = kept.error + fresh.error;
                assert!(is_near(upper, fresh_upper, allowed), "seed {seed}");
                assert!(
                    choose == Choose::Balanced || is_near(lower, fresh_lower, allowed),
                    "seed {seed}"
                );

                let report = inspector
                    .pair(0, entry.state, entry.action.unwrap())
                    .unwrap();
                assert!(
                    is_near(report.lower, lower, 1e-6 + kept.error),
                    "seed {seed}: {report:?} {entry:?}"
                );
                let margins = inspector.margins(0, entry.state).unwrap().unwrap();
                assert!(
                    margins.rivals.iter().all(|rival| !rival.1.is_nan()),
                    "seed {seed}"
                );
            }
            let advice = advise(solver.counts(), &kept, &options).unwrap();
            assert!(advice.width >= 0.0, "seed {seed}");
            assert!(
                advice
                    .needs
                    .iter()
                    .all(|it| it.visits.is_finite() && it.floor >= 0.0),
                "seed {seed}"
            );
        }
    }
}
