//! `maximin watch`.

use super::broker_flags::{BrokerFlags, model_name};
use super::host;
use crate::api::Note;
use crate::cli::output::{self, FormatFlag};
use crate::format::print::{self, Format};

/// Print a model's latest policy, and then each new one, whole.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  maximin watch pumps --format json | jq '.states[0].lower'")]
pub(in crate::cli) struct Watch {
    /// The model's name.
    #[arg(value_parser = model_name)]
    model: String,
    /// End after this many policies.
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    #[command(flatten)]
    output: FormatFlag,
    #[command(flatten)]
    broker: BrokerFlags,
}

impl Watch {
    pub async fn run(self) -> anyhow::Result<()> {
        let stop = host::stop_on_signal()?;
        let ended = stop.run_until_cancelled(self.follow()).await;
        ended.unwrap_or(Ok(()))
    }

    async fn follow(&self) -> anyhow::Result<()> {
        let mut watch = self.broker.connect().await?.watch(&self.model).await?;
        let format = self.output.format;
        if watch.is_empty() {
            output::note(format!("{} has no policy yet; waiting for one", self.model));
        }
        let mut last_caveat = None;
        let mut last_kinds = Vec::new();
        for number in 0..self.count.unwrap_or(u64::MAX) {
            let policy = watch.next().await?;
            let heading = || format!("version {} of {}", policy.version, print::summary(policy));
            output::write(|output| match format {
                Format::Json => print::json(output, policy),
                Format::Csv => print::versioned_csv(output, policy, number == 0),
                Format::Table => {
                    writeln!(output, "{}", heading())?;
                    print::entries(output, format, &policy.states)?;
                    if let Some(gain) = print::GainSummary::of(&policy.states) {
                        writeln!(output, "{}", gain.sentence(policy))?;
                    }
                    writeln!(output)
                }
            })?;
            // The other formats have the caveat in them.
            if format == Format::Csv && policy.caveat != last_caveat {
                last_caveat.clone_from(&policy.caveat);
                output::say(heading());
            }
            // A note's figures change with every policy, so each kind is shown only when it starts.
            let notes = policy.all_notes();
            let is_new = |note: &&Note| !last_kinds.contains(&note.kind());
            notes.iter().filter(is_new).for_each(output::note);
            last_kinds = notes.iter().map(Note::kind).collect();
        }
        Ok(())
    }
}
