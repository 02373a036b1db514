//! NumPy's `.npz` files: zip archives, compressed or not, with a `.npy` file for each name.

use crate::{Error, npy};
use dsmooth_dialects::data::Tensor;
use std::io::{Cursor, Read};
use zip::ZipArchive;
use zip::result::ZipError;

pub(crate) const MAGIC: &[u8] = b"PK\x03\x04";

#[derive(Debug)]
pub(crate) struct Archive(ZipArchive<Cursor<Vec<u8>>>);

impl Archive {
    pub(crate) fn new(bytes: Vec<u8>) -> Result<Self, Error> {
        Ok(Self(ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?))
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.0.file_names().filter_map(|file| file.strip_suffix(".npy")).map(str::to_owned).collect()
    }

    pub(crate) fn read(&mut self, name: &str) -> Result<Tensor, Error> {
        let mut file = self.0.by_name(&format!("{name}.npy")).map_err(unreadable)?;
        let bytes = file.size();
        let array = npy::read(&mut file, bytes)?;
        // The checksum is compared only on reading past the end.
        match file.read(&mut [0])? {
            0 => Ok(array),
            _ => Err(Error::Invalid("the array is longer than the archive says".into())),
        }
    }
}

fn unreadable(error: ZipError) -> Error {
    Error::Invalid(format!("not a readable .npz file: {error}"))
}
