//! Whether sampling where `explain` says narrows the band sooner than sampling evenly.

use maximin::{Counts, Options, advise, solve};
use rand::prelude::*;
use rayon::prelude::*;

use crate::report::{self, Outcome};
use crate::world::World;
use crate::worlds::{self, Maker};

/// Both start with this many observations of each pair, and must bring the band to a quarter of its width then.
const START: u64 = 100;

fn needed(world: &World, seed: u64, is_advised: bool) -> Outcome<u64> {
    let (mut counts, mut random, options) = (
        Counts::new(world.model.clone()),
        StdRng::seed_from_u64(seed),
        Options::default(),
    );
    let evenly = |each: u64| {
        (0..world.pairs.len())
            .map(|pair| (pair / world.actions, pair % world.actions, each))
            .collect::<Vec<_>>()
    };
    let (mut plan, mut target) = (evenly(START), None);
    loop {
        for (state, action) in plan
            .into_iter()
            .flat_map(|(state, action, times)| (0..times).map(move |_| (state, action)))
        {
            counts.observe(&world.step(state, action, &mut random).0)?;
        }
        let (advice, budget) = (
            advise(&counts, &solve(&counts, &options)?, &options)?,
            counts.observations() / 20,
        );
        if advice.width <= *target.get_or_insert(advice.width / 4.0) {
            return Ok(counts.observations());
        }
        plan = match is_advised {
            true => advice
                .needs
                .iter()
                .zip(advice.allocate(budget))
                .map(|(need, times)| (need.state, need.action, times))
                .collect(),
            false => evenly(budget / world.pairs.len() as u64),
        };
    }
}

/// The observations that it takes evenly, and by the advice.
pub fn median_needs(make: Maker, runs: u64) -> Outcome<[u64; 2]> {
    let median = |is_advised: bool| {
        let mut needs = (0..runs)
            .into_par_iter()
            .map(|seed| needed(&make(seed)?, seed, is_advised))
            .collect::<Outcome<Vec<_>>>()?;
        Outcome::Ok(*needs.select_nth_unstable(runs as usize / 2).1)
    };
    Ok([median(false)?, median(true)?])
}

pub fn write(runs: u64) -> Outcome {
    let rows = worlds::ALL[..5].iter().map(|&(name, make)| {
        let [evenly, advised] = median_needs(make, runs)?;
        Ok(format!(
            "{name} | {evenly} | {advised} | {:.2}",
            advised as f64 / evenly as f64
        ))
    });
    report::table(
        "evidence",
        "advice",
        "world | evenly | by the advice | ratio",
        rows.collect::<Outcome<Vec<_>>>()?,
    )
}
