//! Counting the outcomes of a law that were seen by themselves.

use super::counts::Counts;
use super::doubt::{Doubt, Doubts};
use super::locate::{Located, reject};
use super::observation::{Draw, Rejection, RejectionKind};
use super::rejects::{Reject, draws_of};
use crate::limits;
use crate::model::Key;

impl Counts {
    /// Counts a draw of a law.
    ///
    /// # Errors
    /// If it does not fit the model. It then counts as rejected and, if the law is known, withdraws the
    /// guarantee.
    pub fn observe_draw(&mut self, draw: &Draw<'_>) -> Result<(), Rejection> {
        self.record_draw(draw).map(drop)
    }

    /// Counts a draw, and tells where.
    pub(crate) fn record_draw(&mut self, draw: &Draw<'_>) -> Result<Located, Rejection> {
        let admitted = self.admit_draw(draw);
        match &admitted {
            Ok(located) => self.add(located, draw.count),
            Err(rejection) => self.refuse_draw(draw, rejection.kind),
        }
        admitted
    }

    fn admit_draw(&self, draw: &Draw<'_>) -> Result<Located, Rejection> {
        let Some(law) = self.model.find_law(draw.law) else {
            reject!(UnknownLaw, "unknown law {}", Key::Name(draw.law));
        };
        let law = &self.model.laws[law];
        if draw.outcome >= law.span.len() {
            reject!(
                Successor,
                "{}: outcome {} is past its last position, {}",
                law.describe(),
                draw.outcome,
                law.span.len() - 1
            );
        }
        self.check_count(law.first_pair(), draw.count)?;
        Ok(Located {
            pair: law.first_pair(),
            is_draw: true,
            outcome: draw.outcome,
            clear: true,
            ..Located::default()
        })
    }

    #[cold]
    fn refuse_draw(&mut self, draw: &Draw<'_>, kind: RejectionKind) {
        self.reject(draw.count);
        // A count of 0 says that nothing happened.
        if draw.count == 0 {
            return;
        }
        let reject = Reject {
            outcome: Some(draw.outcome),
            has_bad_count: draw.count > limits::COUNT,
            ..Reject::default()
        };
        let doubt = match kind {
            RejectionKind::Successor => Doubt::RejectedOutcome,
            _ => Doubt::Skipped,
        };
        self.keep_draw(draw.law, reject, Self::rejected_weight(draw.count), doubt);
    }

    /// Takes note of a draw of which only the law could be read.
    #[cfg(feature = "files")]
    pub(crate) fn lose_draw(&mut self, law: &str) {
        self.keep_draw(law, Reject::default(), 0, Doubt::Skipped);
    }

    /// Keeps a rejected draw for a model that may yet take it, and doubts the law that lacks it.
    fn keep_draw(&mut self, law: &str, reject: Reject, weight: u64, doubt: Doubt) {
        let name = draws_of(law);
        let index = self.model.find_law(law);
        let stream = index.map(|index| self.model.law_stream(index));
        // If an earlier rejection is not there, the later ones are of no use.
        let was_rejected =
            stream.is_some_and(|stream| self.doubts_of(stream).meets(Doubts::REJECTIONS));
        if !was_rejected || self.rejects.groups.contains_key(&name) {
            self.rejects.keep(name, reject, weight);
        }
        if let Some(stream) = stream {
            self.doubt(stream, doubt);
        }
    }

    /// A weight below 0 takes draws out. The summary is left to the caller.
    pub(super) fn add_draws(&mut self, law: usize, outcome: usize, weight: f64) {
        let position = self.model.laws[law].span.start + outcome;
        self.draws[position] += weight;
        self.law_counts[position] += weight;
        self.law_totals[law] += weight;
        self.mark(self.model.laws[law].first_pair());
    }

    /// Each outcome that a law has drawn, with its count.
    #[cfg(feature = "files")]
    pub(crate) fn draws_of(&self, law: usize) -> impl Iterator<Item = (usize, u64)> {
        let counts = self.draws[self.model.laws[law].span.clone()].iter();
        let counts = counts.map(|&count| count as u64).enumerate();
        counts.filter(|&(_, count)| count > 0)
    }

    /// Takes out a law's draws, and returns how many they were. The summary is left to the caller.
    #[cfg(feature = "service")]
    pub(super) fn clear_draws(&mut self, law: usize) -> u64 {
        let draws: Vec<(usize, u64)> = self.draws_of(law).collect();
        for &(outcome, count) in &draws {
            self.add_draws(law, outcome, -(count as f64));
        }
        draws.iter().map(|(_, count)| count).sum()
    }

    /// Adds draws that were kept elsewhere to a law. Returns whether each had a place; none raises a doubt.
    #[cfg(feature = "service")]
    pub(crate) fn refill_draws(
        &mut self,
        law: &str,
        draws: impl Iterator<Item = (usize, u64)>,
    ) -> bool {
        let mut all_fit = true;
        for (outcome, count) in draws {
            match self.admit_draw(&Draw::new(law, outcome).count(count)) {
                Ok(located) => self.add(&located, count),
                Err(_) => all_fit = false,
            }
        }
        all_fit
    }
}
