//! Words for a user, in which the options are not yet spelled.

use std::fmt;

use super::remedy::{Remedy, Spelling};

/// Joins texts, remedies and other wordings: `wording!["if not, add ", Remedy::switch("censored")]`.
macro_rules! wording {
    ($($piece:expr),+ $(,)?) => {
        $crate::diagnostics::wording::Wording::default()$(.then($piece))+
    };
}
pub(crate) use wording;

/// It has no `Display`, so that it cannot be flattened into a text by mistake.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Wording(Vec<Piece>);

#[derive(Debug, Clone, PartialEq, Eq)]
enum Piece {
    Text(String),
    Remedy(Remedy),
}

impl Wording {
    #[must_use]
    pub fn then(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    /// Several remedies, with a word such as ` or ` between them.
    pub fn list(remedies: impl IntoIterator<Item = Remedy>, separator: &str) -> Self {
        let mut remedies = remedies.into_iter();
        let first = remedies.next().map(Self::from).unwrap_or_default();
        remedies.fold(first, |list, remedy| list.then(separator).then(remedy))
    }

    pub fn spelled(&self, spelling: Spelling) -> String {
        let pieces = self.0.iter().map(|piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Remedy(remedy) => remedy.spelled(spelling),
        });
        pieces.collect()
    }

    /// Those that can be followed as they stand.
    pub(super) fn remedies(&self) -> impl Iterator<Item = &Remedy> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Remedy(remedy) if remedy.is_complete() => Some(remedy),
            Piece::Remedy(_) | Piece::Text(_) => None,
        })
    }
}

impl From<String> for Wording {
    fn from(text: String) -> Self {
        Self(vec![Piece::Text(text)])
    }
}

impl From<&str> for Wording {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<fmt::Arguments<'_>> for Wording {
    fn from(text: fmt::Arguments<'_>) -> Self {
        text.to_string().into()
    }
}

impl From<Remedy> for Wording {
    fn from(remedy: Remedy) -> Self {
        Self(vec![Piece::Remedy(remedy)])
    }
}

impl From<crate::ModelError> for Wording {
    fn from(error: crate::ModelError) -> Self {
        error.to_string().into()
    }
}
