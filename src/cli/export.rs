//! `maximin export`.

use std::path::{Path, PathBuf};

use anyhow::ensure;

use super::solve_flags::SolveFlags;
use super::{Usage, output};
use crate::Counts;
use crate::format::umb::{Compression, Export as Archive, Label, Marks};
use crate::format::write;

/// Write a learned model as an interval MDP in UMB, to check other properties of it in a model
/// checker.
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  maximin export pumps --output pumps.umb
  maximin export log.csv --model pumps.toml -o pumps.umb --label down=worn,broken")]
pub(super) struct Export {
    /// The name of a served model, or a file as for `solve`.
    #[arg(value_name = "MODEL")]
    subject: String,
    /// The file to write. - is standard output.
    #[arg(long, short, value_name = "FILE.umb")]
    output: PathBuf,
    /// The states in which a run starts, separated by commas. Default: the first.
    #[arg(long, value_name = "STATES", value_delimiter = ',')]
    initial: Vec<String>,
    /// Give some states a label, as in down=worn,broken. May be repeated.
    #[arg(long = "label", value_name = "LABEL=STATES")]
    labels: Vec<Label>,
    /// Assume that a successor whose interval starts at 0 has at least this chance. Storm needs
    /// that for some properties.
    #[arg(long, value_name = "P", value_parser = chance, allow_negative_numbers = true)]
    floor: Option<f64>,
    /// How to compress the file.
    #[arg(long, value_enum, default_value_t)]
    compression: Compression,
    #[command(flatten)]
    flags: SolveFlags,
    #[cfg(feature = "service")]
    #[command(flatten)]
    broker: super::service::BrokerFlags,
}

fn chance(text: &str) -> Result<f64, &'static str> {
    let floor = text
        .parse()
        .ok()
        .filter(|&floor| 0.0 < floor && floor < 1.0);
    floor.ok_or("it must lie between 0 and 1, such as 1e-9")
}

impl Export {
    pub fn run(self) -> anyhow::Result<()> {
        let is_input = |input: &Path| {
            let paths = input
                .canonicalize()
                .ok()
                .zip(self.output.canonicalize().ok());
            paths.is_some_and(|(input, output)| input == output)
        };
        ensure!(
            !is_input(self.subject.as_ref()) && !self.flags.model.as_deref().is_some_and(is_input),
            Usage(format!(
                "{} is an input; give --output another name",
                self.output.display()
            ))
        );
        let counts = self.counts()?;
        self.write(&counts)
    }

    pub fn write(self, counts: &Counts) -> anyhow::Result<()> {
        let archive = Archive::new(
            counts,
            &Marks {
                initial: self.initial,
                labels: self.labels,
            },
            self.floor,
        )?;
        if self.output == Path::new("-") {
            output::write(|output| archive.write(output, self.compression))?;
        } else {
            write::save(&self.output, &archive, self.compression)?;
        }
        output::notes(archive.notes);
        Ok(())
    }

    fn counts(&self) -> anyhow::Result<Counts> {
        #[cfg(feature = "service")]
        if self.flags.names_served_model(&self.subject)? {
            return super::service::block_on(self.broker.counts(&self.subject));
        }
        self.flags.load(Path::new(&self.subject))
    }
}
