//! The `ARG`s of a command line: JSON text, the names of files, or `-`.

mod matching;
mod word;

use crate::console;
use dsmooth_api::Error;
use dsmooth_api::data::{Parameter, Signature, Tensor};
use dsmooth_data::Input;
use matching::Origin;
use std::ffi::OsString;
use word::{STANDARD_INPUT, Word};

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
pub(super) fn read(entry: &str, signature: &Signature, texts: &[String]) -> Result<Vec<Tensor>, Error> {
    let parameters = &signature.parameters;
    if texts.iter().filter(|text| *text == STANDARD_INPUT).count() > 1 {
        return Err(Error::new("standard input can be read only once, so only one argument can be `-`"));
    }
    let mut words = Vec::new();
    for (position, text) in texts.iter().enumerate() {
        let argument = match parameters.get(position) {
            Some(parameter) if texts.len() == parameters.len() => describe(position, parameter),
            _ => format!("argument {}", position + 1),
        };
        words.push(
            Word::open(text.trim_start()).map_err(|reason| Error::new(format!("{argument}: {reason}")))?,
        );
    }
    let origins = matching::origins(entry, signature, &words)?;
    note_unused_names(&words, &origins);
    let mut leaves = Vec::new();
    for (position, (parameter, origin)) in parameters.iter().zip(origins).enumerate() {
        let word = &mut words[origin.word];
        leaves.extend(read_one(word, origin.name, parameter, &describe(position, parameter))?);
    }
    Ok(leaves)
}

fn describe(position: usize, parameter: &Parameter) -> String {
    format!("argument {} (`{parameter}`)", position + 1)
}

fn read_one(
    word: &mut Word,
    name: Option<String>,
    parameter: &Parameter,
    argument: &str,
) -> Result<Vec<Tensor>, Error> {
    let place = word.file.as_ref().map_or(argument.to_owned(), |file| format!("{argument}: {file}"));
    let failure = |error| Error::new(format!("{place}: {error}"));
    if let (Some(Input::Bundle(bundle)), Some(name)) = (&mut word.input, name) {
        if name != parameter.name {
            console::message(format_args!("note: {place}: read from the array named `{name}`"));
        }
        return bundle.read(&name, &parameter.data_type).map_err(failure);
    }
    let Some(Input::Single(single)) = word.input.take() else {
        unreachable!("a lone value has one parameter")
    };
    let loaded = single.read(&parameter.data_type).map_err(failure)?;
    for (line, note) in loaded.notes {
        console::message(format_args!("note: {place}: line {line}: {note}"));
    }
    Ok(loaded.leaves)
}

fn note_unused_names(words: &[Word], origins: &[Origin]) {
    for word in words {
        let is_used = |name: &String| {
            origins
                .iter()
                .any(|origin| words[origin.word].file == word.file && origin.name.as_ref() == Some(name))
        };
        let unused: Vec<_> = word.names().iter().filter(|name| !is_used(name)).cloned().collect();
        if !unused.is_empty() {
            console::message(format_args!("note: {word}: not used: {}", word::list(&unused)));
        }
    }
}
