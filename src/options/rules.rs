//! Setting options by name, which of them fit together, and what they do to a model's settings.

use indexmap::IndexMap;
use serde::de::{Deserialize, Deserializer, Error as _};

use super::declare::Section;
use super::list::Options;
use super::value::Value;
use crate::diagnostics::{Error, Remedy, Setting, Spelling, wording};
use crate::{Key, Settings};

/// The first of each pair makes sense only with the second.
const NEEDS: [(&str, &str); 6] = [
    ("id", "time"),
    ("period", "time"),
    ("group", "time"),
    ("dates", "time"),
    ("first_time", "time"),
    ("censored", "id"),
];

const CONFLICTS: [(&str, &str); 4] = [
    ("radius", "calibration"),
    ("time", "law"),
    ("ignore_done", "done"),
    ("strict", "skip_invalid"),
];

impl Options {
    /// Sets an option by its name. One that holds a list or a mapping is added to.
    ///
    /// # Errors
    /// If there is no such option, or the value does not suit it.
    pub fn set(&mut self, name: &str, value: &Value) -> Result<(), Error> {
        let known = Self::descriptions().into_iter().find(|it| it.name == name);
        let known =
            known.ok_or_else(|| Error::usage(format!("unknown option {}", Key::Name(name))))?;
        self.assign(name, value)
            .map_err(|cause| Self::refusal(known.name, &cause))
    }

    /// Sets the options that a note or an error suggests.
    ///
    /// # Errors
    /// As [`set`](Self::set).
    pub fn follow(&mut self, remedy: &Remedy) -> Result<(), Error> {
        let mut options = remedy.options().into_iter();
        options.try_for_each(|(name, value)| self.set(name, &value))
    }

    /// The names of the options in a section.
    pub(crate) fn names(section: Section) -> impl Iterator<Item = &'static str> {
        let descriptions = Self::descriptions().into_iter();
        descriptions.filter_map(move |it| (it.section == section).then_some(it.name))
    }

    /// Whether any option of a section differs from its default.
    pub(crate) fn has_any(&self, section: Section) -> bool {
        Self::names(section).any(|name| self.is_set(name))
    }

    /// The error for a value that does not suit its option.
    pub(crate) fn refusal(name: &'static str, cause: &str) -> Error {
        let option = wording!["the value of ", Remedy::named(name)];
        Error::usage(wording![option, " cannot be used: ", cause])
    }

    /// Refuses options that do not fit together.
    pub(crate) fn check_together(&self) -> Result<(), Error> {
        let refuse = |one, relation: &str, other| {
            let cause = wording![Remedy::named(one), relation, Remedy::named(other)];
            Err(Error::usage(cause))
        };
        for (one, other) in NEEDS {
            if self.is_set(one) && !self.is_set(other) {
                return refuse(one, " needs ", other);
            }
        }
        for (one, other) in CONFLICTS {
            if self.is_set(one) && self.is_set(other) {
                return refuse(one, " cannot be used with ", other);
            }
        }
        Ok(())
    }

    /// Lets the options that are set win over a model's settings.
    pub(crate) fn adjust(&self, settings: &mut Settings) {
        let ambiguity = &mut settings.ambiguity;
        ambiguity.set = self.set.unwrap_or(ambiguity.set);
        // A calibration takes the place of an earlier radius.
        let earlier_radius = ambiguity.radius.filter(|_| self.calibration.is_none());
        ambiguity.radius = self.radius.or(earlier_radius);
        ambiguity.calibration = self.calibration.or(ambiguity.calibration);
        ambiguity.confidence = self.confidence.unwrap_or(ambiguity.confidence);
        ambiguity.rewards = self.rewards.unwrap_or(ambiguity.rewards);

        let negated = |[least, greatest]: [f64; 2]| [0.0 - greatest, 0.0 - least];
        let reward_range = self.reward_range.or(self.cost_range.map(negated));
        settings.reward_range = reward_range.or(settings.reward_range);
        settings.on_drift = self.on_drift.unwrap_or(settings.on_drift);
        settings.discount = self.discount.or(settings.discount);
        settings.horizon = self.horizon.or(settings.horizon);
        settings.choose = self.choose.unwrap_or(settings.choose);
        settings.tolerance = self.tolerance.or(settings.tolerance);
        settings.bounds = self.bounds.unwrap_or(settings.bounds);
    }
}

/// From a map of names to values, in which a null leaves an option as it is.
impl<'de> Deserialize<'de> for Options {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut options = Self::default();
        for (name, value) in IndexMap::<String, Option<Value>>::deserialize(deserializer)? {
            let set = value.map_or(Ok(()), |value| options.set(&name, &value));
            set.map_err(|error| D::Error::custom(error.spelled(Spelling::Key)))?;
        }
        Ok(options)
    }
}

impl Remedy {
    /// The options by their names, with their values.
    pub fn options(&self) -> Vec<(&'static str, Value)> {
        let mut options = IndexMap::new();
        for part in &self.parts {
            let value = match &part.setting {
                Setting::Unstated | Setting::Placeholder(_) => continue,
                Setting::On => Value::Truth(true),
                Setting::Text(text) => Value::Text(text.clone()),
                Setting::Number(number) => Value::Text((*number).to_owned()),
            };
            let entry = options.entry(part.option);
            match (&part.key, entry.or_insert(Value::Map(IndexMap::new()))) {
                (Some(key), Value::Map(entries)) => _ = entries.insert(key.clone(), value),
                (_, whole) => *whole = value,
            }
        }
        options.into_iter().collect()
    }
}
