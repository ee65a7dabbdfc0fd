//! The columns of a sheet that are not used: those that may matter are refused, and the others named.

use super::amounts::{addition_advice, looks_like_total, totals_advice};
use super::columns::{ABSENT, Column, ignoring, is_same, or_ignoring};
use super::grid::Body;
use super::listing::listed;
use super::lookalike::looks_like;
use super::number::{DecimalMark, extended, unclear_marks};
use super::sheet::Sheet;
use crate::diagnostics::{Error, Note, NoteKind, Remedy, Wording, wording};
use crate::model::Key;
use crate::options::Decimal;

impl Sheet {
    /// The headers that stand for none of these columns, but for an index and those that the user
    /// set aside.
    pub fn unused(&self, used: &[Column]) -> Vec<&str> {
        let is_used = |place: usize| used.iter().any(|&it| self.places[it as usize] == place);
        let headers = &self.grid.headers;
        let places = (0..headers.len()).filter(|&place| !is_used(place));
        let mut unused: Vec<&str> = places.map(|place| headers[place].as_str()).collect();
        if let Body::Json(rows) = &self.grid.body {
            let is_late = |key: &&str| !headers.iter().any(|it| it == key);
            unused.extend(rows.unused_keys().filter(is_late));
        }
        let is_index = |header: &str| {
            header.is_empty()
                || header.starts_with("Unnamed: ")
                || header.starts_with("__index_level_")
        };
        unused.retain(|header| !is_index(header) && !self.renames.ignores(header));
        unused
    }

    /// Refuses a header that is not used, but looks like one of the `wanted` columns, which the
    /// file lacks.
    pub fn check_lookalikes(&self, used: &[Column], wanted: &[Column]) -> Result<(), Error> {
        let is_lacking = |column: &&Column| match column {
            Column::Reward | Column::Cost => !self.has_payoff(),
            Column::Done | Column::Terminated => self.done.is_some() && !self.has_ends(),
            Column::Probability => !self.has(Column::Count),
            _ => !self.has(**column),
        };
        for header in self.unused(used) {
            let mut lacking = wanted.iter().filter(is_lacking);
            let Some(column) = lacking.find(|&&it| looks_like(header, it)) else {
                continue;
            };
            if column.is_payoff() && self.may_be_total(header, used) {
                let advice = totals_advice(header, Some(column.mapped_to(header)));
                let otherwise = format!("; if it is no {column}, add ");
                return Err(self.refusal(wording![advice, otherwise, ignoring(header)]));
            }
            let meaning = match column {
                Column::Count => "how often each row happened",
                Column::Probability => "the probability of each successor",
                Column::Done | Column::Terminated => "whether a step ends its run",
                Column::Truncated => "whether the record of a run stops there",
                Column::Cost => "the cost of each step",
                Column::Action => "the action",
                _ => "the reward of each step",
            };
            return Err(self.refusal(wording![
                format!("the column {} may hold {meaning}", Key::Name(header)),
                ". If it does, add ",
                or_ignoring(column.mapped_to(header), header)
            ]));
        }
        Ok(())
    }

    fn may_be_total(&self, header: &str, used: &[Column]) -> bool {
        let has_counts = self.has(Column::Count) && used.contains(&Column::Count);
        has_counts && self.amounts.is_none() && looks_like_total(header)
    }

    /// Whether the first rows have only words under this header, as under `cost_centre`.
    fn is_wordy(&self, header: &str) -> bool {
        let place = self.grid.headers.iter().position(|it| it == header);
        let mut cells = self.grid.sampled(place.unwrap_or(ABSENT)).peekable();
        let is_word = |cell: &str| {
            cell.contains(char::is_alphabetic)
                && !cell.starts_with(|it: char| it.is_ascii_digit())
                && extended("", cell.into(), self.mark).is_err()
        };
        cells.peek().is_some() && cells.all(is_word)
    }

    /// Refuses a reward or a cost that may be a total, or only a part of what a step pays.
    pub fn check_amounts(&self, used: &[Column]) -> Result<(), Error> {
        let mut payoffs = [Column::Reward, Column::Cost].into_iter();
        let Some(column) = payoffs.find(|&it| self.has(it)) else {
            return Ok(());
        };
        let own = self.header(column);
        if self.may_be_total(own, used) {
            return Err(self.refusal(totals_advice(own, None)));
        }
        let mut others = self.unused(used);
        others.retain(|header| !self.is_wordy(header));
        let advice = others.iter().find_map(|it| addition_advice(it, own));
        advice.map_or(Ok(()), |advice| Err(self.refusal(advice)))
    }

    /// An amount such as 1.500 beside one with no decimals, if nothing settles the mark.
    fn padded_amount(&self) -> Option<&str> {
        let cells = || self.sampled_payoffs();
        let is_open =
            self.mark == DecimalMark::Point && cells().any(|it| it.parse::<i64>().is_ok());
        let has_point = |cell| matches!(unclear_marks(cell), Some([_, Decimal::Point]));
        cells().find(|it| is_open && it.ends_with('0') && has_point(it))
    }

    /// What was assumed in reading it, and which columns were not among those used.
    pub fn notes(&self, used: &[Column]) -> Vec<Note> {
        let mut notes = self.grid.notes.clone();
        let code_page = match &self.grid.body {
            Body::Delimited(rows) => rows.is_code_page.then_some(rows.code_page),
            Body::Json(rows) => rows.is_code_page.then_some(rows.code_page),
            Body::Typed(_) => None,
        };
        notes.extend(code_page.map(|code_page| code_page.note(&self.name)));
        let mut add = |kind, note: Wording| notes.push(Note::at(kind, &self.name, note));
        if self.dashes > 0 {
            let note = format!("read {} dashes as amounts of 0", self.dashes);
            add(NoteKind::Assumed, note.into());
        }
        if let Some(amount) = self.padded_amount() {
            let note = wording![
                format!("the point in {}", Key::Name(amount)),
                " was read as a decimal mark; if it separates thousands, add ",
                Remedy::set("decimal", Decimal::Comma)
            ];
            add(NoteKind::Assumed, note);
        }
        let unused = self.unused(used);
        let cost = unused.iter().find(|it| is_same(it, "cost"));
        if let Some(cost) = cost.filter(|_| self.has(Column::Reward)) {
            let advice = "beside a reward, a cost is ignored; to subtract it, add ";
            let note = wording![advice, Remedy::set("add_cost", cost)];
            add(NoteKind::Ignored, note);
        }
        if !unused.is_empty() {
            let plural = if unused.len() > 1 { "s" } else { "" };
            let note = format!("ignored the column{plural} {}", listed(unused));
            add(NoteKind::Ignored, note.into());
        }
        notes
    }
}
