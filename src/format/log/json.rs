//! An object in JSON, as a message holds it.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::salvage;
use super::step::{Extras, Step, malformed};
use super::unreadable::Unreadable;
use crate::estimate::Rejection;
use crate::format::dialect::cell::{self, DecimalMark};
use crate::format::dialect::columns::{COLUMNS, Column, Renames};
use crate::format::dialect::json_rows::{self, Borrowed};
use crate::model::Key;

/// The values of an object's known keys, still as JSON. An absent or null one is empty.
pub(crate) struct Fields<'a>([&'a str; COLUMNS]);

/// How keys are matched: exactly in a message, and in a file as loosely as headers are.
#[derive(Clone, Copy)]
pub(crate) enum Keys<'a> {
    Exact,
    Loose(&'a Renames),
}

impl Keys<'_> {
    #[inline(always)]
    fn column_of(self, key: &str) -> Option<Column> {
        match (self, key) {
            (Self::Loose(renames), _) => renames.column_of(key),
            (_, "state") => Some(Column::State),
            (_, "action") => Some(Column::Action),
            (_, "next_state") => Some(Column::NextState),
            (_, "reward") => Some(Column::Reward),
            (_, "cost") => Some(Column::Cost),
            (_, "count") => Some(Column::Count),
            (_, "outcome") => Some(Column::Outcome),
            (_, "epoch") => Some(Column::Epoch),
            (_, "law") => Some(Column::Law),
            (_, "reward_variance") => Some(Column::RewardVariance),
            _ => None,
        }
    }

    /// Reads text that should hold one observation.
    #[inline]
    pub fn step(self, text: &str) -> Result<Step<'_>, Unreadable> {
        let fields = Fields::parse(text, self).map_err(|it| self.unreadable(it, text))?;
        fields.step()
    }

    /// For text that could not be parsed.
    #[cold]
    pub fn unreadable(self, rejection: Rejection, text: &str) -> Unreadable {
        let mut unreadable = Unreadable::from(rejection);
        unreadable.add(salvage::names_in(text, |key| self.column_of(key)));
        unreadable
    }
}

impl<'de> Deserialize<'de> for Fields<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Keys::Exact)
    }
}

impl<'de> Visitor<'de> for Keys<'_> {
    type Value = Fields<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object with state, action and next_state")
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Fields<'de>, A::Error> {
        let mut fields = [""; COLUMNS];
        while let Some((Borrowed(key), value)) = map.next_entry::<Borrowed<'de>, &'de RawValue>()? {
            let column = self.column_of(&key);
            if let Some(column) = column.filter(|_| value.get() != "null")
                && !std::mem::replace(&mut fields[column as usize], value.get()).is_empty()
            {
                return Err(A::Error::custom(format_args!("{column} is given twice")));
            }
        }
        Ok(Fields(fields))
    }
}

impl<'a> Fields<'a> {
    /// Reads text that holds one object.
    #[inline]
    pub fn parse(text: &'a str, keys: Keys<'_>) -> Result<Self, Rejection> {
        let mut deserializer = serde_json::Deserializer::from_str(text);
        let fields = deserializer.deserialize_map(keys);
        let fields = fields.and_then(|fields| deserializer.end().map(|()| fields));
        fields.map_err(|cause| not_json(&cause))
    }

    pub fn has(&self, column: Column) -> bool {
        !self.0[column as usize].is_empty()
    }

    #[inline]
    pub fn name(&self, column: Column) -> Result<Cow<'a, str>, Rejection> {
        let json = self.0[column as usize];
        match json.as_bytes() {
            [] => Err(malformed(format_args!("{column} is missing"))),
            [b'"', inside @ .., _] if !inside.contains(&b'\\') => {
                Ok(json[1..json.len() - 1].into())
            }
            [b'"', ..] => String::deserialize(&mut serde_json::Deserializer::from_str(json))
                .map(Cow::Owned)
                .map_err(|it| not_json(&it)),
            [b'-' | b'0'..=b'9', ..] => Ok(json.into()),
            _ => Err(malformed(format_args!(
                "{column} is {}; it must be a string or an integer",
                Key::Name(json)
            ))),
        }
    }

    /// A number may come in quotes.
    #[inline]
    pub fn bare(&self, column: Column) -> &'a str {
        let json = self.0[column as usize];
        let quoted = json.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
        quoted.unwrap_or(json)
    }

    #[inline]
    pub fn step(&self) -> Result<Step<'a>, Unreadable> {
        self.whole_step().map_err(|rejection| {
            let [state, action, law] =
                [Column::State, Column::Action, Column::Law].map(|column| self.name(column).ok());
            let count = cell::whole("count", self.bare(Column::Count), DecimalMark::Point);
            let count = count.ok().flatten();
            let lost = Unreadable::new(rejection, state.as_deref(), action.as_deref(), count);
            lost.of_law(law.as_deref().filter(|_| state.is_none()))
        })
    }

    #[inline]
    fn whole_step(&self) -> Result<Step<'a>, Rejection> {
        let extras = Extras {
            reward: self.bare(Column::Reward).into(),
            cost: self.bare(Column::Cost).into(),
            reward_variance: self.bare(Column::RewardVariance).into(),
            count: self.bare(Column::Count).into(),
            outcome: self.bare(Column::Outcome).into(),
            epoch: self.bare(Column::Epoch).into(),
        };
        if self.bare(Column::State).is_empty() && self.has(Column::Law) {
            let law = self.name(Column::Law)?;
            return Ok(Step::draw(law, &extras, DecimalMark::Point));
        }
        let names = [
            self.name(Column::State)?,
            self.name(Column::Action)?,
            self.name(Column::NextState)?,
        ];
        Ok(Step::new(names, &extras, DecimalMark::Point))
    }
}

pub(crate) fn not_json(cause: &serde_json::Error) -> Rejection {
    malformed(json_rows::not_json(cause))
}
