//! Cuts a log in JSON into the texts of its observations, without holding it whole.

use std::fmt;
use std::io::BufRead;

use serde::de::{Deserializer, Error, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::text::decode;
use crate::format::error::FileError;

/// Takes an observation's text, and a way to name its place in an error.
type Take<'a> = &'a mut dyn FnMut(&str, &dyn Fn(&str) -> FileError) -> Result<(), FileError>;

/// Returns whether any line was not UTF-8.
pub(crate) fn read_lines(
    name: &str,
    stream: &mut impl BufRead,
    take: Take<'_>,
) -> Result<bool, FileError> {
    let (mut bytes, mut is_code_page) = (Vec::new(), false);
    for line in 1.. {
        bytes.clear();
        let place = |cause: &str| FileError::at_line(name, line, cause);
        if stream
            .read_until(b'\n', &mut bytes)
            .map_err(|cause| place(&format!("cannot read on: {cause}")))?
            == 0
        {
            break;
        }
        let json = decode(bytes.trim_ascii());
        is_code_page |= matches!(json, std::borrow::Cow::Owned(_));
        if !json.is_empty() {
            take(json.trim_start_matches('\u{FEFF}'), &place)?;
        }
    }
    Ok(is_code_page)
}

pub(crate) fn read_array(
    name: &str,
    stream: impl BufRead,
    take: Take<'_>,
) -> Result<(), FileError> {
    struct Elements<'a>(&'a str, Take<'a>, &'a mut Option<FileError>);

    impl<'de> Visitor<'de> for Elements<'_> {
        type Value = ();

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("an array of observations")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<(), A::Error> {
            let (Self(name, take, refused), mut number) = (self, 0u64);
            while let Some(element) = elements.next_element::<Box<RawValue>>()? {
                number += 1;
                *refused = take(element.get(), &|cause| {
                    FileError::new(format_args!("{name}, element {number}"), cause)
                })
                .err();
                if refused.is_some() {
                    return Err(A::Error::custom("refused"));
                }
            }
            Ok(())
        }
    }

    let (mut deserializer, mut refused) = (serde_json::Deserializer::from_reader(stream), None);
    let read = deserializer
        .deserialize_seq(Elements(name, take, &mut refused))
        .and_then(|()| deserializer.end());
    read.map_err(|cause| refused.unwrap_or_else(|| FileError::new(name, cause)))
}
