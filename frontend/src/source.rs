//! Source files: reading them, and decoding them however they were saved.

use crate::limits::SOURCE_BYTES;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

/// The text of the files read so far, from which diagnostics quote.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    texts: FxHashMap<String, String>,
}

impl Sources {
    /// Decodes a file and keeps its text.
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> &str {
        self.texts.entry(name.to_owned()).insert_entry(decode(bytes)).into_mut()
    }

    /// The name and the text of each file. Adding these to another `Sources` lets it do without the disk.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.texts.iter().map(|(name, text)| (name.as_str(), text.as_str()))
    }

    /// The bytes of a file that was added, or else of the one on disk.
    pub(crate) fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        match self.texts.get(name) {
            Some(text) => Ok(text.clone().into_bytes()),
            None if std::fs::metadata(name)?.is_file() => read_source(Path::new(name)),
            None => Err(io::Error::other("it is not a file")),
        }
    }

    /// The text of a file that was added, or else of the one on disk, as IR may name any.
    pub(crate) fn text(&self, name: &str) -> Option<Cow<'_, str>> {
        let from_disk = || self.read(name).ok().map(|bytes| decode(&bytes).into());
        self.texts.get(name).map(Cow::from).or_else(from_disk)
    }
}

/// The bytes of a source file. Reading stops just past the size that is accepted.
pub fn read_source(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Text whose only white space is the space, the tab and the line feed.
fn decode(bytes: &[u8]) -> String {
    let plain = |character| match character {
        '\t' | '\n' => Some(character),
        '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        // Byte-order marks, zero-width spaces, direction marks and DOS's end of file.
        '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{1a}' => None,
        _ if character.is_whitespace() => Some(' '),
        _ => Some(character),
    };
    characters(bytes).replace("\r\n", "\n").chars().filter_map(plain).collect()
}

fn characters(bytes: &[u8]) -> String {
    let utf32 = |number: fn([u8; 4]) -> u32| {
        let units = bytes.as_chunks().0.iter();
        units.map(|&unit| char::from_u32(number(unit)).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let utf16 = |encoding: &'static Encoding| encoding.decode_without_bom_handling(bytes).0.into_owned();
    // With no mark, the zero bytes of the first character tell: every program starts with an ASCII one.
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(UTF_16LE),
        [0xfe, 0xff, ..] | [0, ..] => utf16(UTF_16BE),
        _ => utf8_or_legacy(bytes),
    }
}

/// Code is ASCII in every legacy encoding, so a wrong guess at one changes only how comments and names look.
fn utf8_or_legacy(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.utf8_chunks().fold(String::new(), |text, chunk| {
            text + chunk.valid() + &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0
        }),
    }
}
