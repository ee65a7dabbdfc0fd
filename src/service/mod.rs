//! The streaming service: a file for each actor, its storage, and HTTP.
