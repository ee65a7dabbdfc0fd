//! A model as it was declared, from which it can be built with other settings.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use anyhow::ensure;

use super::pairs::Pairs;
use crate::cli::output;
use crate::format::model::definition::Definition;
use crate::{Model, Settings, memory};

/// The text of a model file with the files that it names, and any further pairs as arrays.
#[derive(Debug)]
pub struct Declaration {
    definition: Definition,
    pairs: Option<Pairs>,
    /// With its own settings.
    built: OnceLock<Arc<Model>>,
}

impl From<Definition> for Declaration {
    fn from(definition: Definition) -> Self {
        Self {
            definition,
            pairs: None,
            built: OnceLock::new(),
        }
    }
}

impl Declaration {
    /// `file` is what messages call it, and `name` is its name if the text gives none.
    pub fn new(
        [file, name, text]: [String; 3],
        [table, baseline]: [Option<String>; 2],
        pairs: Option<Pairs>,
    ) -> Self {
        let definition = Definition {
            file,
            pairs: table,
            baseline,
            ..Definition::from_text(&name, &text)
        };
        Self {
            pairs,
            ..definition.into()
        }
    }

    /// Reads a model file, into the texts that [`new`](Self::new) takes.
    pub fn read(path: &Path) -> anyhow::Result<([String; 3], [Option<String>; 2])> {
        let mut notes = Vec::new();
        let read = Definition::read(path, &mut notes)?;
        output::notes(notes);
        Ok((
            [read.file, read.default_name, read.text],
            [read.pairs, read.baseline],
        ))
    }

    /// The model with its own settings.
    pub fn build(&self) -> anyhow::Result<Arc<Model>> {
        let model = self.build_with(|_| {})?;
        Ok(self.built.get_or_init(|| model).clone())
    }

    /// `adjust` may change the settings first, as flags do.
    pub(in crate::cli) fn build_with(
        &self,
        adjust: impl Fn(&mut Settings),
    ) -> anyhow::Result<Arc<Model>> {
        if let Some(model) = self.built.get() {
            let mut settings = model.settings().clone();
            adjust(&mut settings);
            if settings == *model.settings() {
                return Ok(model.clone());
            }
        }
        let Some(pairs) = &self.pairs else {
            return Ok(self.definition.build_with(adjust)?);
        };
        let mut builder = self.definition.declare(adjust)?;
        pairs.declare(&mut builder)?;
        Ok(memory::build(builder)?)
    }

    /// What it adds to a table of probabilities or a UMB file.
    pub(in crate::cli) fn around_table(&self) -> anyhow::Result<&Definition> {
        ensure!(
            self.pairs.is_none(),
            "a table of probabilities brings its own pairs, so the model must declare none; if \
             it is a log, add --ignore-column probability"
        );
        Ok(&self.definition)
    }
}
