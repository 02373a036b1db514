//! A program's text, and the module that it describes.

use crate::{Error, admission, guarded, mlir};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::{self, OwnedModule};
use dsmooth_frontend::{Program, Sources, read_source};
use std::path::Path;

/// F-smooth source, or MLIR. The extension of its name says which, or else its first word.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    bytes: Vec<u8>,
    /// The files that `#load` finds before it looks on disk.
    loaded: Sources,
}

/// One definition of a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    /// Its name.
    pub name: String,
    /// Its type, in the program's own language.
    pub ty: String,
}

impl Source {
    /// A program in memory. Diagnostics give `name` as its file, and `#load` is relative to it.
    pub fn new(name: impl Into<String>, text: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: text.into(), loaded: Sources::default() }
    }

    /// The program in a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        // The limit on the size of source does not suit MLIR, which is far longer.
        let bytes = if mlir::has_extension(&name) { std::fs::read(path) } else { read_source(path) };
        let bytes = bytes.map_err(|error| Error::new(format!("cannot read {name}: {error}")))?;
        Ok(Self::new(name, bytes))
    }

    /// The name and the text of each file that it loads, directly or not.
    pub fn loaded(&self) -> Result<Vec<(String, String)>, Error> {
        let mut files = self.loaded.clone();
        if !self.is_mlir() {
            guarded(|| self.program_in(&mut files))?;
        }
        let others = files.files().filter(|(name, _)| *name != self.name);
        Ok(others.map(|(name, text)| (name.to_owned(), text.to_owned())).collect())
    }

    /// The same program, for which these names and texts stand in for files on disk.
    pub fn with_loaded(mut self, files: &[(String, String)]) -> Self {
        for (name, text) in files {
            self.loaded.add(name, text.as_bytes());
        }
        self
    }

    /// The name of its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its text, as it was given.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The diagnostic, with the line of source that it is about.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let mut sources = self.loaded.clone();
        sources.add(&self.name, &self.bytes);
        sources.render(diagnostic, colour)
    }

    /// Checks the program, and gives its definitions and its warnings.
    pub fn check(&self) -> Result<(Vec<Definition>, Vec<Diagnostic>), Error> {
        guarded(|| {
            forget_reports();
            let definitions = if self.is_mlir() {
                let module = self.module(&[])?;
                module
                    .functions()
                    .iter()
                    .map(|it| Definition { name: it.name(), ty: it.ty().to_string() })
                    .collect()
            } else {
                self.program()?
                    .definitions()
                    .map(|(name, ty)| Definition { name: name.to_owned(), ty })
                    .collect()
            };
            Ok((definitions, ir::take_reports()))
        })
    }

    /// The program before any pass, fit to be run, with these entries public. If none is named, all are.
    ///
    /// Warnings are left for [`ir::take_reports`].
    pub fn module(&self, entries: &[&str]) -> Result<OwnedModule, Error> {
        let module = self.module_as_written(entries)?;
        if self.is_mlir() {
            admission::admit(*module)?;
        }
        Ok(module)
    }

    /// The same, but MLIR is only verified: it may be in any dialect, and its promises are kept.
    pub fn module_as_written(&self, entries: &[&str]) -> Result<OwnedModule, Error> {
        forget_reports();
        if !self.is_mlir() {
            return Ok(self.program()?.emit(entries)?);
        }
        mlir::parse(&self.name, &self.bytes, entries)
    }

    fn program(&self) -> Result<Program, Error> {
        let program = self.program_in(&mut self.loaded.clone())?;
        program.warnings().iter().cloned().for_each(ir::report);
        Ok(program)
    }

    fn program_in(&self, files: &mut Sources) -> Result<Program, Error> {
        Program::check(files, &self.name, &self.bytes).map_err(|diagnostics| Error { diagnostics })
    }

    fn is_mlir(&self) -> bool {
        mlir::is_mlir(&self.name, &self.bytes)
    }
}

/// Drops what an earlier program on this thread has left, by failing or by being shown.
fn forget_reports() {
    ir::take_reports();
}
