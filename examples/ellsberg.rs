//! What rectangularity costs: the urn of the paper's Appendix A.
//!
//! An urn has 30 red balls and 60 that are blue or green, with 10 to 50 of them blue. One is drawn, and the bet
//! pays 1 if it is red. That has the chance 1/3, whatever the mix. But suppose that we first learn whether the
//! ball is green, and then its colour. The solver lets nature choose at each step afresh, as if from two urns.

use maximin::{
    Counts, ModelBuilder, ModelError, Names, Options, Pair, Scenario, Settings, SolveError, solve,
};

const RED: f64 = 1.0 / 3.0;
const BLUE: [f64; 2] = [1.0 / 9.0, 5.0 / 9.0];

/// The floor under the bet's value, where the share of blue may be any of these.
fn floor(blues: &[f64]) -> Result<f64, SolveError> {
    let model = || -> Result<_, ModelError> {
        let states = Names::listed(["drawn", "not green", "won", "lost"])?;
        let mut builder =
            ModelBuilder::new("urn", states, Names::listed(["look"])?, Settings::finite(2))?;
        let two_ways = |chance: fn(f64) -> f64| {
            blues
                .iter()
                .map(|&blue| Scenario::new(vec![chance(blue), 1.0 - chance(blue)]))
                .collect::<Vec<_>>()
        };
        builder.pair(
            Pair::new(0, 0)
                .next(&[1, 3])
                .reward(0.0)
                .scenarios(&two_ways(|blue| RED + blue)),
        )?;
        builder.pair(
            Pair::new(1, 0)
                .next(&[2, 3])
                .rewards(&[1.0, 0.0])
                .scenarios(&two_ways(|blue| RED / (RED + blue))),
        )?;
        builder.terminal(2).and(builder.terminal(3))?;
        builder.build()
    };
    Ok(solve(&Counts::new(model()?), &Options::default())?
        .entry(0)
        .and_then(|entry| entry.lower)
        .unwrap_or(0.0))
}

fn main() -> Result<(), SolveError> {
    println!(
        "worst case with one urn for both steps: {:.4}",
        floor(&BLUE[..1])?.min(floor(&BLUE[1..])?)
    );
    println!(
        "worst case with an urn for each step:   {:.4}",
        floor(&BLUE)?
    );
    Ok(())
}

#[test]
fn two_urns_halve_the_floor() {
    assert!(
        BLUE.iter()
            .all(|&blue| (floor(&[blue]).unwrap() - RED).abs() < 1e-9)
    );
    assert!((floor(&BLUE).unwrap() - RED / 2.0).abs() < 1e-9);
}
