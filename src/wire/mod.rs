//! The messages that travel over NATS.
