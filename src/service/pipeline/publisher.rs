//! Stores each policy in the stream, which passes it on to subscribers.
//!
//! It writes within a term. Once a new owner has revoked that, nothing more is accepted, and no
//! subscriber sees it.

use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::task::block_in_place;

use super::context::Context;
use crate::broker::{Conflict, Term};
use crate::format::PolicyMessage;
use crate::service::lock::lock;
use crate::service::served::Held;
use crate::wire::pages::pages;
use crate::wire::records::Health;
use crate::wire::subject;
use crate::{Entry, Policy};

const TRIM_INTERVAL: Duration = Duration::from_secs(1);
/// Encoding more entries than this is kept from holding up the other tasks of its thread.
const HEAVY_ENTRIES: usize = 1000;
/// After this many versions with only changes comes a full one, so that a late subscriber has a
/// bounded read.
const MOST_CHANGES: usize = 1000;

pub(super) struct Update {
    pub heading: PolicyMessage,
    pub entries: Entries,
}

pub(super) enum Entries {
    All(Box<Policy>),
    Changed(Vec<Entry>),
}

pub(super) struct Publisher {
    context: Context,
    term: Term,
    version: u64,
    /// The place in the log that the last stored policy holds.
    pub published_sequence: u64,
    /// The last full version: where it starts in the stream, and whether it was one message.
    full: (u64, bool),
    /// How many versions and entries have been published since.
    changes: (usize, usize),
    trimmed: (u64, Instant),
}

impl Publisher {
    pub async fn fence(context: Context) -> anyhow::Result<Self> {
        let (term, last) = context.store.begin_term(context.name()).await?;
        let last = last.and_then(|last| serde_json::from_slice(&last.payload).ok());
        let last: PolicyMessage = last.unwrap_or_default();
        Ok(Self {
            context,
            term,
            version: last.version,
            published_sequence: last.stream_sequence,
            full: (0, true),
            changes: (0, 0),
            trimmed: (0, Instant::now()),
        })
    }

    pub fn has_published(&self) -> bool {
        self.version > 0
    }

    /// Keeps versions rising where the stored policies are gone: each one took at least one
    /// sequence of the stream.
    pub fn continue_from(&mut self, version: u64) {
        if !self.has_published() {
            self.version = self.term.sequence;
        }
        self.version = self.version.max(version);
    }

    pub async fn run(mut self, mut updates: mpsc::Receiver<Update>) -> anyhow::Result<()> {
        loop {
            let next_trim = tokio::time::sleep_until((self.trimmed.1 + TRIM_INTERVAL).into());
            tokio::select! {
                biased;
                () = next_trim, if self.trimmed.0 < self.full.0 => self.trim().await?,
                Some(update) = updates.recv() => self.publish(update).await?,
                else => return std::future::pending().await,
            }
        }
    }

    /// Drops all before the last full version. If that fails, the next trim covers it.
    async fn trim(&mut self) -> anyhow::Result<()> {
        self.trimmed = (self.full.0, Instant::now());
        let pages = subject::stored_policy(self.context.name());
        let policies = &self.context.store.policies;
        let purge = policies.purge().filter(pages).sequence(self.full.0);
        tokio::spawn(async { _ = purge.await });
        // With its fence purged, no successor could revoke this term. A broker that is slow to say
        // so can wait.
        match tokio::time::timeout(TRIM_INTERVAL, self.term.check()).await {
            Ok(Err(error)) if error.is::<Conflict>() => Err(error),
            _ => Ok(()),
        }
    }

    async fn publish(&mut self, update: Update) -> anyhow::Result<()> {
        let served = self.context.served.clone();
        let limit = self.context.store.page_limits();
        let mut heading = update.heading;
        heading.version = self.version + 1;
        let entries = self.widen(update.entries);
        let (count, model) = match (&entries, &*lock(&served.held)) {
            (Entries::All(policy), _) => (policy.action.len(), policy.model().clone()),
            (Entries::Changed(changed), Some(held)) => (changed.len(), held.policy.model().clone()),
            (Entries::Changed(_), None) => anyhow::bail!("there is no policy to change"),
        };
        let mut encode = || match &entries {
            Entries::All(policy) => pages(&heading, &model, policy.entries(), limit),
            Entries::Changed(changed) => {
                (heading.full, heading.base) = (false, Some(self.version));
                pages(&heading, &model, changed.iter().copied(), limit)
            }
        };
        let pages = if count > HEAVY_ENTRIES {
            block_in_place(encode)
        } else {
            encode()
        }?;
        // Changes are of no use to a late subscriber if the stream was purged of their base.
        if !heading.full {
            self.term.check().await?;
        }
        let (parts, mut first, mut publishing) = (pages.len(), None, None);
        for (part, page) in (1..).zip(pages) {
            if part == parts {
                publishing = Some(served.publishing.write().await);
            }
            let sequence = self.term.publish(page.into()).await?;
            first.get_or_insert(sequence);
        }
        let was_first = self.full.0 == 0;
        self.version = heading.version;
        if heading.full {
            self.changes = (0, 0);
            self.full = first.map_or(self.full, |first| (first, parts == 1));
        } else {
            self.changes = (self.changes.0 + 1, self.changes.1 + count);
        }
        self.log_changes(&heading);
        self.hold(heading, entries);
        drop(publishing);
        if was_first {
            tracing::info!(model = served.name, version = self.version, "ready");
            self.context.set_health(Health::Ready);
        }
        Ok(())
    }

    /// Logs the loss of the guarantee, its return, and the start of observations that teach
    /// nothing.
    fn log_changes(&self, heading: &PolicyMessage) {
        let model = self.context.name();
        let held = lock(&self.context.served.held);
        let before = held.as_ref().map(|held| &held.heading);
        let had_caveat = before.is_some_and(|before| before.caveat.is_some());
        let (version, guarantee) = (heading.version, &heading.guarantee);
        match &heading.caveat {
            Some(caveat) if !had_caveat => tracing::warn!(model, version, caveat, "no guarantee"),
            None if had_caveat => {
                tracing::info!(model, version, guarantee, "the guarantee holds again")
            }
            _ => {}
        }
        if let Some(warning) = &heading.warning
            && before.is_none_or(|before| before.warning.is_none())
        {
            tracing::warn!(model, version, warning, "the numerical error is large");
        }
        if let Some(note) = &heading.note
            && before.is_none_or(|before| before.note.is_none())
        {
            tracing::warn!(model, version, note, "observations teach nothing");
        }
    }

    /// Turns changes into a full policy if that fits one message, or if the changes have piled up.
    fn widen(&self, entries: Entries) -> Entries {
        match (entries, &*lock(&self.context.served.held)) {
            (Entries::Changed(changed), Some(Held { policy, .. }))
                if self.full.1
                    || self.changes.0 >= MOST_CHANGES
                    || self.changes.1 + changed.len() > policy.action.len() =>
            {
                let mut policy = Box::new(policy.clone());
                changed.iter().for_each(|entry| policy.set_entry(entry));
                Entries::All(policy)
            }
            (entries, _) => entries,
        }
    }

    /// Only what the stream has accepted is given to `decide`.
    fn hold(&self, heading: PolicyMessage, entries: Entries) {
        let mut held = lock(&self.context.served.held);
        let published = Instant::now();
        let sequence = heading.stream_sequence;
        let mut switched = 0;
        match (entries, &mut *held) {
            (Entries::Changed(changed), Some(held)) => {
                for entry in &changed {
                    let before = held.policy.entry(entry.state);
                    switched += usize::from(before.is_some_and(|it| it.action != entry.action));
                    held.policy.set_entry(entry);
                }
                (held.heading, held.published) = (heading, published);
            }
            (Entries::All(policy), held) => {
                let before = held.iter().flat_map(|it| &it.policy.action);
                let actions = before.zip(&policy.action);
                switched = actions.filter(|(old, new)| old != new).count();
                *held = Some(Held {
                    heading,
                    policy: *policy,
                    published,
                });
            }
            (Entries::Changed(_), None) => {}
        }
        drop(held);
        let mut statistics = lock(&self.context.served.statistics);
        statistics.actions_changed += switched as u64;
        statistics.stale_since = (statistics.changed_sequence > sequence).then_some(published);
    }
}
