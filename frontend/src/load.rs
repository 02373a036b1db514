//! The files of a program: the library, the main file, and those that `#load` names.
//!
//! Each file sees the library and what it loads itself, directly or not. A file is checked once, however often
//! it is loaded.

use crate::check::{self, Global, Globals};
use crate::error::{Error, Place, Result};
use crate::limits::{LOADS, SOURCE_BYTES};
use crate::source::Sources;
use crate::syntax::{self, ast::Item};
use crate::term::{Checked, LIBRARY_FILE};
use dsmooth_dialects::{Diagnostic, Severity};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

/// One text, in which each part may use those before it. A first-order function there also defines any `mtilde` op of
/// its name. Shapes are checked once, before any loop, and a failure is reported at the user's call.
const LIBRARY: &str = concat!(
    include_str!("library/basics.fsm"),
    include_str!("library/scalars.fsm"),
    include_str!("library/vectors.fsm"),
    include_str!("library/order.fsm"),
    include_str!("library/random.fsm"),
    include_str!("library/matrices.fsm"),
    include_str!("library/factors.fsm"),
    include_str!("library/solves.fsm"),
    include_str!("library/determinants.fsm"),
    include_str!("library/qr.fsm"),
    include_str!("library/spectral.fsm"),
    include_str!("library/exponential.fsm"),
);

/// Checking stops after this many errors.
const MOST_ERRORS: usize = 20;

#[derive(Debug, Default)]
pub(crate) struct Loader {
    pub(crate) program: Checked,
    pub(crate) errors: Vec<Diagnostic>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// The names that every file starts with.
    pub(crate) library: Globals,
    /// What each file defines, by its canonical path. Nothing yet, for one that is still being checked.
    loaded: FxHashMap<PathBuf, Option<Globals>>,
    depth: usize,
}

impl Loader {
    pub(crate) fn with_library() -> Self {
        let mut loader = Self::default();
        loader.library =
            check::builtins(&mut loader.program).expect("the builtins' signatures are well formed");
        loader.program.files.push("library.fsm".to_owned());
        let defined = loader.check_text(&mut Sources::default(), LIBRARY, LIBRARY_FILE);
        assert!(
            defined.is_ok() && loader.errors.is_empty(),
            "in the library: {defined:?} {:?}",
            loader.errors
        );
        loader.library.extend(defined.unwrap_or_default());
        loader.library.retain(|name, _| !crate::builtin::PRIVATE.contains(&name.as_str()));
        loader
    }

    /// Checks the main file, and gives the names that it and its loads define.
    pub(crate) fn main_file(&mut self, sources: &mut Sources, name: &str, bytes: &[u8]) -> Globals {
        self.loaded.extend(Path::new(name).canonicalize().map(|path| (path, None)));
        self.check_file(sources, name, bytes).unwrap_or_else(|error| {
            self.errors.push(error.diagnostic(&self.program.files));
            Globals::default()
        })
    }

    fn check_file(&mut self, sources: &mut Sources, name: &str, bytes: &[u8]) -> Result<Globals> {
        let file = self.program.files.len() as u32;
        self.program.files.push(name.to_owned());
        if bytes.len() > SOURCE_BYTES {
            sources.add(name, &[]);
            let message = format!("the file is larger than {} MiB, the limit", SOURCE_BYTES >> 20);
            return Err(Place { file, line: 1, column: 1 }.error(message));
        }
        let text = sources.add(name, bytes).to_owned();
        self.check_text(sources, &text, file)
    }

    /// A syntax error or a failed load ends the check. A definition's error is recorded, and the rest go on.
    fn check_text(&mut self, sources: &mut Sources, text: &str, file: u32) -> Result<Globals> {
        let syntax = syntax::parse(text, file)?;
        let (mut visible, mut exported) = (self.library.clone(), Globals::default());
        for item in &syntax.items {
            let (names, private) = match item {
                _ if self.errors.len() >= MOST_ERRORS => break,
                Item::Load { path, place } => (self.load(sources, path, *place)?, false),
                Item::Definition { binding, private } => {
                    let names = binding.pattern.names().into_iter().map(|(name, _)| name.to_owned());
                    let defined = match check::define(&mut self.program, &visible, &syntax, binding) {
                        Ok((definitions, warnings)) => {
                            warnings.into_iter().for_each(|warning| self.warn(warning));
                            names.zip(definitions.into_iter().map(Global::Definition)).collect()
                        }
                        Err(error) => {
                            self.errors.push(error.diagnostic(&self.program.files));
                            names.map(|name| (name, Global::Broken)).collect()
                        }
                    };
                    (defined, *private)
                }
            };
            if !private {
                exported.extend(names.clone());
            }
            visible.extend(names);
        }
        Ok(exported)
    }

    fn warn(&mut self, warning: Error) {
        self.warnings
            .push(Diagnostic { severity: Severity::Warning, ..warning.diagnostic(&self.program.files) });
    }

    fn load(&mut self, sources: &mut Sources, relative: &str, place: Place) -> Result<Globals> {
        let from = Path::new(&self.program.files[place.file as usize]);
        let path = from.parent().unwrap_or(from).join(relative.replace('\\', "/"));
        let name = path.to_string_lossy();
        let bytes =
            sources.read(&name).map_err(|cause| place.error(format!("cannot load `{name}`: {cause}")))?;
        let identity = path.canonicalize().unwrap_or_else(|_| path.clone());
        match self.loaded.get(&identity) {
            Some(Some(names)) => {
                sources.add(&name, &bytes);
                return Ok(names.clone());
            }
            Some(None) => {
                return Err(place.error(format!("`{relative}` loads itself, through a cycle of `#load`")));
            }
            None if self.depth == LOADS => {
                return Err(place.error(format!("`#load` is nested more than {LOADS} deep, the limit")));
            }
            None => {}
        }
        self.loaded.insert(identity.clone(), None);
        self.depth += 1;
        let names = self.check_file(sources, &name, &bytes)?;
        self.depth -= 1;
        self.loaded.insert(identity, Some(names.clone()));
        Ok(names)
    }
}
