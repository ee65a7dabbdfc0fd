//! The commands' flags, which are made from the list of options.

use std::ffi::OsStr;
use std::marker::PhantomData;

use clap::builder::{PossibleValue, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::options::{Description, Options, Section, Shape, Value};

/// This one holds for every command, and may stand before its name.
const ENCODING: &str = "encoding";

/// The sections of options that a command offers.
pub(super) trait Offer {
    const SECTIONS: &[Section];
}

macro_rules! offers {
    ($($(#[$meta:meta])* $name:ident: $($section:ident)*;)+) => {$(
        $(#[$meta])*
        #[derive(Debug)]
        pub(super) struct $name;

        $(#[$meta])*
        impl Offer for $name {
            const SECTIONS: &[Section] = &[$(Section::$section),*];
        }
    )+};
}

offers! {
    Solving: Time Ambiguity Policy Method Reading Endings Query;
    Exporting: Export Time Ambiguity Policy Method Reading Endings Query;
    Drafting: Time Reading Endings;
    #[cfg(feature = "service")]
    Publishing: Publishing Reading;
    #[cfg(feature = "service")]
    OnlyEncoding: ;
}

/// The options of a command, as its flags give them.
#[derive(Debug)]
pub(super) struct Flags<O> {
    pub options: Options,
    offer: PhantomData<O>,
}

fn heading(section: Section) -> &'static str {
    match section {
        Section::Model | Section::Time | Section::Ambiguity | Section::Policy | Section::Method => {
            "Solving (these win over the model file)"
        }
        Section::Reading => "Reading the file",
        Section::Endings => "With no model file",
        Section::Query => "Asking of a UMB file",
        Section::Export => "Exporting",
        Section::Publishing => "Publishing",
    }
}

fn flag(option: Description) -> Arg {
    let long: &str = option.name.replace('_', "-").leak();
    let (action, remark) = match option.shape {
        Shape::Switch => (ArgAction::SetTrue, ""),
        Shape::Repeated => (ArgAction::Append, " May be repeated."),
        _ => (ArgAction::Set, ""),
    };
    let help = format!("{}{remark}", option.help);
    let flag = Arg::new(option.name)
        .long(long)
        .help(help.trim_end_matches('.').to_owned())
        .help_heading(heading(option.section))
        .action(action);
    if option.shape == Shape::Switch {
        return flag;
    }
    flag.value_name(option.placeholder)
        .allow_negative_numbers(true)
        .value_parser(AsValue(option.shape))
}

/// For the command as a whole.
pub(super) fn global() -> impl Iterator<Item = Arg> {
    let options = Options::descriptions().into_iter();
    let encoding = options.filter(|it| it.name == ENCODING);
    encoding.map(|option| flag(option).global(true).env("MAXIMIN_ENCODING"))
}

/// Passes a value on for the options to check, and tells the help which words there are.
#[derive(Clone)]
struct AsValue(Shape);

impl TypedValueParser for AsValue {
    type Value = Value;

    fn parse_ref(&self, _: &Command, _: Option<&Arg>, word: &OsStr) -> Result<Value, clap::Error> {
        match word.to_str() {
            Some(text) => Ok(Value::Text(text.to_owned())),
            None if self.0 == Shape::Path => Ok(Value::Path(word.into())),
            None => Err(clap::Error::new(ErrorKind::InvalidUtf8)),
        }
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let Shape::Word(words) = &self.0 else {
            return None;
        };
        Some(Box::new(words.iter().map(PossibleValue::new)))
    }
}

impl<O: Offer> clap::Args for Flags<O> {
    fn augment_args(command: Command) -> Command {
        let is_offered =
            |it: &Description| O::SECTIONS.contains(&it.section) && it.name != ENCODING;
        let offered = Options::descriptions().into_iter().filter(is_offered);
        command.args(offered.map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<O: Offer> clap::FromArgMatches for Flags<O> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self {
            options: Options::default(),
            offer: PhantomData,
        };
        flags.update_from_arg_matches(matches).map(|()| flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        let is_offered =
            |it: &Description| O::SECTIONS.contains(&it.section) || it.name == ENCODING;
        for option in Options::descriptions().into_iter().filter(is_offered) {
            let values: Vec<Value> = match option.shape {
                Shape::Switch => vec![Value::Truth(matches.get_flag(option.name))],
                _ => match matches.get_many(option.name) {
                    Some(values) => values.cloned().collect(),
                    None => continue,
                },
            };
            for value in values {
                let set = self.options.set(option.name, &value);
                set.map_err(|error| clap::Error::raw(ErrorKind::InvalidValue, error))?;
            }
        }
        Ok(())
    }
}
