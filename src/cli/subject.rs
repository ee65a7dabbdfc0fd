//! What a command is about: a file of data with its model, or the name of a served model.

use std::path::{Path, PathBuf};

use super::flags::{Flags, Offer};
use crate::api::{Declaration, Error, Input, Monitor, Problem};

#[derive(Debug, clap::Args)]
pub(super) struct ProblemFlags<O: Offer> {
    /// The model file. Without one, a model is inferred from the log.
    #[arg(long, value_name = "MODEL.toml")]
    model: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Flags<O>,
}

impl<O: Offer> ProblemFlags<O> {
    pub fn load(&self, file: &Path, monitor: &Monitor) -> Result<Problem, Error> {
        let options = &self.flags.options;
        let read = |path| Declaration::read(path, options, monitor);
        let model = self.model.as_ref().map(read).transpose()?;
        let data = Input::Path(file.to_owned());
        Problem::load(&data, model.as_ref(), options, monitor)
    }

    /// Whether an argument that may also be a file is the name of a served model.
    #[cfg(feature = "service")]
    pub fn names_served_model(&self, subject: &str) -> Result<bool, Error> {
        use super::flags::Solving;

        let is_name = subject != "-" && crate::model::check_model_name(subject).is_ok();
        let is_served = is_name && self.model.is_none() && !Path::new(subject).is_file();
        // The encoding may have come from the environment.
        let mut options = self.flags.options.clone();
        options.encoding = None;
        if is_served && Solving::SECTIONS.iter().any(|&it| options.has_any(it)) {
            return Err(Error::usage(format!(
                "there is no file {subject}, and a served model takes no flags for reading or solving"
            )));
        }
        Ok(is_served)
    }
}
