//! How a changed model differs from the one before, by names.

use crate::estimate::locate::find_pair;
use crate::estimate::observation::Observation;
use crate::estimate::sent::Sent;
use crate::model::{Key, Law, Model, Names, Schedule};

pub(super) struct Edit<'a> {
    pub old: &'a Model,
    pub new: &'a Model,
    /// For each old state and action: its new index, if it has one.
    states: Vec<Option<u32>>,
    actions: Vec<Option<u32>>,
    /// For each old law: whether each of its positions still means what it did.
    keeps_positions: Vec<bool>,
}

fn indices(old: &Names, new: &Names) -> Vec<Option<u32>> {
    let index = |index: usize| new.find(&*old.name(index)).map(|index| index as u32);
    (0..old.len()).map(index).collect()
}

impl<'a> Edit<'a> {
    pub fn new(old: &'a Model, new: &'a Model) -> Self {
        let mut edit = Self {
            old,
            new,
            states: indices(old.states(), new.states()),
            actions: indices(old.actions(), new.actions()),
            keeps_positions: Vec::new(),
        };
        let only_grows = |law: &Law| law.pairs.iter().all(|&pair| edit.only_grows(pair as usize));
        edit.keeps_positions = old.laws.iter().map(only_grows).collect();
        edit
    }

    /// The new index of an old state.
    pub fn state(&self, state: u32) -> Option<u32> {
        self.states[state as usize]
    }

    /// The new pairs with an old pair's state and action.
    fn namesakes(&self, pair: usize) -> std::ops::Range<usize> {
        let record = &self.old.pairs[pair];
        let action = self.actions[record.action as usize];
        match (self.state(record.state), action) {
            (Some(state), Some(action)) => self.new.pairs_with(state as usize, action as usize),
            _ => 0..0,
        }
    }

    /// Those of them that share an epoch or the whole schedule with it or, if none does, all.
    pub fn counterparts(&self, pair: usize) -> Vec<usize> {
        let horizon = self.old.settings().horizon.unwrap_or(1);
        let overlaps = |&heir: &usize| {
            // A pair for "the other epochs" may have none left.
            self.old.schedules.get(pair) == self.new.schedules.get(heir)
                || (0..horizon)
                    .any(|epoch| self.old.applies(pair, epoch) && self.new.applies(heir, epoch))
        };
        let overlapping: Vec<usize> = self.namesakes(pair).filter(overlaps).collect();
        if overlapping.is_empty() {
            self.namesakes(pair).collect()
        } else {
            overlapping
        }
    }

    /// The one new pair to which all of an old pair's observations belong, whatever their epochs
    /// were.
    pub fn heir(&self, pair: usize, sent: Sent) -> Result<usize, &'static str> {
        let namesakes = self.namesakes(pair);
        if namesakes.is_empty() {
            return Err("the new model does not have it");
        }
        if is_for_every_epoch(self.new, namesakes.start) {
            return Ok(namesakes.start);
        }
        let pooled = "its counts are pooled over epochs that the new model tells apart";
        // Such a pair took any epoch, even one past the horizon.
        if sent.has(Sent::EPOCH) && is_for_every_epoch(self.old, pair) {
            return Err(pooled);
        }
        let horizon = self.old.settings().horizon;
        let horizon = horizon.filter(|_| sent.has(Sent::EPOCH)).unwrap_or(0);
        let named = (0..horizon).filter(|&epoch| self.old.applies(pair, epoch));
        let unnamed = sent.has(Sent::NO_EPOCH).then_some(None);
        let epochs = named.map(Some).chain(unnamed);
        let record = &self.new.pairs[namesakes.start];
        let probe = Observation::new(record.state as usize, record.action as usize, 0);
        let mut heirs =
            epochs.map(|epoch| find_pair(self.new, &Observation { epoch, ..probe }).ok());
        let first = heirs.next().flatten().ok_or(pooled)?;
        let is_shared = heirs.all(|heir| heir == Some(first));
        if is_shared { Ok(first) } else { Err(pooled) }
    }

    /// Whether two pairs learn the same law, and its positions still mean what they did.
    pub fn shares_positions(&self, pair: usize, heir: usize) -> bool {
        self.is_same_law(pair, heir)
            && self.keeps_positions[self.old.pairs[pair].source_index as usize]
    }

    fn is_same_law(&self, pair: usize, heir: usize) -> bool {
        let old = self.old.law_of(pair).and_then(|law| law.name.as_ref());
        old.is_some() && old == self.new.law_of(heir).and_then(|law| law.name.as_ref())
    }

    /// Whether each position of a law's pair leads where it did, unless the model has grown there.
    fn only_grows(&self, pair: usize) -> bool {
        let old_next = self.old.successors(pair);
        let mut heirs = self.counterparts(pair);
        heirs.retain(|&heir| self.is_same_law(pair, heir));
        heirs.into_iter().all(|heir| {
            let new_next = self.new.successors(heir);
            old_next.iter().zip(new_next).all(|(&old, &new)| {
                // At an edge, several positions were cut off at one state. New states give them
                // room.
                self.state(old) == Some(new)
                    || (is_repeated(old_next, old) && self.is_new_state(new))
            })
        })
    }

    fn is_new_state(&self, state: u32) -> bool {
        let name = self.new.states().name(state as usize);
        self.old.states().find(Key::Name(&name)).is_none()
    }

    /// Whether an old successor stood for several outcomes, which no longer all lead to it.
    pub fn splits(&self, pair: usize, heir: usize, successor: u32) -> bool {
        let old_next = self.old.successors(pair);
        let new_next = self.new.successors(heir);
        if !is_repeated(old_next, successor) {
            return false;
        }
        if self.new.law_of(heir).is_none() {
            // With no positions to go by, any further successor may be one of those outcomes.
            let was_listed =
                |&state: &u32| old_next.iter().any(|&old| self.state(old) == Some(state));
            return new_next.is_empty() || !new_next.iter().all(was_listed);
        }
        let mut positions = old_next.iter().zip(new_next);
        positions.any(|(&old, &new)| old == successor && self.state(old) != Some(new))
    }
}

fn is_repeated(next: &[u32], state: u32) -> bool {
    let mut positions = next.iter().filter(|&&other| other == state);
    positions.nth(1).is_some()
}

fn is_for_every_epoch(model: &Model, pair: usize) -> bool {
    matches!(model.schedules.get(pair), None | Some(Schedule::Always))
}
