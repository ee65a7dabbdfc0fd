//! Remembers where recent observations belong in the model, by their bytes.
//!
//! A small model sees the same few again and again, and finding one here costs far less than reading it.

use std::hash::BuildHasher;

use crate::estimate::Located;

const SLOTS: usize = 4096;
const KEY_BYTES: usize = 78;
/// A model that has seen fewer observations than this is not worth the memory.
const WARM_UP: usize = 2000;

#[derive(Debug, Clone, Copy)]
struct Slot {
    key: [u8; KEY_BYTES],
    length: u8,
    located: Located,
    count: u64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Memo {
    slots: Vec<Option<Slot>>,
    misses: usize,
}

#[inline(always)]
fn index_of(bytes: &[u8]) -> usize {
    foldhash::quality::FixedState::default().hash_one(bytes) as usize % SLOTS
}

impl Memo {
    /// The place and the count of an observation that was accepted before.
    #[inline(always)]
    pub fn find(&self, bytes: &[u8]) -> Option<(&Located, u64)> {
        let slot = self.slots.get(index_of(bytes))?.as_ref()?;
        (slot.key.get(..usize::from(slot.length)) == Some(bytes)).then_some((&slot.located, slot.count))
    }

    pub fn insert(&mut self, bytes: &[u8], located: Located, count: u64) {
        self.misses += 1;
        if self.misses == WARM_UP {
            self.slots = vec![None; SLOTS];
        }
        if let Some(slot) = self.slots.get_mut(index_of(bytes)).filter(|_| bytes.len() <= KEY_BYTES) {
            let slot = slot.insert(Slot { key: [0; KEY_BYTES], length: bytes.len() as u8, located, count });
            slot.key[..bytes.len()].copy_from_slice(bytes);
        }
    }
}
