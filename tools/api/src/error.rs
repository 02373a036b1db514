//! Why a program could not be compiled or run.

use dsmooth_dialects::Diagnostic;

/// What went wrong: one diagnostic or more. [`crate::Source::render`] shows each with its line of source.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", diagnostics.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))]
pub struct Error {
    /// The diagnostics, in the order in which they were raised.
    pub diagnostics: Vec<Diagnostic>,
}

impl Error {
    /// An error that is about no place in the source.
    pub fn new(message: impl Into<String>) -> Self {
        Diagnostic::error(None, message).into()
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { diagnostics: vec![diagnostic] }
    }
}
