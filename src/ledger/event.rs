//! What a message gives rise to, beside counts.

use crate::estimate::checks::drift::Alarm;
use crate::estimate::{Carried, Rejection};
use crate::model::Model;

pub(crate) enum Event<'a> {
    Rejected {
        rejection: Rejection,
        index: usize,
        count: u64,
        text: &'a dyn Fn() -> String,
    },
    Drift(&'a Model, Alarm),
    /// The counts were carried over to the model's next edition.
    Edited(Carried),
}
