//! The rows of a panel, held in memory.

use super::dictionary::Dictionary;
use super::row::{CONFLICTING, MISSING, Row};
use super::timeline::Timeline;
use crate::diagnostics::Wording;
use crate::format::dialect::cell;
use crate::format::dialect::columns::Column;
use crate::format::dialect::ends::End;
use crate::format::dialect::sheet::Sheet;
use crate::format::dialect::time::TimeReader;
use crate::format::log::target::Target;
use crate::limits::PANEL_ROWS;
use crate::options::DateOrder;

/// A column that takes no room unless some row has a value in it.
#[derive(Default)]
pub(super) struct OptionalColumn<T>(Vec<T>);

impl<T: Copy + Default + PartialEq> OptionalColumn<T> {
    #[inline]
    fn set(&mut self, index: u32, value: T) {
        if value != T::default() {
            self.0.resize(index as usize, T::default());
            self.0.push(value);
        }
    }

    pub fn is_unused(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn of(&self, row: &Row) -> T {
        self.0.get(row.index as usize).copied().unwrap_or_default()
    }
}

/// A number that may be absent, in four bytes. Too large a one stays too large for any model.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct OptionalIndex(u32);

impl<T: Into<u64>> From<Option<T>> for OptionalIndex {
    fn from(value: Option<T>) -> Self {
        Self(value.map_or(0, |it| it.into().min(u64::from(CONFLICTING)) as u32 + 1))
    }
}

impl OptionalIndex {
    #[inline]
    pub fn get(self) -> Option<u32> {
        self.0.checked_sub(1)
    }
}

#[derive(Default)]
pub(super) struct Records {
    pub rows: Vec<Row>,
    pub units: Dictionary,
    /// Of states, actions and groups, and the text of rewards that cannot be read.
    pub names: Dictionary,
    pub times: TimeReader,
    pub timeline: Timeline,
    pub successors: OptionalColumn<OptionalIndex>,
    pub groups: OptionalColumn<OptionalIndex>,
    pub outcomes: OptionalColumn<OptionalIndex>,
    pub epochs: OptionalColumn<OptionalIndex>,
    pub unreadable_rewards: OptionalColumn<OptionalIndex>,
    /// Less one, so that the usual count takes no room.
    extra_counts: OptionalColumn<u64>,
    pub ends: OptionalColumn<End>,
    /// Whether the row says outright that its run did not end.
    pub survivals: OptionalColumn<bool>,
    /// The index and the line of each row whose line does not follow from that of the row before.
    line_jumps: Vec<(u32, u64)>,
}

impl Records {
    pub fn count(&self, row: &Row) -> u64 {
        self.extra_counts.of(row).wrapping_add(1)
    }

    pub fn line(&self, row: &Row) -> u64 {
        let jumps = &self.line_jumps;
        let (index, line) = jumps[jumps.partition_point(|jump| jump.0 <= row.index) - 1];
        line + u64::from(row.index - index)
    }

    /// Names the successor of a row that has none.
    pub fn set_successor(&mut self, row: &Row, state: &str) -> Result<(), String> {
        let successor = Some(self.names.index(state)?).into();
        let (successors, index) = (&mut self.successors.0, row.index as usize);
        successors.resize(successors.len().max(index + 1), OptionalIndex::default());
        successors[index] = successor;
        Ok(())
    }

    /// Fails before the rows outgrow their limit or the memory.
    pub fn check_room(&self) -> Result<(), String> {
        const STRIDE: usize = 1 << 20;
        let rows = self.rows.len();
        if rows >= PANEL_ROWS {
            return Err(format!("a panel may have at most {PANEL_ROWS} rows"));
        }
        if rows == 0 || !rows.is_multiple_of(STRIDE) {
            return Ok(());
        }
        // Before it grows, a vector may need its own size again.
        let bytes_a_row = if rows == self.rows.capacity() { 40 } else { 8 };
        if (64 * STRIDE + bytes_a_row * rows) as u64 > crate::memory::room() {
            let cause = "a panel is held in memory, and there is too little for more rows; split \
                         it by units";
            return Err(cause.to_owned());
        }
        Ok(())
    }

    #[inline]
    fn name(
        &mut self,
        sheet: &Sheet,
        column: Column,
        target: &Target,
    ) -> Result<Option<u32>, String> {
        let text = sheet.text(column);
        // No word for a missing value starts otherwise.
        let first = text.as_bytes().first();
        let may_be_blank = !matches!(first, Some(b'0'..=b'9' | b'a'..=b'm' | b'o'..=b'z'));
        if text.is_empty() || (may_be_blank && target.is_blank(text)) {
            return Ok(None);
        }
        self.names.index(sheet.required(column)?).map(Some)
    }

    /// Takes the sheet's current row. Fails if it cannot be given its place among those of its
    /// unit.
    #[inline]
    pub fn add(
        &mut self,
        sheet: &Sheet,
        target: &Target,
        dates: Option<DateOrder>,
    ) -> Result<(), Wording> {
        sheet.grid.check_row()?;
        let time = sheet.cell(Column::Time);
        let time = self.times.read(time, sheet.mark, dates)?;
        let time = time.ok_or("time is missing")?;
        let id = if sheet.has(Column::Id) {
            cell::name(sheet.required(Column::Id)?)
        } else {
            ""
        };
        if ["NA", "NaN", "nan", "<NA>", "#N/A", "NULL"].contains(&id) {
            return Err("id is missing".into());
        }
        let count = sheet.whole(Column::Count)?;
        let outcome = sheet.whole(Column::Outcome)?;
        let epoch = sheet.whole(Column::Epoch)?;
        if count.is_none()
            && !sheet.text(Column::Count).trim().is_empty()
            && !target.is_blank(sheet.text(Column::Action))
        {
            return Err("count is missing".into());
        }
        let end = sheet.end()?;
        let state = self.name(sheet, Column::State, target)?;
        let action = self.name(sheet, Column::Action, target)?;
        let successor = self.name(sheet, Column::NextState, target)?;
        let group = self.name(sheet, Column::Group, target)?;

        // A reward that cannot be read does no harm in a last row, or where the model declares it.
        let column = sheet.payoff_column();
        let sign = if column == Column::Cost { -1.0 } else { 1.0 };
        let payoff = sheet.cell(column);
        let (amount, unreadable_reward) = match cell::number(column.as_str(), payoff, sheet.mark) {
            Ok(amount) => (amount, None),
            Err(_) => (None, Some(self.names.index(&payoff.to_string())?)),
        };
        let unit = match self.rows.last() {
            Some(last) if self.units.get(last.unit) == id => last.unit,
            _ => self.units.index(id)?,
        };

        let index = self.rows.len() as u32;
        let line = sheet.line();
        let time = self.timeline.add(time, line)?;
        let follows = |&(from, first): &(u32, u64)| first + u64::from(index - from) == line;
        if !self.line_jumps.last().is_some_and(follows) {
            self.line_jumps.push((index, line));
        }
        self.successors.set(index, successor.into());
        self.groups.set(index, group.into());
        self.outcomes.set(index, outcome.into());
        self.epochs.set(index, epoch.into());
        self.unreadable_rewards.set(index, unreadable_reward.into());
        self.extra_counts
            .set(index, count.unwrap_or(1).wrapping_sub(1));
        self.ends.set(index, end);
        self.survivals
            .set(index, sheet.has_ends() && sheet.survives());
        self.rows.push(Row {
            time,
            reward: amount.map_or(f64::NAN, |amount| sign * amount + 0.0),
            unit,
            state: state.unwrap_or(MISSING),
            action: action.unwrap_or(MISSING),
            index,
        });
        Ok(())
    }

    /// Orders the rows by time, and those of one time in a way that looks random and does not
    /// depend on the file's order: that may follow the outcomes. Returns each unit's former number.
    pub fn sort(&mut self) -> Vec<u32> {
        self.units.close();
        let units = 0..self.units.len() as u32;
        let mut by_rank: Vec<_> = units.map(|it| (self.units.hash(it), it)).collect();
        by_rank.sort_unstable();
        let mut ranks = vec![0; by_rank.len()];
        for (rank, &(_, unit)) in (0..).zip(&by_rank) {
            ranks[unit as usize] = rank;
        }
        for row in &mut self.rows {
            row.unit = ranks[row.unit as usize];
        }
        drop(ranks);
        // With its sign flipped, or all its bits if it is negative, a float sorts as an integer.
        let key = |row: &Row| {
            let bits = (row.time + 0.0).to_bits();
            let time = bits ^ ((bits as i64 >> 63) as u64 | 1 << 63);
            u128::from(time) << 64 | u128::from(row.unit) << 32 | u128::from(row.index)
        };
        self.rows.sort_unstable_by_key(key);
        by_rank.into_iter().map(|(_, unit)| unit).collect()
    }

    /// For each row, the position of its unit's next, or `MISSING`. They must be sorted.
    pub fn next_rows(&self) -> Vec<u32> {
        let mut later = vec![MISSING; self.units.len()];
        let mut next_rows = vec![MISSING; self.rows.len()];
        for (position, row) in self.rows.iter().enumerate().rev() {
            next_rows[position] = std::mem::replace(&mut later[row.unit as usize], position as u32);
        }
        next_rows
    }
}
