//! Remembers where recent observations belong in the model, by their bytes.
//!
//! A small model sees the same few again and again, and finding one here costs far less than
//! reading it.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::{HashTable, hash_table};

use crate::estimate::Located;
use crate::estimate::checks::drift::Shortcut;

/// As many as fit a table of 4,096 places. Once it is full, it starts again.
const CAPACITY: usize = 3584;
const LONGEST: usize = 80;
/// Up to this length, the ends are all of the bytes. Most observations in protobuf are this short.
const SHORT: usize = 16;

/// Names an observation until the next insertion.
pub(super) type Place = u16;

/// An observation that was accepted before.
#[derive(Debug, Clone, Copy)]
pub(super) struct Known {
    pub located: Located,
    pub count: u64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Memo {
    entries: HashTable<Entry>,
    hasher: RandomState,
    /// By place. They are kept apart from what a repeat reads, so that this stays in the first
    /// cache.
    details: Vec<(Known, [u8; LONGEST])>,
    repeats: Vec<Repeats>,
    /// The places with repeats.
    waiting: Vec<Place>,
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    /// The first 8 bytes and the last 8.
    ends: u128,
    length: u8,
    place: Place,
}

#[derive(Debug, Clone, Copy)]
struct Repeats {
    /// Present if they may be counted together.
    shortcut: Option<Shortcut>,
    /// Those that are not counted yet.
    count: u64,
}

#[inline(always)]
fn ends(bytes: &[u8]) -> Option<u128> {
    let first = u64::from_le_bytes(*bytes.first_chunk()?);
    let last = u64::from_le_bytes(*bytes.last_chunk()?);
    Some(u128::from(first) << 64 | u128::from(last))
}

#[inline(always)]
fn key<'a>(details: &'a [(Known, [u8; LONGEST])], entry: &Entry) -> &'a [u8] {
    &details[usize::from(entry.place)].1[..usize::from(entry.length)]
}

impl Memo {
    #[inline(always)]
    pub fn find(&self, bytes: &[u8]) -> Option<Place> {
        let (ends, length) = (ends(bytes)?, bytes.len());
        if length > SHORT {
            return self.find_long(bytes);
        }
        let is_same = |entry: &Entry| entry.ends == ends && usize::from(entry.length) == length;
        let entry = self.entries.find(self.hasher.hash_one(ends), is_same)?;
        Some(entry.place)
    }

    #[inline(never)]
    fn find_long(&self, bytes: &[u8]) -> Option<Place> {
        let is_same = |entry: &Entry| key(&self.details, entry) == bytes;
        let entry = self.entries.find(self.hasher.hash_one(bytes), is_same)?;
        Some(entry.place)
    }

    pub fn known(&self, place: Place) -> Known {
        self.details[usize::from(place)].0
    }

    #[inline(always)]
    pub fn shortcut(&self, place: Place) -> Option<Shortcut> {
        self.repeats[usize::from(place)].shortcut
    }

    /// Notes a repeat.
    #[inline(always)]
    pub fn defer(&mut self, place: Place) {
        let repeats = &mut self.repeats[usize::from(place)].count;
        *repeats += 1;
        if *repeats == 1 {
            self.waiting.push(place);
        }
    }

    /// Hands over the repeats that are waiting.
    #[inline]
    pub fn drain(&mut self, mut count: impl FnMut(&Located, u64)) {
        for place in self.waiting.drain(..).map(usize::from) {
            let repeats = std::mem::take(&mut self.repeats[place].count);
            count(&self.details[place].0.located, repeats);
        }
    }

    /// No repeats may be waiting, since this can drop what it holds.
    pub fn insert(&mut self, bytes: &[u8], known: Known, shortcut: Option<Shortcut>) {
        debug_assert!(self.waiting.is_empty());
        let mut copy = [0; LONGEST];
        let (Some(ends), Some(room)) = (ends(bytes), copy.get_mut(..bytes.len())) else {
            return;
        };
        room.copy_from_slice(bytes);
        if self.details.len() == CAPACITY {
            self.entries.clear();
            self.details.clear();
            self.repeats.clear();
        }
        let hash_of = |ends: u128, bytes: &[u8]| {
            if bytes.len() > SHORT {
                self.hasher.hash_one(bytes)
            } else {
                self.hasher.hash_one(ends)
            }
        };
        let is_same = |held: &Entry| held.ends == ends && key(&self.details, held) == bytes;
        let rehash = |held: &Entry| hash_of(held.ends, key(&self.details, held));
        let entry = self.entries.entry(hash_of(ends, bytes), is_same, rehash);
        if let hash_table::Entry::Vacant(slot) = entry {
            slot.insert(Entry {
                ends,
                length: bytes.len() as u8,
                place: self.details.len() as Place,
            });
            self.details.push((known, copy));
            self.repeats.push(Repeats { shortcut, count: 0 });
        }
    }
}
