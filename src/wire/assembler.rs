//! Puts the pages and changes of a policy together again.

use std::collections::HashMap;

use crate::format::PolicyMessage;

#[derive(Debug, Default)]
pub(crate) struct Assembler {
    /// The last complete version, with all its entries.
    pub policy: Option<PolicyMessage>,
    /// Where each epoch and state is among them, once a change has needed that.
    places: HashMap<(Option<usize>, String), usize>,
    /// The parts so far of a later version.
    partial: Option<PolicyMessage>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Progress {
    /// A new version is complete.
    Complete,
    Waiting,
    /// A message was missed, so this one is of no use.
    Gap,
}

impl Assembler {
    pub fn version(&self) -> u64 {
        self.policy.as_ref().map_or(0, |policy| policy.version)
    }

    pub fn take(&mut self, mut message: PolicyMessage) -> Progress {
        let partial = self.partial.as_ref();
        let partial = partial.map_or((0, 0), |partial| (partial.version, partial.part));
        if message.version <= self.version() || (message.version, message.part) <= partial {
            return Progress::Waiting;
        }
        match self.partial.take() {
            _ if message.part == 1 => {}
            Some(mut earlier) if partial == (message.version, message.part.wrapping_sub(1)) => {
                earlier.states.append(&mut message.states);
                message.states = earlier.states;
            }
            _ => return Progress::Gap,
        }
        if message.part < message.parts {
            self.partial = Some(message);
            return Progress::Waiting;
        }
        if message.full {
            self.places.clear();
        } else {
            let is_base = |held: &mut PolicyMessage| Some(held.version) == message.base;
            let Some(base) = self.policy.take_if(is_base) else {
                return Progress::Gap;
            };
            if self.places.is_empty() {
                let entries = base.states.iter();
                let keys = entries.map(|entry| (entry.epoch, entry.state.clone()));
                self.places.extend(keys.zip(0..));
            }
            for entry in std::mem::replace(&mut message.states, base.states) {
                if let Some(&place) = self.places.get(&(entry.epoch, entry.state.clone())) {
                    message.states[place] = entry;
                }
            }
        }
        self.policy = Some(PolicyMessage {
            full: true,
            base: None,
            part: 1,
            parts: 1,
            ..message
        });
        Progress::Complete
    }
}
