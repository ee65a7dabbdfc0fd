//! Rewards and costs that take arithmetic: sums of several columns, and totals over a count.

use super::columns::{Column, Renames, or_ignoring};
use super::lookalike::{has_word, payoff_like};
use super::number::{self, DecimalMark};
use super::rows::Cell;
use crate::diagnostics::{Remedy, Wording, wording};
use crate::model::Key;
use crate::options::Amounts;

/// A further column of rewards or costs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Term {
    /// None in JSON, where a key may first come late.
    pub place: Option<usize>,
    pub column: Column,
}

/// One for each of the added headers, in their order.
pub(crate) fn terms(
    headers: &[String],
    renames: &Renames,
    are_all: bool,
) -> Result<Vec<Term>, String> {
    let mut terms: Vec<Term> = Vec::new();
    for added in &renames.added {
        let place = added.places_among(headers).next();
        let name = Key::Name(&added.header);
        if are_all && place.is_none() {
            return Err(format!("no column is called {name}"));
        }
        let header = place.map_or(&added.header, |it| &headers[it]);
        let is_repeated = place.is_some() && terms.iter().any(|term| term.place == place);
        if is_repeated || renames.column_of(header).is_some() {
            return Err(format!(
                "the column {name} is used already, so it cannot be added"
            ));
        }
        let column = added.column_for(header);
        terms.push(Term { place, column });
    }
    Ok(terms)
}

impl Term {
    /// What the cell adds to an amount of the column `base`. None if it cannot be read.
    pub fn part(self, cell: Cell<'_>, base: Column, mark: DecimalMark) -> Option<f64> {
        let is_blank = matches!(cell, Cell::Text(text) if text.trim().is_empty());
        if is_blank || cell.is_empty() || number::is_dash(cell) {
            return Some(0.0);
        }
        let amount = number::extended("", cell, mark).ok()??;
        Some(if self.column == base { amount } else { -amount })
    }
}

/// Drops the error of the arithmetic, which could put 2.1 / 3 outside a range that ends at 0.7.
pub(crate) fn rounded(amount: f64) -> f64 {
    if amount.fract() == 0.0 {
        return amount;
    }
    format!("{amount:.14e}").parse().unwrap_or(amount)
}

pub(crate) fn looks_like_total(header: &str) -> bool {
    has_word(header, "total totals tot sum summed summe gesamt")
}

/// What to ask of a column that may hold totals. Its `mapping` must be given too, if it needs one.
pub(crate) fn totals_advice(header: &str, mapping: Option<Remedy>) -> Wording {
    let stating = |amounts: Amounts| match mapping.clone() {
        Some(mapping) => mapping.and(Remedy::set("amounts", amounts)),
        None => Remedy::set("amounts", amounts),
    };
    let column = format!("the column {}", Key::Name(header));
    let if_totals = " may hold the sum over all the steps of a row. If it does, add ";
    let if_means = "; if it is for one step, add ";
    let [totals, means] = [Amounts::Totals, Amounts::Means].map(stating);
    wording![column, if_totals, totals, if_means, means]
}

/// Adds the column under a header to each row's reward or cost.
pub(crate) fn adding(column: Column, header: &str) -> Remedy {
    match column {
        Column::Cost => Remedy::set("add_cost", header),
        _ => Remedy::set("add_reward", header),
    }
}

/// What to ask of a header that is not used, if it looks like more of what a step pays.
pub(crate) fn addition_advice(header: &str, used: &str) -> Option<Wording> {
    const STATISTICS: &str = "cum cumulative cumsum running episode episodic std sd var variance";
    // Beside a reward, a plain cost is ignored.
    let is_known = Renames::default().column_of(header).is_some();
    if is_known || has_word(header, STATISTICS) {
        return None;
    }
    let column = payoff_like(header)?;
    let doubt = format!(
        "the column {} may hold a {column} that {} leaves out. If it does, add ",
        Key::Name(header),
        Key::Name(used)
    );
    Some(wording![doubt, or_ignoring(adding(column, header), header)])
}
