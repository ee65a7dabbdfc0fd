//! A model as its author wrote it: the model file, and the table of pairs and the baseline that it may name.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;

use super::arrays::Pairs;
use super::node::{Node, Source, Table};
use super::{barred, model_file, pairs, settings};
use crate::diagnostics::{Error, Note};
use crate::format::dialect::text::Text;
use crate::format::policy_file::{self, GivenPolicy};
use crate::model::{Baseline, Model, ModelBuilder, Settings};
use crate::options::{CodePage, Value};
use crate::{limits, memory};

/// A model file with the files that it names.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Definition {
    /// What messages call the file.
    pub file: String,
    /// The model's name if the text gives none.
    pub default_name: String,
    /// That of the model file.
    pub text: String,
    /// The text of the table of pairs.
    pub pairs: Option<String>,
    /// The text of the baseline, unless that is the log.
    pub baseline: Option<String>,
    /// Stands in place of the texts, for a model that another language has made.
    pub document: Option<Arc<Document>>,
}

/// A model in memory.
#[derive(Debug, PartialEq)]
pub struct Document {
    /// Those of a model file. They name no other file.
    pub keys: IndexMap<String, Value>,
    /// Further pairs.
    pub pairs: Option<Pairs>,
    /// Its baseline, unless that is the log.
    pub baseline: Option<GivenPolicy>,
}

/// A valid name of a model that is as near as can be to the file's stem.
pub(crate) fn model_name_from(path: &Path) -> String {
    let file = path.file_name().unwrap_or_default().to_string_lossy();
    let unzipped = Path::new(file.strip_suffix(".gz").unwrap_or(&file));
    let stem = unzipped.file_stem().unwrap_or_default().to_string_lossy();
    let is_unsafe = |letter: char| !letter.is_ascii_alphanumeric() && letter != '_';
    let mut name = stem.replace(is_unsafe, "-");
    name.truncate(limits::MODEL_NAME_BYTES);
    if name.trim_matches('-').is_empty() {
        return "model".to_owned();
    }
    name
}

impl Definition {
    pub(crate) fn from_text(name: &str, text: &str) -> Self {
        Self {
            file: name.to_owned(),
            default_name: name.to_owned(),
            text: text.to_owned(),
            ..Self::default()
        }
    }

    pub(crate) fn read(
        path: &Path,
        code_page: CodePage,
        notes: &mut Vec<Note>,
    ) -> Result<Self, Error> {
        let text = Text::open(path, code_page)?;
        let mut definition = Self {
            file: text.name.clone(),
            default_name: model_name_from(path),
            text: text.into_string(notes)?,
            ..Self::default()
        };
        // Text pasted from a page or a word processor brings no-break spaces, which TOML refuses.
        if definition.text.contains('\u{A0}') && definition.with_root(|_| Ok(())).is_err() {
            definition.text = definition.text.replace('\u{A0}', " ");
        }
        let mut named = |node: Node<'_>| {
            let path = path.parent().unwrap_or(Path::new("")).join(node.text()?);
            let text = Text::open(&path, code_page).and_then(|text| text.into_string(notes));
            text.map_err(|cause| node.error(cause))
        };
        definition.pairs = definition.with_root(|root| root.read("pairs", &mut named))?;
        definition.baseline = definition.with_root(|root| match root.get("baseline") {
            Some(node) if node.text()? != Baseline::LOG => named(node).map(Some),
            _ => Ok(None),
        })?;
        Ok(definition)
    }

    fn with_root<T>(&self, reader: impl FnOnce(Table<'_>) -> Result<T, Error>) -> Result<T, Error> {
        let source = Source {
            file: &self.file,
            text: &self.text,
        };
        let parsed = source.parse()?;
        let root = match &self.document {
            Some(document) => Table::Held(&document.keys),
            None => Table::Written(source, &parsed, 0),
        };
        reader(root.only(&settings::KEYS, &[])?)
    }

    /// An error of the model as a whole.
    fn error(&self, cause: impl Into<Error>) -> Error {
        match self.document {
            Some(_) => cause.into(),
            None => cause.into().at(&self.file),
        }
    }

    pub(crate) fn build(&self) -> Result<Arc<Model>, Error> {
        self.build_with(|_| {})
    }

    /// `adjust` may change the settings first, as options do.
    pub(crate) fn build_with(
        &self,
        adjust: impl FnOnce(&mut Settings),
    ) -> Result<Arc<Model>, Error> {
        memory::build(self.declare(adjust)?).map_err(|cause| self.error(cause))
    }

    /// All but the last step of building, which is the one that can take far more memory than the text.
    pub(crate) fn declare(
        &self,
        adjust: impl FnOnce(&mut Settings),
    ) -> Result<ModelBuilder, Error> {
        let whole = |cause| self.error(cause);
        self.with_root(|root| {
            let mut settings = settings::read(root)?;
            adjust(&mut settings);
            let name = root.read("name", Node::name)?;
            let name = name.as_deref().unwrap_or(&self.default_name);
            let states = model_file::names(root.require("states")?)?;
            let actions = model_file::names(root.require("actions")?)?;
            let mut builder = ModelBuilder::new(name, states, actions, settings).map_err(whole)?;
            let terminal = root.read("terminal", |node| {
                node.list(|it| it.index(builder.states(), "state"))
            })?;
            for state in terminal.unwrap_or_default() {
                builder.terminal(state).map_err(whole)?;
            }
            model_file::declare_final_rewards(root, &mut builder)?;

            let left_out = root.read("pair", |node| {
                node.list(|pair| model_file::declare_pair(pair, &mut builder))
            })?;
            root.read("pairs", |node| match &self.pairs {
                Some(text) => pairs::declare(node.text()?, text, &mut builder),
                None => Err(node.error(
                    "a table of pairs can be named only in a model that is read from a file",
                )),
            })?;
            if let Some(arrays) = self.arrays() {
                arrays.declare(&mut builder)?;
            }
            let left_out: Vec<_> = left_out.into_iter().flatten().flatten().collect();
            barred::check(&left_out, &builder).map_err(|(table, cause)| table.error(cause))?;

            root.read("law", |node| {
                node.list(|law| model_file::declare_law(law, &mut builder))
            })?;
            self.declare_baseline(root, &mut builder)?;
            Ok(builder)
        })
    }

    fn arrays(&self) -> Option<&Pairs> {
        self.document.as_ref()?.pairs.as_ref()
    }

    fn declare_baseline(&self, root: Table<'_>, builder: &mut ModelBuilder) -> Result<(), Error> {
        if let Some(given) = self.document.as_ref().and_then(|it| it.baseline.as_ref()) {
            return policy_file::declare(given, builder);
        }
        let Some(node) = root.get("baseline") else {
            return Ok(());
        };
        match (node.text()?, self.baseline.clone()) {
            (Baseline::LOG, _) => builder.baseline(Baseline::Log),
            (name, Some(text)) => {
                policy_file::declare(&GivenPolicy::Text(name.to_owned(), text), builder)?
            }
            (_, None) => {
                let cause =
                    "a baseline's file can be named only in a model that is read from a file";
                return Err(node.error(cause));
            }
        }
        Ok(())
    }

    /// Builds the model of a table, to which this adds settings, terminal states and final rewards.
    pub(crate) fn build_around(
        &self,
        table: impl FnOnce(Settings, Vec<String>) -> Result<ModelBuilder, Error>,
    ) -> Result<Arc<Model>, Error> {
        self.with_root(|root| {
            let cause =
                "a table of probabilities brings its own pairs, so this model must declare none";
            if let Some(node) = ["pair", "pairs", "law"].iter().find_map(|it| root.get(it)) {
                return Err(node.error(cause));
            }
            if self.arrays().is_some() {
                return Err(Error::input(cause));
            }
            let terminal =
                root.read("terminal", |node| node.list(|it| it.name().map(Into::into)))?;
            let mut builder = table(settings::read(root)?, terminal.unwrap_or_default())?;
            model_file::declare_final_rewards(root, &mut builder)?;
            self.declare_baseline(root, &mut builder)?;
            memory::build(builder).map_err(|cause| self.error(cause))
        })
    }
}
