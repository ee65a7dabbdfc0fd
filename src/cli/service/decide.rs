//! `maximin decide`.

use super::broker_flags::{BrokerFlags, model_name};
use crate::cli::output::{self, FormatFlag};
use crate::format::print::{self, Format};

/// Ask the service what to do in a state.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin decide pumps worn
  maximin decide queue 3 --epoch 7 --format json")]
pub(in crate::cli) struct Decide {
    /// The model's name.
    #[arg(value_parser = model_name)]
    model: String,
    /// The state.
    #[arg(allow_negative_numbers = true)]
    state: String,
    /// The epoch, if the model has a horizon. Default: 0.
    #[arg(long)]
    epoch: Option<usize>,
    #[command(flatten)]
    output: FormatFlag,
    #[command(flatten)]
    broker: BrokerFlags,
}

impl Decide {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.broker.connect().await?;
        let decision = client.decide(&self.model, &self.state, self.epoch).await?;
        output::write(|output| match self.output.format {
            Format::Json => print::json(output, &decision),
            format => print::entries(output, format, std::slice::from_ref(&decision.entry)),
        })?;
        output::remarks(decision.caveat.as_deref(), &decision.notes);
        Ok(())
    }
}
