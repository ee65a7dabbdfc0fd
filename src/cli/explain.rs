//! `maximin explain`.

use std::path::Path;

use anyhow::anyhow;

use super::output::{self, FormatFlag, Progress};
use super::solve_flags::SolveFlags;
use crate::format::print::explanation::{Explanation, Question};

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
    flags: SolveFlags,
    #[cfg(feature = "service")]
    #[command(flatten)]
    broker: super::service::BrokerFlags,
}

impl Explain {
    pub fn run(self) -> anyhow::Result<()> {
        let question = Question {
            state: self.state.clone(),
            epoch: self.epoch,
            top: Some(self.top),
        };
        let explanation = self
            .of_served(&question)
            .unwrap_or_else(|| self.of_file(&question))?;
        output::write(|output| explanation.print(output, self.output.format))?;
        if let Some(caveat) = explanation.caveat() {
            output::say(crate::format::print::withdrawn(caveat));
        }
        Ok(())
    }

    /// None if the subject is a file.
    #[cfg(feature = "service")]
    fn of_served(&self, question: &Question) -> Option<anyhow::Result<Explanation>> {
        let is_served = match self.flags.names_served_model(&self.subject) {
            Ok(is_served) => is_served,
            Err(usage) => return Some(Err(usage.into())),
        };
        is_served.then(|| {
            super::service::block_on(async {
                let client = self.broker.connect().await?;
                client
                    .ask(
                        crate::wire::subject::explain,
                        &self.subject,
                        question,
                        std::time::Duration::from_secs(600),
                    )
                    .await
            })
        })
    }

    #[cfg(not(feature = "service"))]
    fn of_served(&self, _question: &Question) -> Option<anyhow::Result<Explanation>> {
        None
    }

    fn of_file(&self, question: &Question) -> anyhow::Result<Explanation> {
        let (counts, progress) = (self.flags.load(Path::new(&self.subject))?, Progress::new());
        let mut options = self.flags.options(counts.model())?;
        progress.follow(&mut options);
        Explanation::new(
            &counts,
            &crate::solve(&counts, &options)?,
            &options,
            question,
        )
        .map_err(|cause| anyhow!(cause))
    }
}
