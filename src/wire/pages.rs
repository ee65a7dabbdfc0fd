//! A policy cut into messages that the broker will take.

use crate::format::{EntryMessage, PolicyMessage};
use crate::{Entry, Model};

/// Left free in each message for its headers and the digits of its part. The headers also name the
/// model twice.
const RESERVED_BYTES: usize = 400;

/// The most bytes in a message.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PageLimits {
    /// For a version that fits one.
    pub whole: usize,
    /// For each part of a larger one.
    pub part: usize,
}

/// There is always at least one. `heading` has no entries.
pub(crate) fn pages(
    heading: &PolicyMessage,
    model: &Model,
    entries: impl Iterator<Item = Entry>,
    limits: PageLimits,
) -> serde_json::Result<Vec<Vec<u8>>> {
    let overhead = serde_json::to_vec(heading)?.len() + RESERVED_BYTES + 2 * model.name().len();
    let room = limits.part.saturating_sub(overhead);

    // The entries of each page, each after a comma.
    let mut lists = Vec::new();
    let mut list = Vec::with_capacity(room.min(160 * entries.size_hint().0));
    for entry in entries {
        let start = list.len();
        list.push(b',');
        serde_json::to_writer(&mut list, &EntryMessage::new(model, &entry))?;
        if list.len() > room && start > 0 {
            let next = list.split_off(start);
            lists.push(std::mem::replace(&mut list, next));
        }
    }
    lists.push(list);
    if lists.len() > 1 && overhead + lists.iter().map(Vec::len).sum::<usize>() <= limits.whole {
        lists = vec![lists.concat()];
    }

    let parts = lists.len();
    let pages = (1..).zip(lists).map(|(part, list)| {
        let mut page = serde_json::to_vec(&PolicyMessage {
            part,
            parts,
            ..heading.clone()
        })?;
        page.truncate(page.len() - "]}".len());
        page.extend_from_slice(list.get(1..).unwrap_or_default());
        page.extend_from_slice(b"]}");
        Ok(page)
    });
    pages.collect()
}
