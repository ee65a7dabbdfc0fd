//! A sheet of an Excel or OpenDocument workbook.

use std::io::{self, Cursor, Read};

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};

use super::columns::Fit;
use super::foreign::{cause, parsed};
use super::grid::Grid;
use super::listing::listed;
use super::packing::{ZIP, past_limit};
use super::rows::Rows;
use super::worksheet::{Merit, Tab};
use crate::diagnostics::{NoteKind, Remedy, wording};
use crate::limits;
use crate::model::Key;

const SAMPLE_ROWS: usize = 1000;

/// The sizes that an archive states can be false, so it is unpacked once for nothing.
fn check_archive(bytes: &[u8], limit: u64) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))
        .map_err(|it| format!("it is a damaged workbook or zip archive: {}", cause(it)))?;
    let has = |name: &str| archive.index_for_name(name).is_some();
    if !has("[Content_Types].xml") && !has("content.xml") {
        return Err("it is a zip archive, and no workbook; unpack it first".to_owned());
    }
    let mut left = limit;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(cause)?;
        if entry.size() > left {
            return Err(past_limit(limit));
        }
        let length = io::copy(&mut entry.take(left + 1), &mut io::sink()).map_err(cause)?;
        left = left.checked_sub(length).ok_or_else(|| past_limit(limit))?;
    }
    Ok(())
}

/// Whether the workbook asks to be calculated when it is opened, as one that a library wrote does.
fn awaits_calculation(bytes: &[u8]) -> bool {
    let settings = || {
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
        io::read_to_string(archive.by_name("xl/workbook.xml").ok()?).ok()
    };
    settings().is_some_and(|it| it.contains("fullCalcOnLoad=\"1\""))
}

/// Opens the sheet that is named, or else the first that has a header that fits.
pub(super) fn open(
    file: &str,
    bytes: &[u8],
    wanted: Option<&str>,
    fit: &dyn Fn(&[String]) -> Fit,
) -> Result<Grid, String> {
    parsed(|| {
        if bytes.starts_with(ZIP) {
            check_archive(bytes, limits::WORKBOOK_BYTES)?;
        }
        let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(
            |_| "it is an Office file, but no workbook, or one that is damaged or has a password",
        )?;
        let sheets = workbook.sheets_metadata().iter();
        let sheets = sheets.filter(|it| it.typ == SheetType::WorkSheet);
        let names: Vec<String> = sheets
            .filter(|it| wanted.is_some() || it.visible == SheetVisible::Visible)
            .map(|it| it.name.clone())
            .collect();
        let all = listed(&names);

        let mut best: Option<(Merit, &String, Tab)> = None;
        let is_wanted =
            |name: &&String| wanted.is_none_or(|it| it.to_lowercase() == name.to_lowercase());
        for name in names.iter().filter(is_wanted) {
            let mut tab = Tab::new(workbook.worksheet_range(name).map_err(cause)?);
            let Some(merit) = tab.find_header(fit) else {
                continue;
            };
            let (is_whole, _) = merit;
            if best.as_ref().is_none_or(|(most, ..)| merit > *most) {
                best = Some((merit, name, tab));
            }
            if is_whole {
                break;
            }
        }
        let Some((_, name, mut tab)) = best else {
            let name = Key::Name(wanted.ok_or("it is empty")?);
            let cause = format!("no sheet called {name} has any rows; its sheets are {all}");
            return Err(cause);
        };

        let merged = match &mut workbook {
            Sheets::Xls(workbook) => workbook.merge_cells_by_sheet_name(name).map_err(cause)?,
            Sheets::Xlsx(workbook) => workbook.merge_cells_by_sheet_name(name).map_err(cause)?,
            Sheets::Xlsb(workbook) => workbook.merge_cells_by_sheet_name(name).map_err(cause)?,
            Sheets::Ods(_) => Vec::new(),
        };
        if awaits_calculation(bytes) {
            tab.find_uncalculated(&workbook.worksheet_formula(name).map_err(cause)?);
        }

        let merged = tab.unmerge(&merged);
        let title = (tab.row > 0).then(|| tab.number());

        // A typed number says nothing of how text is to be read, except that a dash is not its 0.
        let text_of = |data: &Data| match data {
            Data::String(text) => text.clone(),
            Data::Int(0) | Data::Float(0.0) => "0".to_owned(),
            _ => String::new(),
        };
        let sampled = tab.cells.rows().skip(tab.row + 1).take(SAMPLE_ROWS);
        let texts_of = |row: &[Data]| row.iter().map(text_of).collect();
        let sample = sampled.map(texts_of).collect();
        let mut grid = Grid::typed(file.to_owned(), tab.texts(tab.row), Box::new(tab));
        grid.sample = sample;
        if merged > 0 {
            let note = format!(
                "{merged} cells are merged over several rows, and each row got their value"
            );
            grid.note(NoteKind::Assumed, note);
        }
        if wanted.is_none() && names.len() > 1 {
            let read = format!("of its sheets {all}, only {} was read; ", Key::Name(name));
            let note = wording![read, Remedy::named("sheet"), " chooses another"];
            grid.note(NoteKind::Ignored, note);
        }
        if let Some(header_row) = title {
            grid.note_title(header_row);
        }
        Ok(grid)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_workbook_that_unpacks_to_too_much_is_refused() {
        let workbook = include_bytes!("../../../tests/inputs/panel.xlsx");
        assert_eq!(check_archive(workbook, 1 << 20), Ok(()));
        assert_eq!(check_archive(workbook, 5000), Err(past_limit(5000)));
    }
}
