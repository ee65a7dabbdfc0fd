//! Telling a user at a leaf node where the streams are, and keeping to one set of them.
//!
//! A leaf node passes on the subjects of maximin, but not requests to JetStream unless they name a
//! domain. Two sets of streams in linked domains would each store every message, and only one would
//! be read.

use std::time::Duration;

use anyhow::bail;
use async_nats::header::NATS_EXPECTED_STREAM;
use async_nats::jetstream::context::{RequestError, RequestErrorKind};
use async_nats::{HeaderMap, StatusCode};
use bytes::Bytes;
use tokio::time::timeout;
use tokio_stream::StreamExt;

use super::names::LOG;
use super::store::Store;
use crate::diagnostics::{Error, ErrorKind, Remedy, Wording, wording};
use crate::wire::subject;

/// How long the log of another domain has to answer.
const ECHO: Duration = Duration::from_millis(500);

pub(super) fn unusable(cause: impl Into<Wording>) -> Error {
    Error::new(ErrorKind::Unusable, cause)
}

/// Ends a message with the usual remedy.
fn name_the_domain(start: impl Into<Wording>) -> Wording {
    let advice = "name the domain that has maximin's streams with ";
    let remedy = Remedy::named("js_domain");
    wording![start, advice, remedy, " or NATS_JS_DOMAIN"]
}

impl Store {
    /// Says what to do, if the error is that no JetStream is there to answer.
    pub fn with_domain_advice(&self, error: anyhow::Error) -> anyhow::Error {
        let mut causes = error
            .chain()
            .filter_map(|cause| cause.downcast_ref::<RequestError>());
        if !causes.any(|cause| cause.kind() == RequestErrorKind::NoResponders) {
            return error;
        }
        match &self.domain {
            // The link to it may only be down for a while.
            Some(domain) => {
                let silence = format!("no JetStream answers in the domain {domain}; check ");
                let advice = wording![silence, Remedy::named("js_domain"), ", and the leaf node's link"];
                Error::of_service(error).so_that(advice).into()
            }
            None if !self.client.server_info().jetstream => unusable(name_the_domain(
                "the broker has JetStream turned off; start it with --jetstream or, if it is a leaf node, ",
            ))
            .into(),
            None => error,
        }
    }

    /// Fails if a log other than that of our own domain takes observations.
    pub(super) async fn check_no_other_log(&self, has_log: bool) -> anyhow::Result<()> {
        let domain = self.domain.clone().or(self.client.server_info().domain);
        // With a log and no domains, the wait for a second answer would slow every command.
        if has_log && domain.is_none() {
            return Ok(());
        }
        let own = usize::from(has_log);
        if self.count_logs(own + 1).await? <= own {
            return Ok(());
        }
        let place = domain.as_ref().map_or("this broker".to_owned(), |domain| {
            format!("the JetStream domain {domain}")
        });
        let cause = if has_log {
            format!(
                "{place} and another that is linked to it both have maximin's streams; \
                 delete the set that no service reads, and "
            )
        } else if self.stream_config(LOG).await?.is_some() {
            // Another instance may have made our own just now.
            return Ok(());
        } else {
            format!("{place} has no streams of maximin, but one that is linked to it has; ")
        };
        bail!(unusable(name_the_domain(cause)))
    }

    /// Sends a message that every log refuses, and counts the refusals, up to `most`.
    async fn count_logs(&self, most: usize) -> anyhow::Result<usize> {
        let inbox = self.client.new_inbox();
        let mut answers = self.client.subscribe(inbox.clone()).await?;
        let mut headers = HeaderMap::new();
        headers.insert(NATS_EXPECTED_STREAM, "none");
        self.client
            .publish_with_reply_and_headers(subject::control("_"), inbox, headers, Bytes::new())
            .await?;
        let mut logs = 0;
        while logs < most
            && let Ok(Some(answer)) = timeout(ECHO, answers.next()).await
            && answer.status != Some(StatusCode::NO_RESPONDERS)
        {
            let answer = serde_json::from_slice::<serde_json::Value>(&answer.payload);
            logs += usize::from(answer.is_ok_and(|answer| answer["stream"] == LOG));
        }
        Ok(logs)
    }

    /// What to tell the user, if the broker has a domain that the user has not named and that has
    /// no log.
    ///
    /// It may be a leaf node whose link is down, where nothing else shows that the streams are
    /// elsewhere.
    pub async fn doubt_of_domain(&self) -> anyhow::Result<Option<Wording>> {
        let domain = self.client.server_info().domain;
        let unnamed = domain.filter(|_| self.domain.is_none() && !self.is_remote());
        match unnamed {
            Some(domain) if self.stream_config(LOG).await?.is_none() => {
                Ok(Some(name_the_domain(format!(
                    "this broker's JetStream domain, {domain}, has no streams of maximin so far; \
                 if they belong elsewhere, "
                ))))
            }
            _ => Ok(None),
        }
    }
}
