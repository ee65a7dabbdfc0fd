//! Section 5.2: the iterations and the time of the paper's two methods, plain and robust.

use std::num::NonZeroUsize;
use std::time::Instant;

use maximin::{
    Bounds, Counts, Method, ModelBuilder, Names, Observation, Options, Pair, Set, Settings,
    Stopping, solve,
};
use rand::prelude::*;

use crate::report::{self, Outcome, Panel, Scale};
use crate::{confidences, plain, robust};

const ACTIONS: usize = 10;
const NAMES: [&str; 4] = [
    "plain value iteration",
    "robust value iteration",
    "plain policy iteration",
    "robust policy iteration",
];
const HEADER: &str = "VI plain | VI robust | PI plain | PI robust | VI time, robust / plain | PI time, robust / plain";

/// The mean iterations and seconds of each of the four.
type Effort = [[f64; 2]; 4];

fn instance(seed: u64, states: usize) -> Outcome<Counts> {
    let (mut random, mut settings) = (StdRng::seed_from_u64(seed), Settings::discounted(0.9));
    (settings.bounds, settings.tolerance) = (Bounds::LOWER, Some(1e-6));
    let mut builder = ModelBuilder::new(
        "random",
        Names::numbered(states),
        Names::numbered(ACTIONS),
        settings,
    )?;
    let (all, pairs): (Vec<usize>, _) = (
        (0..states).collect(),
        (0..states * ACTIONS).map(|pair| (pair / ACTIONS, pair % ACTIONS)),
    );
    for (state, action) in pairs.clone() {
        builder.pair(
            Pair::new(state, action)
                .next(&all)
                .reward(random.random_range(0.0..10.0)),
        )?;
    }
    let mut counts = Counts::new(builder.build()?);
    for (state, action) in pairs {
        for next in 0..states {
            counts.observe(
                &Observation::new(state, action, next).count(random.random_range(1..200)),
            )?;
        }
    }
    Ok(counts)
}

/// Adds one instance's share of the mean.
fn measure(effort: &mut Effort, counts: &Counts, confidence: f64, instances: u64) -> Outcome {
    let methods = [Method::ValueIteration, Method::PolicyIteration].into_iter();
    let runs = methods.flat_map(|method| {
        [plain(), robust(Set::Chi2, confidence)].map(|options: Options| (method, options))
    });
    for ([iterations, seconds], (method, mut options)) in effort.iter_mut().zip(runs) {
        (options.method, options.stopping, options.threads) =
            (method, Stopping::Difference, NonZeroUsize::new(1));
        let start = Instant::now();
        *iterations += solve(counts, &options)?.iterations as f64 / instances as f64;
        *seconds += start.elapsed().as_secs_f64() / instances as f64;
    }
    Ok(())
}

fn row(first: impl std::fmt::Display, effort: &Effort) -> String {
    let iterations = effort
        .map(|[iterations, _]| format!("{iterations:.1}"))
        .join(" | ");
    format!(
        "{first} | {iterations} | {:.1} | {:.1}",
        effort[1][1] / effort[0][1],
        effort[3][1] / effort[2][1]
    )
}

fn plot(file: &str, across: &'static str, scale: Scale, efforts: &[(f64, Effort)]) -> Outcome {
    let panel = |which: usize, title: &str| Panel {
        title: title.to_owned(),
        axes: [(across, scale), (["iterations", "seconds"][which], scale)],
        lines: (0..4)
            .map(|run| {
                (
                    NAMES[run].to_owned(),
                    efforts
                        .iter()
                        .map(|(at, effort)| (*at, effort[run][which]))
                        .collect(),
                )
            })
            .collect(),
    };
    report::plot(
        file,
        &[panel(1, "Time, on one thread"), panel(0, "Iterations")],
    )
}

/// Table 1.
pub fn by_confidence() -> Outcome {
    let mut efforts: Vec<(f64, Effort)> = confidences()
        .map(|confidence| (confidence, Effort::default()))
        .collect();
    for seed in 0..10 {
        let counts = instance(seed, 500)?;
        efforts
            .iter_mut()
            .try_for_each(|(confidence, effort)| measure(effort, &counts, *confidence, 10))?;
    }
    report::table(
        "paper",
        "confidence",
        &format!("confidence | {HEADER}"),
        efforts
            .iter()
            .step_by(3)
            .map(|(at, effort)| row(at, effort)),
    )?;
    plot("confidence.svg", "confidence", Scale::Linear, &efforts)
}

/// Table 2, and the regressions of Figure 6.
pub fn by_size() -> Outcome {
    let mut efforts = Vec::new();
    for states in (200..=2000).step_by(200) {
        let mut effort = Effort::default();
        (0..3).try_for_each(|seed| measure(&mut effort, &instance(seed, states)?, 0.95, 3))?;
        efforts.push((states as f64, effort));
    }
    report::table(
        "paper",
        "size",
        &format!("states | {HEADER}"),
        efforts.iter().map(|(states, effort)| row(states, effort)),
    )?;
    let centre = efforts.iter().map(|(states, _)| states.ln()).sum::<f64>() / efforts.len() as f64;
    let covariance = |with: &dyn Fn(&(f64, Effort)) -> f64| {
        efforts
            .iter()
            .map(|it| (it.0.ln() - centre) * with(it).ln())
            .sum::<f64>()
    };
    let slopes = (0..4).map(|run| {
        format!(
            "{} | {:.2}",
            NAMES[run],
            covariance(&|it| it.1[run][1]) / covariance(&|it| it.0)
        )
    });
    report::table(
        "paper",
        "growth",
        "method | the time grows as the states to the power",
        slopes,
    )?;
    plot("size.svg", "states", Scale::Logarithmic, &efforts)
}
