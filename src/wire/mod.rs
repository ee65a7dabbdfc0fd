//! Messages and records as bytes, with no I/O.

pub(crate) mod assembler;
pub(crate) mod delivery;
pub(crate) mod file_part;
pub(crate) mod notices;
pub(crate) mod observations;
pub(crate) mod pages;
pub(crate) mod protobuf;
pub(crate) mod recent_ids;
pub(crate) mod records;
pub(crate) mod subject;
