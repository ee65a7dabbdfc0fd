//! The flags that say what to solve and how, and reading the files that they name.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::bail;

use super::Usage;
use super::output::{self, Progress};
use crate::format::columns::{Rename, Renames};
use crate::format::definition::{Definition, model_name_from};
use crate::format::infer::{Endings, Inferred};
use crate::format::log::{Data, Reading};
use crate::format::{FileError, table};
use crate::{Bounds, Calibration, Counts, Method, Options, Set, Settings, Stopping};

const DEFAULT_DISCOUNT: f64 = 0.95;

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub(super) struct FileFlags {
    /// Take a column from another header, as in next_state=to. May be repeated.
    #[arg(long = "column", value_name = "COLUMN=HEADER")]
    columns: Vec<Rename>,
    /// Pass over rows that cannot be used, in place of stopping at the first.
    #[arg(long)]
    pub skip_invalid: bool,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "With no model file")]
pub(super) struct EndingFlags {
    /// States that end a run, separated by commas.
    #[arg(long, value_name = "STATES", value_delimiter = ',')]
    terminal: Vec<String>,
    /// Every state that the log only ever arrives in ends a run.
    #[arg(long)]
    terminal_arrivals: bool,
    /// Do not take the log's done column to mean that a state ends a run.
    #[arg(long)]
    ignore_done: bool,
}

#[derive(Debug, clap::Args)]
pub(super) struct TimeFlags {
    /// The discount of each step: below 1, or up to 1 with a horizon.
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    discount: Option<f64>,
    /// Solve for this many epochs, not for ever.
    #[arg(long, value_name = "N")]
    horizon: Option<usize>,
}

#[derive(Debug, clap::Args)]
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
    #[command(flatten)]
    time: TimeFlags,
    /// The numerical error allowed, by default a millionth of the range of values.
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// What to compute: any of lower,nominal,upper.
    #[arg(long, value_name = "LIST")]
    bounds: Option<Bounds>,
    /// auto, value-iteration or policy-iteration.
    #[arg(long, default_value_t = Method::Auto)]
    method: Method,
    /// When those two methods stop: proved, paper (its Figure 1) or difference (its experiments).
    #[arg(long, value_name = "RULE", default_value_t = Stopping::Proved)]
    stopping: Stopping,
    /// The most threads to use, by default one for each core.
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    file: FileFlags,
    #[command(flatten)]
    endings: EndingFlags,
}

impl FileFlags {
    pub fn open(&self, path: &Path) -> Result<Data, FileError> {
        Data::open(path, &Renames(self.columns.clone()))
    }

    /// As [`open`](Self::open), but standard input is not waited on for more than its first rows.
    #[cfg(feature = "service")]
    pub fn open_live(&self, path: &Path) -> Result<Data, FileError> {
        if path == Path::new("-") {
            Data::new(crate::format::text::Text::live_input()?, &Renames(self.columns.clone()))
        } else {
            self.open(path)
        }
    }

    /// Runs a reader with progress shown, and then prints its notes.
    pub fn read<T>(&self, reader: impl FnOnce(&mut Reading<'_>) -> anyhow::Result<T>) -> anyhow::Result<T> {
        let progress = Progress::new();
        let show = |rows: u64| progress.rows(rows);
        let mut reading = Reading { skips_invalid: self.skip_invalid, progress: Some(&show), ..Reading::default() };
        let (result, notes) = (reader(&mut reading), reading.notes);
        drop(progress);
        output::notes(notes);
        result
    }
}

impl EndingFlags {
    pub fn endings(&self) -> Endings {
        Endings { terminal: self.terminal.clone(), at_arrivals: self.terminal_arrivals, ignores_done: self.ignore_done }
    }
}

impl TimeFlags {
    fn adjust(&self, settings: &mut Settings) {
        (settings.discount, settings.horizon) =
            (self.discount.or(settings.discount), self.horizon.or(settings.horizon));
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
        ambiguity.radius = self.radius.or(ambiguity.radius.filter(|_| self.calibration.is_none()));
        ambiguity.calibration = self.calibration.or(ambiguity.calibration);
        ambiguity.confidence = self.confidence.unwrap_or(ambiguity.confidence);
        settings.tolerance = self.tolerance.or(settings.tolerance);
        settings.bounds = self.bounds.unwrap_or(settings.bounds);
        self.time.adjust(settings);
    }

    pub fn options(&self, progress: &Progress) -> Options {
        let mut options = Options::default();
        (options.method, options.stopping, options.threads) = (self.method, self.stopping, self.threads);
        // The paper's rules belong to its methods.
        if self.method == Method::Auto && self.stopping != Stopping::Proved {
            options.method = Method::ValueIteration;
        }
        progress.follow(&mut options);
        options
    }

    /// Refuses flags that are wrong whatever the files hold.
    fn check(&self) -> Result<(), Usage> {
        let mut settings = Settings::discounted(DEFAULT_DISCOUNT);
        settings.horizon = (self.model.is_some() && self.time.discount == Some(1.0)).then_some(1);
        settings.ambiguity.set = if self.model.is_some() { Set::L1 } else { Set::Likelihood };
        self.adjust(&mut settings);
        settings.check().map_err(|cause| Usage(cause.to_string()))
    }

    /// Reads a log, a table of probabilities, or a model file alone.
    pub fn load(&self, path: &Path) -> anyhow::Result<Counts> {
        self.check()?;
        self.file.read(|reading| {
            let is_model = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml")) && self.model.is_none();
            let model = self.model.as_deref().or(is_model.then_some(path));
            let definition = model.map(|path| Definition::read(path, &mut reading.notes)).transpose()?;
            let data = if is_model { None } else { Some(self.file.open(path)?) };
            let endings = self.endings.endings();
            let settings = |mut settings: Settings, notes: &mut Vec<String>| {
                self.adjust(&mut settings);
                self.time.complete(settings, notes)
            };
            match (data, definition) {
                (Some(Data::Table(sheet)), definition) => {
                    if self.radius.is_none()
                        && (self.set.is_some() || self.calibration.is_some() || self.confidence.is_some())
                    {
                        reading.notes.push(
                            "a table has no counts, so only a radius makes it robust; set it with --radius".to_owned(),
                        );
                    }
                    let definition = definition.unwrap_or_else(|| Definition::from_text(&sheet.name, ""));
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
