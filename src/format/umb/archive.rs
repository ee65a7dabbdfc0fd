//! Unpacks the files that a query needs, in one pass, and nothing larger than the index accounts
//! for.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::io::{self, Read};

use anyhow::{Context, Result, bail, ensure};

use super::index::{FILE as INDEX, Index};
use super::query::{Query, Selection, annotation_file};
use crate::{Key, limits, memory};

pub(super) const STATE_CHOICES: &str = "state-to-choices.bin";
pub(super) const INITIAL: &str = "state-is-initial.bin";
pub(super) const CHOICE_BRANCHES: &str = "choice-to-branches.bin";
pub(super) const TARGETS: &str = "branch-to-target.bin";
pub(super) const PROBABILITIES: &str = "branch-to-probability.bin";
pub(super) const ACTIONS: &str = "actions/choices/values.bin";
pub(super) const ACTION_OFFSETS: &str = "actions/choices/string-mapping.bin";
pub(super) const ACTION_STRINGS: &str = "actions/choices/strings.bin";

const INDEX_BYTES: u64 = 16 << 20;
const MOST_FILES: usize = 1_000_000;
/// For the headers of one file, with its long name and attributes, and for the padding at the end.
const HEADER_BYTES: u64 = 1 << 20;
/// For all the files before the index, which must be held until it says what they are.
const EARLY_BYTES: u64 = 256 << 20;
/// For all headers, and the files that the index gives no size for, such as valuations. They also
/// get so much for each state, choice and branch.
const UNSIZED_BYTES: u64 = 256 << 20;
const UNSIZED_BYTES_EACH: u64 = 256;

/// Each file has the size that the index implies.
pub(super) struct Archive {
    pub index: Index,
    pub selection: Selection,
    pub files: HashMap<String, Vec<u8>>,
}

/// An archive as far as it has been read, once its index is known.
struct Unpacking {
    archive: Archive,
    sizes: HashMap<String, u64>,
    wanted: HashSet<String>,
    unsized_room: u64,
}

/// A stream that fails once it has given what it was allowed to.
struct Metered<'a, R> {
    stream: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.stream.read(buffer)?;
        let left = self.allowance.get().checked_sub(length as u64);
        let cause = || format!("it has over {HEADER_BYTES} bytes of headers or padding in a row");
        let left = left.ok_or_else(|| io::Error::other(cause()))?;
        self.allowance.set(left);
        Ok(length)
    }
}

pub(super) fn unpack(stream: impl Read, query: &Query) -> Result<Archive> {
    let allowance = &Cell::new(HEADER_BYTES);
    let mut tar = tar::Archive::new(Metered { stream, allowance });
    let mut unpacking: Option<Unpacking> = None;
    let mut early: Vec<(String, Vec<u8>)> = Vec::new();
    let mut early_room = EARLY_BYTES;
    for (count, entry) in tar.entries().map_err(damaged)?.enumerate() {
        ensure!(count < MOST_FILES, "it has more than {MOST_FILES} files");
        let mut entry = entry.map_err(damaged)?;
        let headers = HEADER_BYTES.saturating_sub(allowance.get());
        let path = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let name = path.trim_start_matches("./").trim_start_matches('/');
        let (kind, size) = (entry.header().entry_type(), entry.size());
        ensure!(
            kind.is_file() || kind.is_dir() || kind.is_pax_global_extensions(),
            "{} is a link or another special file, which is not read",
            Key::Name(name)
        );

        // The size is checked before any of the file is read.
        allowance.set(size);
        match &mut unpacking {
            Some(unpacking) => unpacking.take(name, size, headers, &mut entry)?,
            None if name == INDEX => {
                ensure!(
                    size <= INDEX_BYTES,
                    "{name} has {size} bytes; the limit is {INDEX_BYTES}"
                );
                let index = Index::parse(&contents(name, size, &mut entry)?)?;
                let unpacking = unpacking.insert(Unpacking::new(index, query)?);
                for (name, bytes) in early.drain(..) {
                    unpacking.take(&name, bytes.len() as u64, 0, &mut &bytes[..])?;
                }
            }
            None => {
                let left = early_room.checked_sub(size.saturating_add(headers));
                early_room = left.with_context(|| {
                    format!("{INDEX} is not within its first {EARLY_BYTES} bytes; put it first")
                })?;
                early.push((name.to_owned(), contents(name, size, &mut entry)?));
            }
        }
        allowance.set(HEADER_BYTES);
    }
    // A compressed stream has its checksum at the very end.
    io::copy(&mut tar.into_inner(), &mut io::sink()).map_err(damaged)?;
    let archive = unpacking.map(|it| it.archive);
    archive.with_context(|| format!("the archive has no {INDEX}, so it is not UMB"))
}

impl Unpacking {
    fn new(index: Index, query: &Query) -> Result<Self> {
        let selection = Selection::new(query, &index)?;
        let mut sizes = structure_sizes(&index)?;
        let mut wanted: HashSet<String> = sizes.keys().chain(selection.files()).cloned().collect();
        wanted.insert(ACTION_STRINGS.to_owned());
        sizes.extend(annotation_sizes(&index));
        let system = &index.transition_system;
        let entities = (system.states + system.choices + system.branches) as u64;
        Ok(Self {
            sizes,
            wanted,
            unsized_room: UNSIZED_BYTES + UNSIZED_BYTES_EACH * entities,
            archive: Archive {
                index,
                selection,
                files: HashMap::new(),
            },
        })
    }

    fn take(&mut self, name: &str, size: u64, headers: u64, file: &mut impl Read) -> Result<()> {
        let shown = Key::Name(name);
        let is_held = name == INDEX || self.archive.files.contains_key(name);
        ensure!(!is_held, "the archive holds {shown} twice");
        let mut unaccounted = headers;
        match self.sizes.remove(name) {
            Some(expected) if size == expected => {}
            Some(expected) => bail!("{shown} has {size} bytes, but {INDEX} implies {expected}"),
            None => unaccounted = unaccounted.saturating_add(size),
        }
        if name == ACTION_STRINGS {
            let actions = self.archive.index.transition_system.choice_actions;
            let limit = (actions * limits::NAME_BYTES) as u64;
            ensure!(
                size <= limit,
                "{shown} has {size} bytes, too many for {actions} names"
            );
        }
        let left = self.unsized_room.checked_sub(unaccounted);
        self.unsized_room = left.with_context(|| {
            format!("with {shown}, it unpacks to far more than a model of its size needs")
        })?;
        if self.wanted.contains(name) {
            let bytes = contents(name, size, file)?;
            self.archive.files.insert(name.to_owned(), bytes);
        } else {
            let length = io::copy(file, &mut io::sink()).map_err(damaged)?;
            check_whole(name, size, length)?;
        }
        Ok(())
    }
}

/// The sizes of the files that make up the transition system.
fn structure_sizes(index: &Index) -> Result<HashMap<String, u64>> {
    let system = &index.transition_system;
    let probability_bytes = system.probabilities()?.bytes;
    let sizes = [
        (STATE_CHOICES, system.states + 1, 8),
        (INITIAL, system.states.div_ceil(64), 8),
        (CHOICE_BRANCHES, system.choices + 1, 8),
        (TARGETS, system.branches, 8),
        (PROBABILITIES, system.branches, probability_bytes),
        (ACTIONS, system.choices, 4),
        (ACTION_OFFSETS, system.choice_actions + 1, 8),
    ];
    let sizes = sizes.map(|(name, count, bytes)| (name.to_owned(), count as u64 * bytes as u64));
    Ok(sizes.into())
}

/// The sizes of all the labels and rewards that a query could name.
fn annotation_sizes(index: &Index) -> Vec<(String, u64)> {
    let system = &index.transition_system;
    let mut sizes = Vec::new();
    let label_bytes = 8 * system.states.div_ceil(64) as u64;
    for id in index.annotations.aps.keys() {
        sizes.push((annotation_file("aps", id, "states"), label_bytes));
    }
    for (id, reward) in &index.annotations.rewards {
        let (Ok(number), None) = (reward.value_type.number(), &reward.probability_type) else {
            continue;
        };
        for entity in &reward.applies_to {
            if let Some(count) = system.count(entity) {
                let size = count as u64 * number.bytes as u64;
                sizes.push((annotation_file("rewards", id, entity), size));
            }
        }
    }
    sizes
}

/// The buffer grows with what is really there, whatever the header says.
fn contents(name: &str, size: u64, file: &mut impl Read) -> Result<Vec<u8>> {
    memory::check_bytes(size)?;
    let mut bytes = Vec::new();
    let length = file.read_to_end(&mut bytes).map_err(damaged)?;
    check_whole(name, size, length as u64)?;
    bytes.shrink_to_fit();
    Ok(bytes)
}

fn check_whole(name: &str, size: u64, length: u64) -> Result<()> {
    ensure!(
        length == size,
        "it is cut short: {} ends after {length} of {size} bytes",
        Key::Name(name)
    );
    Ok(())
}

/// The message may quote a header, which can hold anything.
fn damaged(cause: io::Error) -> anyhow::Error {
    let cause: String = cause.to_string().escape_debug().take(200).collect();
    anyhow::anyhow!("the archive is damaged: {cause}")
}
