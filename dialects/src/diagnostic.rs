//! Messages for the user, from any stage of the compiler or from a running program.

use std::any::Any;
use std::fmt;

/// A place in a source file. Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    /// The file's name, as the user gave it.
    pub file: String,
    /// The line.
    pub line: u32,
    /// The column, in characters.
    pub column: u32,
}

impl fmt::Display for Position {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// How serious a diagnostic is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    /// A fault in the compiler itself.
    Internal,
    /// A fault in the program or its arguments.
    Error,
    /// Something legal that is probably not what was meant.
    Warning,
    /// Something worth knowing about the code that was produced.
    Remark,
    /// More about another diagnostic.
    Note,
}

impl fmt::Display for Severity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Internal => "internal error",
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Remark => "remark",
            Self::Note => "note",
        })
    }
}

/// A message, with the place that it is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("{}{severity}: {message}", position.as_ref().map(|at| format!("{at}: ")).unwrap_or_default())]
pub struct Diagnostic {
    /// How serious it is.
    pub severity: Severity,
    /// What happened.
    pub message: String,
    /// Where, if that is known.
    pub position: Option<Position>,
    /// Its notes, and then any further errors of the step that failed.
    pub related: Vec<Self>,
}

impl Diagnostic {
    /// A diagnostic of any severity.
    pub fn new(severity: Severity, position: Option<Position>, message: impl Into<String>) -> Self {
        Self { severity, message: message.into(), position, related: Vec::new() }
    }

    /// A fault in the program or its arguments.
    pub fn error(position: Option<Position>, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, position, message)
    }

    /// The error of a call that its caller has stopped.
    pub fn interrupted() -> Self {
        Self::error(None, "the call was interrupted")
    }

    /// A fault in the compiler itself.
    pub fn internal(position: Option<Position>, message: impl Into<String>) -> Self {
        Self::new(Severity::Internal, position, message)
    }

    /// The internal error for a panic that was caught with this payload.
    pub fn panic(payload: &(dyn Any + Send)) -> Self {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        Self::internal(None, payload.downcast_ref::<&str>().copied().or(formatted).unwrap_or("a panic"))
    }

    /// The failure of a `fsmooth.check`: each `{}` of the template stands for the next number.
    pub fn failed_check(position: Option<Position>, template: &str, numbers: &[i64]) -> Self {
        let filled =
            numbers.iter().fold(template.to_owned(), |text, n| text.replacen("{}", &n.to_string(), 1));
        Self::error(position, filled)
    }

    /// Itself and all that is related to it, in the order in which to show them.
    pub fn with_related(&self) -> Vec<&Self> {
        std::iter::once(self).chain(self.related.iter().flat_map(Self::with_related)).collect()
    }
}
