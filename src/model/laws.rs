//! Looking up a model's laws.

use super::definition::Model;
use super::error::{ModelError, require};
use super::names::Key;
use super::pair::{Law, Source};
use super::settings::{Ambiguity, Calibration};

impl Model {
    /// The law that a pair learns, if any.
    pub(crate) fn law_of(&self, pair: usize) -> Option<&Law> {
        let record = &self.pairs[pair];
        (record.source == Source::Law).then(|| &self.laws[record.source_index as usize])
    }

    pub(crate) fn find_law(&self, name: &str) -> Option<usize> {
        self.law_indices.get(name).copied()
    }

    /// The number of positions over all laws.
    pub(crate) fn law_positions(&self) -> usize {
        self.laws.last().map_or(0, |law| law.span.end)
    }

    /// Numbers a law after all the pairs, for whatever is kept of pairs and laws alike.
    pub(crate) fn law_stream(&self, law: usize) -> usize {
        self.pairs.len() + law
    }

    /// Names a pair, or a law by its [`law_stream`](Self::law_stream), for a message.
    pub(crate) fn describe_stream(&self, stream: usize) -> String {
        match stream.checked_sub(self.pairs.len()) {
            Some(law) => self.laws[law].describe(),
            None => self.describe_pair(stream),
        }
    }

    pub(crate) fn check_ordered_laws(&self, ambiguity: &Ambiguity) -> Result<(), ModelError> {
        let calibration = ambiguity.effective_calibration();
        for law in self.laws.iter().filter(|law| law.is_ordered) {
            require!(
                law.fit.is_none(),
                "{} is ordered, so it cannot also be estimated from moments",
                law.describe()
            );
            require!(
                calibration.is_none_or(|calibration| calibration == Calibration::Anytime),
                "{} is ordered, which only the anytime calibration allows; use that, \
                 with the likelihood, l1 or interval set",
                law.describe()
            );
        }
        Ok(())
    }
}

impl Law {
    pub fn describe(&self) -> String {
        let name = self.name.as_deref().unwrap_or_default();
        format!("law {}", Key::Name(name))
    }

    /// The pair that stands for the law where one is needed.
    pub fn first_pair(&self) -> usize {
        self.pairs[0] as usize
    }
}
