//! Says when observations were accepted, but taught nothing.

use super::counts::Counts;

impl Counts {
    /// How many observations left every distribution as it was, why, and what would help.
    pub(crate) fn untaught(&self) -> Option<String> {
        self.unclear_note().or_else(|| self.declared_note())
    }

    /// Says so if sales seem to have been sent as the outcome of a demand.
    pub(crate) fn censored_outcomes(&self) -> Option<String> {
        /// So many outcomes at the very start of a run of positions, and none beyond, are no chance.
        const SUSPECT: f64 = 20.0;
        let is_suspect = |law: &&crate::model::Law| {
            let (mut at_start, mut beyond) = (0.0, 0.0);
            for &pair in &law.pairs {
                let next = self.model.successors(pair as usize);
                let counts = &self.listed[self.model.pairs[pair as usize].span()];
                let is_last = |&state: &&u32| Some(state) == next.last();
                let tail = next.iter().rev().take_while(is_last).count();
                if let [first, rest @ ..] = &counts[next.len() - tail..]
                    && rest.len() > 1
                {
                    at_start += first;
                    beyond += rest.iter().sum::<f64>();
                }
            }
            at_start >= SUSPECT && beyond == 0.0
        };
        let law = self.model.laws.iter().find(is_suspect)?;
        Some(format!(
            "no outcome of the {} lies past the position at which its successor stops changing. \
             If `outcome` is what was sold, and not what was asked for, the bounds are wrong: \
             leave it out, and make the law ordered",
            law.describe()
        ))
    }

    fn unclear_note(&self) -> Option<String> {
        if self.summary.unclear == 0 {
            return None;
        }
        (0..self.model.laws.len()).find_map(|law| self.unclear_note_of(law))
    }

    fn unclear_note_of(&self, index: usize) -> Option<String> {
        let law = &self.model.laws[index];
        let pairs = law.pairs.iter();
        let steps: f64 = pairs.map(|&pair| self.totals[pair as usize]).sum();
        let draws: u64 = self.draws_of(index).map(|(_, count)| count).sum();
        let taught = self.law_totals[index];
        let unclear = steps + draws as f64 - taught;
        if unclear <= 0.0 {
            return None;
        }
        let name = law.describe();
        if law.is_ordered {
            let is_blind = taught == 0.0 && self.cuts(index).iter().all(|cut| cut.total == 0.0);
            return is_blind.then(|| {
                format!(
                    "no observation taught the {name}: all {unclear} lack `outcome`, and their \
                     successors do not tell low outcomes from high ones. Give `outcome`, the position in next"
                )
            });
        }
        let loss = if taught == 0.0 {
            format!("no observation taught the {name}: all {unclear}")
        } else {
            format!("{unclear} observations taught the {name} nothing: they")
        };
        Some(format!(
            "{loss} lack `outcome`, where next repeats a state. Give `outcome`, the position in next; \
             or, if the positions are a quantity, set `ordered = true` under [[law]]"
        ))
    }

    fn declared_note(&self) -> Option<String> {
        if self.model.census.declared_distributions == 0 || self.summary.observations == 0 {
            return None;
        }
        let pairs = self.model.pairs.iter().zip(&self.totals);
        let declared = pairs.filter(|(record, _)| record.source.is_declared());
        let count: f64 = declared.map(|(_, total)| total).sum();
        (count > 0.0).then(|| {
            format!("{count} observations taught no distribution: their pairs declare their probabilities, intervals or scenarios")
        })
    }
}
