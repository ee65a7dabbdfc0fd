//! What the status page shows of one model.

use serde::{Deserialize, Serialize};

use crate::format::EntryMessage;
use crate::format::PolicyMessage;
use crate::format::print::GainSummary;
use crate::service::lock::lock;
use crate::service::served::{Sample, Served};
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
        let (rejections, alarms) = (
            statistics.recent_rejections.clone().into(),
            statistics.recent_alarms.clone().into(),
        );
        View {
            lag: statistics.lag,
            history: statistics.samples.clone(),
            rejections,
            alarms,
            ..View::default()
        }
    };
    // The search goes through every name, so it is done with the policy unlocked.
    let Some(model) = lock(&served.held)
        .as_ref()
        .map(|held| held.policy.model().clone())
    else {
        return view;
    };
    let (states, first) = (model.states(), query.page.saturating_mul(PAGE));
    let mut shown = Vec::new();
    for state in (0..states.len())
        .filter(|&state| query.search.is_empty() || states.name(state).contains(&query.search))
    {
        shown.extend((view.matches >= first && shown.len() < PAGE).then_some(state));
        view.matches += 1;
    }
    view.policy = lock(&served.held).as_ref().map(|held| {
        view.gain = GainSummary::of_solved(&held.policy).map(|gain| gain.sentence(&held.heading));
        let entries = shown
            .into_iter()
            .filter_map(|state| held.policy.entry_at(query.epoch, state));
        PolicyMessage {
            states: entries
                .map(|entry| EntryMessage::new(held.policy.model(), &entry))
                .collect(),
            ..held.heading.clone()
        }
    });
    View {
        horizon: model.settings().horizon,
        pages: view.matches.div_ceil(PAGE).max(1),
        ..view
    }
}
