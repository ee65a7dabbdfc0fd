//! Infinite numbers in JSON, which has no way to write them.
//!
//! Each is `null`, and its object gets the key `infinite` with the signs: `{"lower": "-inf"}`.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
enum Sign {
    #[serde(rename = "-inf")]
    Minus,
    #[serde(rename = "inf")]
    Plus,
}

/// The signs of an object's infinite numbers, by their keys.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Infinities(BTreeMap<String, Sign>);

impl Infinities {
    pub fn of<'a>(numbers: impl IntoIterator<Item = (&'a str, Option<f64>)>) -> Self {
        let mut infinities = Self::default();
        for (key, number) in numbers {
            infinities.add(key, number.unwrap_or_default());
        }
        infinities
    }

    /// Keeps the sign of a number if it is infinite.
    pub fn add(&mut self, key: &str, number: f64) {
        let sign = match number {
            f64::NEG_INFINITY => Sign::Minus,
            f64::INFINITY => Sign::Plus,
            _ => return,
        };
        self.0.insert(key.to_owned(), sign);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The number under a key, given what was read there.
    pub fn restore(&self, key: &str, read: Option<f64>) -> Option<f64> {
        match self.0.get(key) {
            Some(Sign::Minus) => Some(f64::NEG_INFINITY),
            Some(Sign::Plus) => Some(f64::INFINITY),
            None => read,
        }
    }
}

/// Reads a number that is never below 0, and so needs no sign.
pub(super) fn size<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::INFINITY))
}
