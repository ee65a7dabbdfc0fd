//! A value as a front end gives it, and how each type of option takes one.

use std::fmt::Display;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::words::{Amounts, CodePage, Compression, DateOrder, Decimal, Done, Matrix, StatedOrder};
use crate::{Bounds, Calibration, Choose, Key, Method, OnDrift, RewardBound, Set, Stopping};

/// The value of an option that is set by its name. A text may spell a number, as on a command line.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// For a switch.
    Truth(bool),
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Number(f64),
    /// A word, a name or a header.
    Text(String),
    /// A path that need not be Unicode.
    Path(PathBuf),
    /// Several values.
    List(Vec<Value>),
    /// Values under their keys.
    Map(IndexMap<String, Value>),
}

/// What an option takes, as far as a front end must know.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Shape {
    Switch,
    Number,
    Whole,
    Text,
    Path,
    /// One of these.
    Word(Vec<&'static str>),
    /// Any of these.
    Words(Vec<&'static str>),
    /// The least and the greatest.
    Range,
    /// Texts, to which each further value adds.
    Repeated,
}

impl Value {
    /// As a command line would have it.
    fn text(&self) -> Result<String, String> {
        Ok(match self {
            Self::Truth(truth) => truth.to_string(),
            Self::Integer(integer) => integer.to_string(),
            // Adding 0 drops the sign of a negative zero.
            Self::Number(number) => (number + 0.0).to_string(),
            Self::Text(text) => text.clone(),
            Self::Path(path) => path.display().to_string(),
            Self::List(items) => {
                let texts: Result<Vec<_>, _> = items.iter().map(Self::text).collect();
                texts?.join(",")
            }
            Self::Map(_) => return Err("it takes no mapping".to_owned()),
        })
    }

    /// A single value stands for a list of one.
    pub(crate) fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    fn parsed<T: FromStr<Err: Display>>(&self) -> Result<T, String> {
        self.text()?.parse().map_err(|cause| format!("{cause}"))
    }

    fn number<T: FromStr>(&self, kind: &str) -> Result<T, String> {
        let text = self.text()?;
        text.parse()
            .map_err(|_| format!("{} is not {kind}", Key::Name(&text)))
    }
}

/// The type of a field of `Options`.
pub(super) trait Field {
    fn shape() -> Shape;
    fn assign(&mut self, value: &Value) -> Result<(), String>;
}

impl Field for bool {
    fn shape() -> Shape {
        Shape::Switch
    }

    fn assign(&mut self, value: &Value) -> Result<(), String> {
        *self = value.number("true or false")?;
        Ok(())
    }
}

/// Implements [`Field`] for the options that hold one value: its type, its shape, and how it is read.
macro_rules! single {
    ($($type:ty: $shape:expr, $read:expr;)+) => {$(
        impl Field for Option<$type> {
            fn shape() -> Shape {
                $shape
            }

            fn assign(&mut self, value: &Value) -> Result<(), String> {
                let read: fn(&Value) -> Result<$type, String> = $read;
                *self = Some(read(value)?);
                Ok(())
            }
        }
    )+};
}

macro_rules! worded {
    ($($type:ty),+) => {
        single!($($type: Shape::Word(<$type>::ALL.iter().map(|it| it.as_str()).collect()), Value::parsed;)+);
    };
}

single! {
    f64: Shape::Number, |value| match value {
        Value::Number(number) => Ok(*number),
        _ => value.number("a number"),
    };
    usize: Shape::Whole, |value| value.number("a whole number from 0");
    NonZeroUsize: Shape::Whole, |value| value.number("a whole number from 1");
    String: Shape::Text, Value::text;
    CodePage: Shape::Text, Value::parsed;
    Bounds: Shape::Words(vec!["lower", "nominal", "upper"]), Value::parsed;
    PathBuf: Shape::Path, |value| match value {
        Value::Path(path) => Ok(path.clone()),
        _ => value.parsed(),
    };
    [f64; 2]: Shape::Range, |value| match value.items() {
        [least, greatest] => Ok([least.number("a number")?, greatest.number("a number")?]),
        _ => Err("it must be [least, greatest]".to_owned()),
    };
}

worded!(Set, Calibration, RewardBound, OnDrift);
worded!(Choose, Method, Stopping);
worded!(Amounts, Done, Decimal, Matrix);
worded!(StatedOrder, DateOrder, Compression);

impl Field for Vec<String> {
    fn shape() -> Shape {
        Shape::Repeated
    }

    fn assign(&mut self, value: &Value) -> Result<(), String> {
        for item in value.items() {
            self.push(item.text()?);
        }
        Ok(())
    }
}

/// A mapping. Its entries may also come as texts, such as `next_state=to`.
impl Field for Vec<(String, String)> {
    fn shape() -> Shape {
        Shape::Repeated
    }

    fn assign(&mut self, value: &Value) -> Result<(), String> {
        if let Value::Map(entries) = value {
            for (key, entry) in entries {
                self.push((key.clone(), entry.text()?));
            }
            return Ok(());
        }
        for item in value.items() {
            let text = item.text()?;
            let (key, entry) = text
                .split_once('=')
                .ok_or("write it with an = between its two parts")?;
            self.push((key.to_owned(), entry.to_owned()));
        }
        Ok(())
    }
}
