//! Which word of the command line gives each parameter its value.

use super::word::{Word, list};
use dsmooth_api::Error;
use dsmooth_api::data::{Parameter, Signature};

/// Where a parameter's value is.
pub(super) struct Origin {
    /// The position of the word.
    pub(super) word: usize,
    /// Its name there, if the word has named values.
    pub(super) name: Option<String>,
}

/// An origin for each parameter.
pub(super) fn origins(entry: &str, signature: &Signature, words: &[Word]) -> Result<Vec<Origin>, Error> {
    match one_word_each(&signature.parameters, words) {
        Some(origins) => Ok(origins),
        None => names_first(entry, signature, words),
    }
}

/// Each word stands in its parameter's place, and gives only that parameter. So a value can override a file's.
fn one_word_each(parameters: &[Parameter], words: &[Word]) -> Option<Vec<Origin>> {
    if words.len() != parameters.len() {
        return None;
    }
    let origin = |(word, parameter): (usize, &Parameter)| match words[word].bundle() {
        None => Some(Origin { word, name: None }),
        Some(bundle) if bundle.names().contains(&parameter.name) => {
            Some(Origin { word, name: Some(parameter.name.clone()) })
        }
        Some(_) => None,
    };
    parameters.iter().enumerate().map(origin).collect()
}

/// Named values go to the parameters of their names, and the other values to the other parameters, in order.
fn names_first(entry: &str, signature: &Signature, words: &[Word]) -> Result<Vec<Origin>, Error> {
    let parameters = &signature.parameters;
    let mut named = Vec::new();
    for Parameter { name, .. } in parameters {
        let mut holders = (0..words.len()).filter(|&word| words[word].names().contains(name));
        let holder = holders.next();
        if let (Some(first), Some(second)) = (holder, holders.next()) {
            return Err(Error::new(format!(
                "`{name}` is given twice: by {} and by {}",
                words[first], words[second]
            )));
        }
        named.push(holder.map(|word| Origin { word, name: Some(name.clone()) }));
    }
    let mut unnamed = Vec::new();
    for (position, word) in words.iter().enumerate() {
        let names = unnamed_values(word, parameters);
        if names.is_empty() && !named.iter().flatten().any(|origin| origin.word == position) {
            let (heading, names) = (signature.heading(entry), list(word.names()));
            return Err(Error::new(format!("{word} names no parameter of `{heading}`: it holds {names}")));
        }
        unnamed.extend(names.into_iter().map(|name| Origin { word: position, name }));
    }
    let left: Vec<_> = parameters
        .iter()
        .zip(&named)
        .filter(|(_, origin)| origin.is_none())
        .map(|(it, _)| it.name.clone())
        .collect();
    if left.len() != unnamed.len() {
        let given = parameters.len() - left.len() + unnamed.len();
        let mut message = wrong_count(entry, signature, given);
        if left.len() < parameters.len() && left.len() > unnamed.len() {
            message += &format!("; no value is named {}", list(&left));
        }
        return Err(Error::new(message));
    }
    let mut unnamed = unnamed.into_iter();
    Ok(named.into_iter().filter_map(|origin| origin.or_else(|| unnamed.next())).collect())
}

/// The values of a word that go by position, each with its name in the word if it has one.
fn unnamed_values(word: &Word, parameters: &[Parameter]) -> Vec<Option<String>> {
    let Some(bundle) = word.bundle() else { return vec![None] };
    let is_parameter = |name: &String| parameters.iter().any(|parameter| parameter.name == *name);
    match bundle.names() {
        _ if !bundle.is_archive() => Vec::new(),
        [only] if !is_parameter(only) => vec![Some(only.clone())],
        // `numpy.savez` numbers the arrays that it is given without names.
        names => {
            let numbered = (0..).map(|number| format!("arr_{number}"));
            numbered.take_while(|name| names.contains(name) && !is_parameter(name)).map(Some).collect()
        }
    }
}

fn wrong_count(entry: &str, signature: &Signature, given: usize) -> String {
    let count = signature.parameters.len();
    let plural = if count == 1 { "" } else { "s" };
    format!("`{}` takes {count} argument{plural}, but was given {given}", signature.heading(entry))
}
