//! Faults in a program, and where they are.

use dsmooth_dialects::{Diagnostic, Position};
use std::collections::BTreeSet;

/// A place in one of a program's files. Lines and columns count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) file: u32,
    pub(crate) line: u32,
    pub(crate) column: u32,
}

impl Place {
    pub(crate) fn error(self, message: impl Into<String>) -> Error {
        Error { place: self, message: message.into() }
    }
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Error {
    pub(crate) place: Place,
    pub(crate) message: String,
}

impl Error {
    /// `files` are the names of the files, by their numbers.
    pub(crate) fn diagnostic(self, files: &[String]) -> Diagnostic {
        let Place { file, line, column } = self.place;
        Diagnostic::error(Some(Position { file: files[file as usize].clone(), line, column }), self.message)
    }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// The end of a message about an unknown name: the known ones that are most like it, if any is close.
pub(crate) fn suggestion<'a>(unknown: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let length = unknown.chars().count();
    let (wanted, allowed) = (unknown.to_lowercase(), (length / 3).min(4));
    let close: BTreeSet<_> = known
        .into_iter()
        .filter(|name| name.chars().count().abs_diff(length) <= allowed && length <= 100)
        .map(|name| (strsim::osa_distance(&wanted, &name.to_lowercase()), name))
        .filter(|&(distance, _)| distance <= allowed)
        .collect();
    let Some(&(least, _)) = close.first() else { return String::new() };
    let closest: Vec<_> =
        close.iter().filter(|entry| entry.0 == least).take(4).map(|entry| entry.1).collect();
    format!("; did you mean `{}`?", closest.join("` or `"))
}
