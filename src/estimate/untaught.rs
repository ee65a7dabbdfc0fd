//! Says when observations were accepted, but taught nothing.

use super::counts::Counts;
use crate::model::{Key, Source};

impl Counts {
    /// How many observations left every distribution as it was, why, and what would help.
    pub(crate) fn untaught(&self) -> Option<String> {
        self.unclear_note().or_else(|| self.declared_note())
    }

    fn unclear_note(&self) -> Option<String> {
        if self.summary.unclear == 0 {
            return None;
        }
        let model = &self.model;
        let (name, taught, unclear) =
            model
                .laws
                .iter()
                .zip(&self.law_totals)
                .find_map(|(law, &taught)| {
                    let all: f64 = law
                        .pairs
                        .iter()
                        .map(|&pair| self.totals[pair as usize])
                        .sum();
                    (all > taught).then_some((law.name.as_deref()?, taught, all - taught))
                })?;
        let name = Key::Name(name);
        let loss = if taught == 0.0 {
            format!("no observation taught the law {name}: all {unclear}")
        } else {
            format!("{unclear} observations taught the law {name} nothing: they")
        };
        Some(format!(
            "{loss} lack `outcome`, where next repeats a state. Give `outcome`, the position in next"
        ))
    }

    fn declared_note(&self) -> Option<String> {
        if self.model.census.declared_distributions == 0 || self.summary.observations == 0 {
            return None;
        }
        let pairs = self.model.pairs.iter().zip(&self.totals);
        let declared =
            pairs.filter(|(record, _)| matches!(record.source, Source::Given | Source::Scenarios));
        let count: f64 = declared.map(|(_, total)| total).sum();
        (count > 0.0).then(|| {
            format!("{count} observations taught no distribution: their pairs declare their probabilities or scenarios")
        })
    }
}
