//! Where in the input something was found.

use std::fmt;

/// A file, a frame or a part of a model, and perhaps one line or row of it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Place {
    name: String,
    /// What a user of this kind of input calls the thing that is counted, and its number.
    position: Option<(&'static str, u64)>,
}

impl Place {
    /// `word` is such as `line` or `row`.
    pub(crate) fn within(name: impl fmt::Display, word: &'static str, number: u64) -> Self {
        Self {
            name: name.to_string(),
            position: Some((word, number)),
        }
    }

    /// What the file, the frame or the part is called.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of the line, row or element, from 1.
    pub fn line(&self) -> Option<u64> {
        self.position.map(|(_, number)| number)
    }
}

impl<T: AsRef<str>> From<T> for Place {
    fn from(name: T) -> Self {
        Self {
            name: name.as_ref().to_owned(),
            position: None,
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            Some((word, number)) => write!(formatter, "{}, {word} {number}", self.name),
            None => formatter.write_str(&self.name),
        }
    }
}
