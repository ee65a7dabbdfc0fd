//! Our side of the solver benchmarks. `benches/run` drives it; each result is a line of JSON.
//!
//! - `cold WORKLOAD SET THREADS REPEATS [FILE]` times a cold solve, and writes `lower` to the file.
//! - `export WORKLOAD FOLDER` writes the rows for the peers.
//! - `again STEPS` times solving again after new observations.

#[path = "support/workloads.rs"]
mod workloads;

use std::path::Path;
use std::time::Instant;

use maximin::{Observation, Options, Policy, Settings, Solver, solve};
use rand::prelude::*;
use serde_json::json;
use workloads::{Row, Workload};

fn main() {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect();
    let number = |text: &str| text.parse::<usize>().expect("a whole number");
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["cold", workload, set, threads, repeats, ref file @ ..] => {
            cold(
                Workload::named(workload),
                set,
                number(threads),
                number(repeats),
                file.first().map(Path::new),
            );
        }
        ["export", workload, folder] => export(Workload::named(workload), Path::new(folder)),
        ["again", steps] => again(number(steps)),
        _ => eprintln!("run benches/run"),
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

fn median(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[numbers.len() / 2]
}

fn write_numbers(path: &Path, numbers: impl Iterator<Item = f64>) {
    std::fs::write(
        path,
        numbers.flat_map(f64::to_le_bytes).collect::<Vec<u8>>(),
    )
    .expect("a writable file");
}

fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(
        1024 * status
            .split("VmHWM:")
            .nth(1)?
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()?,
    )
}

fn cold(workload: Workload, set: &str, threads: usize, repeats: usize, file: Option<&Path>) {
    let mut settings = workload.settings(set.parse().unwrap_or(maximin::Set::L1));
    if set == "plain" {
        settings.ambiguity.radius = Some(0.0);
    }
    let (counts, mut options) = (workload.counts(settings, None), Options::default());
    options.threads = std::num::NonZeroUsize::new(threads);
    let run = || timed(|| solve(&counts, &options).expect("a policy"));
    let (policy, peak) = (run().0, peak_bytes());
    let seconds = median((0..repeats).map(|_| run().1).collect());
    file.inspect(|file| write_numbers(file, policy.entries().filter_map(|entry| entry.lower)));
    let Policy {
        iterations,
        backups,
        error,
        ..
    } = policy;
    println!(
        "{}",
        json!({"seconds": seconds, "iterations": iterations, "backups": backups, "error": error, "peak_bytes": peak})
    );
}

fn export(workload: Workload, folder: &Path) {
    let shares = |row: Row| {
        let total = row.counts.iter().sum::<u64>() as f64;
        row.counts
            .into_iter()
            .map(move |count| count as f64 / total)
    };
    write_numbers(
        &folder.join("rewards"),
        workload.rows().map(|row| row.reward),
    );
    write_numbers(
        &folder.join("next"),
        workload
            .rows()
            .flat_map(|row| row.next)
            .map(|next| next as f64),
    );
    write_numbers(
        &folder.join("probabilities"),
        workload.rows().flat_map(shares),
    );
    println!(
        "{}",
        json!({"states": workload.states, "actions": workload.actions, "discount": workload.discount})
    );
}

/// The service's defaults: all three bounds, and the anytime radius.
fn again(steps: usize) {
    let (workload, options) = (Workload::named("sparse"), Options::default());
    let mut settings = Settings::discounted(workload.discount);
    settings.tolerance = Some(0.1);
    let (rows, mut random) = (
        workload.rows().collect::<Vec<_>>(),
        StdRng::seed_from_u64(1),
    );
    let mut solver =
        Solver::new(workload.counts(settings, Some(1000)), options.clone()).expect("a solver");
    solver.solve().expect("a policy");
    let mut step = |solver: &mut Solver, observations: usize| {
        for _ in 0..observations {
            let row = &rows[random.random_range(0..rows.len())];
            let mut draw = random.random_range(0..row.counts.iter().sum::<u64>());
            let position = row
                .counts
                .iter()
                .position(|&count| draw.checked_sub(count).map(|rest| draw = rest).is_none());
            solver
                .observe(&Observation::new(
                    row.state,
                    row.action,
                    row.next[position.unwrap_or(0)],
                ))
                .expect("valid");
        }
        timed(|| assert!(solver.solve().expect("a policy").error <= 0.1)).1
    };
    let cold = |solver: &Solver| {
        median(
            (0..3)
                .map(|_| timed(|| solve(solver.counts(), &options)).1)
                .collect(),
        )
    };
    let times: Vec<f64> = (0..steps).map(|_| step(&mut solver, 100)).collect();
    let (fresh, kept) = (
        solve(solver.counts(), &options).expect("a policy"),
        solver.solve().expect("a policy"),
    );
    let apart = fresh
        .entries()
        .zip(kept.entries())
        .filter_map(|(one, other)| Some((one.lower? - other.lower?).abs()));
    let apart = apart.fold(0.0, f64::max);
    let batches = [1, 1_000, 3_000, 10_000, 100_000, 1_000_000, 10_000_000].map(|size| {
        let (kept, fresh) = (0..5)
            .map(|_| (step(&mut solver, size), cold(&solver)))
            .unzip();
        json!({"observations": size, "seconds": median(kept), "cold_seconds": median(fresh)})
    });
    let (first, last) = (
        median(times[..steps / 10].to_vec()),
        median(times[steps - steps / 10..].to_vec()),
    );
    let (mean, slowest) = (
        times.iter().sum::<f64>() / steps as f64,
        times.iter().copied().fold(0.0, f64::max),
    );
    println!(
        "{}",
        json!({"steps": steps, "first": first, "last": last, "mean": mean, "slowest": slowest, "cold": cold(&solver),
               "apart": apart, "batches": batches})
    );
}
