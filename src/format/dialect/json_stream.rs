//! Cuts JSON lines or a JSON array into the texts of its objects, without holding it whole.

use std::io::{self, BufRead};

use super::text::LINE_BYTES;

pub(super) struct Objects<R> {
    stream: R,
    pub is_array: bool,
    has_ended: bool,
    /// The line or the element, from 1.
    pub number: u64,
    pub bytes: Vec<u8>,
}

/// Tells the inside of strings from the rest.
#[derive(Default)]
struct Strings {
    is_inside: bool,
    is_escaped: bool,
}

impl Strings {
    /// Takes the next byte, and returns whether it is part of no string.
    fn is_bare(&mut self, byte: u8) -> bool {
        let was_inside = self.is_inside;
        self.is_inside ^= byte == b'"' && !self.is_escaped;
        self.is_escaped = self.is_inside && byte == b'\\' && !self.is_escaped;
        !was_inside && !self.is_inside
    }
}

impl<R: BufRead> Objects<R> {
    pub fn new(stream: R, is_array: bool) -> Self {
        Self {
            stream,
            is_array,
            has_ended: false,
            number: 0,
            bytes: Vec::new(),
        }
    }

    /// Moves to the next object, and returns whether there is one.
    pub fn advance(&mut self) -> io::Result<bool> {
        if self.is_array && self.number == 0 {
            self.stream.skip_until(b'[')?;
        }
        while !self.has_ended {
            self.bytes.clear();
            self.number += 1;
            if self.is_array {
                self.read_element()?;
            } else {
                self.has_ended = self.stream.read_until(b'\n', &mut self.bytes)? == 0;
            }
            if !self.bytes.trim_ascii().is_empty() {
                return Ok(true);
            }
        }
        for byte in io::Read::bytes(&mut self.stream).take_while(|_| self.is_array) {
            if !byte?.is_ascii_whitespace() {
                return Err(io::Error::other("something follows the end of the array"));
            }
        }
        Ok(false)
    }

    fn read_element(&mut self) -> io::Result<()> {
        let mut strings = Strings::default();
        let mut depth = 0usize;
        while self.bytes.len() <= LINE_BYTES {
            let chunk = self.stream.fill_buf()?;
            if chunk.is_empty() {
                return Err(io::Error::other("the array breaks off"));
            }
            let end = chunk.iter().position(|&byte| {
                match (strings.is_bare(byte), byte) {
                    (true, b',' | b']') if depth == 0 => return true,
                    (true, b'{' | b'[') => depth += 1,
                    (true, b'}' | b']') => depth = depth.saturating_sub(1),
                    _ => {}
                }
                false
            });
            let length = end.unwrap_or(chunk.len());
            self.bytes.extend_from_slice(&chunk[..length]);
            self.has_ended = chunk.get(length) == Some(&b']');
            self.stream.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(());
            }
        }
        let cause = format!("an element is longer than {LINE_BYTES} bytes");
        Err(io::Error::other(cause))
    }
}

/// Python writes `NaN` and `Infinity`, which are not JSON. They become null and a number too large
/// to be finite.
pub(super) fn without_python_words(text: &str) -> String {
    let mut strings = Strings::default();
    let mut plain = String::with_capacity(text.len());
    let mut copied = 0;
    for (place, byte) in text.bytes().enumerate() {
        let (word, stand_in) = match (strings.is_bare(byte), byte) {
            (true, b'N') => ("NaN", "null"),
            (true, b'I') => ("Infinity", "1e999"),
            _ => continue,
        };
        if place >= copied && text[place..].starts_with(word) {
            plain.extend([&text[copied..place], stand_in]);
            copied = place + word.len();
        }
    }
    plain + &text[copied..]
}
