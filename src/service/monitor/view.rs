//! What the status page shows of one model.

use serde::{Deserialize, Serialize};

use crate::format::print::GainSummary;
use crate::format::{EntryMessage, PolicyMessage};
use crate::service::lock::lock;
use crate::service::served::{Held, Sample, Served};
use crate::wire::notices::{DriftMessage, RejectedMessage};

const PAGE: usize = 25;

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::service) struct Query {
    /// Only the states whose name contains this.
    search: String,
    page: usize,
    epoch: usize,
}

#[derive(Debug, Default, Serialize)]
pub(in crate::service) struct View {
    /// With one page of its entries.
    policy: Option<PolicyMessage>,
    /// With a baseline: the gain over it, in a sentence.
    gain: Option<String>,
    horizon: Option<usize>,
    matches: usize,
    pages: usize,
    lag: u64,
    history: Vec<Sample>,
    rejections: Vec<RejectedMessage>,
    alarms: Vec<DriftMessage>,
}

pub(in crate::service) fn view(served: &Served, query: &Query) -> View {
    let mut view = {
        let statistics = lock(&served.statistics);
        View {
            lag: statistics.lag,
            history: statistics.samples.clone(),
            rejections: statistics.recent_rejections.clone().into(),
            alarms: statistics.recent_alarms.clone().into(),
            ..View::default()
        }
    };
    // The search goes through every name, so it is done with the policy unlocked.
    let model_of = |held: &Held| held.policy.model().clone();
    let Some(model) = lock(&served.held).as_ref().map(model_of) else {
        return view;
    };
    let (states, first) = (model.states(), query.page.saturating_mul(PAGE));
    let mut shown = Vec::new();
    for state in 0..states.len() {
        if query.search.is_empty() || states.name(state).contains(&query.search) {
            if view.matches >= first && shown.len() < PAGE {
                shown.push(state);
            }
            view.matches += 1;
        }
    }
    if let Some(held) = &*lock(&served.held) {
        let (heading, policy) = (&held.heading, &held.policy);
        view.gain = GainSummary::of_solved(policy).map(|gain| gain.sentence(heading));
        let entry_of = |state| policy.entry_at(query.epoch, state);
        let entries = shown.into_iter().filter_map(entry_of);
        let states = entries.map(|entry| EntryMessage::new(policy.model(), &entry));
        view.policy = Some(PolicyMessage {
            states: states.collect(),
            ..heading.clone()
        });
    }
    view.horizon = model.settings().horizon;
    view.pages = view.matches.div_ceil(PAGE).max(1);
    view
}
