//! The notes on a policy. Every front end gets them from here, so all give the same advice.

use crate::diagnostics::{Note, NoteKind};
use crate::format::PolicyMessage;
use crate::model::{CheckedBaseline, NO_ACTION};
use crate::{Baseline, Calibration, Counts, Model, Options, Policy};

/// From this many outcomes on, a band is usually far narrower than a set.
const LONG_LAW: usize = 12;
/// A floor is useless within this share of the way from the worst value possible to the ceiling.
const NEAR_THE_WORST: f64 = 0.02;
/// A band no wider than this many times the numerical error is not for want of data.
const NARROW_BAND: f64 = 10.0;

/// Everything about a policy but its entries.
pub(crate) fn heading(counts: &Counts, policy: &Policy, options: &Options) -> PolicyMessage {
    let mut heading = PolicyMessage::heading(policy);
    heading.note = counts.untaught();
    heading.notes = heading.all_notes();
    heading.notes.extend(notes([
        (NoteKind::Censored, counts.censored_outcomes()),
        (NoteKind::UselessFloor, useless_floor(counts, policy)),
        (NoteKind::LongLaw, long_law(counts.model())),
        (NoteKind::Baseline, unlogged_states(counts, options)),
    ]));
    heading
}

/// Those that need no solve, for a call that only counts.
pub(crate) fn of_counts(counts: &Counts) -> impl Iterator<Item = Note> + use<> {
    notes([
        (NoteKind::Untaught, counts.untaught()),
        (NoteKind::Censored, counts.censored_outcomes()),
    ])
}

/// Those that need no data either.
#[cfg(feature = "service")]
pub(crate) fn of_model(model: &Model) -> impl Iterator<Item = Note> + use<> {
    notes([(NoteKind::LongLaw, long_law(model))])
}

fn notes<const N: usize>(texts: [(NoteKind, Option<String>); N]) -> impl Iterator<Item = Note> {
    let notes = texts.map(|(kind, text)| Some(Note::new(kind, text?)));
    notes.into_iter().flatten()
}

/// Says where a baseline that is the log has nothing to go by.
fn unlogged_states(counts: &Counts, options: &Options) -> Option<String> {
    let model = counts.model();
    let is_logged = match &options.baseline {
        Some(baseline) => *baseline == Baseline::Log,
        None => matches!(model.baseline, Some(CheckedBaseline::Log)),
    };
    if !is_logged {
        return None;
    }
    let acting = (0..model.states().len()).filter(|&state| !model.is_terminal(state));
    let is_unlogged = |&state: &usize| model.pairs_of(state).all(|pair| counts.totals[pair] == 0.0);
    let unlogged = acting.clone().filter(is_unlogged).count();
    (unlogged > 0).then(|| {
        format!(
            "the log has no action in {unlogged} of {} states, so there the baseline is the new \
             policy itself",
            acting.count()
        )
    })
}

/// Suggests `ordered` for the first law that would gain by it.
fn long_law(model: &Model) -> Option<String> {
    if model.settings().ambiguity.effective_calibration() != Some(Calibration::Anytime) {
        return None;
    }
    let mut laws = model.laws.iter();
    let law =
        laws.find(|law| !law.is_ordered && law.fit.is_none() && law.span.len() >= LONG_LAW)?;
    Some(format!(
        "the {} has {} outcomes, and the floor pays for each. If they are a quantity, from least \
         to most, a [[law]] with its name and `ordered = true` raises the floor",
        law.describe(),
        law.span.len()
    ))
}

/// Says so if, in most states, the floor is hardly above what could be said with no data at all.
fn useless_floor(counts: &Counts, policy: &Policy) -> Option<String> {
    let model = counts.model();
    if model.census.declared_distributions > 0 {
        return None;
    }
    let [least, greatest] = model.value_range();
    let is_useless = |&state: &usize| {
        let lower = policy.lower[state];
        let upper = policy.upper.get(state).copied().unwrap_or(greatest);
        let span = upper - least;
        let is_lowest =
            lower == least || (span.is_finite() && lower - least <= NEAR_THE_WORST * span);
        is_lowest && upper - lower > NARROW_BAND * policy.error && policy.action[state] != NO_ACTION
    };
    let useless = (0..model.states().len()).filter(is_useless).count();
    let acting = model.states().len() - model.census.terminal_states;
    let reason = if 2 * useless > acting {
        format!(
            "in {useless} of {acting} states lower is next to {least:.4}, the worst value \
             possible, so the actions there mean little"
        )
    } else if counts.observations() == 0 && model.census.learned() > 0 {
        "nothing has been observed yet, so the actions mean little".to_owned()
    } else {
        return None;
    };
    let ways = ways_to_raise(counts);
    Some(format!(
        "there is too little data for a useful floor: {reason}. To raise it: {ways}"
    ))
}

fn ways_to_raise(counts: &Counts) -> String {
    let model = counts.model();
    let pairs = model.pairs.len();
    let untried = pairs - counts.summary().tried_pairs;
    let try_them = format!("try the {untried} of {pairs} pairs that never were");
    let mut ways = Vec::new();
    if model.census.open_pairs > 0 {
        ways.push("list each pair's possible successors in a model file (`maximin model init` starts one)");
    }
    if model.census.learned_rewards > 0 {
        ways.push("declare the rewards that are known");
    }
    if model.laws.is_empty() {
        ways.push("let pairs that behave alike share a law");
    }
    if untried > 0 && model.laws.is_empty() {
        ways.push(&try_them);
    }
    ways.push("gather more data where `maximin explain` says");
    ways.join("; ")
}
