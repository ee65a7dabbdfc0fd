//! Duplicate rows, which have the unit and the time of another: exact copies, and conflicts.

use super::records::Records;
use super::row::{CONFLICTING, Row};
use super::transitions::Panel;
use crate::diagnostics::{NoteKind, Remedy, Wording, wording};
use crate::format::dialect::columns::Column;

/// Those of one kind.
#[derive(Clone, Copy, Default)]
struct Duplicates {
    rows: u64,
    /// Those of the first case.
    lines: Option<[u64; 2]>,
}

fn have_same_key(one: &Row, other: &Row) -> bool {
    (one.time, one.unit) == (other.time, other.unit)
}

impl Records {
    fn is_copy(&self, one: &Row, other: &Row) -> bool {
        let values = |row: &Row| (row.state, row.action, row.reward.to_bits(), self.count(row));
        let optional = [&self.successors, &self.outcomes, &self.epochs];
        values(one) == values(other)
            && self.ends.of(one) == self.ends.of(other)
            && optional.iter().all(|it| it.of(one) == it.of(other))
    }

    /// The exact copies, and the rows with other values. The rows must be sorted.
    fn duplicates(&self) -> [Duplicates; 2] {
        let [mut copies, mut conflicts] = [Duplicates::default(); 2];
        for same in self.rows.chunk_by(have_same_key) {
            for row in &same[1..] {
                let is_copy = self.is_copy(row, &same[0]);
                let duplicates = if is_copy { &mut copies } else { &mut conflicts };
                duplicates.rows += 1;
                let lines = || [self.line(&same[0]), self.line(row)];
                duplicates.lines.get_or_insert_with(lines);
            }
        }
        [copies, conflicts]
    }

    /// Leaves one row for each unit and time.
    fn merge_duplicates(&mut self) {
        let mut rows = std::mem::take(&mut self.rows);
        rows.dedup_by(|row, kept| {
            let is_duplicate = have_same_key(row, kept);
            if is_duplicate && !self.is_copy(row, kept) {
                kept.state = CONFLICTING;
            }
            is_duplicate
        });
        self.rows = rows;
    }
}

impl Panel<'_> {
    /// A unit makes one step at a time, so a copy is no further observation.
    pub(super) fn resolve_duplicates(&mut self) {
        let word = self.sheet.grid.line_word();
        let describe = |duplicates: Duplicates, what: &str| {
            let [first, second] = duplicates.lines?;
            let found = format!("{} rows repeat {what}", duplicates.rows);
            Some(format!("{found}, as {word}s {first} and {second} do"))
        };
        let [copies, conflicts] = self.records.duplicates();
        let copies = describe(copies, "the unit, the time and the values of another");
        let in_conflict = "the unit and the time of another with other values";
        let conflicts = describe(conflicts, in_conflict);
        let has_units = self.sheet.has(Column::Id);
        let [id, time] = ["id", "time"].map(Remedy::named);

        match (self.sheet.has(Column::NextState), copies, conflicts) {
            (_, None, None) => {}
            // Different steps at one time are of different units, so alike ones may be too.
            (true, _, Some(_)) if !has_units => {
                let note = wording![
                    "some steps share a time, so they were taken to be of different units and all \
                     count; ",
                    id,
                    " would tell copies apart"
                ];
                self.note(NoteKind::Assumed, note);
            }
            (true, Some(copies), None) if !has_units => self.doubt(wording![
                copies,
                "; all count, though they may be copies. Remove them, name the units with ",
                id,
                ", or leave out ",
                time,
                " if each row is a step of its own"
            ]),
            (true, _, Some(conflicts)) => self.doubt(wording![
                conflicts,
                "; all count, though a unit makes one step at a time. Correct the file, or leave \
                 out ",
                id,
                " if each row is a step of its own"
            ]),
            (_, copies, conflicts) => {
                self.records.merge_duplicates();
                if let Some(copies) = copies {
                    self.note(NoteKind::Ignored, copies + "; each counts once");
                }
                let hint = match has_units {
                    true => Wording::default(),
                    false => wording![" (if they are of different units, add ", id, ")"],
                };
                if let Some(conflicts) = conflicts {
                    let effect = "; the steps to and from those times were left out";
                    self.doubt(wording![conflicts, hint, effect]);
                }
            }
        }
    }
}
