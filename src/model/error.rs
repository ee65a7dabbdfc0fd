//! Why a model was refused.

use std::fmt;

/// A model that cannot be used, with the place and the cause in words.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ModelError {
    /// The part of the model, such as a pair.
    place: Option<String>,
    cause: String,
}

impl ModelError {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self {
            place: None,
            cause: cause.into(),
        }
    }

    /// Gives it a place. One that it had is then part of its cause.
    #[must_use]
    pub(crate) fn at(self, place: impl Into<String>) -> Self {
        Self {
            place: Some(place.into()),
            cause: self.to_string(),
        }
    }

    /// The part of the model that is at fault, such as a pair, if it is one part.
    pub fn place(&self) -> Option<&str> {
        self.place.as_deref()
    }

    /// What is wrong, without the place.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl fmt::Display for ModelError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(formatter, "{place}: {}", self.cause),
            None => formatter.write_str(&self.cause),
        }
    }
}

impl std::error::Error for ModelError {}

/// Returns a [`ModelError`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::ModelError::new(format!($($message)+)));
        }
    };
}
pub(crate) use require;
