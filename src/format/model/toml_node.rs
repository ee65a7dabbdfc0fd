//! Typed access to parsed TOML, where every error knows its line.

use std::borrow::Cow;
use std::fmt::Display;
use std::str::FromStr;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::format::dialect::{cell, number};
use crate::format::error::FileError;
use crate::model::{Key, ModelError, Names};

#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub file: &'a str,
    pub text: &'a str,
}

/// A value, and the key that it stands under.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    source: Source<'a>,
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    source: Source<'a>,
    entries: &'a DeTable<'a>,
    start: usize,
}

impl<'a> Source<'a> {
    fn error(self, offset: usize, cause: impl Display) -> FileError {
        let line = 1 + self
            .text
            .bytes()
            .take(offset)
            .filter(|&byte| byte == b'\n')
            .count();
        FileError::at_line(self.file, line as u64, cause)
    }

    pub fn parse(self) -> Result<DeTable<'a>, FileError> {
        DeTable::parse(self.text)
            .map(Spanned::into_inner)
            .map_err(|cause| {
                let offset = cause.span().map_or(0, |span| span.start);
                let start = self
                    .text
                    .bytes()
                    .take(offset)
                    .rposition(|byte| byte == b'\n')
                    .map_or(0, |end| end + 1);
                let line = self.text[start..].lines().next().unwrap_or_default();
                let has_decimal_comma = line
                    .split_once('=')
                    .is_some_and(|(_, it)| number::has_clear_decimal_comma(it.trim()));
                let hint = match () {
                    () if line.contains(['\u{201C}', '\u{201D}', '\u{2018}', '\u{2019}']) => {
                        "; use straight quotes"
                    }
                    () if has_decimal_comma => "; write decimals with a point",
                    () => "",
                };
                self.error(
                    offset,
                    format_args!(
                        "not valid TOML: {}{hint}, in {}",
                        cause.message(),
                        Key::Name(line.trim())
                    ),
                )
            })
    }

    pub fn root(self, entries: &'a DeTable<'a>) -> Table<'a> {
        Table {
            source: self,
            entries,
            start: 0,
        }
    }
}

impl<'a> Table<'a> {
    pub fn error(self, cause: impl Display) -> FileError {
        self.source.error(self.start, cause)
    }

    /// Refuses any other key. One of `outer` is at home at the top of the file.
    pub fn only(self, known: &[&str], outer: &[&str]) -> Result<Self, FileError> {
        let Some(key) = self
            .entries
            .keys()
            .find(|key| !known.contains(&&**key.get_ref()))
        else {
            return Ok(self);
        };
        let word: String = key.get_ref().to_lowercase().chars().take(40).collect();
        let nearest = known
            .iter()
            .min_by_key(|known| strsim::osa_distance(known, &word))
            .unwrap_or(&"");
        let advice = match &*word {
            word if outer.contains(&word) => {
                "move it above the first [section] of the file".to_owned()
            }
            "set" | "calibration" | "confidence" | "radius" if !known.contains(&&*word) => {
                "put it under [ambiguity]".to_owned()
            }
            "rewards" if known.contains(&"ambiguity") => "put it under [ambiguity]".to_owned(),
            "ordered" => "put it under [[law]], beside the law's name".to_owned(),
            _ => format!("did you mean {nearest}?"),
        };
        Err(self.source.error(
            key.span().start,
            format_args!("unknown key {}; {advice}", Key::Name(key.get_ref())),
        ))
    }

    pub fn get(self, key: &'a str) -> Option<Node<'a>> {
        self.entries.get(key).map(|value| Node {
            source: self.source,
            key,
            value,
        })
    }

    pub fn require(self, key: &'a str) -> Result<Node<'a>, FileError> {
        self.get(key)
            .ok_or_else(|| self.error(format_args!("{key} is missing")))
    }

    /// Reads a key that may be absent.
    pub fn read<T>(
        self,
        key: &'a str,
        reader: impl FnOnce(Node<'a>) -> Result<T, FileError>,
    ) -> Result<Option<T>, FileError> {
        self.get(key).map(reader).transpose()
    }

    pub fn nodes(self) -> impl Iterator<Item = Node<'a>> {
        self.entries.iter().map(move |(key, value)| Node {
            source: self.source,
            key: key.get_ref(),
            value,
        })
    }
}

impl<'a> Node<'a> {
    pub fn error(self, cause: impl Display) -> FileError {
        self.source.error(self.value.span().start, cause)
    }

    fn expected(self, what: &str) -> FileError {
        let found = self.source.text.get(self.value.span()).unwrap_or_default();
        self.error(format_args!(
            "{} must be {what}, not the {} {}",
            self.key.escape_debug(),
            self.value.get_ref().type_str(),
            Key::Name(found.trim_matches('"'))
        ))
    }

    pub fn is_list(self) -> bool {
        self.value.get_ref().is_array()
    }

    pub fn table(self) -> Result<Table<'a>, FileError> {
        let entries = self
            .value
            .get_ref()
            .as_table()
            .ok_or_else(|| self.expected("a table"))?;
        Ok(Table {
            source: self.source,
            entries,
            start: self.value.span().start,
        })
    }

    /// Reads each element. A single value stands for a list of one.
    pub fn list<T>(
        self,
        mut reader: impl FnMut(Node<'a>) -> Result<T, FileError>,
    ) -> Result<Vec<T>, FileError> {
        match self.value.get_ref().as_array() {
            Some(elements) => elements
                .iter()
                .map(|value| reader(Node { value, ..self }))
                .collect(),
            None => Ok(vec![reader(self)?]),
        }
    }

    fn integer(self) -> Option<i128> {
        self.value
            .get_ref()
            .as_integer()
            .and_then(|it| i128::from_str_radix(it.as_str(), it.radix()).ok())
    }

    /// An error costs a count of the lines before it, so none is made only to be dropped.
    fn as_number(self) -> Option<f64> {
        let float = || {
            self.value
                .get_ref()
                .as_float()
                .and_then(|float| float.as_str().parse().ok())
        };
        self.integer().map(|integer| integer as f64).or_else(float)
    }

    pub fn number(self) -> Result<f64, FileError> {
        self.as_number().ok_or_else(|| self.expected("a number"))
    }

    pub fn numbers(self) -> Result<Vec<f64>, FileError> {
        self.list(Self::number)
    }

    pub fn whole(self) -> Result<usize, FileError> {
        let number = self
            .as_number()
            .filter(|number| *number >= 0.0 && number.fract() == 0.0);
        number
            .map(|number| number as usize)
            .ok_or_else(|| self.expected("a whole number, and not negative"))
    }

    pub fn text(self) -> Result<&'a str, FileError> {
        self.value
            .get_ref()
            .as_str()
            .ok_or_else(|| self.expected("a string"))
    }

    pub fn truth(self) -> Result<bool, FileError> {
        let truth = self.value.get_ref().as_bool();
        truth.ok_or_else(|| self.expected("true or false, with no quotes"))
    }

    pub fn word<T: FromStr<Err = ModelError>>(self) -> Result<T, FileError> {
        self.text()?.parse().map_err(|cause| self.error(cause))
    }

    pub fn name(self) -> Result<Cow<'a, str>, FileError> {
        let whole_float = || {
            self.as_number()
                .filter(|it| it.fract() == 0.0 && it.abs() < 1e15)
                .map(|it| it as i128)
        };
        let spelled = self
            .integer()
            .or_else(whole_float)
            .map(|integer| integer.to_string().into());
        spelled
            .or(self.value.get_ref().as_str().map(Cow::Borrowed))
            .ok_or_else(|| self.expected("a name in quotes or an integer"))
    }

    /// The index of the state or action that it names.
    pub fn index(self, names: &Names, what: &str) -> Result<usize, FileError> {
        cell::find(names, what, &self.name()?)
            .map_err(|cause| self.error(format_args!("{cause} in {}", self.key)))
    }
}
