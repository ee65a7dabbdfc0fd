//! The flags that say what to solve and how, and reading the files that they name.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::bail;

use super::Usage;
use super::file_flags::{EndingFlags, FileFlags};
use super::held::{Declaration, Input};
use super::output;
use super::query_flags::QueryFlags;
use crate::format::data::Data;
use crate::format::dialect::text::Text;
use crate::format::log::infer::Inferred;
use crate::format::model::definition::{Definition, model_name_from};
use crate::format::policy_file::{self, ReadPolicy};
use crate::format::{Query, table, umb};
use crate::{
    Baseline, Bounds, Calibration, Choose, Counts, Method, Model, Options, RewardBound, Set,
    Settings, Stopping,
};

const DEFAULT_DISCOUNT: f64 = 0.95;

#[derive(Debug, Default, PartialEq, clap::Args)]
pub(super) struct TimeFlags {
    /// The discount of each step: from 0 to 1. With no horizon, 1 asks for the total reward.
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    discount: Option<f64>,
    /// Solve for this many epochs, not for ever.
    #[arg(long, value_name = "N")]
    horizon: Option<usize>,
}

#[derive(Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Solving (these win over the model file)")]
pub(super) struct SolveFlags {
    /// The model file. Without one, a model is inferred from the log.
    #[arg(long, value_name = "MODEL.toml")]
    pub model: Option<PathBuf>,
    /// Nature's sets: likelihood (the default), kl, chi2, l1 or interval.
    #[arg(long, value_name = "S")]
    set: Option<Set>,
    /// How radii follow from counts: anytime, asymptotic or iyengar.
    #[arg(long, value_name = "C", conflicts_with = "radius")]
    calibration: Option<Calibration>,
    /// The confidence of the guarantee, by default 0.95.
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    confidence: Option<f64>,
    /// One fixed radius in place of a calibration. For a table the default is 0: a plain MDP.
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    radius: Option<f64>,
    /// What bounds a learned reward: range (the default) or variance.
    #[arg(long, value_name = "BOUND")]
    rewards: Option<RewardBound>,
    /// How actions are picked: robust (the default) or balanced.
    #[arg(long, value_name = "WAY")]
    choose: Option<Choose>,
    /// The policy in use, to measure the gain over: a file of state,action[,probability], or the word log.
    #[arg(long, value_name = "POLICY")]
    baseline: Option<PathBuf>,
    /// How many outcomes the gain may follow, by default 16000000. Past that it is a lower floor.
    #[arg(long, value_name = "N")]
    gain_budget: Option<usize>,
    #[command(flatten)]
    time: TimeFlags,
    /// The numerical error allowed, by default a millionth of the size of the values found.
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// What to compute: any of lower,nominal,upper.
    #[arg(long, value_name = "LIST")]
    bounds: Option<Bounds>,
    /// auto (the default), value-iteration or policy-iteration.
    #[arg(long)]
    method: Option<Method>,
    /// When those two methods stop: proved (the default), paper (its Figure 1) or difference (its experiments).
    #[arg(long, value_name = "RULE")]
    stopping: Option<Stopping>,
    /// The most threads to use, by default one for each core.
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    file: FileFlags,
    #[command(flatten)]
    endings: EndingFlags,
    #[command(flatten)]
    query: QueryFlags,
}

pub(super) fn read_policy(path: &Path, model: &Model) -> anyhow::Result<ReadPolicy> {
    let mut notes = Vec::new();
    let policy = policy_file::read(Text::open(path)?, model, &mut notes)?;
    output::notes(notes);
    Ok(policy)
}

impl TimeFlags {
    fn adjust(&self, settings: &mut Settings) {
        (settings.discount, settings.horizon) = (
            self.discount.or(settings.discount),
            self.horizon.or(settings.horizon),
        );
    }

    /// Adjusts settings that need not come with a discount.
    pub fn complete(&self, mut settings: Settings, notes: &mut Vec<String>) -> Settings {
        self.adjust(&mut settings);
        if settings.discount.is_none() && settings.horizon.is_none() {
            notes
                .push(format!("assumed a discount of {DEFAULT_DISCOUNT}; set it with --discount, or give a --horizon"));
            settings.discount = Some(DEFAULT_DISCOUNT);
        }
        settings
    }
}

impl SolveFlags {
    fn adjust(&self, settings: &mut Settings) {
        let ambiguity = &mut settings.ambiguity;
        ambiguity.set = self.set.unwrap_or(ambiguity.set);
        ambiguity.radius = self
            .radius
            .or(ambiguity.radius.filter(|_| self.calibration.is_none()));
        ambiguity.calibration = self.calibration.or(ambiguity.calibration);
        ambiguity.confidence = self.confidence.unwrap_or(ambiguity.confidence);
        ambiguity.rewards = self.rewards.unwrap_or(ambiguity.rewards);
        settings.choose = self.choose.unwrap_or(settings.choose);
        settings.tolerance = self.tolerance.or(settings.tolerance);
        settings.bounds = self.bounds.unwrap_or(settings.bounds);
        self.time.adjust(settings);
    }

    /// Reads the baseline, if the flags name one.
    pub fn options(&self, model: &Model) -> anyhow::Result<Options> {
        let mut options = Options::default();
        options.baseline = match self.baseline.as_deref() {
            None => None,
            Some(word) if word == Path::new(Baseline::LOG) => Some(Baseline::Log),
            Some(path) => Some(read_policy(path, model)?.baseline),
        };
        options.gain_budget = self.gain_budget.unwrap_or(options.gain_budget);
        options.method = self.method.unwrap_or(options.method);
        options.stopping = self.stopping.unwrap_or(options.stopping);
        options.threads = self.threads;
        // The paper's rules belong to its methods.
        if options.method == Method::Auto && options.stopping != Stopping::Proved {
            options.method = Method::ValueIteration;
        }
        Ok(options)
    }

    /// Whether an argument that may also be a file is the name of a served model.
    #[cfg(feature = "service")]
    pub fn names_served_model(&self, subject: &str) -> Result<bool, Usage> {
        let is_name = subject != "-" && crate::model::check_model_name(subject).is_ok();
        let is_served = is_name && self.model.is_none() && !Path::new(subject).is_file();
        if is_served && *self != Self::default() {
            return Err(Usage(format!(
                "there is no file {subject}, and a served model takes no flags for reading or solving"
            )));
        }
        Ok(is_served)
    }

    /// Refuses flags that are wrong whatever the files hold.
    fn check(&self) -> Result<(), Usage> {
        let mut settings = Settings::discounted(DEFAULT_DISCOUNT);
        settings.ambiguity.set = if self.model.is_some() {
            Set::L1
        } else {
            Set::Likelihood
        };
        self.adjust(&mut settings);
        settings.check().map_err(|cause| Usage(cause.to_string()))
    }

    /// A model file may add settings, terminal states and final rewards, as it does to a table.
    fn load_umb(
        &self,
        path: &Path,
        query: &Query,
        held: Option<&Declaration>,
    ) -> anyhow::Result<Counts> {
        self.file.read(|reading| {
            let definition = match (held, &self.model) {
                (Some(held), _) => held.around_table()?.clone(),
                (None, Some(model)) => Definition::read(model, &mut reading.notes)?,
                (None, None) => Definition::from_text(&path.display().to_string(), ""),
            };
            let model = definition.build_around(|mut settings, mut terminal| {
                self.adjust(&mut settings);
                terminal.extend(self.endings.endings().terminal);
                umb::read(path, query, settings, &terminal, &mut reading.notes)
            });
            Ok(Counts::new(model?))
        })
    }

    /// Reads a log, a table of probabilities, a UMB file, or a model file alone.
    pub fn load(&self, path: &Path) -> anyhow::Result<Counts> {
        self.load_from(&Input::Path(path.to_owned()), None)
    }

    /// As [`load`](Self::load). A model that is `held` in memory stands for the model file.
    pub fn load_from(&self, input: &Input, held: Option<&Declaration>) -> anyhow::Result<Counts> {
        self.check()?;
        let path = input.path();
        if let Some(query) = self.query.for_input(input)? {
            return self.load_umb(path, &query, held);
        }
        self.file.read(|reading| {
            let is_model = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml")) && self.model.is_none();
            let model = self.model.as_deref().or(is_model.then_some(path));
            let read = model.filter(|_| held.is_none()).map(|path| Definition::read(path, &mut reading.notes));
            let read = read.transpose()?.map(Declaration::from);
            let definition = held.or(read.as_ref());
            let data = if is_model { None } else { input.open(&self.file.options(self.endings.endings()))? };
            let endings = self.endings.endings();
            let settings = |mut settings: Settings, notes: &mut Vec<String>| {
                self.adjust(&mut settings);
                self.time.complete(settings, notes)
            };
            match (data, definition) {
                (Some(Data::Table(sheet)), definition) => {
                    reading.notes.extend(table::if_log(&sheet));
                    if self.radius.is_none()
                        && (self.set.is_some() || self.calibration.is_some() || self.confidence.is_some())
                    {
                        reading.notes.push(
                            "a table has no counts, so only a radius makes it robust; set it with --radius".to_owned(),
                        );
                    }
                    let definition = match definition {
                        Some(declaration) => declaration.around_table()?.clone(),
                        None => Definition::from_text(&sheet.name, ""),
                    };
                    let model = definition.build_around(|own, terminal| {
                        table::read(
                            sheet,
                            settings(own, &mut reading.notes),
                            &[terminal, endings.terminal].concat(),
                            reading,
                        )
                    });
                    Ok(Counts::new(model?))
                }
                (Some(Data::Log(log)), None) => {
                    let settings = settings(Settings::default(), &mut reading.notes);
                    Ok(Inferred::read(log, &endings, reading)?.into_counts(&model_name_from(path), settings)?)
                }
                (data, definition) => {
                    let Some(definition) = definition.filter(|_| endings.terminal.is_empty() && !endings.at_arrivals)
                    else {
                        bail!(Usage("the model file says which states are terminal, so list them there".to_owned()));
                    };
                    let mut counts = Counts::new(definition.build_with(|settings| self.adjust(settings))?);
                    if let Some(Data::Log(log)) = data {
                        log.count(&mut counts, reading)?;
                    }
                    Ok(counts)
                }
            }
        })
    }
}
