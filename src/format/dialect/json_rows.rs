//! A file of JSON objects as rows. Its headers are the keys of its first objects.

use std::borrow::Cow;
use std::fmt;
use std::io::BufReader;

use indexmap::IndexMap;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::columns::{COLUMNS, Column, Renames, is_same};
use super::json_stream::{Objects, without_python_words};
use super::packing::Stream;
use super::text::Text;
use crate::options::CodePage;

/// So many different keys are remembered, and so many of them that are ignored are told.
const KEYS: usize = 1000;

pub(crate) struct JsonRows {
    objects: Objects<BufReader<Stream>>,
    renames: Renames,
    keys: IndexMap<String, Option<Column>, foldhash::fast::RandomState>,
    cells: [String; COLUMNS],
    /// The values of the keys that are added to the reward or the cost.
    pub(super) added: Vec<String>,
    /// Why the object could not be read.
    pub fault: Option<String>,
    pub code_page: CodePage,
    /// Whether some object was not UTF-8.
    pub is_code_page: bool,
}

/// Text that is copied only if it has escapes.
#[derive(serde::Deserialize)]
pub(crate) struct Borrowed<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// Hands over each key with its value, which is still JSON.
struct Entries<F>(F);

impl<'de, F: FnMut(&str, &str)> Visitor<'de> for Entries<F> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object with state, action and next_state")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some((Borrowed(key), value)) = map.next_entry::<Borrowed<'de>, &'de RawValue>()? {
            self.0(&key, value.get());
        }
        Ok(())
    }
}

fn read_entries(text: &str, take: impl FnMut(&str, &str)) -> serde_json::Result<()> {
    let text = text.trim_start_matches('\u{FEFF}');
    let mut text = Cow::Borrowed(text);
    if text.contains("NaN") || text.contains("Infinity") {
        text = without_python_words(&text).into();
    }
    let mut deserializer = serde_json::Deserializer::from_str(&text);
    deserializer.deserialize_map(Entries(take))?;
    deserializer.end()
}

/// The parser quotes what it did not expect, at any length, and counts lines within the text that
/// it was given.
pub(crate) fn not_json(cause: &serde_json::Error) -> String {
    let words = cause.to_string();
    let words = words.split(" at line ").next().unwrap_or_default();
    let column = cause.column();
    format!("not a JSON observation: {words:.200} (column {column})")
}

/// Writes a value as a cell: a string without its quotes, and an array as Python prints a tuple.
pub(crate) fn spell(json: &str, cell: &mut String) {
    match json.as_bytes() {
        [b'"', inside @ .., b'"'] if !inside.contains(&b'\\') => {
            cell.push_str(&json[1..json.len() - 1])
        }
        [b'"', ..] => {
            cell.push_str(&serde_json::from_str(json).unwrap_or_else(|_| json.to_owned()))
        }
        [b'[', ..] => {
            let mut is_quoted = false;
            for letter in json.chars() {
                match letter {
                    '"' => is_quoted = !is_quoted,
                    _ if is_quoted => cell.push(letter),
                    '[' => cell.push('('),
                    ']' => cell.push(')'),
                    ',' => cell.push_str(", "),
                    _ => cell.extend((!letter.is_whitespace()).then_some(letter)),
                }
            }
        }
        _ => cell.push_str(json),
    }
}

impl JsonRows {
    pub(super) fn is_json(sample: &[u8]) -> bool {
        let mut start = sample.iter().filter(|byte| !byte.is_ascii_whitespace());
        matches!(
            (start.next(), start.next()),
            (Some(b'{'), _) | (Some(b'['), Some(b'{' | b']'))
        )
    }

    /// Also returns the headers.
    pub(super) fn new(text: Text) -> (Self, Vec<String>) {
        let code_page = text.code_page;
        let is_array = text.sample.trim_ascii_start().starts_with(b"[");
        let mut sampled = Objects::new(&text.sample[..], is_array);
        let mut headers = IndexMap::new();
        while let Ok(true) = sampled.advance() {
            // An object that is not valid is refused when its turn comes.
            _ = read_entries(&code_page.decode(&sampled.bytes), |key, value| {
                // One column may be spelled in several ways, and one that is always null is not
                // there.
                let column = Renames::default().column_of(key);
                let is_there = value != "null" || column.is_none_or(|it| it == Column::NextState);
                if is_there && headers.len() < KEYS {
                    let meaning = column.map_or(key, |column| column.as_str()).to_owned();
                    headers.entry(meaning).or_insert_with(|| key.to_owned());
                }
            });
        }
        let stream = BufReader::with_capacity(64 * 1024, text.into_stream(0));
        let rows = Self {
            objects: Objects::new(stream, is_array),
            renames: Renames::default(),
            keys: IndexMap::default(),
            cells: Default::default(),
            added: Vec::new(),
            fault: None,
            code_page,
            is_code_page: false,
        };
        (rows, headers.into_values().collect())
    }

    /// Gives the headers their columns. Keys that come later get theirs by `renames`.
    pub(super) fn assign(
        &mut self,
        known: impl Iterator<Item = (String, Option<Column>)>,
        renames: &Renames,
    ) {
        self.keys.extend(known);
        self.renames = renames.clone();
        self.added = vec![String::new(); renames.added.len()];
    }

    pub(super) fn advance(&mut self) -> Result<bool, String> {
        if !self.objects.advance().map_err(|cause| cause.to_string())? {
            return Ok(false);
        }
        let text = self.code_page.decode(self.objects.bytes.trim_ascii());
        self.is_code_page |= matches!(text, Cow::Owned(_));
        for cell in self.cells.iter_mut().chain(&mut self.added) {
            cell.clear();
        }
        let mut twice = None;
        let read = read_entries(&text, |key, value| {
            if value == "null" {
                return;
            }
            let column = self.keys.get(key).copied().unwrap_or_else(|| {
                let column = self.renames.column_of(key);
                if self.keys.len() < KEYS {
                    self.keys.insert(key.to_owned(), column);
                }
                column
            });
            match column {
                Some(column) if self.cells[column as usize].is_empty() => {
                    spell(value, &mut self.cells[column as usize])
                }
                Some(_) => twice = twice.or(column),
                None => {
                    let mut added = self.renames.added.iter();
                    if let Some(term) = added.position(|it| is_same(key, &it.header)) {
                        self.added[term].clear();
                        spell(value, &mut self.added[term]);
                    }
                }
            }
        });
        self.fault = match read {
            Ok(()) => twice.map(|column| format!("{column} is given twice")),
            Err(cause) => Some(not_json(&cause)),
        };
        Ok(true)
    }

    #[inline]
    pub(super) fn cell(&self, column: Column) -> &str {
        &self.cells[column as usize]
    }

    pub(super) fn text(&self) -> Cow<'_, str> {
        self.code_page.decode(&self.objects.bytes)
    }

    /// The keys so far that stand for no column.
    pub(super) fn unused_keys(&self) -> impl Iterator<Item = &str> {
        let unused = self.keys.iter().filter(|(_, column)| column.is_none());
        unused.map(|(key, _)| key.as_str())
    }

    pub(super) fn is_array(&self) -> bool {
        self.objects.is_array
    }

    pub(super) fn number(&self) -> u64 {
        self.objects.number.max(1)
    }
}
