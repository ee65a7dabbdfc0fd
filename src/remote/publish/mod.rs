//! Sends a file or a frame to a served model, so that each row counts once.

mod input;
mod publication;
mod rerun;
mod send;
mod survey;
