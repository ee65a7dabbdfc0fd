//! The command line: a file for each command.

#[cfg(feature = "service")]
mod operate;
#[cfg(feature = "service")]
mod remote;

use std::process::ExitCode;

use clap::Parser;

/// Robust decisions from uncertain transition probabilities.
#[derive(Debug, Parser)]
#[command(name = "maximin", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    #[cfg(feature = "service")]
    #[command(flatten)]
    Operate(operate::Command),
    #[cfg(feature = "service")]
    #[command(flatten)]
    Remote(remote::Command),
    /// Make and manage models.
    #[command(subcommand)]
    Model(ModelCommand),
}

#[derive(Debug, clap::Subcommand)]
enum ModelCommand {
    #[cfg(feature = "service")]
    #[command(flatten)]
    Operate(operate::ModelCommand),
}

/// Runs the command that the process was given.
pub fn run() -> ExitCode {
    match dispatch(Arguments::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(command: Command) -> anyhow::Result<()> {
    match command {
        #[cfg(feature = "service")]
        Command::Operate(command) => command.run(),
        #[cfg(feature = "service")]
        Command::Remote(command) => command.run(),
        #[cfg(feature = "service")]
        Command::Model(ModelCommand::Operate(command)) => command.run(),
    }
}
