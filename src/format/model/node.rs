//! Typed access to the keys of a model. In a file of TOML, every error knows its line.

use std::borrow::Cow;

use indexmap::IndexMap;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::diagnostics::{Error, Wording};
use crate::format::dialect::{cell, number};
use crate::model::{Key, Names};
use crate::options::{Options, Section, Value};

#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub file: &'a str,
    pub text: &'a str,
}

/// A value, and the key that it stands under.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub key: &'a str,
    value: Content<'a>,
}

#[derive(Clone, Copy)]
enum Content<'a> {
    Written(Source<'a>, &'a Spanned<DeValue<'a>>),
    Held(&'a Value),
}

#[derive(Clone, Copy)]
pub(super) enum Table<'a> {
    /// With the offset at which it starts.
    Written(Source<'a>, &'a DeTable<'a>, usize),
    Held(&'a IndexMap<String, Value>),
}

impl<'a> Source<'a> {
    fn error(self, offset: usize, cause: impl Into<Wording>) -> Error {
        let before = self.text.bytes().take(offset);
        let line = 1 + before.filter(|&byte| byte == b'\n').count();
        Error::at_line(self.file, line as u64, cause)
    }

    pub fn parse(self) -> Result<DeTable<'a>, Error> {
        let cause = match DeTable::parse(self.text) {
            Ok(table) => return Ok(table.into_inner()),
            Err(cause) => cause,
        };
        let offset = cause.span().map_or(0, |span| span.start);
        let mut before = self.text.bytes().take(offset);
        let line_break = before.rposition(|byte| byte == b'\n');
        let start = line_break.map_or(0, |end| end + 1);
        let line = self.text[start..].lines().next().unwrap_or_default();
        let value = line.split_once('=').map(|(_, value)| value.trim());
        let hint = if line.contains(['\u{201C}', '\u{201D}', '\u{2018}', '\u{2019}']) {
            "; use straight quotes"
        } else if value.is_some_and(number::has_clear_decimal_comma) {
            "; write decimals with a point"
        } else {
            ""
        };
        let (message, line) = (cause.message(), Key::Name(line.trim()));
        let cause = format!("not valid TOML: {message}{hint}, in {line}");
        Err(self.error(offset, cause))
    }
}

impl<'a> Table<'a> {
    pub fn error(self, cause: impl Into<Wording>) -> Error {
        self.locate(Error::input(cause))
    }

    /// In memory there are no lines, so an error keeps any place of its own.
    pub fn locate(self, error: Error) -> Error {
        match self {
            Self::Written(source, _, start) => source.error(start, error),
            Self::Held(_) => error,
        }
    }

    /// Refuses any other key. One of `outer` is at home at the top of the file.
    pub fn only(self, known: &[&str], outer: &[&str]) -> Result<Self, Error> {
        let Some(node) = self.nodes().find(|node| !known.contains(&node.key)) else {
            return Ok(self);
        };
        let word: String = node.key.to_lowercase().chars().take(40).collect();
        let distance = |known: &&&str| strsim::osa_distance(known, &word);
        let nearest = known.iter().min_by_key(distance);
        // In a pair, `rewards` is more likely a slip for `reward`.
        let is_of_ambiguity = Options::names(Section::Ambiguity).any(|name| name == word)
            && !known.contains(&&*word)
            && (word != "rewards" || known.contains(&"ambiguity"));
        let advice = match &*word {
            word if outer.contains(&word) => {
                "move it above the first [section] of the file".to_owned()
            }
            _ if is_of_ambiguity => "put it under [ambiguity]".to_owned(),
            "ordered" => "put it under [[law]], beside the law's name".to_owned(),
            _ => format!("did you mean {}?", nearest.unwrap_or(&"")),
        };
        let key = Key::Name(node.key);
        Err(node.error(format_args!("unknown key {key}; {advice}")))
    }

    pub fn get(self, key: &'a str) -> Option<Node<'a>> {
        let value = match self {
            Self::Written(source, entries, _) => Content::Written(source, entries.get(key)?),
            Self::Held(entries) => Content::Held(entries.get(key)?),
        };
        Some(Node { key, value })
    }

    pub fn require(self, key: &'a str) -> Result<Node<'a>, Error> {
        self.get(key)
            .ok_or_else(|| self.error(format_args!("{key} is missing")))
    }

    /// Reads a key that may be absent.
    pub fn read<T>(
        self,
        key: &'a str,
        reader: impl FnOnce(Node<'a>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.get(key).map(reader).transpose()
    }

    pub fn nodes(self) -> impl Iterator<Item = Node<'a>> {
        let keys: Vec<&str> = match self {
            Self::Written(_, entries, _) => entries.keys().map(|key| &**key.get_ref()).collect(),
            Self::Held(entries) => entries.keys().map(String::as_str).collect(),
        };
        keys.into_iter().filter_map(move |key| self.get(key))
    }
}

impl<'a> Node<'a> {
    pub fn error(self, cause: impl Into<Wording>) -> Error {
        match self.value {
            Content::Written(source, value) => source.error(value.span().start, cause),
            Content::Held(_) => Error::input(cause),
        }
    }

    fn expected(self, what: &str) -> Error {
        let found = match self.value {
            Content::Written(source, value) => {
                let text = source.text.get(value.span()).unwrap_or_default();
                let text = Key::Name(text.trim_matches('"'));
                format!("the {} {text}", value.get_ref().type_str())
            }
            Content::Held(value) => format!("{:.80}", serde_json::json!(value).to_string()),
        };
        let key = self.key.escape_debug();
        self.error(format_args!("{key} must be {what}, not {found}"))
    }

    pub fn is_list(self) -> bool {
        match self.value {
            Content::Written(_, value) => value.get_ref().is_array(),
            Content::Held(value) => matches!(value, Value::List(_)),
        }
    }

    pub fn table(self) -> Result<Table<'a>, Error> {
        let table = match self.value {
            Content::Written(source, value) => {
                let entries = value.get_ref().as_table();
                entries.map(|entries| Table::Written(source, entries, value.span().start))
            }
            Content::Held(Value::Map(entries)) => Some(Table::Held(entries)),
            Content::Held(_) => None,
        };
        table.ok_or_else(|| self.expected("a table"))
    }

    /// Reads each element. A single value stands for a list of one.
    pub fn list<T>(
        self,
        mut reader: impl FnMut(Node<'a>) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let read = |value| reader(Node { value, ..self });
        match self.value {
            Content::Written(source, value) => {
                let elements = value.get_ref().as_array();
                let elements = elements.map_or(std::slice::from_ref(value), |list| list);
                let contents = elements.iter().map(|it| Content::Written(source, it));
                contents.map(read).collect()
            }
            Content::Held(value) => value.items().iter().map(Content::Held).map(read).collect(),
        }
    }

    fn integer(self) -> Option<i128> {
        match self.value {
            Content::Written(_, value) => {
                let integer = value.get_ref().as_integer()?;
                i128::from_str_radix(integer.as_str(), integer.radix()).ok()
            }
            Content::Held(&Value::Integer(integer)) => Some(integer.into()),
            Content::Held(_) => None,
        }
    }

    /// An error costs a count of the lines before it, so none is made only to be dropped.
    fn as_number(self) -> Option<f64> {
        let float = || match self.value {
            Content::Written(_, value) => value.get_ref().as_float()?.as_str().parse().ok(),
            Content::Held(&Value::Number(number)) => Some(number),
            Content::Held(_) => None,
        };
        self.integer().map(|integer| integer as f64).or_else(float)
    }

    fn as_text(self) -> Option<&'a str> {
        match self.value {
            Content::Written(_, value) => value.get_ref().as_str(),
            Content::Held(Value::Text(text)) => Some(text),
            Content::Held(_) => None,
        }
    }

    pub fn number(self) -> Result<f64, Error> {
        self.as_number().ok_or_else(|| self.expected("a number"))
    }

    pub fn numbers(self) -> Result<Vec<f64>, Error> {
        self.list(Self::number)
    }

    pub fn whole(self) -> Result<usize, Error> {
        match self.as_number() {
            Some(number) if number >= 0.0 && number.fract() == 0.0 => Ok(number as usize),
            _ => Err(self.expected("a whole number, and not negative")),
        }
    }

    pub fn text(self) -> Result<&'a str, Error> {
        self.as_text().ok_or_else(|| self.expected("a string"))
    }

    pub fn truth(self) -> Result<bool, Error> {
        let truth = match self.value {
            Content::Written(_, value) => value.get_ref().as_bool(),
            Content::Held(&Value::Truth(truth)) => Some(truth),
            Content::Held(_) => None,
        };
        truth.ok_or_else(|| self.expected("true or false, with no quotes"))
    }

    pub fn name(self) -> Result<Cow<'a, str>, Error> {
        if let Some(integer) = self.integer() {
            return Ok(integer.to_string().into());
        }
        let is_whole = |number: &f64| number.fract() == 0.0 && number.abs() < 1e15;
        if let Some(number) = self.as_number().filter(is_whole) {
            return Ok((number as i128).to_string().into());
        }
        let text = self.as_text().map(Cow::Borrowed);
        text.ok_or_else(|| self.expected("a name in quotes or an integer"))
    }

    /// The index of the state or action that it names.
    pub fn index(self, names: &Names, what: &str) -> Result<usize, Error> {
        cell::find(names, what, &self.name()?)
            .map_err(|cause| self.error(format_args!("{cause} in {}", self.key)))
    }
}
