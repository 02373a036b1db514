//! The `ARG`s of a command line: JSON text, or the names of files.

use crate::console;
use dsmooth_api::Error;
use dsmooth_api::data::{Parameter, Signature, Tensor};
use dsmooth_data::Format;
use std::ffi::OsString;
use std::path::Path;

/// Puts a space before a word such as `-1e-3` or `-Infinity`, which clap would take for an option.
pub(super) fn shield_negative_number(word: OsString) -> OsString {
    let is_number =
        |rest: &str| rest.starts_with(|it: char| it.is_ascii_digit()) || rest.parse::<f64>().is_ok();
    match word.to_str() {
        Some(text) if text.strip_prefix('-').is_some_and(is_number) => format!(" {text}").into(),
        _ => word,
    }
}

/// The leaves of all the arguments of an entry.
pub(super) fn read(entry: &str, signature: &Signature, words: &[String]) -> Result<Vec<Tensor>, Error> {
    let parameters = &signature.parameters;
    if words.len() != parameters.len() {
        let (count, plural) = (parameters.len(), if parameters.len() == 1 { "" } else { "s" });
        return Err(Error::new(format!(
            "`{}` takes {count} argument{plural}, but was given {}",
            signature.heading(entry),
            words.len()
        )));
    }
    let mut leaves = Vec::new();
    for ((parameter, word), number) in parameters.iter().zip(words).zip(1..) {
        leaves.extend(read_one(parameter, number, word.trim_start())?);
    }
    Ok(leaves)
}

fn read_one(parameter: &Parameter, number: usize, word: &str) -> Result<Vec<Tensor>, Error> {
    let (data_type, path) = (&parameter.data_type, Path::new(word));
    let argument = format!("argument {number} (`{parameter}`)");
    if Format::of(path).is_err() {
        return match dsmooth_data::from_json(word, data_type) {
            Ok(leaves) => Ok(leaves),
            Err(_) if path.exists() || word.starts_with(char::is_alphabetic) => Err(Error::new(format!(
                "{argument}: `{word:.60}` is neither JSON of that type nor a .json, .npy or .csv file"
            ))),
            Err(error) => Err(Error::new(format!("{argument}: {error}"))),
        };
    }
    let loaded = dsmooth_data::load(path, data_type)
        .map_err(|error| Error::new(format!("{argument}: {word}: {error}")))?;
    for (line, note) in loaded.notes {
        console::message(format_args!("note: {argument}: {word}: line {line}: {note}"));
    }
    Ok(loaded.leaves)
}
