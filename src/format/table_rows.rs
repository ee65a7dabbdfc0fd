//! The rows of a table of probabilities, and those of them that declare nothing.

use super::dialect::ends::{END_STATE, End};
use super::dialect::listing::pair_named;
use super::interner::Interner;
use super::reading::NAMED_CASES;
use crate::diagnostics::{Remedy, Wording, wording};
use crate::model::{Key, Names};
use crate::options::Done;

/// Stands for the epoch of a row that applies at all of them.
pub(super) const ALWAYS: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub state: u32,
    pub action: u32,
    pub epoch: u32,
    pub scenario: u32,
    pub next: u32,
    pub end: End,
    /// With intervals, the low end.
    pub probability: f64,
    pub probability_high: f64,
    /// Minus infinity if the action is not available, or the successor is not possible.
    pub reward: f64,
}

impl Row {
    pub fn pair(&self) -> (u32, u32, u32) {
        (self.state, self.action, self.epoch)
    }

    fn can_happen(&self) -> bool {
        self.probability.max(self.probability_high) > 0.0
    }

    fn is_barred(&self) -> bool {
        self.reward == f64::NEG_INFINITY
    }
}

/// For each of so many states: whether some row leaves it.
pub(super) fn have_rows(rows: &[Row], states: usize) -> Vec<bool> {
    let mut has_rows = vec![false; states];
    for row in rows {
        has_rows[row.state as usize] = true;
    }
    has_rows
}

/// Leads each row that ends its run to a terminal state: its own successor, if that has no rows.
pub(super) fn place_ends(rows: &mut [Row], states: &mut Interner) -> Result<(), String> {
    let has_rows = have_rows(rows, states.len());
    for row in rows {
        if row.end == End::Step && has_rows[row.next as usize] {
            row.next = states.index(END_STATE)?;
        }
    }
    Ok(())
}

/// The names by which messages tell of rows.
pub(super) struct Naming<'a> {
    pub states: &'a Names,
    pub actions: &'a Names,
}

impl Naming<'_> {
    fn state(&self, row: &Row) -> String {
        format!("state {}", Key::Name(&self.states.name(row.state as usize)))
    }

    /// The first few of some pairs, each given by one of its rows.
    fn pairs(&self, pairs: &[Row]) -> String {
        let name = |row: &Row| {
            let state = self.states.name(row.state as usize);
            pair_named(&state, &self.actions.name(row.action as usize))
        };
        let named: Vec<String> = pairs.iter().take(NAMED_CASES as usize).map(name).collect();
        match pairs.len() - named.len() {
            0 => named.join("; "),
            more => format!("{}; and {more} more", named.join("; ")),
        }
    }

    /// Names the rows of the states that `done` makes terminal. They are in the order of their
    /// pairs.
    pub fn dropped_by_done(&self, rows: &[Row], is_done: &[bool]) -> Option<Wording> {
        let dropped = rows.iter().filter(|row| is_done[row.state as usize]);
        let mut dropped: Vec<Row> = dropped.copied().collect();
        let count = dropped.len();
        dropped.dedup_by_key(|row| (row.state, row.action));
        if count == 0 {
            return None;
        }
        let pairs = self.pairs(&dropped);
        let found = format!(
            "a row with done set makes its successor terminal, so {count} rows were dropped, \
             those of {pairs}. If done ends the run at that step only, add "
        );
        Some(wording![found, Remedy::set("done", Done::Step)])
    }

    /// Drops the pairs that are not available, and returns the notes. The rows are in the order of
    /// their pairs.
    pub fn drop_unavailable(
        &self,
        rows: &mut Vec<Row>,
        is_terminal: &[bool],
    ) -> Result<Vec<String>, Wording> {
        let (mut barred, mut zeros, mut stuck) = (Vec::new(), Vec::new(), Vec::new());
        for own in rows.chunk_by_mut(|one, other| one.state == other.state) {
            let first = own[0];
            if is_terminal[first.state as usize] {
                continue;
            }
            let (mut has_action, barred_before) = (false, barred.len());
            // The rows that apply at every epoch come last.
            let mut dropped_action = None;
            for pair in own.chunk_by_mut(|one, other| one.pair() == other.pair()) {
                if !pair.iter().any(Row::can_happen) {
                    zeros.push(pair[0]);
                } else if pair.iter().any(|row| row.is_barred() && row.can_happen()) {
                    barred.push(pair[0]);
                } else if pair[0].epoch == ALWAYS && dropped_action == Some(pair[0].action) {
                    return Err(format!(
                        "{} is not available at some epoch, but has rows for every epoch; give \
                         those an epoch too",
                        self.pairs(&pair[..1])
                    )
                    .into());
                } else {
                    has_action = true;
                    continue;
                }
                dropped_action = Some(pair[0].action);
                pair.iter_mut()
                    .for_each(|row| row.reward = f64::NEG_INFINITY);
            }
            match (has_action, barred.len() > barred_before) {
                (true, _) => {}
                (false, false) => stuck.push(first),
                (false, true) => {
                    return Err(wording![
                        self.state(&first),
                        " has no action with a finite reward; give it one, or name it in ",
                        Remedy::named("terminal"),
                        " if it ends a run"
                    ]);
                }
            }
        }
        rows.retain(|row| !row.is_barred());

        let kinds = [
            (barred, "a reward of minus infinity"),
            (zeros, "only zeros as probabilities"),
        ];
        let mut notes = Vec::new();
        for (pairs, sign) in kinds.iter().filter(|(pairs, _)| !pairs.is_empty()) {
            let pairs = self.pairs(pairs);
            notes.push(format!(
                "actions with {sign} were taken as not available: {pairs}"
            ));
        }
        notes.extend(stuck.first().map(|row| {
            format!(
                "that leaves {} states with no action, such as {}, so they are terminal and \
                 worth 0, whatever reward or cost their rows have",
                stuck.len(),
                self.state(row)
            )
        }));
        Ok(notes)
    }
}
