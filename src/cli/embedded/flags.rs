//! The commands' flags: listing them, and parsing a group of them with no command line.

use std::ffi::OsString;

use clap::{ArgAction, Args, Command, Parser};

use crate::cli::file_flags::FileFlags;
use crate::cli::solve_flags::SolveFlags;
use crate::cli::{Usage, code_page, export, init};
use crate::format::dialect::text::THREAD_CODE_PAGE;

/// Stands where a command names its file, when the data comes apart from the flags.
pub(super) const NO_FILE: &str = "-";

/// One flag of a command.
#[derive(Debug, serde::Serialize)]
pub struct Flag {
    name: String,
    takes_value: bool,
    repeats: bool,
}

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct WithEncoding<T: Args> {
    #[command(flatten)]
    own: T,
    #[arg(long, env = "MAXIMIN_ENCODING", value_parser = code_page)]
    encoding: Option<&'static encoding_rs::Encoding>,
}

/// Parses the flags. Their encoding then holds for what this thread reads.
pub(super) fn parse<T: Args>(flags: Vec<OsString>) -> anyhow::Result<T> {
    let parsed = WithEncoding::<T>::try_parse_from(flags).map_err(refusal)?;
    THREAD_CODE_PAGE.set(parsed.encoding);
    Ok(parsed.own)
}

/// The cause alone, without the usage that follows it.
pub(super) fn refusal(error: clap::Error) -> Usage {
    let text = error.to_string();
    let cause = text.split("\n\n").next().unwrap_or_default();
    let lines = cause.trim_start_matches("error: ").lines().map(str::trim);
    Usage(lines.collect::<Vec<_>>().join(" "))
}

/// The flags of a group: solve, reading, init, export, publish or broker.
pub fn flags_of(group: &str) -> Vec<Flag> {
    let augment = match group {
        "solve" => WithEncoding::<SolveFlags>::augment_args,
        "reading" => WithEncoding::<FileFlags>::augment_args,
        "init" => WithEncoding::<init::Init>::augment_args,
        "export" => export::Export::augment_args,
        #[cfg(feature = "service")]
        "publish" => WithEncoding::<crate::cli::service::publish::Publish>::augment_args,
        #[cfg(feature = "service")]
        "broker" => crate::cli::service::BrokerFlags::augment_args,
        _ => return Vec::new(),
    };
    let command = augment(Command::new("maximin"));
    let flags = command.get_arguments().filter_map(|argument| {
        Some(Flag {
            name: argument.get_long()?.to_owned(),
            takes_value: argument.get_action().takes_values(),
            repeats: matches!(argument.get_action(), ArgAction::Append),
        })
    });
    flags.collect()
}
