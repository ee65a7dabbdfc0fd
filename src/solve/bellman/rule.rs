//! Where each state's action comes from.

use crate::model::Mixture;

/// How a sweep picks actions.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Rule<'a> {
    Best,
    /// The one it has.
    Held,
    /// An action for each entry of a policy, which the state has at that epoch.
    Given(&'a [u32]),
    Mixed(&'a Mixture),
}
