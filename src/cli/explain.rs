//! `maximin explain`.

use std::path::Path;

use super::flags::Solving;
use super::output::{self, FormatFlag};
use super::subject::ProblemFlags;
use crate::api::{Explanation, Question};
use crate::format::print::{self, Format};

/// Say why a state has its action, or where more data would help most.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin explain pumps                         a served model: where to gather data
  maximin explain pumps worn                    one of its states
  maximin explain log.csv worn --model pumps.toml")]
pub(super) struct Explain {
    /// The name of a served model, or a file as for `solve`.
    #[arg(value_name = "MODEL")]
    subject: String,
    /// The state to explain. With none, the model as a whole.
    #[arg(allow_negative_numbers = true)]
    state: Option<String>,
    /// The epoch, if the model has a horizon. Default: 0.
    #[arg(long)]
    epoch: Option<usize>,
    /// How many pairs to list.
    #[arg(long, value_name = "N", default_value_t = 10)]
    top: usize,
    #[command(flatten)]
    output: FormatFlag,
    #[command(flatten)]
    problem: ProblemFlags<Solving>,
    #[cfg(feature = "service")]
    #[command(flatten)]
    broker: super::service::BrokerFlags,
}

impl Explain {
    pub fn run(self) -> anyhow::Result<()> {
        let explanation = self.explanation(&Question {
            state: self.state.clone(),
            epoch: self.epoch,
            top: Some(self.top),
        })?;
        output::write(|output| match self.output.format {
            Format::Json => print::json(output, &explanation),
            format => explanation.findings.print(output, format),
        })?;
        output::remarks(explanation.findings.caveat(), explanation.notes());
        Ok(())
    }

    fn explanation(&self, question: &Question) -> anyhow::Result<Explanation> {
        #[cfg(feature = "service")]
        if self.problem.names_served_model(&self.subject)? {
            return super::service::block_on(async {
                let client = self.broker.connect().await?;
                Ok(client.explain(&self.subject, question).await?)
            });
        }
        let monitor = output::monitor();
        let problem = self.problem.load(Path::new(&self.subject), &monitor)?;
        Ok(problem.solve(&monitor)?.explain(question, &monitor)?)
    }
}
