//! The stream of policies: reading it, and writing to it so that only a model's latest owner can.
//!
//! Each start of a pipeline is a term, named by the sequence of the fence that it writes. Before
//! that it revokes the term before it, with a message on that term's own subject. Every page is
//! written on the condition that there is no such message, so the broker refuses an earlier owner,
//! and no subscriber sees its page.
//!
//! The stream republishes a page with its condition, and a user's own stream checks that again. It
//! has no revocations, so this condition holds there, where one on the sequence of the last page
//! would not.

use anyhow::{Context, bail, ensure};
use async_nats::header::{NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, NATS_SEQUENCE};
use async_nats::{HeaderMap, RequestErrorKind, StatusCode};
use bytes::Bytes;

use super::api::{Conflict, Lookup, gettable_bytes};
use super::names::POLICIES;
use super::store::Store;
use crate::wire::pages::PageLimits;
use crate::wire::subject;

/// How many of a model's earlier terms stay revoked. Only its lease stops an owner that sleeps
/// through more.
const REVOCATIONS: u64 = 100;
const CANNOT_WRITE: &str = "cannot write to the stream of policies";

/// One message of a stored policy.
#[derive(Debug)]
pub(crate) struct Page {
    pub sequence: u64,
    pub payload: Bytes,
}

/// The right to store a model's policies, until another term begins.
#[derive(Debug, Clone)]
pub(crate) struct Term {
    store: Store,
    model: String,
    /// The sequence of its fence.
    pub sequence: u64,
    pages: u64,
}

fn expecting(sequence: u64, filter: String) -> HeaderMap {
    let mut headers = HeaderMap::new();
    headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, sequence.to_string());
    headers.insert("Nats-Expected-Last-Subject-Sequence-Subject", filter);
    headers
}

impl Store {
    pub fn page_limits(&self) -> PageLimits {
        let max_payload = self.client.max_payload();
        PageLimits {
            whole: max_payload,
            part: gettable_bytes(max_payload),
        }
    }

    /// Across a leaf node the page is fetched as it is, since in base64 it could be past the link's
    /// limit. A replica may answer that, so it can be a moment old.
    pub async fn page(&self, lookup: Lookup<'_>) -> anyhow::Result<Option<Page>> {
        if self.is_remote() {
            let subject = match &self.domain {
                Some(domain) => format!("$JS.{domain}.API.DIRECT.GET.{POLICIES}"),
                None => format!("$JS.API.DIRECT.GET.{POLICIES}"),
            };
            let request = lookup.request().to_string();
            match self.client.request(subject, request.into()).await {
                Ok(answer) => return direct_page(answer),
                // The stream is missing, or has not been upgraded yet.
                Err(error) if error.kind() == RequestErrorKind::NoResponders => {}
                Err(error) => bail!("cannot read from the broker: {error}"),
            }
        }
        let message = self.get(POLICIES, lookup).await;
        let message = message.map_err(|error| self.with_domain_advice(error))?;
        Ok(message.map(|message| Page {
            sequence: message.position.sequence,
            payload: message.payload,
        }))
    }

    /// The sequence of the latest term's fence, or 0.
    async fn latest_term(&self, model: &str) -> anyhow::Result<u64> {
        let subject = subject::stored_fence(model);
        let fence = self.get(POLICIES, Lookup::Last(&subject)).await?;
        Ok(fence.map_or(0, |fence| fence.position.sequence))
    }

    /// Shuts out the model's owner. Returns its term, or 0.
    pub async fn revoke_term(&self, model: &str) -> anyhow::Result<u64> {
        let term = self.latest_term(model).await?;
        if term > 0 {
            let revocation = subject::revocation(model, term, 0);
            let written = self.put(revocation, Bytes::new()).await;
            written.context(CANNOT_WRITE)?;
        }
        Ok(term)
    }

    /// Also returns the last page that an earlier term stored.
    pub async fn begin_term(&self, model: &str) -> anyhow::Result<(Term, Option<Page>)> {
        let earlier = self.revoke_term(model).await?;
        let pages = subject::stored_policy(model);
        let page = self.page(Lookup::Last(&pages)).await?;
        // This fails if a rival has begun a term since, or if that page is not the last after all.
        let last = page.as_ref().map_or(0, |page| page.sequence).max(earlier);
        let headers = expecting(last, subject::stored(model));
        let fence = subject::stored_fence(model);
        let sequence = self.append(fence, headers, Bytes::new()).await;
        let term = Term {
            store: self.clone(),
            model: model.to_owned(),
            sequence: sequence.context(CANNOT_WRITE)?,
            pages: 0,
        };
        // On a cluster, a page that was on its way to the replicas can land between the revocation
        // and the fence.
        let landed = self.page(Lookup::After(last, &pages)).await?;
        if earlier > 0 {
            let revocations = self.policies.purge().filter(subject::revocations(model));
            revocations.keep(REVOCATIONS).await?;
            let fences = self.policies.purge().filter(subject::stored_fence(model));
            fences.sequence(term.sequence).await?;
        }
        Ok((term, landed.or(page)))
    }
}

fn direct_page(answer: async_nats::Message) -> anyhow::Result<Option<Page>> {
    match answer.status {
        Some(StatusCode::NOT_FOUND) => return Ok(None),
        Some(status) => bail!("cannot read from the broker: status {status}"),
        None => {}
    }
    let headers = answer.headers.unwrap_or_default();
    let sequence = headers.get(NATS_SEQUENCE);
    let sequence = sequence.context("a page has no sequence")?;
    Ok(Some(Page {
        sequence: sequence.as_str().parse()?,
        payload: answer.payload,
    }))
}

impl Term {
    /// Stores a page, and returns its sequence. It fails with [`Conflict`] once the term is
    /// revoked.
    pub async fn publish(&mut self, page: Bytes) -> anyhow::Result<u64> {
        // A replicated stream refuses a message while another with the very same condition is on
        // its way to the replicas. A user's stream gets the pages in quick succession, so each
        // spells it differently.
        self.pages += 1;
        let revocation = subject::revocation(&self.model, self.sequence, self.pages);
        let headers = expecting(0, revocation);
        let subject = subject::stored_policy(&self.model);
        self.store.append(subject, headers, page).await
    }

    /// Fails with [`Conflict`] if its fence is no longer the last, as after a purge of the stream.
    pub async fn check(&self) -> anyhow::Result<()> {
        let latest = self.store.latest_term(&self.model).await?;
        ensure!(latest == self.sequence, Conflict);
        Ok(())
    }
}
