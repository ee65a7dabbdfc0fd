//! Dropping counts and doubts.
//!
//! A law is always forgotten or cleared whole, with its draws and all its pairs.

use super::counts::Counts;
use super::doubt::{Doubt, Doubts};
use super::rejects::{PairName, draws_of};

/// What is dropped, and on whose word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Forget {
    /// The operator drops the counts and every doubt.
    Everything,
    /// The operator vouches for the counts. Those that have drifted stay in doubt all the same.
    Doubts,
    /// A drift alarm drops the counts. That does not explain a rejection, so such a doubt stays.
    Drifted,
}

impl Counts {
    pub(crate) fn forget(&mut self, pair: usize, what: Forget) {
        let model = self.model.clone();
        let lasting = match what {
            Forget::Everything => Doubts::default(),
            Forget::Doubts => Doubts::of(Doubt::Drift),
            Forget::Drifted => Doubts::REJECTIONS,
        };
        let drops_counts = what != Forget::Doubts;
        let mut forgotten: u64 = 0;
        let alone = [pair as u32];
        for &pair in model.law_of(pair).map_or(&alone[..], |law| &law.pairs) {
            let pair = pair as usize;
            if drops_counts {
                forgotten = forgotten.saturating_add(self.totals[pair] as u64);
                self.clear(pair);
            }
            self.set_doubts(pair, self.doubts_of(pair).among(lasting));
            // Its rejections were wrong, or belong with counts that are gone. No edit may count them.
            self.drop_rejects(pair);
        }
        if let Some(name) = model.law_of(pair).and_then(|law| law.name.as_deref()) {
            let law = model.pairs[pair].source_index as usize;
            if drops_counts {
                forgotten = forgotten.saturating_add(self.clear_draws(law));
            }
            let stream = model.law_stream(law);
            self.set_doubts(stream, self.doubts_of(stream).among(lasting));
            self.rejects.groups.remove(&draws_of(name));
        }
        self.summary.observations = self.summary.observations.saturating_sub(forgotten);
    }

    pub(super) fn drop_rejects(&mut self, pair: usize) {
        if !self.rejects.groups.is_empty() {
            let name = self.name_of_pair(pair);
            self.rejects.groups.remove(&name);
        }
    }

    pub(super) fn name_of_pair(&self, pair: usize) -> PairName {
        let record = &self.model.pairs[pair];
        let state = self.model.states().name(record.state as usize);
        let action = self.model.actions().name(record.action as usize);
        (state.into_owned(), action.into_owned())
    }
}
