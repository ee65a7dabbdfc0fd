//! The client's calls that take the types of `api`. Some read the catalogue, as the service does.

mod explain;
mod models;
mod publish;

pub(crate) use models::{PATIENCE, read_model, until};
