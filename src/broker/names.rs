//! The names of the streams and buckets.

pub(super) const LOG: &str = "MAXIMIN_LOG";
pub(super) const POLICIES: &str = "MAXIMIN_POLICIES";
pub(super) const EVENTS: &str = "MAXIMIN_EVENTS";
pub(super) const MODELS: &str = "MAXIMIN_MODELS";
pub(super) const SNAPSHOTS: &str = "MAXIMIN_SNAPSHOTS";
pub(super) const LEASES: &str = "MAXIMIN_LEASES";
pub(super) const OBJECTS: &str = "MAXIMIN_OBJECTS";
pub(super) const OBJECT_STREAM: &str = "OBJ_MAXIMIN_OBJECTS";
