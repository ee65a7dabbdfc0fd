//! Rows of a panel that have the unit and the time of another.

use super::links::Panel;
use super::records::{DISPUTED, Records, Row};
use crate::diagnostics::{NoteKind, Remedy, Wording, wording};
use crate::format::dialect::columns::Column;

/// Those of one kind.
#[derive(Clone, Copy, Default)]
struct Repeats {
    rows: u64,
    /// Those of the first case.
    lines: Option<[u64; 2]>,
}

fn coincide(one: &Row, other: &Row) -> bool {
    (one.time, one.unit) == (other.time, other.unit)
}

impl Records {
    fn is_copy(&self, one: &Row, other: &Row) -> bool {
        let content = |row: &Row| {
            let columns = [&self.successors, &self.outcomes, &self.epochs];
            let rarer = (
                columns.map(|it| it.of(row)),
                self.count(row),
                self.ends.of(row),
            );
            (row.state, row.action, row.reward.to_bits(), rarer)
        };
        content(one) == content(other)
    }

    /// The exact copies, and the rows with other values. The rows must be sorted.
    fn repeats(&self) -> [Repeats; 2] {
        let [mut copies, mut disputes] = [Repeats::default(); 2];
        for same in self.rows.chunk_by(coincide) {
            for row in &same[1..] {
                let is_copy = self.is_copy(row, &same[0]);
                let repeats = if is_copy { &mut copies } else { &mut disputes };
                repeats.rows += 1;
                repeats
                    .lines
                    .get_or_insert_with(|| [self.line(&same[0]), self.line(row)]);
            }
        }
        [copies, disputes]
    }

    /// Leaves one row for each unit and time.
    fn merge_repeats(&mut self) {
        let mut rows = std::mem::take(&mut self.rows);
        rows.dedup_by(|row, kept| {
            let is_repeat = coincide(row, kept);
            if is_repeat && !self.is_copy(row, kept) {
                kept.state = DISPUTED;
            }
            is_repeat
        });
        self.rows = rows;
    }
}

impl Panel<'_> {
    /// A unit makes one step at a time, so a copy is no further observation.
    pub(super) fn settle_repeats(&mut self) {
        let word = self.sheet.grid.line_word();
        let told = |repeats: Repeats, what: &str| {
            let [first, second] = repeats.lines?;
            let rows = repeats.rows;
            Some(format!(
                "{rows} rows repeat {what}, as {word}s {first} and {second} do"
            ))
        };
        let [copies, disputes] = self.records.repeats();
        let copies = told(copies, "the unit, the time and the values of another");
        let disputes = told(
            disputes,
            "the unit and the time of another with other values",
        );
        let has_units = self.sheet.has(Column::Id);
        let [id, time] = ["id", "time"].map(Remedy::named);

        match (self.sheet.has(Column::NextState), copies, disputes) {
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
            (true, _, Some(disputes)) => self.doubt(wording![
                disputes,
                "; all count, though a unit makes one step at a time. Correct the file, or leave \
                 out ",
                id,
                " if each row is a step of its own"
            ]),
            (_, copies, disputes) => {
                self.records.merge_repeats();
                if let Some(copies) = copies {
                    self.note(NoteKind::Ignored, copies + "; each counts once");
                }
                let hint = match has_units {
                    true => Wording::default(),
                    false => wording![" (if they are of different units, add ", id, ")"],
                };
                if let Some(disputes) = disputes {
                    self.doubt(wording![
                        disputes,
                        hint,
                        "; the steps to and from those times were left out"
                    ]);
                }
            }
        }
    }
}
