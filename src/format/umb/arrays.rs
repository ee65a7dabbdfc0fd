//! Views of an archive's binary files. Each has a default for a file that is absent.

use std::ops::Range;

use anyhow::{Result, bail, ensure};

use super::archive::Archive;
use super::number::NumberType;

/// Compressed sparse rows: each index has a range of targets. By default, the one of the same
/// index.
#[derive(Clone, Copy)]
pub(super) struct Ranges<'a>(Option<&'a [[u8; 8]]>);

/// Unsigned integers of so many bytes. By default, 0.
#[derive(Clone, Copy)]
pub(super) struct Integers<'a, const BYTES: usize>(&'a [[u8; BYTES]]);

/// Probabilities or rewards. By default, 0.
#[derive(Clone, Copy)]
pub(super) struct Numbers<'a>(Option<(&'a [u8], NumberType)>);

impl Archive {
    pub fn file(&self, name: &str) -> Option<&[u8]> {
        self.files.get(name).map(Vec::as_slice)
    }

    /// Checks that the ranges of so many `sources` cover the `targets`, in order.
    pub fn ranges(&self, name: &str, sources: usize, targets: usize) -> Result<Ranges<'_>> {
        let Some(bytes) = self.file(name) else {
            ensure!(
                sources == targets,
                "{name} is missing, but is needed to map {sources} to {targets}"
            );
            return Ok(Ranges(None));
        };
        let offsets = bytes.as_chunks().0;
        let offset = |index: usize| u64::from_le_bytes(offsets[index]);
        let (first, last) = (offset(0), offset(sources));
        ensure!(
            first == 0 && last == targets as u64,
            "{name} runs from {first} to {last}, not from 0 to {targets}"
        );
        if let Some(index) = (0..sources).find(|&index| offset(index) > offset(index + 1)) {
            let (from, to) = (offset(index), offset(index + 1));
            bail!("{name} falls from {from} to {to} at index {index}");
        }
        Ok(Ranges(Some(offsets)))
    }

    pub fn integers<const BYTES: usize>(&self, name: &str) -> Integers<'_, BYTES> {
        Integers(self.file(name).unwrap_or_default().as_chunks().0)
    }

    pub fn numbers(&self, name: &str, number: NumberType) -> Numbers<'_> {
        Numbers(self.file(name).map(|bytes| (bytes, number)))
    }

    /// For each state, whether it is in any of these bit sets.
    pub fn union(&self, names: &[impl AsRef<str>]) -> Vec<bool> {
        let mut members = vec![false; self.index.transition_system.states];
        for bits in names.iter().filter_map(|name| self.file(name.as_ref())) {
            for (state, is_member) in members.iter_mut().enumerate() {
                *is_member |= bits[state / 8] >> (state % 8) & 1 == 1;
            }
        }
        members
    }
}

impl Ranges<'_> {
    #[inline]
    pub fn at(self, index: usize) -> Range<usize> {
        let offset = |index: usize| match self.0 {
            Some(all) => u64::from_le_bytes(all[index]) as usize,
            None => index,
        };
        offset(index)..offset(index + 1)
    }
}

impl<const BYTES: usize> Integers<'_, BYTES> {
    #[inline]
    pub fn at(self, index: usize) -> usize {
        let mut wide = [0; 8];
        wide[..BYTES].copy_from_slice(self.0.get(index).unwrap_or(&[0; BYTES]));
        usize::try_from(u64::from_le_bytes(wide)).unwrap_or(usize::MAX)
    }
}

impl Numbers<'_> {
    pub const ZEROS: Self = Self(None);

    /// The two ends, which are equal for a number.
    #[inline]
    pub fn at(self, index: usize) -> [f64; 2] {
        self.0.map_or([0.0; 2], |(bytes, number)| {
            number.decode(&bytes[index * number.bytes..][..number.bytes])
        })
    }
}
