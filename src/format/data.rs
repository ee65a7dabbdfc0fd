//! Tells the shape of a file of data: a log, a panel, a series, a matrix or a table of
//! probabilities.

use std::path::Path;

use super::advice::header_advice;
use super::dialect::columns::{Column, Fit, Rename, Renames, is_same};
use super::dialect::grid::Grid;
use super::dialect::number::DecimalMark;
use super::dialect::sheet::Sheet;
use super::dialect::source::Source;
use super::log::rows::Log;
use super::matrix;
use super::probability_columns::{has_intervals, is_stated_table};
use crate::diagnostics::{Error, NoteKind, Remedy, Wording, wording};
use crate::model::Key;
use crate::options::{Amounts, Decimal, Done, Options};

const STEPS: &[Column] = &[Column::State, Column::NextState];
const DRAWS: &[Column] = &[Column::Law, Column::Outcome];
const SERIES: &[Column] = &[Column::Outcome];
const PANEL: &[Column] = &[Column::State, Column::Time];

/// A file of either kind that `solve` takes.
pub(crate) enum Data {
    /// Anything that gives observations.
    Log(Log),
    Table(Box<Sheet>),
}

impl Data {
    pub fn open(path: &Path, options: &Options) -> Result<Self, Error> {
        let source = Source::open(path, options.encoding.unwrap_or_default())?;
        Self::new(source, options)
    }

    /// Whether the options map a column of times.
    #[cfg(feature = "service")]
    pub fn is_panel(options: &Options) -> bool {
        Renames::stated(options).is_ok_and(|renames| renames.maps(Column::Time))
    }

    pub fn new(source: Source, options: &Options) -> Result<Self, Error> {
        let mut renames = Renames::stated(options)?;
        let is_panel = renames.maps(Column::Time);
        let shapes: &[&[Column]] = match (&options.law, is_panel) {
            (Some(_), _) => &[SERIES],
            (None, true) => &[PANEL],
            (None, false) => &[STEPS, DRAWS],
        };
        let fit = |headers: &[String]| Fit::of(headers, shapes, &renames);
        let mut grid = source.into_grid(options.sheet.as_deref(), &fit)?;
        check_shape(options, &renames).map_err(|cause| Error::in_file(&grid.name, cause))?;

        let is_whole = fit(&grid.headers).is_whole;
        renames.settle_added(&grid.headers);

        // In JSON it may be just the first rows that are wrong.
        let is_forgiven = grid.is_json() && (grid.headers.is_empty() || options.skip_invalid);
        if !is_whole && !is_forgiven {
            let refusal = grid.error(header_advice(&grid.headers, shapes[0], &renames));
            if options.law.is_some() {
                renames.own.push(only_column(&mut grid).ok_or(refusal)?);
            } else if is_panel || grid.is_json() {
                return Err(refusal);
            } else {
                grid = matrix::melt(grid, &renames, options)?.ok_or(refusal)?;
                renames = Renames::default();
            }
        }
        let group = grid.headers.iter().find(|header| is_same(header, "group"));
        if let Some(header) =
            group.filter(|it| is_panel && !renames.maps(Column::Group) && renames.is_free(it))
        {
            renames.own.push(Rename::new(Column::Group, header));
        }

        let mut sheet = Box::new(Sheet::new(grid, renames)?);
        sheet.mark = options.decimal.map_or(sheet.mark, DecimalMark::from);
        sheet.done = (!options.ignore_done).then(|| options.done.unwrap_or(Done::State));
        sheet.takes_dashes = !sheet.spells_zero();
        // A matrix has worked out its amounts already.
        sheet.amounts = options.amounts.filter(|_| !sheet.grid.is_matrix);
        let has_totals = sheet.amounts == Some(Amounts::Totals);
        if has_totals && !sheet.has(Column::Count) && !sheet.grid.is_json() {
            return Err(sheet.refusal(wording![
                Remedy::set("amounts", Amounts::Totals),
                " needs a count for each row; name it with ",
                Remedy::placeholder("column", "HEADER").under(Column::Count)
            ]));
        }
        let is_stated = is_stated_table(&sheet);
        let has_chances = sheet.has(Column::Probability);
        if shapes[0] != STEPS || !sheet.has(Column::State) {
            Ok(Self::Log(Log::new(sheet, options)))
        } else if has_intervals(&sheet) || (has_chances && (is_stated || !sheet.has(Column::Count)))
        {
            Ok(Self::Table(sheet))
        } else if is_stated && !sheet.has(Column::Count) {
            let advice = header_advice(&sheet.grid.headers, &[Column::Probability], &sheet.renames);
            let intervals = ". Intervals need both probability_low and probability_high";
            Err(sheet.error(wording![advice, intervals]))
        } else {
            Ok(Self::Log(Log::new(sheet, options)))
        }
    }
}

impl From<Decimal> for DecimalMark {
    fn from(stated: Decimal) -> Self {
        match stated {
            Decimal::Point => Self::SurelyPoint,
            Decimal::Comma => Self::SurelyComma,
        }
    }
}

fn check_shape(options: &Options, renames: &Renames) -> Result<(), Wording> {
    let needs_time = options.period.is_some()
        || options.dates.is_some()
        || renames.maps(Column::Id)
        || renames.maps(Column::Group);
    let [time, law] = ["time", "law"].map(Remedy::named);
    let is_panel = renames.maps(Column::Time);
    if needs_time && !is_panel {
        let purpose = ", with the column that orders its rows";
        return Err(wording!["a panel needs ", time, purpose]);
    }
    if is_panel && options.law.is_some() {
        let cause = "a series is read in the order of its rows, so leave out ";
        return Err(wording![cause, time, " or ", law]);
    }
    Ok(())
}

/// A series may call its only column anything. A number there is no header, but its first outcome.
fn only_column(grid: &mut Grid) -> Option<Rename> {
    let [header] = &grid.headers[..] else {
        return None;
    };
    if header.parse::<f64>().is_ok() {
        grid.take_header_as_row(Column::Outcome.as_str())?;
    } else {
        let name = Key::Name(header);
        let note = format!("took its only column, {name}, as the outcome");
        grid.note(NoteKind::Assumed, note);
    }
    Some(Rename::new(Column::Outcome, &grid.headers[0]))
}
