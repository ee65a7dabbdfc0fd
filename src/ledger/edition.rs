//! A model as it stood between two changes.

use std::sync::Arc;

use super::layout::layout_of;
use crate::model::Model;

#[derive(Debug, Clone)]
pub(crate) struct Edition {
    /// How many times the model had been changed.
    pub number: u64,
    /// Of its definition.
    pub digest: String,
    pub model: Arc<Model>,
    pub(super) layout: [u8; 32],
}

impl Edition {
    /// Takes a pass over the model.
    pub fn new(number: u64, digest: String, model: Arc<Model>) -> Self {
        Self {
            number,
            digest,
            layout: layout_of(&model),
            model,
        }
    }
}
