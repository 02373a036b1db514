//! The text of a data file, whichever encoding it was saved in.

use crate::Error;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes the bytes, with plain line feeds, spaces and minus signs.
///
/// Guessing a legacy code page is safe: numbers are ASCII in all of them, so only headings could suffer.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, Error> {
    let unmarked: &Encoding = match bytes {
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    let (text, ..) = unmarked.decode(bytes);
    if text.contains('\0') {
        return Err(Error::Invalid("the file is not text in UTF-8, UTF-16 or a legacy code page".into()));
    }
    let plain = |character| match character {
        '\r' => '\n',
        '\u{a0}' | '\u{202f}' | '\u{feff}' | '\u{200b}' | '\u{1a}' => ' ',
        '\u{2212}' => '-',
        other => other,
    };
    // Python's `csv` module doubles the carriage return on Windows, unless it is told not to.
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").chars().map(plain).collect())
}
