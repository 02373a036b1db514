//! A program's text, and the module that it describes.

use crate::{Error, admission};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::{Module, OwnedModule};
use std::path::Path;

/// F-smooth source or, if its name ends in `.mlir` or `.mlirbc`, MLIR.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    bytes: Vec<u8>,
}

impl Source {
    /// A program in memory. Diagnostics give `name` as its file.
    pub fn new(name: impl Into<String>, text: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: text.into() }
    }

    /// The program in a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let bytes =
            std::fs::read(path).map_err(|error| Error::new(format!("cannot read {name}: {error}")))?;
        Ok(Self { name, bytes })
    }

    /// The diagnostic, with the line of source that it is about.
    pub fn render(&self, diagnostic: &Diagnostic, _colour: bool) -> String {
        diagnostic.to_string()
    }

    /// The program before any pass, with these entries public. If none is named, all that can be entries are.
    pub fn module(&self, entries: &[&str]) -> Result<OwnedModule, Error> {
        let module = OwnedModule::parse(&self.bytes, &self.name)?;
        admission::admit(*module)?;
        select_entries(*module, entries)?;
        Ok(module)
    }
}

fn select_entries(module: Module, entries: &[&str]) -> Result<(), Error> {
    let mut names: Vec<_> = module.functions().into_iter().map(|function| function.name()).collect();
    if let Some(missing) = entries.iter().find(|entry| !names.iter().any(|name| name == *entry)) {
        names.sort_by_key(|name| strsim::levenshtein(name, missing));
        let hint = names.first().map(|nearest| format!("; did you mean `{nearest}`?")).unwrap_or_default();
        return Err(Error::new(format!("there is no function `{missing}`{hint}")));
    }
    for function in module.functions().into_iter().filter(|_| !entries.is_empty()) {
        function.set_public(entries.contains(&function.name().as_str()));
    }
    Ok(())
}
