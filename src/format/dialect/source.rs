//! A file of data in any of the formats that are read, or rows that need no file.

use std::path::Path;

use super::columns::Fit;
use super::grid::Grid;
use super::packing::{self, Stream, Unpacked};
use super::text::{self, Text, unreadable};
use crate::diagnostics::{Error, Remedy, wording};
use crate::options::CodePage;

pub(crate) enum Source {
    Text(Text),
    #[cfg(feature = "excel")]
    Workbook {
        name: String,
        bytes: Vec<u8>,
    },
    /// Rows that come with their headers. See `Grid::typed`.
    Typed(Grid),
}

impl Source {
    pub fn open(path: &Path, code_page: CodePage) -> Result<Self, Error> {
        let (name, stream) = text::open(path)?;
        Self::new(name, stream, code_page)
    }

    pub fn new(name: String, stream: Stream, code_page: CodePage) -> Result<Self, Error> {
        Self::sampled(name, stream, code_page, |_| false)
    }

    /// Input that is still being written, of which only so much is sampled as shows its kind.
    #[cfg(feature = "service")]
    pub fn live(name: String, stream: Stream, code_page: CodePage) -> Result<Self, Error> {
        Self::sampled(name, stream, code_page, |sample| {
            let lines = || sample.split(|&byte| byte == b'\n').rev().skip(1);
            let mut words = lines().flat_map(|line| line.split(|byte| !byte.is_ascii_alphabetic()));
            let keys = [&b"state"[..], b"action", b"outcome"];
            lines().count() > 3
                || words.any(|word| keys.iter().any(|key| word.eq_ignore_ascii_case(key)))
        })
    }

    fn sampled(
        name: String,
        stream: Stream,
        code_page: CodePage,
        is_enough: fn(&[u8]) -> bool,
    ) -> Result<Self, Error> {
        let failure = |cause: std::io::Error| unreadable(&name, cause);
        let file = Unpacked::new(stream).map_err(failure)?;
        let starts_with = |magic: &[u8]| file.start.starts_with(magic);
        let is_workbook = starts_with(packing::ZIP) || starts_with(packing::COMPOUND);
        match (is_workbook, starts_with(packing::PARQUET)) {
            #[cfg(feature = "excel")]
            (true, _) => {
                let bytes = packing::read_whole(file.stream).map_err(failure)?;
                Ok(Self::Workbook { name, bytes })
            }
            #[cfg(feature = "parquet")]
            (_, true) => {
                let bytes = packing::read_whole(file.stream).map_err(failure)?;
                let grid = super::parquet::open(&name, bytes);
                Ok(Self::Typed(grid.map_err(|cause| unreadable(&name, cause))?))
            }
            _ => Text::sampled(name, file, code_page, is_enough).map(Self::Text),
        }
    }

    /// `fit` judges a row as a header. Of a workbook it takes the sheet that is named, or the first
    /// that fits.
    pub fn into_grid(
        self,
        sheet: Option<&str>,
        fit: &dyn Fn(&[String]) -> Fit,
    ) -> Result<Grid, Error> {
        let grid = match self {
            #[cfg(feature = "excel")]
            Self::Workbook { name, bytes } => {
                let grid = super::workbook::open(&name, &bytes, sheet, fit);
                return grid.map_err(|cause| unreadable(&name, cause));
            }
            Self::Text(text) => Grid::of_text(text, fit)?,
            Self::Typed(grid) => grid,
        };
        if sheet.is_some() {
            let cause = wording!["it is no workbook, so leave out ", Remedy::named("sheet")];
            return Err(Error::in_file(&grid.name, cause));
        }
        Ok(grid)
    }
}
