//! The commands that run the service and manage its models.

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {}

impl Command {
    pub(super) fn run(self) -> anyhow::Result<()> {
        match self {}
    }
}

#[derive(Debug, clap::Subcommand)]
pub(super) enum ModelCommand {}

impl ModelCommand {
    pub(super) fn run(self) -> anyhow::Result<()> {
        match self {}
    }
}
