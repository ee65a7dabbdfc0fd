//! The rejected observations, kept by name so that a corrected model can count them.
//!
//! Adding a forgotten failure to a model answers its rejections only if the failures then count. So a
//! state and action have either all of their rejections here or none: a part would be a biased sample.

use std::collections::BTreeMap;

use crate::limits;

/// How many different observations are kept for a model. Repeats take no room.
const CAPACITY: usize = 10_000;

/// The names of a state and an action. For the draws of a law: its name, and an empty one.
pub(crate) type PairName = (String, String);

pub(super) fn draws_of(law: &str) -> PairName {
    (law.to_owned(), String::new())
}

/// A rejected observation, without its state, action and count.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Reject {
    /// None if it could not be read, and for a draw.
    pub next_state: Option<String>,
    /// The bits of the number.
    pub reward: Option<u64>,
    pub reward_variance: Option<u64>,
    pub outcome: Option<usize>,
    pub epoch: Option<usize>,
    /// Whether its count could not be read, or was past the limit.
    pub has_bad_count: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Rejects {
    /// Each observation has the weight with which it was counted as rejected.
    pub groups: BTreeMap<PairName, BTreeMap<Reject, u64>>,
    /// The room that has been used. Dropping a group does not free any, since that group could then
    /// start again in the middle of a message.
    pub used: usize,
}

impl Rejects {
    pub fn keep(&mut self, name: PairName, mut reject: Reject, weight: u64) {
        let group = self.groups.get_mut(&name);
        if let Some(total) = group.and_then(|group| group.get_mut(&reject)) {
            *total = total.saturating_add(weight);
            return;
        }
        if self.used >= CAPACITY {
            self.groups.remove(&name);
            return;
        }
        // No model has a name past the limit.
        let fits = |name: &str| name.len() <= limits::NAME_BYTES;
        if fits(&name.0) && fits(&name.1) {
            reject.next_state = reject.next_state.filter(|name| fits(name));
            let group = self.groups.entry(name).or_default();
            let total = group.entry(reject).or_default();
            *total = total.saturating_add(weight);
            self.used += 1;
        }
    }

    /// Frees the room of the groups that were dropped. Only for use between two messages.
    #[cfg(feature = "service")]
    pub fn reclaim(&mut self) {
        self.used = self.groups.values().map(BTreeMap::len).sum();
    }
}
