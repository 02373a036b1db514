//! Arguments and results of F-smooth programs as JSON, NumPy and CSV files.
//!
//! Reading is directed by the type that the program expects, and gives the value's leaves. Nothing is
//! dropped or guessed at silently: what cannot be read is an [`Error`], and what was skipped is in
//! [`Loaded::notes`].

mod dense;
mod error;
mod json;
mod npy;
mod number;
mod output;
mod table;
mod text;
mod walk;

pub use error::{Error, Place};
pub use json::{from_json, to_json};
pub use output::write_whole;

use dsmooth_dialects::data::{DataType, Tensor};
use std::path::Path;

/// A format of data files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// JSON, with bare `NaN` and `Infinity`.
    Json,
    /// NumPy's `.npy`.
    Npy,
    /// Comma-separated values, or their kin.
    Csv,
}

impl Format {
    /// The format that the file's extension names.
    pub fn of(path: &Path) -> Result<Self, Error> {
        match path.extension().map(|it| it.to_string_lossy().to_lowercase()).as_deref() {
            Some("json") => Ok(Self::Json),
            Some("npy") => Ok(Self::Npy),
            Some("csv") => Ok(Self::Csv),
            _ => Err(Error::UnknownFormat),
        }
    }
}

/// A value read from a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Loaded {
    /// Its leaves.
    pub leaves: Vec<Tensor>,
    /// What the user should know about how the file was read, each with its line.
    pub notes: Vec<(usize, String)>,
}

/// Reads a value of this type from a `.json`, `.npy` or `.csv` file.
pub fn load(path: &Path, data_type: &DataType) -> Result<Loaded, Error> {
    let leaves = match Format::of(path)? {
        Format::Json => from_json(&text::decode(&std::fs::read(path)?)?, data_type)?,
        Format::Npy => dense::split(npy::read(path)?, data_type)?,
        Format::Csv => return table::read(&text::decode(&std::fs::read(path)?)?, data_type),
    };
    Ok(Loaded { leaves, notes: Vec::new() })
}

/// Writes a value to a `.json`, `.npy` or `.csv` file, whole or not at all.
pub fn save(path: &Path, data_type: &DataType, leaves: &[Tensor]) -> Result<(), Error> {
    let bytes = match Format::of(path)? {
        Format::Json => (to_json(data_type, leaves) + "\n").into_bytes(),
        Format::Npy => npy::write(&*dense::join(data_type, leaves)?)?,
        Format::Csv => table::write(&*dense::join(data_type, leaves)?)?.into_bytes(),
    };
    Ok(write_whole(path, &bytes)?)
}
