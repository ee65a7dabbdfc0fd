//! Model files, and models that are held in memory with the same keys.

pub(crate) mod arrays;
mod barred;
pub(crate) mod definition;
mod model_file;
mod node;
mod pairs;
mod settings;
