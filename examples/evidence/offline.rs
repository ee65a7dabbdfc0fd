//! Improving on the policy in use from nothing but its own log, as in safe policy improvement.

use rand::prelude::*;
use rayon::prelude::*;

use crate::report::{self, Outcome};
use crate::stream::Rule;
use crate::study::mean;
use crate::summary::{POLICIES, side_by_side};
use crate::world::{World, draw};
use crate::worlds;

const STEPS: usize = 10_000;

/// The true value at the start of what a rule makes of one log.
fn value(world: &World, rule: Rule, seed: u64) -> Outcome<f64> {
    let mut solver = rule
        .solver(world)
        .ok_or("the world does not allow the rule")?;
    let mut random = StdRng::seed_from_u64(seed);
    let mut state = 0;
    for _ in 0..STEPS {
        let draws = &world.today[state];
        let action = draws[draw(draws.iter().map(|it| it.1), &mut random)].0;
        let observation;
        (observation, state) = world.step(state, action, &mut random);
        solver.observe(&observation)?;
    }
    let actions: Vec<usize> = solver
        .solve()?
        .entries()
        .filter_map(|entry| entry.action)
        .collect();
    Ok(world.value(&actions)[0])
}

/// Over some logs: the mean value, and that of the worst 5%.
pub fn values(world: &World, rule: Rule, logs: u64) -> Outcome<[f64; 2]> {
    let each = (0..logs)
        .into_par_iter()
        .map(|seed| value(world, rule, seed));
    let mut values = each.collect::<Outcome<Vec<f64>>>()?;
    values.sort_by(f64::total_cmp);
    Ok([mean(&values), mean(&values[..values.len().div_ceil(20)])])
}

pub fn write(logs: u64) -> Outcome {
    let world = worlds::wet_chicken(0)?;
    let mut results = [[0.0; 2]; 3];
    for (result, (rule, _)) in results.iter_mut().zip(POLICIES) {
        *result = values(&world, rule, logs)?;
    }
    let rows = ["mean", "worst 5%"]
        .into_iter()
        .enumerate()
        .map(|(which, name)| {
            let cells = side_by_side(results.map(|result| result[which]));
            format!(
                "{name} | {:.2} | {cells} | {:.2}",
                world.today_value[0], world.best[0]
            )
        });
    let header = "over the logs | the policy in use | plain | robust | balanced | best";
    report::table("evidence", "offline", header, rows)
}
