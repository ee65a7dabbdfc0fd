//! `maximin evaluate`.

use std::path::PathBuf;

use super::output::{self, FormatFlag};
use super::solve::timed;
use super::solve_flags::{SolveFlags, read_policy};
use crate::format::PolicyMessage;
use crate::format::print::{self, Field, Format};
use crate::solve::evaluate_checked;
use crate::{Counts, Inspector, Options, Policy};

/// Find the worst, nominal and best value of a given policy.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin evaluate log.csv --model pumps.toml --policy today.csv
  maximin evaluate log.csv --model pumps.toml --policy today.csv --worst-case")]
pub(super) struct Evaluate {
    /// A log, a table of probabilities, a UMB file, or a model file alone. - is standard input.
    file: PathBuf,
    /// What `solve` printed, or a CSV with the columns state, action and, if it is mixed, probability.
    #[arg(long)]
    policy: PathBuf,
    /// Print nature's worst-case distributions. In JSON they come beside the values.
    #[arg(long)]
    worst_case: bool,
    #[command(flatten)]
    output: FormatFlag,
    #[command(flatten)]
    flags: SolveFlags,
}

#[derive(serde::Serialize)]
pub(super) struct Transition {
    #[serde(skip_serializing_if = "Option::is_none")]
    epoch: Option<usize>,
    state: String,
    action: String,
    next_state: String,
    estimate: f64,
    worst: f64,
}

#[derive(serde::Serialize)]
struct WithWorstCase {
    #[serde(flatten)]
    policy: PolicyMessage,
    worst_case: Vec<Transition>,
}

impl Evaluate {
    pub fn run(self) -> anyhow::Result<()> {
        let counts = self.flags.load(&self.file)?;
        let given = read_policy(&self.policy, counts.model())?.checked;
        if self.worst_case && given.mixture.is_some() {
            anyhow::bail!(super::Usage(
                "--worst-case needs a policy with one action in each state".to_owned()
            ));
        }
        let evaluate = |options: &Options| evaluate_checked(&counts, given, options);
        let (policy, message) = timed(self.flags.options(counts.model())?, evaluate)?;
        if !self.worst_case {
            return output::policy(self.output.format, &message);
        }
        let worst_case = transitions(&counts, &policy)?;
        output::write(|output| match self.output.format {
            Format::Json => print::json(
                output,
                &WithWorstCase {
                    policy: message,
                    worst_case,
                },
            ),
            format => {
                let skipped = usize::from(counts.model().settings().horizon.is_none());
                let rows = worst_case.iter().map(|it| {
                    let [state, action, next] =
                        [&it.state, &it.action, &it.next_state].map(|name| Field::Text(name));
                    let epoch = Field::Whole(it.epoch.unwrap_or(0) as u64);
                    [
                        epoch,
                        state,
                        action,
                        next,
                        Field::Number(it.estimate),
                        Field::Number(it.worst),
                    ][skipped..]
                        .to_vec()
                });
                print::rows(
                    output,
                    format,
                    &[
                        "epoch",
                        "state",
                        "action",
                        "next_state",
                        "estimate",
                        "worst",
                    ][skipped..],
                    rows,
                )
            }
        })
    }
}

pub(super) fn transitions(counts: &Counts, policy: &Policy) -> anyhow::Result<Vec<Transition>> {
    let (model, options, mut transitions) = (counts.model(), Options::default(), Vec::new());
    let mut inspector = Inspector::new(counts, policy, &options)?;
    for (entry, action) in policy
        .entries()
        .filter_map(|entry| Some((entry, entry.action?)))
    {
        let outcomes = inspector
            .pair(entry.epoch.unwrap_or(0), entry.state, action)
            .into_iter()
            .flat_map(|it| it.outcomes);
        transitions.extend(outcomes.map(|outcome| Transition {
            epoch: entry.epoch,
            state: model.states().name(entry.state).into_owned(),
            action: model.actions().name(action).into_owned(),
            next_state: model.states().name(outcome.next_state).into_owned(),
            estimate: outcome.estimate,
            worst: outcome.worst,
        }));
    }
    Ok(transitions)
}
