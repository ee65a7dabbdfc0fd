//! `maximin model forget`.

use anyhow::{anyhow, bail};
use tokio::time::timeout;

use super::broker_flags::{BrokerFlags, model_name};
use crate::cli::output;
use crate::client::Receipt;
use crate::ledger::find_pairs;
use crate::remote::PATIENCE;
use crate::service::{Cluster, catalogue, survey};
use crate::wire::delivery::Control;
use crate::{Key, Model};

/// How many of a model's laws an error lists.
const LISTED_LAWS: usize = 10;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin model forget pumps worn run
  maximin model forget shop --law demand
  maximin model forget pumps --keep-counts")]
pub(in crate::cli) struct Forget {
    /// The model's name.
    #[arg(value_parser = model_name)]
    model: String,
    /// The pair's state. A pair that has a law stands for that law.
    #[arg(requires = "action", allow_negative_numbers = true)]
    state: Option<String>,
    /// The pair's action.
    #[arg(allow_negative_numbers = true)]
    action: Option<String>,
    /// A law, with its draws and all its pairs.
    #[arg(long, value_name = "NAME", conflicts_with = "state")]
    law: Option<String>,
    /// Only clear a caveat that a rejection caused, because the rejected observation was itself
    /// wrong.
    #[arg(long)]
    keep_counts: bool,
    #[command(flatten)]
    broker: BrokerFlags,
}

impl Forget {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.broker.connect().await?;
        let store = &client.store;
        let name = &self.model;
        let model = catalogue::build(catalogue::current_definition(store, name).await?).await?;
        let what = self.describe(&model)?;
        let receipt = Receipt {
            stream_sequence: store.command(name, &self.command()).await?.sequence,
            ..Receipt::default()
        };
        if self.keep_counts {
            output::say(format_args!("cleared any caveat but drift on {what}"));
        } else {
            output::say(format_args!("forgot {what}"));
        }
        // With no instance running, the command waits in the log.
        let cluster = survey(store, Cluster::default()).await?;
        if !cluster.instances.is_empty() {
            _ = timeout(PATIENCE, client.policy_holding(name, &receipt)).await;
        }
        Ok(())
    }

    fn command(&self) -> Control {
        let keeps_counts = self.keep_counts;
        match self.law.clone() {
            Some(law) => Control::ForgetLaw { law, keeps_counts },
            None => Control::Forget {
                pair: self.state.clone().zip(self.action.clone()),
                keeps_counts,
            },
        }
    }

    /// What is to be forgotten, in words. Fails if the model does not have it.
    fn describe(&self, model: &Model) -> anyhow::Result<String> {
        let of_law = |name: &str| format!("the law {} and all its pairs", Key::Name(name));
        if let Some(law) = &self.law {
            check_law(model, law)?;
            return Ok(of_law(law));
        }
        let Some((state, action)) = self.state.as_ref().zip(self.action.as_ref()) else {
            return Ok("every pair".to_owned());
        };
        let pairs = find_pairs(model, state, action).map_err(|cause| anyhow!(cause))?;
        let law = model.law_of(pairs.start).and_then(|it| it.name.as_deref());
        Ok(law.map_or_else(|| model.describe_pair(pairs.start), of_law))
    }
}

fn check_law(model: &Model, name: &str) -> anyhow::Result<()> {
    if model.find_law(name).is_some() {
        return Ok(());
    }
    let names = model.laws.iter().filter_map(|law| law.name.as_deref());
    let mut known: Vec<String> = names.map(|name| Key::Name(name).to_string()).collect();
    if known.is_empty() {
        bail!("the model {} has no laws", model.name());
    }
    if known.len() > LISTED_LAWS {
        known.truncate(LISTED_LAWS);
        known.push("and more".to_owned());
    }
    let name = Key::Name(name);
    bail!("unknown law {name}; the model has {}", known.join(", "))
}
