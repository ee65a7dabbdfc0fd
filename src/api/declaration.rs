//! A model as it was declared, from which it can be built with other settings.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::monitor::Monitor;
use crate::Model;
use crate::diagnostics::Error;
use crate::format::model::definition::Definition;
use crate::options::Options;

/// A model file with the files that it names, or a model that is built already.
#[derive(Debug)]
pub struct Declaration {
    /// None if it came built.
    definition: Option<Definition>,
    /// With its own settings.
    built: OnceLock<Arc<Model>>,
}

impl From<Definition> for Declaration {
    fn from(definition: Definition) -> Self {
        Self {
            definition: Some(definition),
            built: OnceLock::new(),
        }
    }
}

/// Options cannot change the settings of such a model.
impl From<Arc<Model>> for Declaration {
    fn from(model: Arc<Model>) -> Self {
        Self {
            definition: None,
            built: model.into(),
        }
    }
}

impl Declaration {
    /// Reads a model file. Of the options, only the encoding applies.
    ///
    /// # Errors
    /// If it, or a file that it names, cannot be read.
    pub fn read(
        path: impl AsRef<Path>,
        options: &Options,
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        let code_page = options.encoding.unwrap_or_default();
        let (definition, _) = monitor.read(options, |reading| {
            Definition::read(path.as_ref(), code_page, &mut reading.notes)
        })?;
        Ok(definition.into())
    }

    /// From the text of a model file. `name` is the model's name if the text gives none.
    pub fn from_toml(name: &str, text: &str) -> Self {
        Definition::from_text(name, text).into()
    }

    /// The model with its own settings.
    ///
    /// # Errors
    /// If it is not a valid model.
    pub fn model(&self) -> Result<Arc<Model>, Error> {
        let model = self.build(&Options::default())?;
        Ok(self.built.get_or_init(|| model).clone())
    }

    /// The model with the settings that the options change.
    pub(super) fn build(&self, options: &Options) -> Result<Arc<Model>, Error> {
        if let Some(model) = self.built.get() {
            let mut settings = model.settings().clone();
            options.adjust(&mut settings);
            if settings == *model.settings() {
                return Ok(model.clone());
            }
        }
        self.definition()?
            .build_with(|settings| options.adjust(settings))
    }

    #[doc(hidden)]
    pub fn definition(&self) -> Result<&Definition, Error> {
        let cause = "the model is built already, so it takes no other settings and has no file";
        self.definition.as_ref().ok_or_else(|| Error::usage(cause))
    }
}
