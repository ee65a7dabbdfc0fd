//! `solve` on a table of three million rows, beside a bare pass of the `csv` crate. `benches/run` drives it.

#[path = "support/shapes.rs"]
#[expect(dead_code, reason = "only the rows of sparse are needed")]
mod shapes;
#[path = "../tests/support/mod.rs"]
mod support;

use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

/// Parses the same numbers, and keeps none.
fn bare_pass(path: &Path) -> f64 {
    let (mut reader, mut record, mut sum) = (
        csv::Reader::from_path(path).expect("the table"),
        csv::StringRecord::new(),
        0.0,
    );
    while reader.read_record(&mut record).expect("a row") {
        sum += (0..3)
            .map(|column| f64::from(record[column].parse::<u32>().expect("an id")))
            .sum::<f64>();
        sum += (3..5)
            .map(|column| record[column].parse::<f64>().expect("a number"))
            .sum::<f64>();
    }
    sum
}

fn main() {
    let folder = tempfile::tempdir().expect("a folder");
    let path = folder.path().join("table.csv");
    let mut file = BufWriter::new(std::fs::File::create(&path).expect("a file"));
    writeln!(file, "idstatefrom,idaction,idstateto,probability,reward").expect("room");
    for row in shapes::Shape::Sparse.rows(100_000, 4, 2002) {
        for (next, probability) in row.next.iter().zip(row.probabilities()) {
            writeln!(
                file,
                "{},{},{next},{probability},{}",
                row.state, row.action, row.reward
            )
            .expect("room");
        }
    }
    drop(file);
    let (mut bare, mut ours) = (Vec::new(), Vec::new());
    for _ in 0..5 {
        let start = Instant::now();
        std::hint::black_box(bare_pass(&path));
        bare.push(start.elapsed().as_secs_f64());
        let start = Instant::now();
        let output = support::succeed(support::maximin().arg("solve").arg(&path).args([
            "--discount",
            "0.99",
            "--bounds",
            "lower",
            "--format",
            "json",
        ]));
        let whole = start.elapsed().as_secs_f64();
        // All of the command but the solve: starting, reading, building the model and printing.
        ours.push(
            whole
                - serde_json::from_str::<serde_json::Value>(&output).expect("a policy")["seconds"]
                    .as_f64()
                    .expect("seconds"),
        );
    }
    [&mut bare, &mut ours]
        .into_iter()
        .for_each(|times| times.sort_by(f64::total_cmp));
    println!("{}", serde_json::json!({"bare": bare[2], "ours": ours[2]}));
}
