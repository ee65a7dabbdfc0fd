//! From data of any shape, and perhaps a model, to counts.

use std::path::Path;
use std::sync::Arc;

use super::declaration::Declaration;
use super::input::Input;
use super::monitor::Monitor;
use crate::diagnostics::{Error, Note, NoteKind, Remedy, Wording, wording};
use crate::format::data::Data;
use crate::format::dialect::sheet::Sheet;
use crate::format::log::infer::Inferred;
use crate::format::model::definition::{Definition, model_name_from};
use crate::format::reading::Reading;
use crate::format::{Query, check_options, table, umb};
use crate::options::{Options, Section};
use crate::{Counts, Model, Set, Settings};

const DEFAULT_DISCOUNT: f64 = 0.95;

/// The text of the model file that a log suggests, to be edited.
///
/// # Errors
/// If the options do not fit together, or the data is no log that can be read.
pub fn draft(data: &Input, options: &Options, monitor: &Monitor) -> Result<String, Error> {
    check(options, false)?;
    let (text, _) = monitor.read(options, |reading| {
        let settings = complete(Settings::default(), options, reading);
        match data.open(options)? {
            None => Err(Error::usage("there is no log to infer a model from")),
            Some(Data::Log(log)) => {
                let inferred = Inferred::read_for_draft(log, options, reading)?;
                Ok(inferred.to_toml(&model_name_from(data.path()), &settings))
            }
            Some(Data::Table(sheet)) => {
                let reason = "which `maximin solve` takes with no model file";
                Err(table::refuse_as_log(&sheet, reason, &mut reading.notes))
            }
        }
    })?;
    Ok(text)
}

/// Refuses options that are wrong whatever the files hold.
pub(super) fn check(options: &Options, has_model: bool) -> Result<(), Error> {
    check_options(options)?;
    let mut settings = Settings::discounted(DEFAULT_DISCOUNT);
    // The model may name any set, and this one takes every calibration.
    if has_model {
        settings.ambiguity.set = Set::L1;
    }
    options.adjust(&mut settings);
    settings.check().map_err(Error::usage)
}

pub(super) fn counts(
    data: &Input,
    model: Option<&Declaration>,
    options: &Options,
    reading: &mut Reading<'_>,
) -> Result<Counts, Error> {
    let path = data.path();
    if is_umb(data, options)? {
        return of_umb(path, model, options, reading).map(Counts::new);
    }
    let extension = path.extension().unwrap_or_default();
    let is_toml = extension.eq_ignore_ascii_case("toml");
    if is_toml && model.is_none() && matches!(data, Input::Path(_)) {
        let code_page = options.encoding.unwrap_or_default();
        let model = Definition::read(path, code_page, &mut reading.notes)?.into();
        return counts(&Input::Nothing, Some(&model), options, reading);
    }
    match (data.open(options)?, model) {
        (None, None) => Err(Error::usage("give data, a model, or both")),
        (Some(Data::Table(sheet)), _) => of_table(sheet, model, options, reading).map(Counts::new),
        (Some(Data::Log(log)), None) => {
            let settings = complete(Settings::default(), options, reading);
            Inferred::read(log, options, reading)?.into_counts(&model_name_from(path), settings)
        }
        (_, Some(_)) if !options.terminal.is_empty() || options.terminal_arrivals => Err(
            Error::usage("the model file says which states are terminal, so list them there"),
        ),
        (log, Some(model)) => {
            let mut counts = Counts::new(model.build(options)?);
            if let Some(Data::Log(log)) = log {
                log.count(&mut counts, reading)?;
            }
            Ok(counts)
        }
    }
}

/// Adjusts settings that need not come with a discount.
fn complete(mut settings: Settings, options: &Options, reading: &mut Reading<'_>) -> Settings {
    options.adjust(&mut settings);
    if settings.discount.is_none() && settings.horizon.is_none() {
        settings.discount = Some(DEFAULT_DISCOUNT);
        let note = wording![
            format!("assumed a discount of {DEFAULT_DISCOUNT}; set it with "),
            Remedy::named("discount"),
            ", or give a ",
            Remedy::named("horizon"),
        ];
        reading.notes.push(Note::new(NoteKind::Assumed, note));
    }
    settings
}

/// A pipe is taken to be UMB if anything is asked of it.
fn is_umb(data: &Input, options: &Options) -> Result<bool, Error> {
    let is_asked = options.has_any(Section::Query);
    let is_umb =
        matches!(data, Input::Path(path) if umb::is_umb(path) || (is_asked && !path.is_file()));
    if is_asked && !is_umb {
        let names = Wording::list(["goal", "avoid", "reward"].map(Remedy::named), ", ");
        let names = wording![names, " and ", Remedy::named("minimize")];
        let file = data.path().display();
        let cause = format!(" are for UMB files, and {file} is not one");
        return Err(Error::usage(names.then(cause)));
    }
    Ok(is_umb)
}

/// To a table or a UMB file, a model may add settings, terminal states and final rewards.
fn additions(model: Option<&Declaration>, file: &str) -> Result<Definition, Error> {
    match model {
        Some(model) => model.definition().cloned(),
        None => Ok(Definition::from_text(file, "")),
    }
}

fn of_umb(
    path: &Path,
    model: Option<&Declaration>,
    options: &Options,
    reading: &mut Reading<'_>,
) -> Result<Arc<Model>, Error> {
    let query = Query {
        goal: options.goal.clone(),
        avoid: options.avoid.clone(),
        reward: options.reward.clone(),
        minimize: options.minimize,
    };
    additions(model, &path.display().to_string())?.build_around(|mut settings, mut terminal| {
        options.adjust(&mut settings);
        terminal.extend_from_slice(&options.terminal);
        umb::read(path, &query, settings, &terminal, &mut reading.notes)
    })
}

fn of_table(
    sheet: Box<Sheet>,
    model: Option<&Declaration>,
    options: &Options,
    reading: &mut Reading<'_>,
) -> Result<Arc<Model>, Error> {
    reading.notes.extend(table::if_log(&sheet));
    let is_set = |name| options.is_set(name);
    let needs_counts = is_set("set") || is_set("calibration") || is_set("confidence");
    if needs_counts && options.radius.is_none() {
        let note = "a table has no counts, so only a radius makes it robust; set it with ";
        let note = wording![note, Remedy::named("radius")];
        reading.notes.push(Note::new(NoteKind::Ignored, note));
    }
    additions(model, &sheet.name)?.build_around(|settings, mut terminal| {
        let settings = complete(settings, options, reading);
        terminal.extend_from_slice(&options.terminal);
        table::read(sheet, settings, &terminal, reading)
    })
}
