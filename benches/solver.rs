//! Our side of the solver benchmarks. `benches/run` drives it; each result is a line of JSON.
//!
//! - `turns ROUNDS WORKLOAD...` times cold solves, which take turns.
//! - `cold WORKLOAD REPEATS [FILE]` times one alone, with its memory, and writes `lower` to the file.
//! - `methods WORKLOAD...` times `auto` against the other two methods.
//! - `again WORKLOAD STEPS [BATCH...]` times solving again after new observations.
//! - `export WORKLOAD FOLDER` writes the rows for the peers.
//!
//! `support/workloads.rs` says how a workload is named.

#[path = "support/exchange.rs"]
mod exchange;
#[path = "support/shapes.rs"]
mod shapes;
#[path = "support/workloads.rs"]
mod workloads;

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use exchange::{write_numbers, write_rows};
use maximin::{Counts, Method, Observation, Options, Policy, SolveError, Solver, solve};
use rand::prelude::*;
use serde_json::{Value, json};
use shapes::Row;
use workloads::{Workload, parsed};

/// A method that has taken this many times as long as `auto` has lost, and is stopped.
const LOST: f64 = 2.0;

fn main() {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["turns", rounds, ref names @ ..] => turns(parsed(rounds), names),
        ["cold", name, repeats, ref file @ ..] => {
            cold(name, parsed(repeats), file.first().copied())
        }
        ["methods", ref names @ ..] => names.iter().copied().for_each(methods),
        ["again", name, steps, ref batches @ ..] => again(name, parsed(steps), batches),
        ["export", name, folder] => export(&Workload::named(name), Path::new(folder)),
        _ => eprintln!("run benches/run"),
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

fn timed_solve(counts: &Counts, options: &Options) -> (Policy, f64) {
    timed(|| solve(counts, options).expect("a policy"))
}

fn median(numbers: impl IntoIterator<Item = f64>) -> f64 {
    let mut numbers: Vec<f64> = numbers.into_iter().collect();
    numbers.sort_by(f64::total_cmp);
    numbers[numbers.len() / 2]
}

fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split("VmHWM:").nth(1)?.split_whitespace().next()?;
    Some(1024 * kibibytes.parse::<u64>().ok()?)
}

fn summary(name: &str, policy: &Policy, seconds: f64) -> Value {
    json!({
        "workload": name,
        "seconds": seconds,
        "iterations": policy.iterations,
        "backups": policy.backups,
        "error": policy.error,
        "gain_note": policy.gain_note,
    })
}

/// The greatest distance between two policies' `lower`.
fn distance(one: &Policy, other: &Policy) -> f64 {
    let entries = one.entries().zip(other.entries());
    entries
        .filter_map(|(one, other)| Some((one.lower? - other.lower?).abs()))
        .fold(0.0, f64::max)
}

fn turns(rounds: usize, names: &[&str]) {
    let workloads = names.iter().map(|name| Workload::named(name));
    let problems: Vec<_> = workloads.map(|it| (it.counts(), it.options)).collect();
    let mut times = vec![Vec::new(); names.len()];
    for round in 1..=rounds {
        for (index, (counts, options)) in problems.iter().enumerate() {
            let (policy, seconds) = timed_solve(counts, options);
            times[index].push(seconds);
            if round == rounds {
                let seconds = median(times[index].drain(..));
                println!("{}", summary(names[index], &policy, seconds));
            }
        }
    }
}

fn cold(name: &str, repeats: usize, file: Option<&str>) {
    let workload = Workload::named(name);
    let counts = workload.counts();
    let run = || timed_solve(&counts, &workload.options);
    let policy = run().0;
    let peak = peak_bytes();
    let mut result = summary(name, &policy, median((0..repeats).map(|_| run().1)));
    result["peak_bytes"] = json!(peak);
    if let Some(file) = file {
        write_numbers(file.as_ref(), policy.entries().filter_map(|it| it.lower));
    }
    println!("{result}");
}

/// A method that was stopped has no time.
fn methods(name: &str) {
    let workload = Workload::named(name);
    let (counts, options) = (workload.counts(), &workload.options);
    let mut least = [f64::INFINITY; 3];
    for _ in 0..3 {
        let (policy, seconds) = timed_solve(&counts, options);
        least[0] = least[0].min(seconds);
        for (index, method) in [(1, Method::ValueIteration), (2, Method::PolicyIteration)] {
            let mut options = options.clone();
            options.method = method;
            let start = Instant::now();
            options.watch(
                move |_| match start.elapsed().as_secs_f64() > LOST * seconds {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                },
            );
            match timed(|| solve(&counts, &options)) {
                (Ok(other), seconds) => {
                    let allowed = policy.error.max(other.error);
                    assert!(distance(&policy, &other) <= allowed, "{name}: {method}");
                    least[index] = least[index].min(seconds);
                }
                (Err(SolveError::Stopped), _) => {}
                (Err(error), _) => panic!("{name}: {method}: {error}"),
            }
        }
    }
    let [auto, value, policy] = least;
    println!(
        "{}",
        json!({"workload": name, "auto": auto, "value": value, "policy": policy})
    );
}

fn export(workload: &Workload, folder: &Path) {
    write_rows(folder, &workload.rows().collect::<Vec<_>>());
    println!("{}", json!({"discount": workload.settings.discount}));
}

/// Observes random pairs, and returns the time of solving again.
fn step(solver: &mut Solver, rows: &[Row], random: &mut StdRng, observations: usize) -> f64 {
    for _ in 0..observations {
        let row = &rows[random.random_range(0..rows.len())];
        let mut draw: f64 = random.random();
        let position = row.probabilities().position(|probability| {
            draw -= probability;
            draw < 0.0
        });
        let observation = Observation::new(row.state, row.action, row.next[position.unwrap_or(0)]);
        solver.observe(&observation).expect("a valid observation");
    }
    timed(|| assert_eq!(solver.solve().expect("a policy").warning, None)).1
}

/// Steps of 100 observations, and then five batches of each size.
fn again(name: &str, steps: usize, batches: &[&str]) {
    let workload = Workload::named(name);
    let rows: Vec<Row> = workload.rows().collect();
    let random = &mut StdRng::seed_from_u64(1);
    let cold = |solver: &Solver| timed_solve(solver.counts(), &workload.options);
    let solver = &mut Solver::new(workload.counts(), workload.options.clone()).expect("a solver");
    solver.solve().expect("a policy");

    let times: Vec<f64> = (0..steps)
        .map(|_| step(solver, &rows, random, 100))
        .collect();
    let fresh = cold(solver).0;
    let kept = solver.policy().expect("a policy");
    assert!(
        distance(&fresh, kept) <= fresh.error.max(kept.error),
        "{name}"
    );
    let mut result = json!({
        "workload": name,
        "median": median(times.iter().copied()),
        "first": median(times[..steps / 10].iter().copied()),
        "last": median(times[steps - steps / 10..].iter().copied()),
        "mean": times.iter().sum::<f64>() / steps as f64,
        "slowest": times.iter().copied().fold(0.0, f64::max),
        "cold": median((0..3).map(|_| cold(solver).1)),
    });

    let batch = |size: &&str| {
        let size: usize = parsed(size);
        let turns = (0..5).map(|_| (step(solver, &rows, random, size), cold(solver).1));
        let (kept, fresh): (Vec<f64>, Vec<f64>) = turns.unzip();
        json!({"observations": size, "seconds": median(kept), "cold_seconds": median(fresh)})
    };
    result["batches"] = batches.iter().map(batch).collect();
    println!("{result}");
}
