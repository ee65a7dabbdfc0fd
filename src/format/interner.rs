//! Gives numbers to the names in a file as they turn up.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};
use unicode_normalization::UnicodeNormalization;

use super::dialect::cell;
use super::dialect::ends::END_STATE;
use crate::diagnostics::{Note, NoteKind};
use crate::limits::{NAME_BYTES, STATES};
use crate::model::{Key, Names, check_name, spelled_number};

/// Names that spell a number below this are looked up in an array, not hashed.
const DIRECT: usize = 1 << 24;

#[derive(Debug, Default)]
pub(super) struct Interner {
    /// For each small number: its index plus one, or 0.
    direct: Vec<u32>,
    hashed: IndexSet<Box<str>, foldhash::fast::RandomState>,
    /// Beside `hashed`.
    hashed_indices: Vec<u32>,
    count: usize,
    /// Names from rows that were skipped, each with the count at that time.
    mentions: IndexMap<Box<str>, u32>,
}

/// A name without what typing varies: case, spaces, full-width letters, unseen characters, a full
/// stop, and `.0` in a tuple.
fn essence(name: &str) -> String {
    let is_seen = |letter: &char| !letter.is_whitespace() && !letter.is_control();
    let letters = name.nfkc().filter(is_seen).flat_map(char::to_lowercase);
    let letters: String = letters.collect();
    let letters = letters.trim_end_matches('.');
    letters.replace(".0,", ",").replace(".0)", ")")
}

impl Interner {
    pub fn len(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn index(&mut self, cell: &str) -> Result<u32, String> {
        match spelled_number(cell).and_then(|number| self.direct.get(number)) {
            Some(&index) if index > 0 => Ok(index - 1),
            _ => self.index_of_name(cell::name(cell)),
        }
    }

    #[inline(never)]
    fn index_of_name(&mut self, name: &str) -> Result<u32, String> {
        if let Some(number) = spelled_number(name).filter(|&number| number < DIRECT) {
            self.direct.resize(self.direct.len().max(number + 1), 0);
            if self.direct[number] == 0 {
                self.count += 1;
                self.direct[number] = self.count as u32;
            }
            return Ok(self.direct[number] - 1);
        }
        if let Some(position) = self.hashed.get_index_of(name) {
            return Ok(self.hashed_indices[position]);
        }
        if let Some(plain) = cell::without_exponent(name) {
            return self.index_of_name(&plain);
        }
        if !unicode_normalization::is_nfc(name) {
            return self.index_of_name(&name.nfc().collect::<String>());
        }
        check_name(name).map_err(|cause| cause.to_string())?;
        if name.contains('\n') {
            let name = Key::Name(name);
            return Err(format!("the name {name} has a line break in it"));
        }
        if self.count >= STATES {
            return Err(format!("there are more than {STATES} names"));
        }
        self.hashed.insert(name.into());
        self.hashed_indices.push(self.count as u32);
        self.count += 1;
        Ok(self.count as u32 - 1)
    }

    /// Keeps a name's place in the order, in case a row that is not skipped has it too.
    pub fn mention(&mut self, cell: &str) {
        const MOST: usize = 1000;
        if self.mentions.len() < MOST && cell.len() <= NAME_BYTES {
            let name = cell::name(cell).into();
            self.mentions.entry(name).or_insert(self.count as u32);
        }
    }

    /// Points out a name that is more likely a slip than meant.
    pub fn doubt(&self, what: &str) -> Option<Note> {
        let doubt = |words: String| Some(Note::new(NoteKind::Assumed, words));
        let is_odd_one_out = |name: &str| {
            self.hashed.len() * 10 < self.count && name.parse::<f64>().is_err() && name != END_STATE
        };
        let is_missing = |name: &str| cell::is_missing(name) && !name.eq_ignore_ascii_case("none");
        let mut names = self.hashed.iter();
        if let Some(name) = names.find(|name| is_odd_one_out(name) || is_missing(name)) {
            return doubt(format!(
                "{} was taken as the name of {what}; check that it is not a missing value",
                Key::Name(name)
            ));
        }
        let mut folded = HashMap::new();
        let (one, other) = self.hashed.iter().find_map(|name| {
            let essence = essence(name);
            let is_taken = |number: usize| self.direct.get(number).is_some_and(|&it| it > 0);
            match spelled_number(&essence).is_some_and(is_taken) {
                true => Some((essence, name)),
                false => Some((folded.insert(essence, name)?.to_string(), name)),
            }
        })?;
        doubt(format!(
            "{} and {} differ only in case, spaces or how they were typed, and each was taken as \
             {what}",
            Key::Name(&one),
            Key::Name(other)
        ))
    }

    /// The names, and the position among them of each index. Numbers are sorted; words keep the
    /// file's order.
    pub fn finish(self) -> (Names, Vec<u32>) {
        let mut positions = vec![0; self.count];
        if self.hashed.is_empty() && self.direct.len() == self.count {
            for (position, &index) in (0..).zip(&self.direct) {
                positions[index as usize - 1] = position;
            }
            return (Names::numbered(self.count), positions);
        }
        let small = self.direct.iter().enumerate().filter(|it| *it.1 > 0);
        let mut all: Vec<(u32, Box<str>)> = small
            .map(|(number, index)| (index - 1, number.to_string().into()))
            .collect();
        if !self.hashed.is_empty() {
            let is_number = |name: &str| name.parse::<f64>().is_ok() || name == END_STATE;
            let are_numbers = self.hashed.iter().all(|name| is_number(name));
            all.extend(self.hashed_indices.into_iter().zip(self.hashed));
            all.sort_by_cached_key(|(index, name)| {
                let own = (*index, usize::MAX);
                let mention = self.mentions.get_full(name);
                let mention = mention.map(|(order, _, &count)| (count, order));
                (&**name == END_STATE, mention.map_or(own, |it| it.min(own)))
            });
            if are_numbers {
                let number = |name: &str| name.parse().unwrap_or(f64::INFINITY);
                all.sort_by(|one, other| number(&one.1).total_cmp(&number(&other.1)));
            }
        }
        for (position, (index, _)) in (0..).zip(&all) {
            positions[*index as usize] = position;
        }
        // Every name was checked as it came, and none is there twice.
        let names = Names::listed(all.into_iter().map(|(_, name)| name));
        (names.unwrap_or(Names::numbered(0)), positions)
    }
}
