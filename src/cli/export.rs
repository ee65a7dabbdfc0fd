//! `maximin export`.

use std::path::{Path, PathBuf};

use super::flags::Exporting;
use super::output;
use super::subject::ProblemFlags;
use crate::api::Problem;

/// Write a learned model as an interval MDP in UMB, to check other properties of it in a model
/// checker.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin export pumps --output pumps.umb
  maximin export log.csv --model pumps.toml -o pumps.umb --label down=worn,broken")]
pub(super) struct Export {
    /// The name of a served model, or a file as for `solve`.
    #[arg(value_name = "MODEL")]
    subject: String,
    /// The file to write. - is standard output.
    #[arg(long, short, value_name = "FILE.umb")]
    output: PathBuf,
    #[command(flatten)]
    problem: ProblemFlags<Exporting>,
    #[cfg(feature = "service")]
    #[command(flatten)]
    broker: super::service::BrokerFlags,
}

impl Export {
    pub fn run(mut self) -> anyhow::Result<()> {
        // The file holds no policy, so a baseline is not even read.
        self.problem.flags.options.baseline = None;
        let problem = self.load()?;
        if self.output != Path::new("-") {
            return Ok(problem.export(&self.output, &output::monitor())?);
        }
        let archive = problem.archive(&output::monitor())?;
        output::write(|output| archive.write(output))
    }

    fn load(&self) -> anyhow::Result<Problem> {
        #[cfg(feature = "service")]
        if self.problem.names_served_model(&self.subject)? {
            let fetch = async { self.broker.connect().await?.ledger(&self.subject).await };
            let counts = super::service::block_on(fetch)?.counts;
            return Ok(Problem::of_counts(counts, &self.problem.flags.options));
        }
        let file = Path::new(&self.subject);
        Ok(self.problem.load(file, &output::monitor())?)
    }
}
