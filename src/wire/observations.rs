//! A message of observations in JSON: one object, an array of them, or one to a line.

use std::borrow::Cow;

use serde_json::Deserializer;
use serde_json::value::RawValue;

use crate::estimate::Rejection;
use crate::format::log::json::{Fields, Keys, not_json};
use crate::format::log::step::{Step, malformed};
use crate::format::log::unreadable::Unreadable;

/// The end of an object that may have been seen before is looked for no further than this.
const LIKELY_BYTES: usize = 96;

pub(crate) trait Visitor {
    /// Offers the bytes of what may be an observation. Returns true if it has seen them before, and
    /// has counted them.
    fn repeat(&mut self, bytes: &[u8]) -> bool;

    /// Takes an observation with its text.
    fn take(&mut self, step: Result<Step<'_>, Unreadable>, text: &str);
}

pub(crate) fn read_json(payload: &[u8], visitor: &mut impl Visitor) {
    let text = str::from_utf8(payload).map_or_else(|_| String::from_utf8_lossy(payload), Cow::from);
    let mut rest = text.trim_start_matches('\u{FEFF}').trim_ascii();
    if rest.is_empty() {
        return visitor.take(Err(malformed("the message is empty").into()), "");
    }
    while !rest.is_empty() {
        match read_value(rest, visitor) {
            Ok(length) => rest = rest[length..].trim_ascii_start(),
            Err(rejection) if is_one_thing(rest) => {
                return visitor.take(Err(Keys::Exact.unreadable(rejection, rest)), rest);
            }
            Err(_) => break,
        }
    }
    // From the first fault on, each line stands alone. That also keeps the work linear.
    for mut line in rest.lines().map(str::trim_ascii) {
        while !line.is_empty() {
            let length = read_value(line, visitor).unwrap_or_else(|rejection| {
                visitor.take(Err(Keys::Exact.unreadable(rejection, line)), line);
                line.len()
            });
            line = line[length..].trim_ascii_start();
        }
    }
}

/// What is laid out over several lines is one thing, and is rejected as one.
fn is_one_thing(text: &str) -> bool {
    let is_laid_out = text.starts_with('[') || text.contains("\n ") || text.contains("\n\t");
    let mut lines = text.lines().map(str::trim_end);
    let opens_array = lines.next() == Some("[");
    let is_object = |line: &str| line.starts_with('{') && line.ends_with('}');
    is_laid_out && (opens_array || !lines.any(is_object))
}

/// Reads the object or the array at the start of the text, and returns its length.
#[inline]
fn read_value(text: &str, visitor: &mut impl Visitor) -> Result<usize, Rejection> {
    if text.starts_with('[') {
        let (elements, length) = first::<Vec<&RawValue>>(text)?;
        for element in elements.into_iter().map(RawValue::get) {
            if !visitor.repeat(element.as_bytes()) {
                visitor.take(Keys::Exact.step(element), element);
            }
        }
        return Ok(length);
    }
    let end = text[..text.floor_char_boundary(LIKELY_BYTES)].find('}');
    if let Some(end) = end.filter(|&end| visitor.repeat(&text.as_bytes()[..=end])) {
        return Ok(end + 1);
    }
    let (fields, length) = first::<Fields<'_>>(text)?;
    visitor.take(fields.step(), &text[..length]);
    Ok(length)
}

#[inline]
fn first<'a, T: serde::Deserialize<'a>>(text: &'a str) -> Result<(T, usize), Rejection> {
    let mut values = Deserializer::from_str(text).into_iter();
    let empty = || malformed("the message is empty");
    let value = values.next().ok_or_else(empty)?;
    let value = value.map_err(|cause| not_json(&cause))?;
    Ok((value, values.byte_offset()))
}
