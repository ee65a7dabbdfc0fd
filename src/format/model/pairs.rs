//! A model's pairs as a table, with a row for each possible successor.

use indexmap::IndexSet;

use super::barred::{self, Barred};
use crate::diagnostics::Error;
use crate::format::dialect::cell;
use crate::format::dialect::columns::Column;
use crate::format::dialect::lookalike::looks_like;
use crate::format::dialect::sheet::Sheet;
use crate::format::dialect::text::Text;
use crate::model::{Key, ModelBuilder, Pair};

struct Row {
    pair: (u32, u32, Option<u32>),
    /// None leaves the successors open.
    next: Option<u32>,
    reward: Option<f64>,
    law: Option<u32>,
    line: u64,
}

impl Row {
    fn is_unavailable(&self) -> bool {
        self.reward == Some(f64::NEG_INFINITY)
    }
}

fn row_of(
    sheet: &Sheet,
    builder: &ModelBuilder,
    laws: &mut IndexSet<String>,
) -> Result<Row, String> {
    sheet.grid.check_row()?;
    let state = cell::find(builder.states(), "state", sheet.required(Column::State)?)? as u32;
    let action = cell::find(builder.actions(), "action", sheet.required(Column::Action)?)? as u32;
    let epoch = cell::whole("epoch", sheet.cell(Column::Epoch), sheet.mark)?
        .map(|it| it.min(u64::from(u32::MAX)) as u32);
    let next = sheet.required(Column::NextState).ok();
    let next = next.map(|name| cell::find(builder.states(), "next_state", name));
    // R writes NA where a pair has no law.
    let law = sheet.required(Column::Law).ok().map(cell::name);
    let law = law.filter(|&name| name != "NA");
    Ok(Row {
        pair: (state, action, epoch),
        next: next.transpose()?.map(|next| next as u32),
        reward: sheet.reward()?,
        law: law.map(|name| {
            laws.get_index_of(name)
                .unwrap_or_else(|| laws.insert_full(name.to_owned()).0) as u32
        }),
        line: sheet.line(),
    })
}

pub(super) fn declare(file: &str, text: &str, builder: &mut ModelBuilder) -> Result<(), Error> {
    let text = Text::of_string(file, text.to_owned())?;
    let mut sheet = Sheet::open(text, &[Column::State, Column::Action, Column::NextState])?;
    for header in sheet.grid.headers.iter().filter(|_| !sheet.has_payoff()) {
        let is_meant = |&(column, slips): &(Column, usize)| {
            strsim::osa_distance(&header.to_lowercase(), column.as_str()) <= slips
                || (looks_like(header, column) && builder.settings().reward_range.is_none())
        };
        let payoffs = [(Column::Reward, 2), (Column::Cost, 1)];
        if let Some((column, _)) = payoffs.into_iter().find(is_meant) {
            let name = Key::Name(header);
            return Err(sheet.error(format!("unknown column {name}; did you mean {column}?")));
        }
    }
    let (mut rows, mut laws) = (Vec::new(), IndexSet::new());
    while sheet.advance()? {
        rows.push(row_of(&sheet, builder, &mut laws).map_err(|cause| sheet.error(cause))?);
    }
    // The sort is stable, since a successor's position is what a law is about.
    rows.sort_by_key(|row| row.pair);
    let (mut next, mut rewards) = (Vec::new(), Vec::new());
    let mut barred = Vec::new();
    for same in rows.chunk_by(|one, other| one.pair == other.pair) {
        let first = &same[0];
        for row in &same[1..] {
            let cause = if row.next.is_none() || first.next.is_none() {
                "an empty next_state allows every state, so it must be the pair's only row"
            } else if row.law != first.law {
                "all rows of a pair must name the same law"
            } else if row.reward.is_some() != first.reward.is_some() {
                "give a reward in all rows of a pair, or in none"
            } else {
                continue;
            };
            let cause = format!("{cause}; see also line {}", first.line);
            return Err(Error::at_line(file, row.line, cause));
        }
        let (state, action, epoch) = first.pair;
        let epoch = epoch.map(|it| it as usize);
        // A reward of minus infinity says that the action is not available.
        if same.iter().all(Row::is_unavailable) {
            barred.push(Barred {
                state: state as usize,
                action: action as usize,
                epochs: epoch.into_iter().collect(),
                place: first.line,
            });
            continue;
        }
        next.clear();
        next.extend(same.iter().filter_map(|row| Some(row.next? as usize)));
        rewards.clear();
        rewards.extend(same.iter().filter_map(|row| row.reward));
        let mut pair = Pair::new(state as usize, action as usize);
        if !next.is_empty() {
            pair = pair.next(&next);
        }
        if epoch.is_some() {
            pair = pair.epochs(epoch.as_slice());
        }
        pair = first.law.map_or(pair, |law| pair.law(&laws[law as usize]));
        pair = match rewards[..] {
            [] => pair,
            [reward] => pair.reward(reward),
            _ => pair.rewards(&rewards),
        };
        let declared = builder.pair(pair);
        declared.map_err(|cause| Error::at_line(file, first.line, cause))?;
    }
    barred::check(&barred, builder).map_err(|(line, cause)| Error::at_line(file, line, cause))
}
