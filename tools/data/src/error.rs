//! Why a value could not be read or written.

use dsmooth_dialects::data::DataType;

/// A place in a text. Both numbers count from 1, and the columns of a table are its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The line.
    pub line: usize,
    /// The column.
    pub column: usize,
}

/// Why a value could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The operating system refused.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The file's name does not say what it holds.
    #[error(
        "the name of a data file must end in .json, .npy, .csv, .tsv, .txt or .dat, or in .npz for arguments"
    )]
    UnknownFormat,
    /// Something is wrong at one place in a text.
    #[error("line {}, column {}: {}", .0.line, .0.column, .1)]
    At(Place, String),
    /// Something is wrong with the whole of the data.
    #[error("{0}")]
    Invalid(String),
    /// The file holds an array that is no value of the type.
    #[error("an array of shape {0:?} cannot be read as {1}")]
    Shape(Vec<usize>, DataType),
    /// The value cannot be written as one rectangular array.
    #[error("the parts of this {0} differ in shape, so it is not one array; write it as .json")]
    NotRectangular(DataType),
}
