//! `maximin solve`.

use std::path::PathBuf;
use std::time::Instant;

use super::output::{self, FormatFlag, Progress};
use super::solve_flags::SolveFlags;
use crate::format::PolicyMessage;
use crate::model::CheckedBaseline;
use crate::{Baseline, Calibration, Counts, Model, Options, Policy};

/// From this many outcomes on, a band is usually far narrower than a set.
const LONG_LAW: usize = 12;

/// Find a robust policy and its bounds from a log or a table of probabilities.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin solve log.csv --model pumps.toml
  maximin solve log.csv --discount 0.99 --column next_state=to --format json
  maximin solve log.csv --model pumps.toml --choose balanced --baseline today.csv
  maximin solve inspections.xlsx --id pump --time date
  maximin solve table.csv --discount 0.9 --set l1 --radius 0.2
  maximin solve protocol.umb --goal done --reward time --minimize")]
pub(super) struct Solve {
    /// A log or a panel (CSV, JSON lines, a workbook or Parquet), a table of probabilities, a UMB file, or a model file alone. - is standard input.
    file: PathBuf,
    #[command(flatten)]
    output: FormatFlag,
    #[command(flatten)]
    flags: SolveFlags,
}

impl Solve {
    pub fn run(self) -> anyhow::Result<()> {
        let counts = self.flags.load(&self.file)?;
        let options = self.flags.options(counts.model())?;
        let unlogged = unlogged_states(&counts, &options);
        let (policy, message) = timed(options, |options| crate::solve(&counts, options))?;
        output::policy(self.output.format, &message)?;
        output::notes(useless_floor(&counts, &policy));
        output::notes(long_law(counts.model()));
        output::notes(unlogged);
        Ok(())
    }
}

/// Solves with progress shown, and names the result.
pub(super) fn timed(
    mut options: Options,
    solve: impl FnOnce(&Options) -> Result<Policy, crate::SolveError>,
) -> anyhow::Result<(Policy, PolicyMessage)> {
    let (progress, start) = (Progress::new(), Instant::now());
    progress.follow(&mut options);
    let policy = solve(&options)?;
    let seconds = Some(start.elapsed().as_secs_f64());
    let message = PolicyMessage {
        seconds,
        iterations: Some(policy.iterations),
        ..PolicyMessage::from(&policy)
    };
    Ok((policy, message))
}

/// Says where a baseline that is the log has nothing to go by.
pub(super) fn unlogged_states(counts: &Counts, options: &Options) -> Option<String> {
    let model = counts.model();
    let is_logged = options.baseline.as_ref().map_or(
        matches!(model.baseline, Some(CheckedBaseline::Log)),
        |baseline| *baseline == Baseline::Log,
    );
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
pub(super) fn long_law(model: &Model) -> Option<String> {
    let calibration = model.settings().ambiguity.effective_calibration();
    let mut laws = model
        .laws
        .iter()
        .filter(|_| calibration == Some(Calibration::Anytime));
    let law =
        laws.find(|law| !law.is_ordered && law.fit.is_none() && law.span.len() >= LONG_LAW)?;
    Some(format!(
        "the {} has {} outcomes, and the floor pays for each. If they are a quantity, from least to most, \
         a [[law]] with its name and `ordered = true` raises the floor",
        law.describe(),
        law.span.len()
    ))
}

/// Says so if, in most states, the floor is hardly above what could be said with no data at all.
pub(super) fn useless_floor(counts: &Counts, policy: &Policy) -> Option<String> {
    let (model, [least, greatest]) = (counts.model(), counts.model().value_range());
    let is_useless = |state: &usize| {
        let (lower, upper) = (
            policy.lower[*state],
            policy.upper.get(*state).copied().unwrap_or(greatest),
        );
        let is_lowest = lower == least
            || (upper - least).is_finite() && lower - least <= 0.02 * (upper - least);
        upper - lower > 10.0 * policy.error && is_lowest
    };
    let acting = model.states().len() - model.census.terminal_states;
    let useless = (0..model.states().len())
        .filter(|&state| !model.is_terminal(state))
        .filter(is_useless)
        .count();
    if 2 * useless <= acting || model.census.declared_distributions > 0 {
        return None;
    }
    let untried = model.pairs.len() - counts.summary().tried_pairs;
    let remedies = [
        (
            model.census.open_pairs > 0,
            "list each pair's possible successors in a model file (`maximin model init` starts one)".to_owned(),
        ),
        (model.census.learned_rewards > 0, "declare the rewards that are known".to_owned()),
        (model.laws.is_empty(), "let pairs that behave alike share a law".to_owned()),
        (
            untried > 0 && model.laws.is_empty(),
            format!("try the {untried} of {} pairs that never were", model.pairs.len()),
        ),
        (true, "gather more data where `maximin explain` says".to_owned()),
    ];
    let remedies: Vec<String> = remedies
        .into_iter()
        .filter_map(|(helps, remedy)| helps.then_some(remedy))
        .collect();
    Some(format!(
        "there is too little data for a useful floor: in {useless} of {acting} states lower is next to {least:.4}, \
         the worst value possible, so the actions there mean little. To raise it: {}",
        remedies.join("; ")
    ))
}
