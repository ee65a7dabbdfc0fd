//! Dictionary encoding of a column, in little memory: a panel may have millions of units.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

#[derive(Default)]
pub(super) struct Dictionary {
    /// All of them, one after the other.
    text: String,
    ends: Vec<u32>,
    indices: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
}

fn slice<'a>(text: &'a str, ends: &[u32], index: u32) -> &'a str {
    let before = index.checked_sub(1);
    let start = before.map_or(0, |before| ends[before as usize]);
    &text[start as usize..ends[index as usize] as usize]
}

impl Dictionary {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, index: u32) -> &str {
        slice(&self.text, &self.ends, index)
    }

    #[inline]
    pub fn index(&mut self, name: &str) -> Result<u32, String> {
        let hash = self.hasher.hash_one(name);
        if let Some(&index) = self.indices.find(hash, |&index| self.get(index) == name) {
            return Ok(index);
        }
        let end = u32::try_from(self.text.len() + name.len());
        self.ends
            .push(end.map_err(|_| "its names take more than 4 GiB")?);
        self.text.push_str(name);
        let index = self.ends.len() as u32 - 1;
        let rehash = |&index: &u32| self.hasher.hash_one(slice(&self.text, &self.ends, index));
        self.indices.insert_unique(hash, index, rehash);
        Ok(index)
    }

    /// Frees what only `index` needs.
    pub fn close(&mut self) {
        self.indices = HashTable::new();
    }

    /// It has a fixed seed, so it depends on the text alone.
    pub fn hash(&self, index: u32) -> u32 {
        let hash = FixedState::default().hash_one(self.get(index));
        (hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
    }
}
