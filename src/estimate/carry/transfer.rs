//! Moves the counts, then the doubts, and then tries the rejected observations again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::edit::Edit;
use super::plan::{Objection, Plan};
use crate::estimate::counts::Counts;
use crate::estimate::doubt::{Doubt, Doubts};
use crate::estimate::locate::law_index;
use crate::estimate::observation::{Draw, Observation};
use crate::estimate::rejects::{PairName, Reject, draws_of};
use crate::estimate::sent::Sent;
use crate::model::{Key, Model, Order};

/// What a change of the model does to its counts.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Carried {
    /// The first reason why the change should be refused unless it is forced.
    pub objection: Option<String>,
    /// How many observations no longer count.
    pub discarded: u64,
    /// How many that were rejected now count.
    pub admitted: u64,
}

impl Carried {
    /// What the operator should know, once the change is made.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        let (discarded, admitted) = (self.discarded, self.admitted);
        let loss = self.objection.as_ref().filter(|_| discarded > 0);
        let loss = loss.map(|reason| format!("{discarded} observations were discarded: {reason}"));
        let gain = (admitted > 0).then(|| {
            format!(
                "{admitted} observations that were rejected now count, so do not send them again"
            )
        });
        loss.into_iter().chain(gain)
    }
}

struct Transfer<'a> {
    edit: Edit<'a>,
    old: &'a Counts,
    new: Counts,
    objection: Option<String>,
    /// The states and actions whose rejected observations must not count without the rest.
    dropped: BTreeSet<PairName>,
    /// The new pairs and laws that lack a rejected observation for good.
    lacking: Vec<(usize, Doubts)>,
    /// The new laws that take no old steps at all.
    spoiled_laws: BTreeSet<usize>,
}

impl Counts {
    /// The same observations under a changed model.
    pub(crate) fn carry_over(&self, model: &Arc<Model>) -> (Self, Carried) {
        let mut transfer = Transfer {
            edit: Edit::new(&self.model, model),
            old: self,
            new: Self::new(model.clone()),
            objection: None,
            dropped: BTreeSet::new(),
            lacking: Vec::new(),
            spoiled_laws: BTreeSet::new(),
        };
        transfer.find_spoiled_laws();
        let pairs = 0..self.totals.len();
        let heirs: Vec<_> = pairs.map(|pair| transfer.move_counts(pair)).collect();
        transfer.move_draws();
        let kept = transfer.new.observations();
        transfer.check_rejects();
        transfer.move_doubts(&heirs);
        transfer.retry_rejects();
        let carried = Carried {
            objection: transfer.objection,
            discarded: self.observations().saturating_sub(kept),
            admitted: transfer.new.observations() - kept,
        };
        (transfer.new, carried)
    }

    fn has_drifted(&self, law: usize) -> bool {
        let pairs = self.model.laws[law].pairs.iter().map(|&pair| pair as usize);
        let mut streams = pairs.chain([self.model.law_stream(law)]);
        streams.any(|stream| self.doubts_of(stream).has(Doubt::Drift))
    }

    fn is_mixed(&self, pair: usize) -> bool {
        let sent = self.sent_by(pair);
        self.model.pairs[pair].order == Order::Repeating
            && sent.has(Sent::OUTCOME)
            && sent.has(Sent::NO_OUTCOME)
    }
}

impl Transfer<'_> {
    fn object(&mut self, pair: usize, objection: &Objection) {
        let describe = || self.old.model.describe_pair(pair) + ": " + &objection.reason;
        self.objection.get_or_insert_with(describe);
        if let Some(doubt) = objection.doubt {
            self.note_lack(pair, Doubts::of(doubt));
        }
    }

    /// Notes that the counterparts of an old pair lack a rejected observation for good.
    fn note_lack(&mut self, pair: usize, doubts: Doubts) {
        let heirs = self.edit.counterparts(pair).into_iter();
        self.lacking.extend(heirs.map(|heir| (heir, doubts)));
    }

    /// Rejections that are all kept will raise their own doubts again, or be answered.
    fn will_retry(&self, name: &PairName) -> bool {
        self.old.rejects.groups.contains_key(name) && !self.dropped.contains(name)
    }

    /// The new laws that an old pair's observations would teach.
    fn laws_taught(&self, pair: usize) -> Vec<usize> {
        let new = self.edit.new;
        let heirs = self.edit.counterparts(pair).into_iter();
        heirs.filter_map(|heir| law_index(new, heir)).collect()
    }

    /// If a pair loses its counts for an outcome that it saw, the law's other pairs lose theirs too.
    /// Those that happened not to see such an outcome would be a biased sample.
    fn find_spoiled_laws(&mut self) {
        if self.edit.new.laws.is_empty() {
            return;
        }
        for pair in (0..self.old.totals.len()).filter(|&pair| self.old.totals[pair] > 0.0) {
            if let Err(objection) = Plan::new(&self.edit, self.old, pair)
                && objection.is_by_outcome
            {
                self.object(pair, &objection);
                self.spoiled_laws.extend(self.laws_taught(pair));
            }
        }
    }

    /// Returns the pair that now has the counts, if there were any and they are kept.
    fn move_counts(&mut self, pair: usize) -> Option<usize> {
        let spoils = |law: &usize| self.spoiled_laws.contains(law);
        let is_spoiled = !self.spoiled_laws.is_empty() && self.laws_taught(pair).iter().any(spoils);
        if is_spoiled {
            self.dropped.insert(self.old.name_of_pair(pair));
        }
        if self.old.totals[pair] == 0.0 {
            return None;
        }
        let plan = match Plan::new(&self.edit, self.old, pair) {
            Ok(plan) => plan,
            Err(objection) => {
                self.object(pair, &objection);
                self.dropped.insert(self.old.name_of_pair(pair));
                return None;
            }
        };
        for objection in &plan.objections {
            self.object(pair, objection);
        }

        if is_spoiled {
            return None;
        }
        let (heir, sent) = (plan.heir, plan.sent);
        let was_empty = self.new.totals[heir] == 0.0;
        let rewards = self.old.learned_reward(pair);
        for rejection in self.new.refill(heir, &plan.observations, rewards, sent) {
            self.objection.get_or_insert(rejection.reason);
            self.lacking.push((heir, Doubts::of(Doubt::Skipped)));
        }
        // Counts that were mixed already keep their doubt, or the operator's word for them.
        if self.new.is_mixed(heir) && !(was_empty && self.old.is_mixed(pair)) {
            self.new.doubt(heir, Doubt::MixedOutcomes);
        }
        Some(heir)
    }

    /// A draw is an outcome of the law by that name, wherever its pairs now let it lead.
    fn move_draws(&mut self) {
        let old = self.old;
        for (index, law) in old.model.laws.iter().enumerate() {
            let Some(name) = &law.name else { continue };
            let heir = self.edit.new.find_law(name);
            let mut lacking = Doubts::default();
            if !self.new.refill_draws(name, old.draws_of(index)) {
                let reason = match heir {
                    Some(_) => "it has drawn an outcome past its last position",
                    None => "it has draws, and the new model does not have it",
                };
                self.objection
                    .get_or_insert_with(|| format!("{}: {reason}", law.describe()));
                self.dropped.insert(draws_of(name));
                lacking = Doubts::of(Doubt::RejectedOutcome);
            }
            if !self.will_retry(&draws_of(name)) {
                let doubts = old.doubts_of(old.model.law_stream(index));
                lacking = lacking.with(doubts.among(Doubts::REJECTIONS));
            }
            let stream = heir.map(|heir| self.edit.new.law_stream(heir));
            self.lacking.extend(stream.map(|stream| (stream, lacking)));
        }
    }

    /// A rejected step with no outcome loses its meaning just as a counted one does.
    fn check_rejects(&mut self) {
        let old = self.old;
        for (name, group) in &old.rejects.groups {
            let vague = group.keys().filter(|reject| reject.outcome.is_none());
            let successors: Vec<usize> = vague
                .filter_map(|reject| old.model.states().find(reject.next_state.as_deref()?))
                .collect();
            for pair in old.pairs_named(Key::Name(&name.0), Key::Name(&name.1)) {
                let splits = |heir: usize| {
                    let splits_at = |&next: &usize| self.edit.splits(pair, heir, next as u32);
                    successors.iter().any(splits_at)
                };
                if self.edit.counterparts(pair).into_iter().any(splits) {
                    let reason =
                        "rejected steps of it gave no outcome, and the new model tells them apart";
                    self.object(pair, &Objection::new(reason, None));
                    self.dropped.insert(name.clone());
                }
            }
        }
    }

    /// `heirs` has the result of [`Self::move_counts`] for each old pair.
    fn move_doubts(&mut self, heirs: &[Option<usize>]) {
        let old = self.old;
        for (&pair, &doubts) in old.doubts.range(..heirs.len() as u32) {
            let pair = pair as usize;
            if !self.will_retry(&old.name_of_pair(pair)) {
                self.note_lack(pair, doubts.among(Doubts::REJECTIONS));
            }
            // The other doubts are about the counts, and go where they go.
            if let Some(heir) = heirs[pair] {
                let mut own = doubts.without(Doubts::REJECTIONS);
                if !self.new.is_mixed(heir) {
                    own = own.without(Doubts::of(Doubt::MixedOutcomes));
                }
                self.new.add_doubts(heir, own);
            }
        }
        self.spread_drift(heirs);
        for (heir, doubts) in std::mem::take(&mut self.lacking) {
            self.new.add_doubts(heir, doubts);
        }
    }

    /// A law's drift is noted on one of its pairs or on its draws, but is in the counts of all,
    /// wherever they go.
    fn spread_drift(&mut self, heirs: &[Option<usize>]) {
        let new = self.edit.new;
        let mut marked_laws = BTreeSet::new();
        for (index, law) in self.edit.old.laws.iter().enumerate() {
            if !self.old.has_drifted(index) {
                continue;
            }
            // Each place that has some of its counts, and the law of that place.
            let has_draws = self.old.draws_of(index).next().is_some();
            let name = law.name.as_deref().filter(|_| has_draws);
            let namesake = name.and_then(|name| new.find_law(name));
            let of_draws = namesake.map(|law| (new.law_stream(law), Some(law)));
            let of_steps = law.pairs.iter().filter_map(|&pair| heirs[pair as usize]);
            let of_steps = of_steps.map(|heir| (heir, law_index(new, heir)));
            for (stream, law) in of_draws.into_iter().chain(of_steps) {
                let is_covered =
                    law.is_some_and(|law| !marked_laws.insert(law) || self.new.has_drifted(law));
                if !is_covered {
                    self.new.doubt(stream, Doubt::Drift);
                }
            }
        }
    }

    fn retry_rejects(&mut self) {
        let mut rejected = self.old.rejected();
        for (name, group) in &self.old.rejects.groups {
            if !self.dropped.contains(name) {
                let weight = group.values().copied().fold(0, u64::saturating_add);
                rejected = rejected.saturating_sub(weight);
                if name.1.is_empty() {
                    retry_draws(&mut self.new, &name.0, group);
                } else {
                    retry(&mut self.new, name, group);
                }
            }
        }
        self.new.add_rejected(rejected);
    }
}

fn retry(counts: &mut Counts, (state, action): &PairName, group: &BTreeMap<Reject, u64>) {
    for (reject, &weight) in group {
        let Some(next_state) = &reject.next_state else {
            counts.lose(Key::Name(state), Key::Name(action));
            counts.add_rejected(weight);
            continue;
        };
        // One that is rejected again is tallied and kept again.
        let observation = Observation {
            reward: reject.reward.map(f64::from_bits),
            reward_variance: reject.reward_variance.map(f64::from_bits),
            count: count_of(counts, reject, weight),
            outcome: reject.outcome,
            epoch: reject.epoch,
            ..Observation::new(&**state, &**action, &**next_state)
        };
        _ = counts.observe(&observation);
    }
}

fn retry_draws(counts: &mut Counts, law: &str, group: &BTreeMap<Reject, u64>) {
    for (reject, &weight) in group {
        let Some(outcome) = reject.outcome else {
            counts.lose_draw(law);
            continue;
        };
        let count = count_of(counts, reject, weight);
        _ = counts.observe_draw(&Draw::new(law, outcome).count(count));
    }
}

/// The count with which to try a rejected observation again.
fn count_of(counts: &mut Counts, reject: &Reject, weight: u64) -> u64 {
    if !reject.has_bad_count {
        return weight;
    }
    // It stands for several, of which each weighs one. Its new rejection will tally only the first.
    counts.add_rejected(weight.saturating_sub(1));
    u64::MAX
}
