//! Why a policy says what it says, by name: what `explain` prints and the status page shows.

use serde::{Deserialize, Serialize};

use super::columns::EntryMessage;
use super::infinite::{self, Infinities};
use crate::diagnostics::Error;
use crate::format::dialect::cell;
use crate::model::Model;
use crate::{Counts, Inspector, Options, PairReport, Policy, advise, observations_to_halve};

/// A report lists no more than this many outcomes of a pair, or actions of a state.
const MOST_LISTED: usize = 200;

/// The numbers of an action that can be infinite.
const NUMBERS: [&str; 4] = ["lower", "nominal", "upper", "margin"];

/// What is asked: about a state, or with none about the model.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Question {
    /// The state's name.
    pub state: Option<String>,
    /// With a horizon: the epoch. Default: 0.
    pub epoch: Option<usize>,
    /// How many of the pairs that need data to list. Default: 10.
    pub top: Option<usize>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Findings {
    State(OfState),
    Model(OfModel),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct OfState {
    #[serde(flatten)]
    pub entry: EntryMessage,
    /// Whether no other action is better, whatever is done after it.
    pub proved_best: bool,
    pub guarantee: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caveat: Option<String>,
    pub actions: Vec<OfAction>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct OfAction {
    pub action: String,
    pub observations: u64,
    pub radius: Option<f64>,
    lower: Option<f64>,
    nominal: Option<f64>,
    upper: Option<f64>,
    /// A floor under what is lost by taking it once in place of the chosen action.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    margin: Option<f64>,
    #[serde(default, skip_serializing_if = "Infinities::is_empty")]
    infinite: Infinities,
    pub outcomes: Vec<OfOutcome>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct OfOutcome {
    pub next_state: String,
    pub count: u64,
    pub estimate: f64,
    pub worst: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct OfModel {
    pub model: String,
    pub observations: u64,
    #[serde(default)]
    pub guarantee: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caveat: Option<String>,
    width: Option<f64>,
    #[serde(default, skip_serializing_if = "Infinities::is_empty")]
    infinite: Infinities,
    pub observations_to_halve: Option<u64>,
    pub needs: Vec<OfNeed>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct OfNeed {
    pub state: String,
    pub action: String,
    pub epoch: Option<usize>,
    pub law: Option<String>,
    pub observations: u64,
    pub visits: f64,
    #[serde(deserialize_with = "infinite::size")]
    pub floor_cost: f64,
    #[serde(deserialize_with = "infinite::size")]
    pub ceiling_cost: f64,
    /// Its share of the observations that would halve the band.
    pub more: u64,
}

impl OfAction {
    fn new(model: &Model, action: usize, mut report: PairReport, margin: Option<f64>) -> Self {
        if report.outcomes.len() > MOST_LISTED {
            report.outcomes.sort_by(|one, other| {
                let [one, other] = [one, other].map(|it| it.worst.max(it.estimate));
                other.total_cmp(&one)
            });
            report.outcomes.truncate(MOST_LISTED);
        }
        let numbers = [Some(report.lower), report.nominal, report.upper, margin];
        let outcomes = report.outcomes.iter().map(|outcome| OfOutcome {
            next_state: model.states().name(outcome.next_state).into_owned(),
            count: outcome.count,
            estimate: outcome.estimate,
            worst: outcome.worst,
        });
        Self {
            action: model.actions().name(action).into_owned(),
            observations: report.observations,
            radius: report.radius,
            lower: Some(report.lower),
            nominal: report.nominal,
            upper: report.upper,
            margin,
            infinite: Infinities::of(NUMBERS.into_iter().zip(numbers)),
            outcomes: outcomes.collect(),
        }
    }

    /// Its three bounds and its margin. Unlike the fields, these are still infinite after a trip through JSON.
    pub fn numbers(&self) -> [Option<f64>; 4] {
        let read = [self.lower, self.nominal, self.upper, self.margin];
        std::array::from_fn(|index| self.infinite.restore(NUMBERS[index], read[index]))
    }
}

impl OfModel {
    pub fn width(&self) -> Option<f64> {
        self.infinite.restore("width", self.width)
    }
}

impl Findings {
    pub fn caveat(&self) -> Option<&str> {
        match self {
            Self::State(state) => state.caveat.as_deref(),
            Self::Model(model) => model.caveat.as_deref(),
        }
    }

    pub fn new(
        counts: &Counts,
        policy: &Policy,
        options: &Options,
        question: &Question,
    ) -> Result<Self, Error> {
        let (epoch, top) = (question.epoch.unwrap_or(0), question.top.unwrap_or(10));
        match &question.state {
            Some(state) => of_state(counts, policy, options, state, epoch).map(Self::State),
            None => of_model(counts, policy, options, top).map(Self::Model),
        }
    }
}

fn of_state(
    counts: &Counts,
    policy: &Policy,
    options: &Options,
    state: &str,
    epoch: usize,
) -> Result<OfState, Error> {
    let model = counts.model();
    let state = cell::find(model.states(), "state", state).map_err(Error::input)?;
    let entry = policy.entry_at(epoch, state);
    let entry = entry.ok_or_else(|| Error::input(format!("the model has no epoch {epoch}")))?;
    let mut inspector = Inspector::new(counts, policy, options)?;
    let own = model.pairs_of(state).filter(|&it| model.applies(it, epoch));
    let actions = own.map(|pair| model.pairs[pair].action as usize);
    let report = |action: usize| Some((action, inspector.pair(epoch, state, action)?));
    let mut reports: Vec<_> = actions.filter_map(report).collect();
    let is_chosen = |action: usize| Some(action) == entry.action;
    reports.sort_by(|one, other| {
        let chosen_first = is_chosen(other.0).cmp(&is_chosen(one.0));
        chosen_first.then(other.1.lower.total_cmp(&one.1.lower))
    });
    let margins = inspector.margins(epoch, state)?;
    let proved_best = margins.as_ref().is_some_and(|it| it.is_proved_best);
    let margin = |action: usize| {
        let rivals = &margins.as_ref()?.rivals;
        Some(rivals.iter().find(|rival| rival.0 == action)?.1)
    };
    let listed = reports.into_iter().take(MOST_LISTED);
    let actions = listed.map(|(it, report)| OfAction::new(model, it, report, margin(it)));
    Ok(OfState {
        entry: EntryMessage::new(model, &entry),
        proved_best,
        guarantee: policy.guarantee.to_string(),
        caveat: policy.caveat.clone(),
        actions: actions.collect(),
    })
}

fn of_model(
    counts: &Counts,
    policy: &Policy,
    options: &Options,
    top: usize,
) -> Result<OfModel, Error> {
    let (model, advice) = (counts.model(), advise(counts, policy, options)?);
    let observations_to_halve = if policy.upper.is_empty() {
        None
    } else {
        observations_to_halve(counts, options)?
    };
    let shares = advice.allocate(observations_to_halve.unwrap_or(0));
    let needs = advice.needs.into_iter().take(top.min(10 * MOST_LISTED));
    let needs = needs.zip(shares).map(|(need, more)| OfNeed {
        state: model.states().name(need.state).into_owned(),
        action: model.actions().name(need.action).into_owned(),
        epoch: need.epoch,
        law: need.law,
        observations: need.observations,
        visits: need.visits,
        floor_cost: need.floor,
        ceiling_cost: need.ceiling,
        more,
    });
    let width = policy.mean_width();
    Ok(OfModel {
        model: model.name().to_owned(),
        observations: policy.observations,
        guarantee: policy.guarantee.to_string(),
        caveat: policy.caveat.clone(),
        width,
        infinite: Infinities::of([("width", width)]),
        observations_to_halve,
        needs: needs.collect(),
    })
}
