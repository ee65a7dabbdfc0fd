//! Simulates streams in worlds whose truth is known, and counts how often a published bound was ever wrong.
//!
//! `cargo run --release --example evidence` writes its tables into the README.md beside
//! this file, and its plots into docs/plots.

mod advice;
mod offline;
#[path = "../support/report.rs"]
mod report;
mod stream;
mod study;
mod summary;
mod world;
mod worlds;

const STREAMS: u64 = 1000;
/// In each stream.
const OBSERVATIONS: usize = 10_000;

fn main() -> report::Outcome {
    offline::write(STREAMS)?;
    let studies: Vec<_> = worlds::ALL
        .iter()
        .inspect(|(name, _)| eprintln!("simulating {name}"))
        .map(|&(name, make)| study::Study::run(name, make, STREAMS, OBSERVATIONS))
        .collect::<Result<_, _>>()?;
    summary::write(&studies)?;
    advice::write(50)
}

#[test]
fn the_anytime_bounds_hold_where_the_plain_estimate_does_not() {
    for &(name, make) in worlds::ALL {
        let study = study::Study::run(name, make, 10, 1000).unwrap();
        for gathering in stream::GATHERINGS {
            let wrong = |rule| study.wrong(gathering, rule);
            assert!(
                wrong(stream::Rule::Anytime) <= 1
                    && wrong(stream::Rule::Balanced) <= 1
                    && wrong(stream::Rule::Plain) >= 7,
                "{name}, {gathering:?}"
            );
        }
    }
}

#[test]
fn sampling_by_the_advice_takes_less_data_than_sampling_evenly() {
    let [evenly, advised] = advice::median_needs(worlds::ALL[2].1, 5).unwrap();
    assert!(advised < evenly, "{advised} against {evenly}");
}

#[test]
fn on_wet_chicken_balanced_beats_the_policy_in_use_and_both_other_ways_to_choose() {
    let world = worlds::wet_chicken(0).unwrap();
    // The benchmark's known values.
    assert!((world.today_value[0] - 29.75).abs() < 0.01 && (world.best[0] - 43.08).abs() < 0.01);
    let [plain, robust, balanced] =
        summary::POLICIES.map(|(rule, _)| offline::values(&world, rule, 20).unwrap());
    assert!(balanced[0] > plain[0].max(robust[0]) && balanced[1] > world.today_value[0]);
}
