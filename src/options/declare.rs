//! Declares `Options` together with the table that describes it.

use super::value::Shape;

/// The options that belong together. A front end offers whole sections.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Section {
    /// What only a model can say.
    Model,
    /// How far ahead to look.
    Time,
    /// The sets from which nature picks. A model file has these under `[ambiguity]`.
    Ambiguity,
    /// What to find.
    Policy,
    /// How to find it.
    Method,
    /// How a file of data is read.
    Reading,
    /// How the runs end, where no model says.
    Endings,
    /// What to ask of a UMB file.
    Query,
    /// How a model is written in UMB.
    Export,
    /// How data is sent to a served model.
    Publishing,
}

/// One option, as the front ends list it.
#[derive(Debug, Clone)]
pub(crate) struct Description {
    pub name: &'static str,
    pub section: Section,
    /// Its documentation, on one line.
    pub help: &'static str,
    /// What stands for its value in the command's help.
    pub placeholder: &'static str,
    pub shape: Shape,
}

/// Each option is a field with its documentation and its placeholder, inside its section.
macro_rules! options {
    ($(#[$meta:meta])* pub struct Options {
        $($section:ident {
            $($(#[doc = $doc:literal])+ $name:ident: $type:ty $(as $placeholder:literal)?,)+
        })+
    }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Default, PartialEq)]
        #[non_exhaustive]
        pub struct Options {
            $($($(#[doc = $doc])+ pub $name: $type,)+)+
        }

        impl Options {
            /// Every option, in the order of declaration.
            pub(crate) fn descriptions() -> Vec<Description> {
                vec![$($(Description {
                    name: stringify!($name),
                    section: Section::$section,
                    help: concat!($($doc),+).trim_start(),
                    placeholder: concat!($($placeholder)?),
                    shape: <$type as Field>::shape(),
                },)+)+]
            }

            /// Sets an option by its name, or says what is wrong with the value.
            pub(crate) fn assign(&mut self, name: &str, value: &Value) -> Result<(), String> {
                match name {
                    $($(stringify!($name) => self.$name.assign(value),)+)+
                    _ => Err("there is no such option".to_owned()),
                }
            }

            /// Whether an option differs from its default.
            pub(crate) fn is_set(&self, name: &str) -> bool {
                match name {
                    $($(stringify!($name) => self.$name != <$type>::default(),)+)+
                    _ => false,
                }
            }
        }
    };
}
pub(super) use options;
