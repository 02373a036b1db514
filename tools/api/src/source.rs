//! A program's text, and the module that it describes.

use crate::{Error, admission, guarded};
use dsmooth_dialects::ir::{self, Module, OwnedModule};
use dsmooth_dialects::{Diagnostic, Position};
use dsmooth_frontend::{Program, Sources, read_source};
use std::path::Path;

/// MLIR's parser recurses, so brackets may not nest deeper than this.
const MLIR_NESTING: usize = 10_000;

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
        let bytes = if has_mlir_extension(&name) { std::fs::read(path) } else { read_source(path) };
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
        self.limit_nesting()?;
        let module = OwnedModule::parse(&self.bytes, &self.name)?;
        select_entries(*module, entries)?;
        Ok(module)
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
        let text = String::from_utf8_lossy(&self.bytes);
        let mut code = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("//"));
        let word = code.next().and_then(|line| line.split([' ', '(', '{']).next()).unwrap_or_default();
        let starts_like_mlir =
            word == "module" || word.contains('.') || word.starts_with(['%', '!', '#']) && word != "#load";
        has_mlir_extension(&self.name)
            || self.is_bytecode()
            || starts_like_mlir && !self.name.ends_with(".fsm")
    }

    fn is_bytecode(&self) -> bool {
        self.bytes.starts_with(b"ML\xefR")
    }

    fn limit_nesting(&self) -> Result<(), Diagnostic> {
        let mut depth = 0usize;
        for (text, line) in self.bytes.split(|&byte| byte == b'\n').zip(1..).filter(|_| !self.is_bytecode()) {
            for (at, byte) in text.iter().enumerate() {
                match byte {
                    b'(' | b'[' | b'{' | b'<' => depth += 1,
                    b')' | b']' | b'}' | b'>' if !text[..=at].ends_with(b"->") => {
                        depth = depth.saturating_sub(1)
                    }
                    _ => continue,
                }
                if depth > MLIR_NESTING {
                    let position = Position { file: self.name.clone(), line, column: at as u32 + 1 };
                    let message = format!("brackets are nested more than {MLIR_NESTING} deep, the limit");
                    return Err(Diagnostic::error(Some(position), message));
                }
            }
        }
        Ok(())
    }
}

/// Drops what an earlier program on this thread has left, by failing or by being shown.
fn forget_reports() {
    ir::take_reports();
}

fn has_mlir_extension(name: &str) -> bool {
    name.ends_with(".mlir") || name.ends_with(".mlirbc")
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
