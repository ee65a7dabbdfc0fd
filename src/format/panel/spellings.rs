//! Numbers the different texts of a column, in little memory: a panel may have millions of units.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

/// The longest text that a tag holds whole.
const SHORT: usize = 11;

/// A short text and its length, or the hash of a longer one. With millions of texts, each look
/// outside the table misses the cache, and a tag spares most of them.
type Tag = [u8; SHORT + 1];

#[derive(Default)]
pub(super) struct Spellings {
    /// All of them, one after the other.
    text: String,
    ends: Vec<u32>,
    indices: HashTable<(Tag, u32)>,
    hasher: foldhash::fast::RandomState,
}

impl Spellings {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, index: u32) -> &str {
        let start = index
            .checked_sub(1)
            .map_or(0, |before| self.ends[before as usize]);
        &self.text[start as usize..self.ends[index as usize] as usize]
    }

    #[inline]
    fn tag(&self, name: &str) -> Tag {
        let mut tag = [u8::MAX; SHORT + 1];
        if name.len() <= SHORT {
            tag[..name.len()].copy_from_slice(name.as_bytes());
            tag[SHORT] = name.len() as u8;
        } else {
            tag[..8].copy_from_slice(&self.hasher.hash_one(name).to_le_bytes());
        }
        tag
    }

    #[inline]
    pub fn index(&mut self, name: &str) -> Result<u32, String> {
        let tag = self.tag(name);
        let hash = self.hasher.hash_one(tag);
        let is_same = |&(other, index): &(Tag, u32)| {
            other == tag && (name.len() <= SHORT || self.get(index) == name)
        };
        if let Some(&(_, index)) = self.indices.find(hash, is_same) {
            return Ok(index);
        }
        let end = u32::try_from(self.text.len() + name.len());
        self.ends
            .push(end.map_err(|_| "its names take more than 4 GiB")?);
        self.text.push_str(name);
        let index = self.ends.len() as u32 - 1;
        let rehash = |&(tag, _): &(Tag, u32)| self.hasher.hash_one(tag);
        self.indices.insert_unique(hash, (tag, index), rehash);
        Ok(index)
    }

    /// Frees what only `index` needs.
    pub fn close(&mut self) {
        self.indices = HashTable::new();
    }

    /// A number that looks random, and depends on the text alone.
    pub fn scrambled(&self, index: u32) -> u32 {
        let hash = FixedState::default().hash_one(self.get(index));
        (hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_of_any_length_keep_their_numbers() {
        let texts: Vec<String> = (0..600)
            .map(|it| "0".repeat(it % 30) + &"é".repeat(it / 30))
            .collect();
        let mut spellings = Spellings::default();
        for _ in 0..2 {
            for (index, text) in (0..).zip(&texts) {
                assert_eq!(spellings.index(text), Ok(index));
                assert_eq!(spellings.get(index), text);
            }
        }
    }
}
