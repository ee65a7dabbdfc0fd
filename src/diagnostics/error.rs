//! Why a call failed.

use std::fmt;

use super::place::Place;
use super::remedy::{Remedy, Spelling};
use super::wording::{Wording, wording};
use crate::model::{ModelError, worded_enum};

worded_enum! {
    /// What is at fault.
    ErrorKind, "kind of error" {
        /// An option is wrong, or some do not fit together, whatever the data holds.
        Usage = "usage",
        /// The data, the model or a given policy cannot be used.
        Input = "input",
        /// The solver cannot prove what was asked.
        Solve = "solve",
        /// The caller ended the call.
        Stopped = "stopped",
        /// The broker is not there, but may be later.
        Unreachable = "unreachable",
        /// The broker cannot be used as it is set up, so trying again will not help.
        Unusable = "unusable",
        /// A change to the served models was refused, and trying again will not help.
        Refused = "refused",
        /// The broker or the service failed.
        Service = "service",
    }
}

/// Why a call failed. It is displayed with the options as flags.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error(Box<Inner>);

#[derive(Debug, Clone, PartialEq, Eq)]
struct Inner {
    kind: ErrorKind,
    /// What came of it, such as that nothing was published. It stands before the place.
    consequence: Wording,
    place: Option<Place>,
    cause: Wording,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<Wording>) -> Self {
        Self(Box::new(Inner {
            kind,
            consequence: Wording::default(),
            place: None,
            cause: cause.into(),
        }))
    }

    pub(crate) fn usage(cause: impl Into<Wording>) -> Self {
        Self::new(ErrorKind::Usage, cause)
    }

    pub(crate) fn input(cause: impl Into<Wording>) -> Self {
        Self::new(ErrorKind::Input, cause)
    }

    /// A fault of the input at this place.
    pub(crate) fn in_file(place: impl Into<Place>, cause: impl Into<Wording>) -> Self {
        Self::input(cause).at(place)
    }

    pub(crate) fn at_line(file: &str, line: u64, cause: impl Into<Wording>) -> Self {
        Self::in_file(Place::within(file, "line", line), cause)
    }

    /// Gives it a place. One that it had is then part of its cause.
    #[must_use]
    pub(crate) fn at(mut self, place: impl Into<Place>) -> Self {
        if let Some(inner) = self.0.place.replace(place.into()) {
            self.0.cause = wording![format!("{inner}: "), self.0.cause];
        }
        self
    }

    /// Says what came of it, such as that nothing was published.
    #[must_use]
    pub(crate) fn so_that(mut self, consequence: impl Into<Wording>) -> Self {
        self.0.consequence = wording![consequence, ": ", self.0.consequence];
        self
    }

    /// What is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where the fault is, if in one place.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// The options that it suggests. Each is one way to go on.
    pub fn remedies(&self) -> impl Iterator<Item = &Remedy> {
        self.0.cause.remedies()
    }

    /// What is wrong, without the place.
    pub fn cause(&self, spelling: Spelling) -> String {
        self.0.cause.spelled(spelling)
    }

    /// Its whole text, for one front end.
    pub fn spelled(&self, spelling: Spelling) -> String {
        Wording::from(self.clone()).spelled(spelling)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.spelled(Spelling::Flag))
    }
}

impl std::error::Error for Error {}

impl From<Error> for Wording {
    fn from(error: Error) -> Self {
        let inner = *error.0;
        let place = inner.place.map(|place| format!("{place}: "));
        wording![inner.consequence, place.unwrap_or_default(), inner.cause]
    }
}

impl From<ModelError> for Error {
    fn from(error: ModelError) -> Self {
        let cause = Self::input(error.cause());
        match error.place() {
            Some(place) => cause.at(place),
            None => cause,
        }
    }
}

impl From<crate::SolveError> for Error {
    fn from(error: crate::SolveError) -> Self {
        use crate::SolveError::{Invalid, Stopped, ToleranceTooFine};
        match error {
            Invalid(cause) => cause.into(),
            ToleranceTooFine { .. } => Self::new(ErrorKind::Solve, error.to_string()),
            Stopped => Self::new(ErrorKind::Stopped, error.to_string()),
        }
    }
}

impl Error {
    #[cfg(feature = "service")]
    pub(crate) fn service(cause: impl Into<Wording>) -> Self {
        Self::new(ErrorKind::Service, cause)
    }

    #[cfg(feature = "service")]
    pub(crate) fn of_service(chain: impl Into<anyhow::Error>) -> Self {
        Self::of_chain(&chain.into(), ErrorKind::Service)
    }

    /// That of an error of ours, under any context.
    pub(crate) fn kind_of(chain: &anyhow::Error) -> Option<ErrorKind> {
        chain.downcast_ref::<Self>().map(Self::kind)
    }

    /// Keeps the kind, the place and the remedies of an error of ours that lies under some
    /// context. Any other error gets the kind that is given.
    pub(crate) fn of_chain(chain: &anyhow::Error, kind: ErrorKind) -> Self {
        let contexts = chain.chain().take_while(|link| !link.is::<Self>());
        let contexts: Vec<String> = contexts.map(ToString::to_string).collect();
        match chain.chain().find_map(|link| link.downcast_ref::<Self>()) {
            Some(own) if contexts.is_empty() => own.clone(),
            Some(own) => own.clone().so_that(contexts.join(": ")),
            None => Self::new(kind, contexts.join(": ")),
        }
    }
}
