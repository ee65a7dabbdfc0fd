//! A table of probabilities, in the format of the CRAAM solver.

use super::dialect::cell;
use super::dialect::columns::{Column, ignoring};
use super::dialect::ends::{END_STATE, End};
use super::dialect::number::SURE;
use super::dialect::rows::Cell;
use super::dialect::sheet::Sheet;
use super::interner::Interner;
use super::log::target::CHAIN_ACTION;
use super::model::definition::model_name_from;
use super::probability_columns;
use super::reading::{Reading, Refusal};
use super::table_rows::{ALWAYS, Naming, Row, have_rows, place_ends};
use crate::diagnostics::{Error, Note, NoteKind, Remedy, Wording, wording};
use crate::limits;
use crate::model::{ModelBuilder, ModelError, Pair, Scenario, Settings};
use crate::options::Amounts;

const USED: [Column; 13] = [
    Column::ProbabilityLow,
    Column::ProbabilityHigh,
    Column::State,
    Column::Action,
    Column::NextState,
    Column::Probability,
    Column::Reward,
    Column::Cost,
    Column::Done,
    Column::Terminated,
    Column::Truncated,
    Column::Epoch,
    Column::Scenario,
];

#[derive(Default)]
struct Seen {
    states: Interner,
    actions: Interner,
    scenarios: Interner,
    /// The last reward, as text and as a number. A pair's rows often repeat it.
    reward: (String, f64),
}

#[inline]
fn reward_of(sheet: &Sheet, probability: f64, last: &mut (String, f64)) -> Result<f64, Wording> {
    let column = sheet.payoff_column();
    let written = match sheet.cell(column) {
        Cell::Text(text) if column == Column::Reward || !sheet.has(Column::Reward) => text,
        _ => "",
    };
    if !written.is_empty() && written == last.0 {
        return Ok(last.1);
    }
    match sheet.reward()? {
        Some(reward) => {
            written.clone_into(&mut last.0);
            last.1 = reward;
            Ok(reward)
        }
        None if !sheet.has_payoff() => Ok(0.0),
        // What never happens has no mean reward.
        None if probability == 0.0 => Ok(f64::NEG_INFINITY),
        None => Err(format!("{column} is missing").into()),
    }
}

/// The error for a table where a log is needed.
pub(crate) fn refuse_as_log(sheet: &Sheet, reason: &str, notes: &mut Vec<Note>) -> Error {
    notes.extend(if_log(sheet));
    let name = &sheet.name;
    Error::input(format!("{name} is a table of probabilities, {reason}"))
}

/// A log may have a column of probabilities too, such as those of its policy.
pub(crate) fn if_log(sheet: &Sheet) -> Option<Note> {
    let is_clear = probability_columns::is_stated_table(sheet) || sheet.grid.is_matrix;
    (sheet.has(Column::Probability) && !is_clear).then(|| {
        let note = wording![
            sheet.name.as_str(),
            " was read as a table of probabilities; if it is a log, add ",
            ignoring(sheet.header(Column::Probability))
        ];
        Note::new(NoteKind::Assumed, note)
    })
}

#[inline]
fn row_of(sheet: &Sheet, names: &mut Seen) -> Result<Row, Wording> {
    sheet.grid.check_row()?;
    let [probability, probability_high] = probability_columns::ends(sheet)?;
    let reward = reward_of(sheet, probability_high, &mut names.reward)?;
    let end = sheet.end()?;
    let epoch = sheet.whole(Column::Epoch)?;
    let epoch = epoch.map_or(ALWAYS, |epoch| epoch.min(limits::HORIZON as u64) as u32);
    let state = sheet.required(Column::State)?;
    let action = if sheet.has(Column::Action) {
        sheet.required(Column::Action)?
    } else {
        CHAIN_ACTION
    };
    let has_no_successor = end.ends_run() && cell::is_missing(sheet.text(Column::NextState).trim());
    let next = if has_no_successor {
        END_STATE
    } else {
        sheet.required(Column::NextState)?
    };
    let scenario = if sheet.has(Column::Scenario) {
        names.scenarios.index(sheet.required(Column::Scenario)?)?
    } else {
        0
    };
    Ok(Row {
        state: names.states.index(state)?,
        action: names.actions.index(action)?,
        next: names.states.index(next)?,
        epoch,
        scenario,
        end,
        probability,
        probability_high,
        reward,
    })
}

/// The states named in `terminal` end a run too.
pub(crate) fn read(
    mut sheet: Box<Sheet>,
    mut settings: Settings,
    terminal: &[String],
    reading: &mut Reading<'_>,
) -> Result<ModelBuilder, Error> {
    let (mut names, mut rows) = (Seen::default(), Vec::new());
    let overridden = probability_columns::check(&sheet, &settings)?;
    reading.notes.extend(overridden);
    let wanted = [Column::Action, Column::Cost, Column::Reward, Column::Done];
    sheet.check_lookalikes(&USED, &wanted)?;
    sheet.check_amounts(&USED)?;
    if sheet.amounts == Some(Amounts::Totals) {
        let cause = "a table of probabilities has no counts, so leave out ";
        return Err(sheet.refusal(wording![cause, Remedy::named("amounts")]));
    }
    let mut large = Vec::new();
    while sheet.advance()? {
        let added = row_of(&sheet, &mut names).map(|row| {
            if row.probability > SURE {
                large.push(sheet.line());
            }
            rows.push(row);
        });
        reading.settle(added.map_err(Refusal::Row), |cause| sheet.error(cause))?;
    }
    probability_columns::settle_large(&sheet, &mut rows, &large, reading)?;
    reading.notes.extend(sheet.notes(&USED));
    reading.notes.extend(names.states.doubt("a state"));
    reading.notes.extend(names.actions.doubt("an action"));
    reading.finish();
    if rows.is_empty() {
        return Err(sheet.refusal("it has no rows under its header"));
    }
    if !sheet.has_payoff() {
        let note = format!("{} has no reward column, so every reward is 0", sheet.name);
        reading.notes.push(Note::new(NoteKind::Assumed, note));
    }
    place_ends(&mut rows, &mut names.states).map_err(|cause| sheet.refusal(cause))?;
    let (states, state_at) = names.states.finish();
    let (actions, action_at) = names.actions.finish();
    let mut is_terminal = vec![false; states.len()];
    for row in &mut rows {
        row.state = state_at[row.state as usize];
        row.action = action_at[row.action as usize];
        row.next = state_at[row.next as usize];
        is_terminal[row.next as usize] |= row.end == End::State;
    }
    if !rows.is_sorted_by_key(Row::pair) {
        rows.sort_by_key(Row::pair);
    }
    let naming = Naming {
        states: &states,
        actions: &actions,
    };
    let dropped = naming.dropped_by_done(&rows, &is_terminal);
    for list in terminal {
        let named = cell::find_list(&states, "terminal state", list);
        for state in named.map_err(|cause| sheet.refusal(cause))? {
            is_terminal[state] = true;
        }
    }
    let unavailable = naming.drop_unavailable(&mut rows, &is_terminal);
    let unavailable = unavailable.map_err(|cause| sheet.refusal(cause))?;
    if let Some(note) = dropped {
        reading.note(NoteKind::Ignored, &sheet.name, note);
    }
    for note in unavailable {
        reading.note(NoteKind::Assumed, &sheet.name, note);
    }
    rows.retain(|row| !is_terminal[row.state as usize]);
    settings.ambiguity.radius.get_or_insert(0.0);
    let name = model_name_from(sheet.name.as_ref());
    let built = || {
        let has_rows = have_rows(&rows, states.len());
        let mut builder = ModelBuilder::new(&name, states, actions, settings)?;
        builder.reserve(rows.len());
        for state in (0..has_rows.len()).filter(|&state| !has_rows[state]) {
            builder.terminal(state)?;
        }
        let mut merged = Merged::default();
        for same in rows.chunk_by_mut(|one, other| one.pair() == other.pair()) {
            merged.declare(&mut builder, same, &sheet)?;
        }
        Ok(builder)
    };
    built().map_err(|cause: ModelError| sheet.refusal(cause))
}

/// A pair's rows, with one entry for each successor.
#[derive(Default)]
struct Merged {
    next: Vec<usize>,
    probabilities: Vec<f64>,
    intervals: Vec<[f64; 2]>,
    rewards: Vec<f64>,
}

impl Merged {
    fn declare(
        &mut self,
        builder: &mut ModelBuilder,
        rows: &mut [Row],
        sheet: &Sheet,
    ) -> Result<(), ModelError> {
        let has_scenarios = sheet.has(Column::Scenario);
        let has_intervals = probability_columns::has_intervals(sheet);
        rows.sort_by_key(|row| row.next);
        self.next.clear();
        self.next.extend(rows.iter().map(|row| row.next as usize));
        self.next.dedup();
        let first = rows[0];
        let mut scenarios = Vec::new();
        if has_scenarios {
            rows.sort_by_key(|row| row.scenario);
            for own in rows.chunk_by(|one, other| one.scenario == other.scenario) {
                self.merge(own);
                scenarios.push(Scenario {
                    probabilities: self.probabilities.clone(),
                    rewards: Some(self.rewards.clone()),
                });
            }
        } else if has_intervals {
            self.keep_apart(rows);
        } else {
            self.merge(rows);
        }
        let mut pair = Pair::new(first.state as usize, first.action as usize).next(&self.next);
        let epochs = [first.epoch as usize];
        if first.epoch != ALWAYS {
            pair = pair.epochs(&epochs);
        }
        if has_scenarios {
            return builder.pair(pair.reward(0.0).scenarios(&scenarios));
        }
        if has_intervals {
            pair = pair.next_with_repeats(&self.next).rewards(&self.rewards);
            return builder.pair(pair.intervals(&self.intervals));
        }
        pair = pair.rewards(&self.rewards);
        builder.pair(pair.probabilities(&self.probabilities))
    }

    /// Repeated intervals stay outcomes of their own, since nature decides how their rewards are
    /// weighted.
    fn keep_apart(&mut self, rows: &[Row]) {
        self.next = rows.iter().map(|row| row.next as usize).collect();
        self.rewards = rows.iter().map(|row| row.reward).collect();
        let ends = |row: &Row| [row.probability, row.probability_high];
        self.intervals = rows.iter().map(ends).collect();
    }

    /// Repeated rows add their probabilities and average their rewards by them. The rows are in the
    /// order of `next`.
    fn merge(&mut self, rows: &[Row]) {
        self.probabilities.clear();
        self.rewards.clear();
        if rows.len() == self.next.len() && rows.windows(2).all(|two| two[0].next != two[1].next) {
            self.probabilities
                .extend(rows.iter().map(|row| row.probability));
            return self.rewards.extend(rows.iter().map(|row| row.reward));
        }
        let repeats = rows.chunk_by(|one, other| one.next == other.next);
        let mut repeats = repeats.peekable();
        for &next in &self.next {
            let same = repeats.next_if(|same| same[0].next as usize == next);
            let same = same.unwrap_or_default();
            let total: f64 = same.iter().map(|row| row.probability).sum();
            let share = |row: &Row| match total > 0.0 {
                true => row.probability / total,
                false => 1.0 / same.len() as f64,
            };
            self.probabilities.push(total);
            self.rewards.push(match same {
                [first, rest @ ..] if rest.iter().all(|row| row.reward == first.reward) => {
                    first.reward
                }
                _ => same.iter().map(|row| share(row) * row.reward).sum(),
            });
        }
    }
}
