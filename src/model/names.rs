//! The names of states or actions, and their indices.

use std::borrow::Cow;
use std::fmt;

use indexmap::IndexSet;

use super::error::{ModelError, require};
use crate::limits;

/// The names of a model's states or actions. A name's index is its position.
#[derive(Debug, Clone)]
pub struct Names {
    count: usize,
    /// Absent when every name spells its own index.
    listed: Option<IndexSet<Box<str>, foldhash::fast::RandomState>>,
}

/// A way to refer to a state or an action.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Key<'a> {
    /// By its position in the model's list.
    Index(usize),
    /// By its name.
    Name(&'a str),
    /// By an integer that spells its name.
    Integer(i64),
}

impl Names {
    /// All of them, in order.
    #[cfg(feature = "files")]
    pub(crate) fn to_vec(&self) -> Vec<String> {
        let name = |index: usize| self.name(index).into_owned();
        (0..self.len()).map(name).collect()
    }

    /// The names `"0"` to `count - 1`, which take no memory.
    pub fn numbered(count: usize) -> Self {
        Self {
            count,
            listed: None,
        }
    }

    /// The given names, in order.
    ///
    /// # Errors
    /// If a name is empty, too long or given twice.
    pub fn listed<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> Result<Self, ModelError> {
        let mut listed = IndexSet::default();
        let mut numbered = true;
        for name in names {
            let name = name.as_ref();
            check_name(name)?;
            numbered &= spelled_number(name) == Some(listed.len());
            require!(listed.insert(name.into()), "{name:?} is listed twice");
        }
        Ok(Self {
            count: listed.len(),
            listed: (!numbered).then_some(listed),
        })
    }

    /// How many names there are.
    pub fn len(&self) -> usize {
        self.count
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The name at `index`, if there is one.
    pub fn get(&self, index: usize) -> Option<Cow<'_, str>> {
        match &self.listed {
            Some(listed) => listed.get_index(index).map(|name| Cow::Borrowed(&**name)),
            None => (index < self.count).then(|| Cow::Owned(index.to_string())),
        }
    }

    /// The index that `key` refers to, if any.
    #[inline]
    pub fn find<'a>(&self, key: impl Into<Key<'a>>) -> Option<usize> {
        let index = match (key.into(), &self.listed) {
            (Key::Index(index), _) => index,
            (Key::Name(name), Some(listed)) => listed.get_index_of(name)?,
            (Key::Name(name), None) => spelled_number(name)?,
            (Key::Integer(number), Some(listed)) => listed.get_index_of(&*number.to_string())?,
            (Key::Integer(number), None) => usize::try_from(number).ok()?,
        };
        (index < self.count).then_some(index)
    }

    /// As [`find`](Self::find), for a name that has not been checked to be text.
    #[cfg(feature = "service")]
    #[inline(always)]
    pub(crate) fn find_bytes(&self, name: &[u8]) -> Option<usize> {
        match &self.listed {
            // A scan of a few short names beats hashing one.
            Some(listed) if self.count <= 8 => listed
                .iter()
                .position(|it| it.len() == name.len() && it.bytes().eq(name.iter().copied())),
            Some(listed) => listed.get_index_of(str::from_utf8(name).ok()?),
            None => spelled_number(name).filter(|&index| index < self.count),
        }
    }

    /// The name at an index that is known to be valid.
    pub(crate) fn name(&self, index: usize) -> Cow<'_, str> {
        self.get(index).unwrap_or_default()
    }

    /// Whether every name spells its own index.
    #[cfg(feature = "files")]
    pub(crate) fn is_numbered(&self) -> bool {
        self.listed.is_none()
    }
}

pub(crate) fn check_name(name: &str) -> Result<(), ModelError> {
    require!(!name.is_empty(), "a name is empty");
    require!(
        name.len() <= limits::NAME_BYTES,
        "the name {} has {} bytes; the limit is {}",
        Key::Name(name),
        name.len(),
        limits::NAME_BYTES
    );
    Ok(())
}

/// The number that `name` spells in the usual way: "7", but not "07" or "+7". No index has ten digits.
#[inline]
pub(crate) fn spelled_number(name: impl AsRef<[u8]>) -> Option<usize> {
    match name.as_ref() {
        [b'0'] => Some(0),
        digits @ [b'1'..=b'9', ..] if digits.len() <= 9 => {
            digits.iter().try_fold(0, |number, digit| {
                let is_digit = digit.is_ascii_digit();
                is_digit.then(|| 10 * number + usize::from(digit - b'0'))
            })
        }
        _ => None,
    }
}

impl From<usize> for Key<'_> {
    fn from(index: usize) -> Self {
        Self::Index(index)
    }
}

impl<'a> From<&'a str> for Key<'a> {
    fn from(name: &'a str) -> Self {
        Self::Name(name)
    }
}

/// Quoted, escaped and cut short, so that a message can show whatever was sent.
impl fmt::Display for Key<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN_CHARACTERS: usize = 60;
        match self {
            Self::Index(index) => write!(formatter, "at index {index}"),
            Self::Integer(number) => write!(formatter, "\"{number}\""),
            Self::Name(name) => match name.char_indices().nth(SHOWN_CHARACTERS) {
                Some((end, _)) => write!(formatter, "{:?}...", &name[..end]),
                None => write!(formatter, "{name:?}"),
            },
        }
    }
}
