//! Section 5.1: what a robust stopping policy loses on the estimate (M), and gains in the worst case (R).

use maximin::{
    Bounds, Counts, ModelBuilder, Names, Observation, Options, Pair, Policy, Set, Settings,
    evaluate, solve,
};
use rand::distr::weighted::WeightedIndex;
use rand::prelude::*;

use crate::report::{self, Outcome, Panel, Scale};
use crate::{confidences, plain, robust};

/// States, horizon and neighbours, as in the paper's Figures 3 to 5.
const SIZES: [(usize, usize, usize); 3] = [(100, 10, 40), (100, 10, 80), (200, 20, 80)];
const INSTANCES: u64 = 10;
const STOP: usize = 0;
const CONTINUE: usize = 1;

fn instance(seed: u64, (states, horizon, neighbours): (usize, usize, usize)) -> Outcome<Counts> {
    let (mut random, mut settings) = (StdRng::seed_from_u64(seed), Settings::finite(horizon));
    settings.bounds = Bounds::LOWER;
    let mut builder = ModelBuilder::new(
        "stopping",
        Names::numbered(states + 1),
        Names::numbered(2),
        settings,
    )?;
    builder.terminal(states)?;
    let mut chain = Vec::new();
    for state in 0..states {
        // The step to the next state makes the chain irreducible.
        let others = rand::seq::index::sample(&mut random, states - 1, neighbours - 1)
            .into_iter()
            .map(|step| step + 2);
        let next: Vec<usize> = [1]
            .into_iter()
            .chain(others)
            .map(|step| (state + step) % states)
            .collect();
        for epoch in 0..horizon {
            builder.pair(
                Pair::new(state, STOP)
                    .next(&[states])
                    .reward(random.random_range(0.0..10.0))
                    .epochs(&[epoch]),
            )?;
            let moving = Pair::new(state, CONTINUE)
                .next(&next)
                .reward(-random.random_range(0.0..1.0));
            builder.pair(moving.epochs(&[epoch]).law(&state.to_string()))?;
        }
        builder.final_reward(state, random.random_range(0.0..10.0))?;
        chain.push((
            next,
            WeightedIndex::new((0..neighbours).map(|_| random.random::<f64>()))?,
        ));
    }
    let (mut counts, mut state) = (Counts::new(builder.build()?), 0);
    for _ in 0..100 * states * states {
        let next = chain[state].0[chain[state].1.sample(&mut random)];
        counts.observe(&Observation::new(state, CONTINUE, next).epoch(0))?;
        state = next;
    }
    Ok(counts)
}

/// The sum over the states, at epoch 0, of a policy's worst case under the given sets.
fn worth(counts: &Counts, policy: &Policy, options: &Options) -> Outcome<f64> {
    let actions: Vec<_> = policy.entries().map(|entry| entry.action).collect();
    Ok(evaluate(counts, &actions, options)?
        .entries()
        .filter(|entry| entry.epoch == Some(0))
        .filter_map(|entry| entry.lower)
        .sum())
}

pub fn run() -> Outcome {
    let (mut rows, mut lines) = (Vec::new(), [Vec::new(), Vec::new()]);
    for size in SIZES {
        let mut ratios = [0; 2].map(|_| {
            confidences()
                .map(|confidence| (confidence, 0.0))
                .collect::<Vec<_>>()
        });
        for seed in 0..INSTANCES {
            let counts = instance(seed, size)?;
            let trusting = solve(&counts, &plain())?;
            for (index, options) in confidences()
                .map(|confidence| robust(Set::Kl, confidence))
                .enumerate()
            {
                let careful = solve(&counts, &options)?;
                for (ratio, options) in ratios.iter_mut().zip([plain(), options]) {
                    ratio[index].1 += worth(&counts, &careful, &options)?
                        / worth(&counts, &trusting, &options)?
                        / INSTANCES as f64;
                }
            }
        }
        let cells = ratios.each_ref().map(|ratio| {
            [0, 9, 18]
                .map(|index| format!("{:.4}", ratio[index].1))
                .join(" | ")
        });
        rows.push(format!(
            "{} | {} | {} | {}",
            size.0,
            size.1,
            size.2,
            cells.join(" | ")
        ));
        let name = format!("{} states, N = {}, m = {}", size.0, size.1, size.2);
        lines
            .iter_mut()
            .zip(ratios)
            .for_each(|(lines, ratio)| lines.push((name.clone(), ratio)));
    }
    report::table(
        "paper",
        "stopping",
        "states | N | m | M(0.05) | M(0.5) | M(0.95) | R(0.05) | R(0.5) | R(0.95)",
        rows,
    )?;
    let titles = ["M: value on the estimate", "R: value in the worst case"].map(str::to_owned);
    let axes = [
        ("confidence", Scale::Linear),
        ("robust policy over plain policy", Scale::Linear),
    ];
    report::plot(
        "stopping.svg",
        &titles
            .into_iter()
            .zip(lines)
            .map(|(title, lines)| Panel { title, axes, lines })
            .collect::<Vec<_>>(),
    )
}
