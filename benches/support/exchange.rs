//! Rows as flat files of numbers in a folder, to and from the peers' side.

use std::path::Path;

use crate::shapes::Row;

/// A probability becomes a whole weight out of this.
const WHOLE: f64 = 1e15;

pub fn write_numbers(path: &Path, numbers: impl Iterator<Item = f64>) {
    let bytes: Vec<u8> = numbers.flat_map(f64::to_le_bytes).collect();
    std::fs::write(path, bytes).expect("a writable file");
}

fn read_numbers(path: &Path) -> Vec<f64> {
    let bytes = std::fs::read(path).expect("a readable file");
    let numbers = bytes.as_chunks().0.iter();
    numbers.map(|&number| f64::from_le_bytes(number)).collect()
}

pub fn write_rows(folder: &Path, rows: &[Row]) {
    let write = |name: &str, numbers: &dyn Fn(&Row) -> Vec<f64>| {
        write_numbers(&folder.join(name), rows.iter().flat_map(numbers));
    };
    write("states", &|row| vec![row.state as f64]);
    write("rewards", &|row| vec![row.reward]);
    write("lengths", &|row| vec![row.next.len() as f64]);
    write("next", &|row| {
        row.next.iter().map(|&it| it as f64).collect()
    });
    write("probabilities", &|row| row.probabilities().collect());
}

/// The rows come in the order of their states.
pub fn read_rows(folder: &Path) -> Vec<Row> {
    let [states, rewards, lengths, next, probabilities] =
        ["states", "rewards", "lengths", "next", "probabilities"]
            .map(|name| read_numbers(&folder.join(name)));
    let outcomes = next.into_iter().zip(probabilities);
    let mut outcomes = outcomes.map(|(next, mass)| (next as usize, (mass * WHOLE).round() as u64));
    let row = |(pair, &state): (usize, &f64)| {
        let action = pair - states.partition_point(|&earlier| earlier < state);
        let own: Vec<_> = outcomes.by_ref().take(lengths[pair] as usize).collect();
        Row::new(state as usize, action, rewards[pair], &own)
    };
    states.iter().enumerate().map(row).collect()
}
