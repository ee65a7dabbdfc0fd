//! What only a binding to another language needs. It may change with any release.

use serde::Serialize;

use crate::format::dialect::cell::DecimalMark;
use crate::format::dialect::frame::Datum;
use crate::format::log::step::{Extras, Step};
pub use crate::format::model::arrays::Pairs;
pub use crate::format::model::definition::{Definition, Document};
use crate::options::{Description, Options, Shape};
use crate::{Model, Names};

/// A list of names, or how many there are if each spells its index.
#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Listed {
    Count(usize),
    Names(Vec<String>),
}

/// The names of a model, and a few facts of it.
#[derive(Debug, Serialize)]
pub struct Outline {
    name: String,
    states: Listed,
    actions: Listed,
    terminal: Vec<usize>,
    horizon: Option<usize>,
    laws: Vec<String>,
    pairs: usize,
}

/// One observation, whose fields are read as the cells of a frame are.
#[derive(Debug)]
pub struct Sighting {
    /// Present for a draw.
    pub law: Option<String>,
    /// The state, the action and the next state.
    pub names: [String; 3],
    /// The reward, its variance, the count, the outcome and the epoch.
    pub extras: [Datum; 5],
}

/// The name of each option, with that of its section and whether it is a switch.
pub fn options() -> Vec<(&'static str, String, bool)> {
    let outline = |option: Description| {
        let section = format!("{:?}", option.section);
        (option.name, section, option.shape == Shape::Switch)
    };
    Options::descriptions().into_iter().map(outline).collect()
}

impl From<&Names> for Listed {
    fn from(names: &Names) -> Self {
        if names.is_numbered() {
            return Self::Count(names.len());
        }
        Self::Names(names.to_vec())
    }
}

impl From<&Model> for Outline {
    fn from(model: &Model) -> Self {
        let states = 0..model.states().len();
        Self {
            name: model.name().to_owned(),
            states: model.states().into(),
            actions: model.actions().into(),
            terminal: states.filter(|&state| model.is_terminal(state)).collect(),
            horizon: model.settings().horizon,
            laws: model.laws.iter().filter_map(|it| it.name.clone()).collect(),
            pairs: model.pairs.len(),
        }
    }
}

impl Sighting {
    pub(crate) fn step(&self) -> Step<'_> {
        let [reward, reward_variance, count, outcome, epoch] =
            self.extras.each_ref().map(Datum::cell);
        let extras = Extras {
            reward,
            reward_variance,
            count,
            outcome,
            epoch,
            ..Extras::default()
        };
        let names = self.names.each_ref().map(Into::into);
        match &self.law {
            Some(law) => Step::draw(law.into(), &extras, DecimalMark::Point),
            None => Step::new(names, &extras, DecimalMark::Point),
        }
    }
}
