//! Tells a file that was sorted by outcome from one whose rows are in the order of time.
//!
//! A part of a sorted file is a biased sample, and the whole looks like a drift. The sign of sorting is
//! that each of a pair's outcomes stands in a single run, which chance would seldom bring about.

use std::collections::HashMap;

use foldhash::fast::RandomState;
use statrs::function::factorial::ln_factorial;

/// A file looks sorted if rows in a random order would have a smaller chance than this of looking so.
const CHANCE: f64 = 1e-3;
/// So many outcomes of one pair, with no return to an earlier one, are a table of totals.
const MANY_RUNS: usize = 64;
/// Rows are clumped if their outcome changes less than a tenth as often as in a random order, and
/// at least this many changes were to be expected.
const EXPECTED_CHANGES: f64 = 100.0;

/// Once rows are known not to be sorted, clumps are looked for in no more than this many.
const SAMPLE_ROWS: u64 = 1 << 20;

/// What the order of a file's rows is taken for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RowOrder {
    /// Nothing speaks against the order of time.
    Time,
    /// Some row has a count above 1.
    Totals,
    Sorted,
    /// Outcomes come in long runs, as when sorted files are joined, or the world flips back and forth.
    Clumped,
}

/// The fields by which a pair's rows may have been sorted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SortKeys {
    /// Any number that stands for it.
    pub next_state: u64,
    pub outcome: Option<usize>,
    pub reward: Option<f64>,
}

/// Follows the rows of a file. Pairs go by any numbers that stand for them.
#[derive(Debug, Default)]
pub(crate) struct OrderCheck {
    has_totals: bool,
    next_states: Runs,
    outcomes: Runs,
    /// The positions in each law, over all of its pairs.
    laws: Runs,
    rewards: Slopes,
}

impl OrderCheck {
    pub fn add(&mut self, pair: u64, keys: SortKeys, count: u64) {
        self.has_totals |= count > 1;
        if self.has_totals {
            return;
        }
        self.next_states.add(pair, keys.next_state);
        if let Some(outcome) = keys.outcome {
            self.outcomes.add(pair, outcome as u64);
        }
        if let Some(reward) = keys.reward {
            self.rewards.add(pair, reward);
        }
    }

    /// Pairs with a row or two each show no order, but their law does.
    pub fn add_to_law(&mut self, law: u32, position: usize) {
        if !self.has_totals {
            self.laws.add(law.into(), position as u64);
        }
    }

    pub fn verdict(&self) -> RowOrder {
        let runs = [&self.next_states, &self.outcomes, &self.laws];
        if self.has_totals {
            RowOrder::Totals
        } else if runs.iter().any(|runs| runs.look_sorted()) || self.rewards.look_sorted() {
            RowOrder::Sorted
        } else if runs.iter().any(|runs| runs.look_clumped()) {
            RowOrder::Clumped
        } else {
            RowOrder::Time
        }
    }
}

/// The runs of equal values in each pair's rows.
#[derive(Debug, Default)]
struct Runs {
    /// For each pair: its last value.
    last: HashMap<u64, u64, RandomState>,
    /// For each pair and value: its rows.
    rows: HashMap<(u64, u64), u64, RandomState>,
    count: usize,
    all_rows: u64,
}

/// What the chance of an order depends on, for one pair.
#[derive(Default)]
struct Shares {
    values: usize,
    rows: u64,
    ln_factorials: f64,
    squares: f64,
}

impl Runs {
    fn add(&mut self, pair: u64, value: u64) {
        if self.all_rows >= SAMPLE_ROWS && self.count > self.rows.len() {
            return;
        }
        self.all_rows += 1;

        self.count += usize::from(self.last.insert(pair, value) != Some(value));
        *self.rows.entry((pair, value)).or_default() += 1;
    }

    fn shares(&self) -> impl Iterator<Item = Shares> {
        let mut pairs = HashMap::<u64, Shares, RandomState>::default();
        for (&(pair, _), &rows) in &self.rows {
            let shares = pairs.entry(pair).or_default();
            shares.values += 1;
            shares.rows += rows;
            shares.ln_factorials += ln_factorial(rows);
            shares.squares += (rows as f64).powi(2);
        }
        pairs.into_values()
    }

    fn look_sorted(&self) -> bool {
        if self.count > self.rows.len() {
            return false;
        }
        // Of the n! / (n_1! ... n_k!) orders of a pair's rows, k! have a single run for each value.
        let mut ln_chance = 0.0;
        for shares in self.shares() {
            if shares.values >= MANY_RUNS {
                return true;
            }
            ln_chance += ln_factorial(shares.values as u64) + shares.ln_factorials
                - ln_factorial(shares.rows);
        }
        ln_chance < CHANCE.ln()
    }

    fn look_clumped(&self) -> bool {
        // Wald and Wolfowitz: in a random order, n rows change value n - (sum of n_i^2) / n times.
        let in_pair = |shares: Shares| shares.rows as f64 - shares.squares / shares.rows as f64;
        let expected: f64 = self.shares().map(in_pair).sum();
        let changes = self.count - self.last.len();
        expected >= EXPECTED_CHANGES && (changes as f64) < expected / 10.0
    }
}

/// Whether every pair's rewards only rise, or every pair's only fall.
#[derive(Debug, Default)]
struct Slopes {
    pairs: HashMap<u64, Slope, RandomState>,
    has_risen: bool,
    has_fallen: bool,
    /// Of the rows so far being in one given order.
    ln_chance: f64,
}

#[derive(Debug, Default)]
struct Slope {
    last: f64,
    rows: f64,
    /// How many of the latest rows have the last reward.
    ties: f64,
}

impl Slopes {
    fn add(&mut self, pair: u64, reward: f64) {
        if self.has_risen && self.has_fallen {
            return;
        }
        let slope = self.pairs.entry(pair).or_default();
        if slope.rows > 0.0 && reward != slope.last {
            self.has_risen |= reward > slope.last;
            self.has_fallen |= reward < slope.last;
            slope.ties = 0.0;
        }
        slope.last = reward;
        slope.rows += 1.0;
        slope.ties += 1.0;
        // Any of the rows so far could have come last, and the order holds only if a tied one did.
        self.ln_chance += (slope.ties / slope.rows).ln();
    }

    fn look_sorted(&self) -> bool {
        self.has_risen != self.has_fallen && self.ln_chance < (CHANCE / 2.0).ln()
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    fn verdict(rows: &[(u64, u64, f64)]) -> RowOrder {
        let mut check = OrderCheck::default();
        for &(pair, next_state, reward) in rows {
            check.add(
                pair,
                SortKeys {
                    next_state,
                    outcome: None,
                    reward: Some(reward),
                },
                1,
            );
        }
        check.verdict()
    }

    fn draw(random: &mut StdRng, pairs: u64, rows: usize, chance: f64) -> Vec<(u64, u64, f64)> {
        let mut row = |_| {
            (
                random.random_range(0..pairs),
                u64::from(random.random_bool(chance)),
                random.random(),
            )
        };
        (0..rows).map(&mut row).collect()
    }

    #[test]
    fn sorting_is_seen_in_thin_data_and_in_plenty() {
        let mut random = StdRng::seed_from_u64(1);
        for (pairs, length) in [(1, 50), (1, 5000), (300, 1000)] {
            let mut rows = draw(&mut random, pairs, length, 0.3);
            assert_eq!(verdict(&rows), RowOrder::Time);
            rows.sort_by_key(|row| row.1);
            assert_eq!(verdict(&rows), RowOrder::Sorted);
            rows.sort_by_key(|row| row.0);
            assert_eq!(verdict(&rows), RowOrder::Sorted);
            rows.sort_by(|one, other| other.2.total_cmp(&one.2));
            assert_eq!(verdict(&rows), RowOrder::Sorted);
        }
    }

    #[test]
    fn a_drift_is_not_taken_for_sorting_and_joined_sorted_files_are_suspect() {
        let mut random = StdRng::seed_from_u64(2);
        let mut halves = [0.02, 0.7].map(|chance| draw(&mut random, 3, 3000, chance));
        assert_eq!(verdict(&halves.concat()), RowOrder::Time);
        halves
            .iter_mut()
            .for_each(|half| half.sort_by_key(|row| row.1));
        assert_eq!(verdict(&halves.concat()), RowOrder::Clumped);
    }

    #[test]
    fn short_logs_seldom_look_sorted() {
        let mut random = StdRng::seed_from_u64(3);
        let logs = (0..5000).map(|index| draw(&mut random, 2, 2 + index % 40, 0.2));
        assert!(logs.filter(|rows| verdict(rows) != RowOrder::Time).count() <= 10);
    }
}
