//! The experiments of the paper's section 5. Each writes its table into the README.md beside this
//! file, and its plot into docs/plots.
//!
//! `cargo run --release --example paper -- stopping | confidence | size`

mod effort;
#[path = "../support/report.rs"]
mod report;
mod stopping;

use maximin::{Ambiguity, Calibration, Options, Set};

/// The paper's set, with its radius as printed.
fn robust(set: Set, confidence: f64) -> Options {
    let (mut ambiguity, mut options) = (Ambiguity::new(set), Options::default());
    (ambiguity.calibration, ambiguity.confidence) = (Some(Calibration::Iyengar), confidence);
    options.ambiguity = Some(ambiguity);
    options
}

/// Trusts the estimate.
fn plain() -> Options {
    let (mut ambiguity, mut options) = (Ambiguity::default(), Options::default());
    ambiguity.radius = Some(0.0);
    options.ambiguity = Some(ambiguity);
    options
}

fn confidences() -> impl Iterator<Item = f64> {
    (1..=19).map(|step| f64::from(step) / 20.0)
}

fn main() -> report::Outcome {
    match std::env::args().nth(1).as_deref() {
        Some("stopping") => stopping::run(),
        Some("confidence") => effort::by_confidence(),
        Some("size") => effort::by_size(),
        _ => Err("name an experiment: stopping, confidence or size".into()),
    }
}
