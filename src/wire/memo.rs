//! Remembers where recent observations belong in the model, by their bytes.
//!
//! A small model sees the same few again and again, and finding one here costs far less than reading it.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::estimate::Located;
use crate::estimate::drift::Shortcut;

/// As many as fit a table of 4,096 places. Once it is full, it starts again.
const CAPACITY: usize = 3584;
const KEY_BYTES: usize = 79;

/// An observation that was accepted before.
#[derive(Debug, Clone, Copy)]
pub(super) struct Known {
    pub located: Located,
    pub count: u64,
    /// Present if its repeats may be counted together. With a reward they may not, since the sum would round differently.
    pub shortcut: Option<Shortcut>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Memo {
    entries: HashTable<Entry>,
    hasher: RandomState,
    /// The places of the entries with repeats waiting.
    waiting: Vec<usize>,
}

/// It holds its bytes in place, so that making one allocates nothing.
#[derive(Debug, Clone, Copy)]
struct Entry {
    length: u8,
    bytes: [u8; KEY_BYTES],
    known: Known,
    /// Those that are not counted yet.
    repeats: u64,
}

impl Entry {
    #[inline(always)]
    fn key(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length)]
    }

    #[inline(always)]
    fn is_for(&self, bytes: &[u8]) -> bool {
        let key = self.key();
        match bytes.len() {
            length if length != key.len() => false,
            // Two words cover most observations in protobuf, and spare a call.
            8..=16 => bytes.first_chunk::<8>() == key.first_chunk() && bytes.last_chunk::<8>() == key.last_chunk(),
            _ => bytes == key,
        }
    }
}

#[inline(always)]
fn hash(state: &RandomState, bytes: &[u8]) -> u64 {
    let mut hasher = state.build_hasher();
    hasher.write(bytes);
    hasher.finish()
}

impl Memo {
    /// With its place, which holds until the next insertion.
    #[inline(always)]
    pub fn find(&self, bytes: &[u8]) -> Option<(usize, &Known)> {
        let place = self.entries.find_bucket_index(hash(&self.hasher, bytes), |entry| entry.is_for(bytes))?;
        Some((place, &self.entries.get_bucket(place)?.known))
    }

    /// Notes a repeat of the observation at this place.
    #[inline(always)]
    pub fn defer(&mut self, place: usize) {
        let Some(entry) = self.entries.get_bucket_mut(place) else { return };
        entry.repeats += 1;
        if entry.repeats == 1 {
            self.waiting.push(place);
        }
    }

    /// Hands over the repeats that are waiting.
    #[inline]
    pub fn drain(&mut self, mut count: impl FnMut(&Located, u64)) {
        for place in self.waiting.drain(..) {
            if let Some(entry) = self.entries.get_bucket_mut(place) {
                count(&entry.known.located, std::mem::take(&mut entry.repeats));
            }
        }
    }

    /// No repeats may be waiting, since this can move or drop what it holds.
    pub fn insert(&mut self, bytes: &[u8], known: Known) {
        debug_assert!(self.waiting.is_empty());
        let mut entry = Entry { length: bytes.len() as u8, bytes: [0; KEY_BYTES], known, repeats: 0 };
        let Some(room) = entry.bytes.get_mut(..bytes.len()) else { return };
        room.copy_from_slice(bytes);
        if self.entries.len() == CAPACITY {
            self.entries.clear();
        }
        let rehash = |entry: &Entry| hash(&self.hasher, entry.key());
        self.entries.entry(rehash(&entry), |held| held.is_for(bytes), rehash).or_insert(entry);
    }
}
