//! The command line: a file for each command.

mod evaluate;
mod explain;
mod export;
mod flags;
mod init;
mod output;
#[cfg(feature = "service")]
mod service;
mod solve;
mod subject;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::api::{Error, ErrorKind};

/// Robust decisions from uncertain transition probabilities: a policy, and a floor under its value.
#[derive(Debug, Parser)]
#[command(name = "maximin", version, after_help = EXAMPLES, args = flags::global())]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "Examples:
  maximin demo --install-broker              watch a bus fleet learn when to replace engines
  maximin solve log.csv --model pumps.toml   a policy from a file
  maximin serve pumps.toml --install-broker  a policy after every observation
  maximin publish pumps log.csv              send observations to it";

#[derive(Debug, clap::Subcommand)]
enum Command {
    #[cfg(feature = "service")]
    #[command(flatten)]
    Service(Box<service::Command>),
    Solve(Box<solve::Solve>),
    Evaluate(Box<evaluate::Evaluate>),
    Explain(Box<explain::Explain>),
    Export(Box<export::Export>),
    /// Make and manage models.
    #[command(subcommand)]
    Model(ModelCommand),
    /// Print the completions for a shell.
    #[command(
        after_help = "Example:\n  maximin completions bash > ~/.local/share/bash-completion/completions/maximin"
    )]
    Completions {
        /// The shell.
        shell: clap_complete::Shell,
    },
}

#[derive(Debug, clap::Subcommand)]
enum ModelCommand {
    Init(Box<init::Init>),
    #[cfg(feature = "service")]
    #[command(flatten)]
    Service(Box<service::ModelCommand>),
}

/// Runs the command that the process was given.
pub fn run() -> ExitCode {
    ExitCode::from(run_with(std::env::args_os()))
}

/// Runs the command inside an interpreter, and returns its exit status.
///
/// `launcher` has the words that start it again, as a private broker needs.
#[cfg(feature = "service")]
pub fn run_launched(launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    crate::broker::private::LAUNCHER.get_or_init(|| launcher);
    run_with(["maximin".into()].into_iter().chain(arguments))
}

/// Returns the exit status. The first word is the program's name.
fn run_with(words: impl IntoIterator<Item = OsString>) -> u8 {
    match dispatch(Arguments::parse_from(words).command) {
        Ok(()) => 0,
        Err(error) if error.is::<output::ClosedPipe>() => 0,
        Err(error) => {
            output::say(format_args!("error: {error:#}"));
            let is_usage = Error::kind_of(&error) == Some(ErrorKind::Usage);
            if is_usage { 2 } else { 1 }
        }
    }
}

fn dispatch(command: Command) -> anyhow::Result<()> {
    match command {
        #[cfg(feature = "service")]
        Command::Service(command) => command.run(),
        #[cfg(feature = "service")]
        Command::Model(ModelCommand::Service(command)) => service::block_on(command.run()),
        Command::Solve(command) => command.run(),
        Command::Evaluate(command) => command.run(),
        Command::Explain(command) => command.run(),
        Command::Export(command) => command.run(),
        Command::Model(ModelCommand::Init(command)) => command.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "maximin", &mut script);
            output::write(|output| output.write_all(&script))
        }
    }
}
