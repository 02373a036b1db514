//! Arguments and results of F-smooth programs as JSON, NumPy and CSV files.
//!
//! Reading is directed by the type that the program expects, and gives the value's leaves. Nothing is
//! dropped or guessed at silently: what cannot be read is an [`Error`], and what was skipped is in
//! [`Loaded::notes`].

mod dense;
mod error;
mod format;
mod input;
mod json;
mod npy;
mod npz;
mod number;
mod object;
mod output;
mod table;
mod text;
mod walk;

pub use error::{Error, Place};
pub use format::Format;
pub use input::{Bundle, Input, Single};
pub use json::{from_json, to_json, try_to_json};
pub use output::{Draft, write_whole};

use dsmooth_dialects::data::{DataType, Tensor};
use flate2::{Compression, write::GzEncoder};
use std::io::Write;
use std::path::Path;

/// A value read from a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Loaded {
    /// Its leaves.
    pub leaves: Vec<Tensor>,
    /// What the user should know about how the file was read, each with its line.
    pub notes: Vec<(usize, String)>,
}

/// Reads a value of this type from a file that holds one. [`Input`] also reads those that hold several.
pub fn load(path: &Path, data_type: &DataType) -> Result<Loaded, Error> {
    match Input::open(path)? {
        Input::Single(single) => single.read(data_type),
        Input::Bundle(mut bundle) => match &bundle.names().to_vec()[..] {
            [only] if bundle.is_archive() => {
                Ok(Loaded { leaves: bundle.read(only, data_type)?, notes: Vec::new() })
            }
            names => Err(Error::Invalid(format!("expected one {data_type}, found values named {names:?}"))),
        },
    }
}

/// Writes a value in the [`Format`] that the file's name says, whole or not at all.
pub fn save(path: &Path, data_type: &DataType, leaves: &[Tensor]) -> Result<(), Error> {
    let mut bytes = match Format::of(path)? {
        Format::Json => (try_to_json(data_type, leaves)? + "\n").into_bytes(),
        Format::Npy => npy::write(&*dense::join(data_type, leaves)?)?,
        Format::Csv => table::write(&*dense::join(data_type, leaves)?, format::delimiter(path))?.into_bytes(),
    };
    if format::is_compressed(path) {
        let mut compressor = GzEncoder::new(Vec::new(), Compression::default());
        compressor.write_all(&bytes)?;
        bytes = compressor.finish()?;
    }
    Ok(write_whole(path, &bytes)?)
}
