//! The flags for reaching the broker and naming a model, and running a command that does.

use std::ffi::OsString;

use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::client::{Client, Connection};

#[derive(Debug)]
pub(in crate::cli) struct BrokerFlags {
    pub connection: Connection,
}

impl BrokerFlags {
    pub async fn connect(&self) -> anyhow::Result<Client> {
        Ok(Client::connect(&self.connection).await?)
    }
}

impl clap::Args for BrokerFlags {
    fn augment_args(command: Command) -> Command {
        let flags = Connection::OPTIONS.iter().map(|option| {
            let flag = Arg::new(option.name)
                .long(&*option.name.replace('_', "-").leak())
                .help(format!("{} [env: {}]", option.help, option.variable))
                .help_heading("Reaching the broker")
                .value_parser(clap::value_parser!(OsString));
            match option.placeholder {
                Some(placeholder) => flag.value_name(placeholder),
                None => flag
                    .action(ArgAction::Set)
                    .num_args(0)
                    .default_missing_value("true"),
            }
        });
        // The `nats` command has these names too.
        command
            .args(flags)
            .mut_arg("nats", |flag| flag.visible_alias("server").short('s'))
            .mut_arg("js_domain", |flag| flag.alias("domain"))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for BrokerFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let connection = Connection::from_options(|name| matches.get_one(name).cloned());
        let refuse = |error| clap::Error::raw(clap::error::ErrorKind::InvalidValue, error);
        Ok(Self {
            connection: connection.map_err(refuse)?,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

pub(in crate::cli) fn block_on<T>(
    command: impl Future<Output = anyhow::Result<T>>,
) -> anyhow::Result<T> {
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(command);
    // A read of standard input, or a sweep that is no longer wanted, must not keep the process
    // alive.
    runtime.shutdown_background();
    result
}

/// Makes a name that no model can have an error of usage.
pub(super) fn model_name(name: &str) -> Result<String, crate::ModelError> {
    crate::model::check_model_name(name).map(|()| name.to_owned())
}
