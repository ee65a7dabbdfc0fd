//! Reads a grid as a matrix, and tells what its numbers are.

use super::layout::{is_named_alike, is_size, name_by_position, value};
use super::square::{Melted, Row, Square};
use crate::diagnostics::{Error, Note, NoteKind, Remedy, Wording, wording};
use crate::format::dialect::amounts::{self, Term};
use crate::format::dialect::columns::{Column, Renames, ignoring, is_same, or_ignoring, shown};
use crate::format::dialect::ends::END_STATE;
use crate::format::dialect::grid::Grid;
use crate::format::dialect::listing::listed;
use crate::format::dialect::lookalike::payoff_like;
use crate::format::dialect::number::{self, DecimalMark, Misread};
use crate::format::dialect::rows::Cell;
use crate::model::Key;
use crate::options::{Amounts, Matrix, Options};

/// Where the parts of a matrix stand in its grid.
struct Places {
    /// That of the states' names.
    corner: usize,
    successors: Vec<usize>,
    payoff: Option<(usize, Column)>,
    terms: Vec<Term>,
}

/// The column that is called `from`, or else the one that starts with the word of some header.
fn place_of_names(grid: &Grid) -> Option<usize> {
    let headers = &grid.headers;
    let is_state = |cell: &String| {
        cell.contains(char::is_alphabetic) && headers.iter().any(|it| it == cell.trim())
    };
    let first_row = grid.sample.iter().find(|row| *row != headers);
    let called = headers.iter().position(|it| is_same(it, "from"));
    called.or_else(|| first_row?.iter().take(headers.len()).position(is_state))
}

impl Places {
    fn find(grid: &Grid, renames: &Renames, terms: Vec<Term>) -> Option<Self> {
        let headers = &grid.headers;
        let columns: Vec<_> = headers.iter().map(|it| renames.column_of(it)).collect();
        let place_of = |column: Column| columns.iter().position(|&it| it == Some(column));
        // Beside a reward, a cost is ignored.
        let payoffs = [Column::Reward, Column::Cost].map(|it| Some((place_of(it)?, it)));
        let payoff = payoffs[0].or(payoffs[1]);
        let is_payoff = |place: usize| payoffs.iter().flatten().any(|it| it.0 == place);
        let corner = place_of(Column::State)
            .or_else(|| headers.iter().position(|it| it == "__index_level_0__"))
            .or_else(|| place_of_names(grid))
            .or_else(|| match is_payoff(0) {
                true => headers.iter().position(String::is_empty),
                false => (!headers.is_empty()).then_some(0),
            })?;
        let is_successor = |&place: &usize| {
            let header = &headers[place];
            place != corner && !header.is_empty() && !renames.ignores(header) && !is_payoff(place)
        };
        let successors = (0..headers.len()).filter(is_successor).collect();
        Some(Self {
            corner,
            successors,
            payoff,
            terms,
        })
    }

    fn payoff_of(&self, grid: &Grid, mark: DecimalMark) -> Result<Option<f64>, Misread> {
        let Some((place, column)) = self.payoff else {
            return Ok(None);
        };
        let mut amount = match grid.cell(place) {
            cell if number::is_dash(cell) => Some(0.0),
            cell => number::number(column.as_str(), cell, mark)?,
        };
        for term in &self.terms {
            let cell = grid.cell(term.place.unwrap_or(place));
            let unreadable = || {
                let text = cell.to_string();
                let cause = format!("{} is no amount that can be added", Key::Name(&text));
                Misread::Invalid(cause)
            };
            let part = term.part(cell, column, mark).ok_or_else(unreadable)?;
            amount = amount.map(|amount| amounts::rounded(amount + part));
        }
        Ok(amount)
    }

    /// None if the rows are not those of a matrix.
    fn read(&self, grid: &mut Grid, mark: DecimalMark) -> Result<Option<Square>, Error> {
        let headers = self.successors.iter().map(|&it| grid.headers[it].clone());
        let successors: Vec<String> = headers.collect();
        let corner = grid.headers[self.corner].clone();
        let called = |header: &String| format!("the matrix's column {}", Key::Name(header));
        let columns: Vec<String> = successors.iter().map(called).collect();
        let mut rows: Vec<Row> = Vec::new();
        while grid.advance()? {
            let state = grid.cell(self.corner).to_string();
            let read = || {
                grid.check_row().map_err(Misread::Invalid)?;
                let cells = columns.iter().zip(&self.successors);
                let values = cells.map(|(what, &place)| value(what, grid.cell(place), mark));
                let values = values.collect::<Result<_, _>>()?;
                Ok::<_, Misread>((values, self.payoff_of(grid, mark)?))
            };
            match read() {
                Ok(_) if rows.len() > 2 * grid.headers.len() => return Ok(None),
                Ok((values, payoff)) => rows.push(Row {
                    state,
                    values,
                    payoff,
                    line: grid.line(),
                }),
                Err(cause) if is_named_alike(&corner, &successors, &rows, Some(&state)) => {
                    return Err(grid.error(match (&cause, self.unclear_count(grid)) {
                        (Misread::UnclearMark(words), Some((_, advice))) => {
                            wording![words.as_str(), ". ", advice]
                        }
                        (Misread::UnclearMark(_), None) => cause.into(),
                        _ => wording![cause, self.remarks_advice(grid, mark)],
                    }));
                }
                Err(_) => return Ok(None),
            }
        }
        Ok(Some(Square { rows, successors }))
    }

    /// What to do about a column that has no number in any of the first rows.
    fn remarks_advice(&self, grid: &Grid, mark: DecimalMark) -> Wording {
        let is_wordy = |&&place: &&usize| {
            let is_word = |cell: Cell<'_>| value("", cell, mark).is_err();
            is_word(grid.cell(place)) && grid.sampled(place).all(|cell| is_word(cell.into()))
        };
        let advice =
            |&place: &usize| wording![". If it is no state, add ", ignoring(&grid.headers[place])];
        let remarks = self.successors.iter().find(is_wordy);
        remarks.map(advice).unwrap_or_default()
    }

    /// A cell such as 1.200, and how to settle it.
    fn unclear_count<'a>(&self, grid: &'a Grid) -> Option<(&'a str, Wording)> {
        let rows = grid.sample.iter();
        let mut cells = rows.flat_map(|row| self.successors.iter().filter_map(|&it| row.get(it)));
        let (cell, [grouped, plain]) =
            cells.find_map(|cell| Some((cell, number::unclear_marks(cell)?)))?;
        let [grouped, plain] = [grouped, plain].map(|mark| Remedy::set("decimal", mark));
        let if_grouped = "If it separates thousands, add ";
        let advice = wording![if_grouped, grouped, "; if not, add ", plain];
        Some((cell, advice))
    }
}

/// Refuses a column with no row of its own that looks like something other than a state.
fn check_rowless(square: &Square, payoff: Option<&str>) -> Result<(), Wording> {
    for (_, header) in square.rowless() {
        let name = shown(header);
        let start = format!("the matrix's column {name} has no row, and looks like a");
        return Err(match (payoff_like(header), payoff) {
            (Some(column), None) => wording![
                format!("{start} {column}. If it is one, add "),
                or_ignoring(column.mapped_to(header), header)
            ],
            (Some(column), Some(_)) => wording![
                format!("{start} further {column}. If it is one, add "),
                or_ignoring(amounts::adding(column, header), header)
            ],
            (None, _) if is_size(header) && !square.has_shares_without(&[]) => wording![
                start,
                " number of steps, but is not their sum. If it is no state, add ",
                ignoring(header),
                "; if it is one, give it a row"
            ],
            (None, _) => continue,
        });
    }
    Ok(())
}

/// Makes each row's reward or cost that of one step.
fn settle_counts(
    square: &mut Square,
    payoff: &str,
    stated: Option<Amounts>,
) -> Result<(), Wording> {
    if let Some(row) = square.rows.iter().find(|row| row.is_unpaid()) {
        return Err(format!(
            "state {} has a reward or a cost, but no step from it was counted that could pay it. \
             Clear that cell, and declare what follows the state in a model file",
            Key::Name(&row.state)
        )
        .into());
    }
    if stated.is_none() && amounts::looks_like_total(payoff) {
        return Err(amounts::totals_advice(payoff, None));
    }
    if stated == Some(Amounts::Totals) {
        for row in &mut square.rows {
            let count = row.sum().max(1.0);
            row.payoff = row.payoff.map(|total| amounts::rounded(total / count));
        }
    }
    Ok(())
}

fn settle_probabilities(square: &mut Square, stated: Option<Amounts>) -> Result<(), Wording> {
    if stated == Some(Amounts::Totals) {
        let cause = "a matrix of probabilities has no counts, so leave out ";
        return Err(wording![cause, Remedy::named("amounts")]);
    }
    if square.rows_add_up_to(100.0) {
        let values = square.rows.iter_mut().flat_map(|row| &mut row.values);
        values.for_each(|value| *value /= 100.0);
    } else if !square.rows_add_up_to(1.0) && square.columns_add_up_to(1.0) {
        let cause = "its columns add up to 1, and not its rows; transpose it, so that each row is \
                     the state that is left";
        return Err(cause.into());
    }
    Ok(())
}

/// What was assumed of the columns that have no row, and of the rows that have no step.
fn note_assumptions(grid: &mut Grid, square: &Square, kind: Matrix) {
    let rowless = square.rowless();
    if !rowless.is_empty() {
        let states = match kind {
            Matrix::Counts => "states from which no step was seen",
            Matrix::Probabilities => "terminal states",
        };
        let columns = listed(rowless.iter().map(|(_, name)| *name));
        let note = wording![
            format!("no row is named as the columns {columns} are, so they were taken as {states}"),
            "; if one is no state, add ",
            Remedy::placeholder("ignore_column", "HEADER")
        ];
        grid.note(NoteKind::Assumed, note);
    }
    let mut unpaid = square.rows.iter().filter(|row| row.is_unpaid()).peekable();
    if unpaid.peek().is_some() {
        let note = format!(
            "the rows {} have only zeros, so each pays once and leads to {END_STATE:?}; for a \
             state that stays and goes on paying, put 1 in its own column",
            listed(unpaid.map(|row| row.state.as_str()))
        );
        grid.note(NoteKind::Assumed, note);
    }
}

/// The grid with a row for each cell, or none if it is no matrix.
pub(crate) fn melt(
    mut grid: Grid,
    renames: &Renames,
    options: &Options,
) -> Result<Option<Grid>, Error> {
    let (name, headers) = (grid.name.clone(), grid.headers.clone());
    let whole_file = |cause: Wording| Error::in_file(&name, cause);
    let lines = grid.sample.iter().chain([&headers]);
    let cells = lines.flat_map(|row| row.iter().skip(1));
    let shown = DecimalMark::shown_by(cells.map(String::as_str), grid.separator);
    let mark = options.decimal.map_or(shown, DecimalMark::from);

    // Find the square of numbers, and its names.
    let terms = amounts::terms(&headers, renames, true).map_err(|it| whole_file(it.into()))?;
    let Some(places) = Places::find(&grid, renames, terms) else {
        return Ok(None);
    };
    let Some(mut square) = places.read(&mut grid, mark)? else {
        return Ok(None);
    };
    square.unify_case();
    let margins = square.drop_margins();
    if square.rows.is_empty() || square.successors.is_empty() {
        return Ok(None);
    }
    let corner = &headers[places.corner];
    let payoff = places.payoff.map(|(place, _)| headers[place].as_str());
    let is_named = is_named_alike(corner, &square.successors, &square.rows, None);
    if is_named {
        check_rowless(&square, payoff).map_err(whole_file)?;
    } else if name_by_position(corner, &mut square, mark).is_none() {
        return Ok(None);
    }

    // Tell what they are. Any square could be counts, so only the names or the user can say that
    // it is.
    let mut values = square.rows.iter().flat_map(|row| &row.values);
    let are_whole = values.all(|value| value.fract() == 0.0);
    let has_hundreds = square.rows_add_up_to(100.0);
    let are_percentages = has_hundreds && (!are_whole || margins.tell_shares);
    let has_chances = square.rows_add_up_to(1.0) || are_percentages;
    if !is_named && !has_chances && options.matrix.is_none() {
        return Ok(None);
    }
    let is_sure = matches!(mark, DecimalMark::SurelyPoint | DecimalMark::SurelyComma);
    let unclear = places.unclear_count(&grid);
    if let Some((cell, advice)) = unclear.filter(|_| !is_sure && !has_chances) {
        let found = format!("the mark in {} has two readings. ", Key::Name(cell));
        return Err(whole_file(wording![found, advice]));
    }
    let kind = options.matrix.unwrap_or(match are_whole && !has_chances {
        true => Matrix::Counts,
        false => Matrix::Probabilities,
    });
    let settled = match kind {
        Matrix::Counts => settle_counts(&mut square, payoff.unwrap_or_default(), options.amounts),
        Matrix::Probabilities => settle_probabilities(&mut square, options.amounts),
    };
    let as_shares = Remedy::set("matrix", Matrix::Probabilities);
    let doubt = match kind == Matrix::Counts && options.matrix.is_none() && has_hundreds {
        true => wording!["; if they are percentages, add ", as_shares],
        false => Wording::default(),
    };
    settled.map_err(|cause| whole_file(cause.then(doubt.clone())))?;

    let read = format!(
        "{name} was read as a matrix of {kind}, from the state of each row to that of each column"
    );
    let note = Note::new(NoteKind::Assumed, wording![read, doubt]);
    grid.notes.push(note);
    let is_second = |header: &&String| {
        renames.column_of(header) == Some(Column::Cost) && Some(header.as_str()) != payoff
    };
    let mut ignored = margins.headers;
    ignored.extend(headers.iter().filter(is_second).cloned());
    if !ignored.is_empty() {
        let note = format!("ignored the columns {}", listed(ignored));
        grid.note(NoteKind::Ignored, note);
    }
    note_assumptions(&mut grid, &square, kind);

    let weight = match kind {
        Matrix::Counts => Column::Count,
        Matrix::Probabilities => Column::Probability,
    };
    let mut columns = vec![Column::State, Column::NextState, weight];
    columns.extend(places.payoff.map(|(_, column)| column));
    let headers = columns.iter().map(Column::to_string).collect();
    let melted = Melted::new(square, kind == Matrix::Counts);
    let mut long = Grid::typed(name, headers, Box::new(melted));
    long.notes = grid.notes;
    long.is_matrix = true;
    Ok(Some(long))
}
