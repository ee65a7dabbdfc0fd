//! Model files.

mod barred;
pub(crate) mod definition;
mod model_file;
mod pairs;
mod toml_node;
