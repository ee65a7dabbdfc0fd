//! Which streams and buckets there are, and how each is configured.

use std::collections::HashMap;
use std::time::Duration;

use async_nats::jetstream::stream::{Config, DiscardPolicy, Republish};

use super::names::{EVENTS, LEASES, LOG, MODELS, OBJECT_STREAM, OBJECTS, POLICIES, SNAPSHOTS};
use crate::wire::{recent_ids, subject};

/// The key, in a stream's metadata, of the version of this layout.
pub(super) const FORMAT: (&str, &str) = ("maximin.format", "1");
/// A lease, and an instance's record, vanish this long after they were last written.
pub(crate) const LEASE: Duration = Duration::from_secs(5);
pub(super) const STREAMS: usize = 7;

/// Every stream, with its size limit as a share of the log's, for an account that demands one.
///
/// The buckets and the object store are configured as NATS clients expect to find them.
pub(super) fn streams() -> [(Config, f64); STREAMS] {
    let stream = |name: &str, subjects: &[String]| Config {
        name: name.to_owned(),
        subjects: subjects.into(),
        metadata: HashMap::from([(FORMAT.0.to_owned(), FORMAT.1.to_owned())]),
        // A full stream refuses the publisher, and so drops nothing.
        discard: DiscardPolicy::New,
        ..Config::default()
    };
    let bucket = |name: &str, max_age: Duration| Config {
        max_messages_per_subject: 1,
        max_age,
        allow_rollup: true,
        allow_direct: true,
        deny_delete: true,
        ..stream(&format!("KV_{name}"), &[format!("$KV.{name}.>")])
    };
    let object_subjects = [format!("$O.{OBJECTS}.C.>"), format!("$O.{OBJECTS}.M.>")];
    let objects = Config {
        allow_rollup: true,
        allow_direct: true,
        ..stream(OBJECT_STREAM, &object_subjects)
    };
    let policies = Config {
        republish: Some(Republish {
            source: subject::stored_policy("*"),
            destination: subject::policy("{{wildcard(1)}}"),
            headers_only: false,
        }),
        allow_direct: true,
        ..stream(POLICIES, &[subject::stored("*"), subject::revocations("*")])
    };
    let events = Config {
        max_messages_per_subject: 10_000,
        max_age: Duration::from_secs(7 * 24 * 3600),
        discard: DiscardPolicy::Old,
        ..stream(EVENTS, &[subject::rejected("*"), subject::drift("*")])
    };
    let log = Config {
        duplicate_window: recent_ids::WINDOW,
        deny_delete: true,
        ..stream(LOG, &[subject::observe("*"), subject::control("*")])
    };
    [
        (bucket(MODELS, Duration::ZERO), 1.0 / 32.0),
        (bucket(SNAPSHOTS, Duration::ZERO), 1.0 / 32.0),
        (bucket(LEASES, LEASE), 1.0 / 32.0),
        (objects, 1.0),
        (policies, 0.5),
        (events, 1.0 / 16.0),
        (log, 1.0),
    ]
}
