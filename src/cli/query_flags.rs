//! The flags that say what to ask of a UMB file.

use super::Usage;
use super::held::Input;
use crate::format::{Query, umb};

#[derive(Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Asking of a UMB file")]
pub(super) struct QueryFlags {
    /// States with this label are terminal, and the value is the chance of reaching one. May be
    /// repeated.
    #[arg(long, value_name = "LABEL")]
    goal: Vec<String>,
    /// States with this label are terminal, and no goal. May be repeated.
    #[arg(long, value_name = "LABEL")]
    avoid: Vec<String>,
    /// The value is the total of this reward on the way.
    #[arg(long, value_name = "NAME")]
    reward: Option<String>,
    /// Seek the least chance or total. Values are then printed negated.
    #[arg(long)]
    minimize: bool,
}

impl QueryFlags {
    /// The query, if the file is UMB. A pipe is taken to be if any of these flags is given.
    pub fn for_input(&self, input: &Input) -> Result<Option<Query>, Usage> {
        let (path, is_path) = (input.path(), matches!(input, Input::Path(_)));
        let is_asked = *self != Self::default();
        if is_path && (umb::is_umb(path) || (is_asked && !path.is_file())) {
            return Ok(Some(Query {
                goal: self.goal.clone(),
                avoid: self.avoid.clone(),
                reward: self.reward.clone(),
                minimize: self.minimize,
            }));
        }
        if is_asked {
            return Err(Usage(format!(
                "--goal, --avoid, --reward and --minimize are for UMB files, and {} is not one",
                path.display()
            )));
        }
        Ok(None)
    }
}
