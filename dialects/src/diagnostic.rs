//! Messages for the user, from any stage of the compiler or from a running program.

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
}

impl fmt::Display for Severity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Internal => "internal error",
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Remark => "remark",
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
}

impl Diagnostic {
    /// A fault in the program or its arguments.
    pub fn error(position: Option<Position>, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, message: message.into(), position }
    }

    /// A fault in the compiler itself.
    pub fn internal(position: Option<Position>, message: impl Into<String>) -> Self {
        Self { severity: Severity::Internal, message: message.into(), position }
    }

    /// The failure of a `fsmooth.check`: each `{}` of the template stands for the next number.
    pub fn failed_check(position: Option<Position>, template: &str, numbers: &[i64]) -> Self {
        let filled =
            numbers.iter().fold(template.to_owned(), |text, n| text.replacen("{}", &n.to_string(), 1));
        Self::error(position, filled)
    }
}
