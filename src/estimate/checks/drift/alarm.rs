//! What the detector found, and the words for it.

use crate::model::{Key, Model};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Alarm {
    /// The pair whose observation raised it. For a draw, its law's first.
    pub pair: usize,
    pub cause: Cause,
    /// How many of the latest observations differ from the rest.
    pub window: u64,
    /// The feature's mean in the window, and before it.
    pub recent: f64,
    pub earlier: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    Outcomes,
    Law,
    /// A law again, but a draw raised it, so that no pair is concerned.
    Draw,
    Reward,
}

impl Alarm {
    /// The name of the law that changed, if one did.
    pub fn law<'a>(&self, model: &'a Model) -> Option<&'a str> {
        let law = model.law_of(self.pair)?.name.as_deref();
        law.filter(|_| matches!(self.cause, Cause::Law | Cause::Draw))
    }

    /// Where it was and what changed, in words.
    pub fn describe(&self, model: &Model) -> String {
        let place = self.law(model).map_or_else(
            || model.describe_pair(self.pair),
            |name| format!("law {}", Key::Name(name)),
        );
        format!("{place}: {}", self.change())
    }

    pub fn change(&self) -> String {
        let (window, recent, earlier) = (self.window, self.recent, self.earlier);
        let what = if self.cause == Cause::Reward {
            "the mean reward"
        } else {
            "the share of some outcome"
        };
        format!("{what} was {earlier:.3}, but is {recent:.3} in its last {window} observations")
    }
}
