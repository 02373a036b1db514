//! A file that has been opened, and holds either one value or several with names.

use crate::npz::Archive;
use crate::{Error, Format, Loaded, dense, format, from_json, npy, npz, object, table, text};
use dsmooth_dialects::data::{DataType, Tensor};
use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read};
use std::path::Path;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// The contents of a file, which only a type can turn into values.
#[derive(Debug)]
pub enum Input {
    /// One value.
    Single(Single),
    /// Values with names.
    Bundle(Bundle),
}

/// A table, a NumPy array, or JSON that is not an object.
#[derive(Debug)]
pub struct Single(Value);

#[derive(Debug)]
enum Value {
    Json(String),
    Table(String),
    Array(Tensor),
}

/// A `.npz` archive or a JSON object.
#[derive(Debug)]
pub struct Bundle {
    names: Vec<String>,
    members: Members,
}

#[derive(Debug)]
enum Members {
    Object(String),
    Archive(Archive),
}

impl Input {
    /// Whether the name ends as those of data files do.
    pub fn is_data_file(path: &Path) -> bool {
        Format::of(path).is_ok() || format::extension(path).is_some_and(|it| it == "npz")
    }

    /// Opens a file in the format that its extension names. Without one, as for a pipe, its contents decide.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => io::Error::new(error.kind(), format!("the file is missing: {error}")),
            _ => error,
        })?;
        let metadata = file.metadata()?;
        match (Format::of(path), format::extension(path).as_deref()) {
            (Ok(Format::Json), _) => Self::json(text::decode(&unpacked(file)?)?),
            (Ok(Format::Csv), _) => Ok(Value::Table(text::decode(&unpacked(file)?)?).into()),
            // Read as it comes, a large array is in memory only once.
            (Ok(Format::Npy), _) if metadata.is_file() && !format::is_compressed(path) => {
                Ok(Value::Array(npy::read(&mut BufReader::new(file), metadata.len())?).into())
            }
            (Ok(Format::Npy), _) => Self::array(&unpacked(file)?),
            (_, Some("npz")) => Self::archive(unpacked(file)?),
            (_, None) => Self::from_stream(file),
            (Err(unknown), Some(_)) => Err(unknown),
        }
    }

    /// Reads to the end of a stream, whose first bytes tell its format.
    pub fn from_stream(stream: impl Read) -> Result<Self, Error> {
        let bytes = unpacked(stream)?;
        if bytes.starts_with(npy::MAGIC) {
            return Self::array(&bytes);
        }
        if bytes.starts_with(npz::MAGIC) {
            return Self::archive(bytes);
        }
        let text = text::decode(&bytes)?;
        let is_json = ["[", "{", "//", "/*"].iter().any(|start| text.trim_start().starts_with(start));
        if is_json { Self::json(text) } else { Ok(Value::Table(text).into()) }
    }

    /// Takes JSON text.
    pub fn json(text: String) -> Result<Self, Error> {
        Ok(match object::names(&text)? {
            Some(names) => Self::Bundle(Bundle { names, members: Members::Object(text) }),
            None => Value::Json(text).into(),
        })
    }

    fn array(mut bytes: &[u8]) -> Result<Self, Error> {
        let length = bytes.len() as u64;
        Ok(Value::Array(npy::read(&mut bytes, length)?).into())
    }

    fn archive(bytes: Vec<u8>) -> Result<Self, Error> {
        let archive = Archive::new(bytes)?;
        Ok(Self::Bundle(Bundle { names: archive.names(), members: Members::Archive(archive) }))
    }
}

impl From<Value> for Input {
    fn from(value: Value) -> Self {
        Self::Single(Single(value))
    }
}

/// All the bytes of a stream, decompressed if they are gzip's.
fn unpacked(mut stream: impl Read) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes)?;
    if !bytes.starts_with(GZIP_MAGIC) {
        return Ok(bytes);
    }
    let mut plain = Vec::new();
    match MultiGzDecoder::new(&bytes[..]).read_to_end(&mut plain) {
        Ok(_) => Ok(plain),
        Err(error) => Err(Error::Invalid(format!("cannot decompress the file: {error}"))),
    }
}

impl Single {
    /// Reads the value as this type.
    pub fn read(self, data_type: &DataType) -> Result<Loaded, Error> {
        let leaves = match self.0 {
            Value::Json(text) => from_json(&text, data_type)?,
            Value::Array(array) => dense::split(array, data_type)?,
            Value::Table(text) => return table::read(&text, data_type),
        };
        Ok(Loaded { leaves, notes: Vec::new() })
    }
}

impl Bundle {
    /// The names of the values, in the file's order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether it is a `.npz` archive, in which even a lone array must have some name.
    pub fn is_archive(&self) -> bool {
        matches!(self.members, Members::Archive(_))
    }

    /// The leaves of the value of this name, read as this type.
    pub fn read(&mut self, name: &str, data_type: &DataType) -> Result<Vec<Tensor>, Error> {
        if !self.names.iter().any(|it| it == name) {
            return Err(Error::Invalid(format!("there is no value named `{name}`")));
        }
        match &mut self.members {
            Members::Object(text) => object::member(text, name, data_type),
            Members::Archive(archive) => dense::split(archive.read(name)?, data_type),
        }
    }
}
