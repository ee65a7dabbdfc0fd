//! The `Nats-Msg-Id`s that a model has counted lately, so that a retry counts once.
//!
//! The broker refuses a repeat itself, but after a restart it knows only the ids of the messages
//! that it still holds, and the log is trimmed long before the window ends. So they are kept with
//! each snapshot. Only the broker's time stamps are used, which makes a replay find the same
//! repeats.

use std::collections::VecDeque;
use std::time::Duration;

use foldhash::HashSet;
use sha2::{Digest, Sha256};

/// For how long after a message its id marks a repeat.
pub(crate) const WINDOW: Duration = Duration::from_secs(120);
/// Past this many in one window, the oldest are left to the broker alone.
const CAPACITY: usize = 1_000_000;

/// The first 128 bits of an id's SHA-256.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct MessageId([u8; 16]);

impl MessageId {
    pub fn new(id: &[u8]) -> Self {
        let digest = Sha256::digest(id);
        Self(std::array::from_fn(|index| digest[index]))
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct RecentIds {
    ids: HashSet<MessageId>,
    /// Each with the time of its first message in nanoseconds, the oldest first.
    order: VecDeque<(MessageId, u64)>,
}

impl RecentIds {
    /// Takes note of a message, and returns whether an earlier one in the window had its id.
    pub fn is_repeat(&mut self, id: Option<MessageId>, nanoseconds: u64) -> bool {
        let start = nanoseconds.saturating_sub(WINDOW.as_nanos() as u64);
        while let Some(&(oldest, time)) = self.order.front()
            && (self.order.len() > CAPACITY || time <= start)
        {
            self.order.pop_front();
            self.ids.remove(&oldest);
        }
        let Some(id) = id else {
            return false;
        };
        let is_new = self.ids.insert(id);
        if is_new {
            self.order.push_back((id, nanoseconds));
        }
        !is_new
    }

    pub fn to_stored(&self) -> Vec<([u8; 16], u64)> {
        self.order.iter().map(|&(id, time)| (id.0, time)).collect()
    }

    pub fn from_stored(stored: &[([u8; 16], u64)]) -> Self {
        let order = stored.iter().map(|&(id, time)| (MessageId(id), time));
        Self {
            ids: order.clone().map(|(id, _)| id).collect(),
            order: order.collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_marks_a_repeat_for_two_minutes_from_its_first_message() {
        let mut ids = RecentIds::default();
        let repeats = [1000, 1000, 1119, 1120, 1121].map(|second| {
            ids = RecentIds::from_stored(&ids.to_stored());
            ids.is_repeat(Some(MessageId::new(b"a")), second * 1_000_000_000)
        });
        assert_eq!(repeats, [false, true, true, false, true]);
    }
}
