//! Simulates streams in worlds whose truth is known, and counts how often a published bound was ever wrong.
//!
//! `cargo run --release --example evidence` writes its tables and plots into docs/evidence.md.

mod advice;
#[path = "../support/report.rs"]
mod report;
mod stream;
mod summary;
mod world;
mod worlds;

const STREAMS: u64 = 1000;
/// In each stream.
const OBSERVATIONS: usize = 20_000;

fn main() -> report::Outcome {
    let studies: Vec<_> = worlds::ALL
        .iter()
        .map(|&(name, make)| summary::Study::run(name, make, STREAMS, OBSERVATIONS))
        .collect::<Result<_, _>>()?;
    summary::write(&studies)?;
    advice::write(50)
}

#[test]
fn the_anytime_bounds_hold_where_the_plain_estimate_does_not() {
    for &(name, make) in worlds::ALL {
        let study = summary::Study::run(name, make, 20, 1000).unwrap();
        for gathering in stream::GATHERINGS {
            let wrong = |rule| study.wrong(gathering, rule);
            assert!(
                wrong(stream::Rule::Anytime) <= 1 && wrong(stream::Rule::Plain) >= 15,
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
