//! `maximin evaluate`.

use std::path::PathBuf;

use super::flags::Solving;
use super::output::{self, FormatFlag};
use super::subject::ProblemFlags;
use crate::api::{GivenPolicy, Transition};
use crate::format::PolicyMessage;
use crate::format::print::{self, Field, Format};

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
    problem: ProblemFlags<Solving>,
}

#[derive(serde::Serialize)]
struct WithWorstCase {
    #[serde(flatten)]
    policy: PolicyMessage,
    worst_case: Vec<Transition>,
}

impl Evaluate {
    pub fn run(self) -> anyhow::Result<()> {
        let problem = self.problem.load(&self.file, &output::monitor())?;
        let answer = problem.evaluate(&GivenPolicy::Path(self.policy), &output::monitor())?;
        let (format, policy) = (self.output.format, answer.to_message());
        if !self.worst_case {
            return output::policy(format, &policy);
        }
        let worst_case = answer.worst_case()?;
        if format == Format::Json {
            output::write(|output| print::json(output, &WithWorstCase { policy, worst_case }))?;
        } else {
            let headers = [
                "epoch",
                "state",
                "action",
                "next_state",
                "estimate",
                "worst",
            ];
            let headers = &headers[usize::from(answer.horizon().is_none())..];
            output::write(|output| {
                print::rows(output, format, headers, worst_case.iter().map(row))
            })?;
        }
        output::remarks(answer.heading().caveat.as_deref(), answer.notes());
        Ok(())
    }
}

fn row(step: &Transition) -> Vec<Field<'_>> {
    let epoch = step.epoch.map(|epoch| Field::Whole(epoch as u64));
    let names = [&step.state, &step.action, &step.next_state].map(|name| Field::Text(name));
    let chances = [step.estimate, step.worst].map(Field::Number);
    epoch.into_iter().chain(names).chain(chances).collect()
}
