//! The command line: a file for each command.

pub mod embedded;
mod evaluate;
mod explain;
mod export;
mod file_flags;
mod held;
mod init;
mod output;
mod query_flags;
#[cfg(feature = "service")]
mod service;
mod solve;
mod solve_flags;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

/// Robust decisions from uncertain transition probabilities: a policy, and a floor under its value.
#[derive(Debug, Parser)]
#[command(name = "maximin", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// The code page of any file that is not Unicode, such as windows-1251, gbk or shift_jis. Default: windows-1252.
    #[arg(long, global = true, env = "MAXIMIN_ENCODING", value_parser = code_page, help_heading = "Reading the file")]
    encoding: Option<&'static encoding_rs::Encoding>,
}

fn code_page(label: &str) -> Result<&'static encoding_rs::Encoding, &'static str> {
    encoding_rs::Encoding::for_label(label.as_bytes())
        .filter(|it| it.is_ascii_compatible())
        .ok_or("there is no such code page")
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

/// Flags that do not fit together.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// Runs the command that the process was given.
pub fn run() -> ExitCode {
    ExitCode::from(run_with(std::env::args_os()))
}

/// Returns the exit status. The first word is the program's name.
fn run_with(words: impl IntoIterator<Item = OsString>) -> u8 {
    let Arguments { command, encoding } = Arguments::parse_from(words);
    if let Some(encoding) = encoding {
        crate::format::dialect::text::CODE_PAGE.get_or_init(|| encoding);
    }
    match dispatch(command) {
        Ok(()) => 0,
        Err(error) if error.is::<output::ClosedPipe>() => 0,
        Err(error) => {
            _ = writeln!(io::stderr(), "error: {error:#}");
            if error.is::<Usage>() { 2 } else { 1 }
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
