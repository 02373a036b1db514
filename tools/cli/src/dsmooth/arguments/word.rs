//! One `ARG`, opened but not yet matched with a parameter.

use dsmooth_data::{Bundle, Input};
use std::path::Path;
use std::{fmt, io};

pub(super) const STANDARD_INPUT: &str = "-";

pub(super) struct Word {
    /// `None` for JSON text.
    pub(super) file: Option<String>,
    /// `None` once its one value has been read.
    pub(super) input: Option<Input>,
}

impl Word {
    pub(super) fn open(text: &str) -> Result<Self, String> {
        let (file, input) = match text {
            STANDARD_INPUT => (Some("standard input"), Input::from_stream(io::stdin().lock())),
            _ if is_path(text) => (Some(text), Input::open(Path::new(text))),
            _ => (None, Input::json(text.to_owned())),
        };
        match (input, file) {
            (Ok(input), _) => Ok(Self { file: file.map(str::to_owned), input: Some(input) }),
            (Err(error), Some(file)) => Err(format!("{file}: {error}")),
            (Err(error), None) => Err(error.to_string()),
        }
    }

    pub(super) fn bundle(&self) -> Option<&Bundle> {
        match &self.input {
            Some(Input::Bundle(bundle)) => Some(bundle),
            _ => None,
        }
    }

    /// The names of its values. A lone value has none.
    pub(super) fn names(&self) -> &[String] {
        self.bundle().map_or(&[], Bundle::names)
    }
}

impl fmt::Display for Word {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.file.as_deref().unwrap_or("the JSON object"))
    }
}

/// A word that does not even start as JSON does is taken for a file, so that a missing one is called missing.
fn is_path(text: &str) -> bool {
    let path = Path::new(text);
    let is_scalar =
        text.trim_end().parse::<f64>().is_ok() || ["true", "false", "null"].contains(&text.trim_end());
    if Input::is_data_file(path) {
        true
    } else if is_scalar || ["[", "{", "\"", "/*", "// "].iter().any(|start| text.starts_with(start)) {
        false
    } else {
        let has_extension = path
            .extension()
            .is_some_and(|it| it.as_encoded_bytes().first().is_some_and(u8::is_ascii_alphabetic));
        path.exists() || has_extension || text.contains('/') || text.starts_with(char::is_alphabetic)
    }
}

/// The first few names, for a message.
pub(super) fn list(names: &[String]) -> String {
    const MOST: usize = 10;
    let shown: Vec<_> = names.iter().take(MOST).map(|name| format!("`{}`", name.escape_debug())).collect();
    match names.len() {
        0 => "no values".into(),
        1..=MOST => shown.join(", "),
        count => format!("{} and {} more", shown.join(", "), count - MOST),
    }
}
