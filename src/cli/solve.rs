//! `maximin solve`.

use std::path::PathBuf;

use super::flags::Solving;
use super::output::{self, FormatFlag};
use super::subject::ProblemFlags;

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
    problem: ProblemFlags<Solving>,
}

impl Solve {
    pub fn run(self) -> anyhow::Result<()> {
        let problem = self.problem.load(&self.file, &output::monitor())?;
        let answer = problem.solve(&output::monitor())?;
        output::policy(self.output.format, &answer.to_message())
    }
}
