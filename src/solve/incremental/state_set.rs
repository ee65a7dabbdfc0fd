//! A set of states that can be listed and emptied at the cost of its size.

#[derive(Debug, Default)]
pub(crate) struct StateSet {
    pub states: Vec<u32>,
    is_member: Vec<bool>,
}

impl StateSet {
    pub fn new(states: usize) -> Self {
        Self {
            states: Vec::new(),
            is_member: vec![false; states],
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, state: u32) {
        if !std::mem::replace(&mut self.is_member[state as usize], true) {
            self.states.push(state);
        }
    }

    pub fn clear(&mut self) {
        for state in self.states.drain(..) {
            self.is_member[state as usize] = false;
        }
    }
}
