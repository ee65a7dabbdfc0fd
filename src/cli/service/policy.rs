//! `maximin policy`.

use anyhow::Context;

use super::broker_flags::{BrokerFlags, model_name};
use crate::cli::output::{self, FormatFlag};

/// Print a model's latest policy. It is read from the broker, so the service need not be running.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  maximin policy pumps --format csv > policy.csv")]
pub(in crate::cli) struct Policy {
    /// The model's name.
    #[arg(value_parser = model_name)]
    model: String,
    #[command(flatten)]
    output: FormatFlag,
    #[command(flatten)]
    broker: BrokerFlags,
}

impl Policy {
    pub async fn run(self) -> anyhow::Result<()> {
        let name = &self.model;
        let policy = self.broker.connect().await?.policy(name).await?;
        let policy = policy.with_context(|| {
            format!(
                "{name} has no policy; `maximin model list` shows which models are being served"
            )
        })?;
        output::policy(self.output.format, &policy)
    }
}
