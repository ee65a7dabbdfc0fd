//! `solve` on a panel beside a log with as many rows: the time, and the peak memory for each row.
//!
//! `cargo bench --bench panel -- [ROWS]`. It needs Linux, and prints a line of JSON for each panel.

#[path = "../tests/support/mod.rs"]
mod support;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use rand::prelude::*;

const STATES: u8 = 90;
const ROUNDS: usize = 3;

/// Units that wear until they are replaced. Each row has a unit, a time, a state and the next.
fn fleet(rows: usize, times: usize, random: &mut StdRng) -> Vec<(u32, u16, u8, u8)> {
    let mut fleet = Vec::with_capacity(rows);
    for unit in 0..rows / times {
        let mut state = random.random_range(0..STATES);
        for time in 0..times {
            let next = (state + random.random_range(0..3)) % STATES;
            fleet.push((unit as u32, time as u16, state, next));
            state = next;
        }
    }
    fleet
}

fn write(path: &Path, header: &str, rows: impl Iterator<Item = String>) {
    let mut file = BufWriter::new(File::create(path).expect("a file"));
    for line in std::iter::once(header.to_owned()).chain(rows) {
        writeln!(file, "{line}").expect("room");
    }
}

/// The seconds of the whole command, and its peak memory in bytes.
fn solve(path: &Path, flags: &[&str]) -> (f64, f64) {
    let start = Instant::now();
    let mut command = support::maximin();
    command.arg("solve").arg(path).args(flags);
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .expect("maximin");
    let mut peak = 0.0;
    while child.try_wait().expect("its status").is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kibibytes = status
            .split("VmHWM:")
            .nth(1)
            .and_then(|rest| rest.split_whitespace().next());
        peak = kibibytes.map_or(peak, |it| it.parse::<f64>().expect("a size") * 1024.0);
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(child.wait().expect("its status").success());
    (start.elapsed().as_secs_f64(), peak)
}

fn main() {
    let rows = std::env::args()
        .find_map(|word| word.parse().ok())
        .unwrap_or(10_000_000);
    let folder = tempfile::tempdir().expect("a folder");
    let (log, panel) = (
        folder.path().join("log.csv"),
        folder.path().join("panel.csv"),
    );
    let mut random = StdRng::seed_from_u64(1);
    let cost = |state: u8| f64::from(state) / 4.0;

    // The times of each unit, whether the rows are shuffled, and whether units have names and times
    // are dates.
    for (times, is_shuffled, is_worded) in [
        (100, false, false),
        (100, true, false),
        (100, true, true),
        (4, true, true),
    ] {
        let mut fleet = fleet(rows, times, &mut random);
        if is_shuffled {
            fleet.shuffle(&mut random);
        }
        let steps = fleet
            .iter()
            .map(|&(_, _, state, next)| format!("{state},keep,{next},{}", cost(state)));
        write(&log, "state,action,next_state,cost", steps);
        let records = fleet.iter().map(|&(unit, time, state, _)| match is_worded {
            true => format!(
                "bus-{unit},{}-{:02}-01,{state},keep,{}",
                2000 + time / 12,
                time % 12 + 1,
                cost(state)
            ),
            false => format!("{unit},{time},{state},keep,{}", cost(state)),
        });
        write(&panel, "bus,month,state,action,cost", records);

        let round = |_| {
            (
                solve(&log, &[]).0,
                solve(&panel, &["--id", "bus", "--time", "month"]),
            )
        };
        let mut rounds: Vec<_> = (0..ROUNDS).map(round).collect();
        rounds.sort_by(|one, other| (one.1.0 / one.0).total_cmp(&(other.1.0 / other.0)));
        let (log_seconds, (panel_seconds, peak)) = rounds[ROUNDS / 2];
        let result = serde_json::json!({
            "units": rows / times, "shuffled": is_shuffled, "names_and_dates": is_worded,
            "log": log_seconds, "panel": panel_seconds, "bytes_a_row": peak / rows as f64,
        });
        println!("{result}");
    }
}
