//! What a file's name says about its contents.

use crate::Error;
use std::path::Path;

/// A format of data files that hold one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// JSON, with bare `NaN` and `Infinity`.
    Json,
    /// NumPy's `.npy`.
    Npy,
    /// Comma-separated values, or their kin: `.tsv`, `.txt` and `.dat`.
    Csv,
}

impl Format {
    /// The format that the file's extension names, before any `.gz`.
    pub fn of(path: &Path) -> Result<Self, Error> {
        match extension(path).as_deref() {
            Some("json") => Ok(Self::Json),
            Some("npy") => Ok(Self::Npy),
            Some("csv" | "tsv" | "txt" | "dat") => Ok(Self::Csv),
            _ => Err(Error::UnknownFormat),
        }
    }
}

/// The extension before any `.gz`, in lower case.
pub(crate) fn extension(path: &Path) -> Option<String> {
    let plain = if is_compressed(path) { Path::new(path.file_stem()?) } else { path };
    Some(plain.extension()?.to_string_lossy().to_lowercase())
}

pub(crate) fn is_compressed(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// What to write between the cells of a table.
pub(crate) fn delimiter(path: &Path) -> char {
    match extension(path).as_deref() {
        Some("tsv") => '\t',
        Some("txt" | "dat") => ' ',
        _ => ',',
    }
}
