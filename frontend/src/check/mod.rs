//! Name resolution and Hindley-Milner inference: syntax tree to [`Checked`] terms.

mod annotations;
mod bindings;
mod dependencies;
mod derivatives;
mod expressions;
mod messages;

use crate::builtin::{self, Builtin, Entry};
use crate::error::{Error, Place, Result};
use crate::syntax::ast::{Binding, File};
use crate::term::{Checked, Definition, DefinitionId, LocalId, Term, TermId, TermKind};
use crate::types::{Class, Scheme, Ty, Types};
use dependencies::Dependencies;
use derivatives::PairedDerivative;
use rustc_hash::FxHashMap;

/// What a top-level name stands for.
#[derive(Clone, Debug)]
pub(crate) enum Global {
    Builtin(Builtin, Scheme),
    Definition(DefinitionId),
    /// A definition with an error, which any use fits so that the error is reported once.
    Broken,
}

/// The top-level names in scope.
pub(crate) type Globals = FxHashMap<String, Global>;

/// The builtins, by name.
pub(crate) fn builtins(program: &mut Checked) -> Result<Globals> {
    let (none, empty, mut globals) = (Globals::default(), File::default(), Globals::default());
    for Entry { names, builtin, signature } in builtin::all() {
        let scheme = Checker::new(program, &none, &empty).signature(signature)?;
        globals.extend(names.iter().map(|&name| (name.to_owned(), Global::Builtin(builtin, scheme.clone()))));
    }
    Ok(globals)
}

/// Checks one top-level `let`. Each name in its pattern becomes a definition. Also gives the warnings.
pub(crate) fn define<'a>(
    program: &mut Checked,
    globals: &Globals,
    file: &'a File<'a>,
    binding: &Binding<'a>,
) -> Result<(Vec<DefinitionId>, Vec<Error>)> {
    let (names, mut defined, mut warnings) = (binding.pattern.names(), Vec::new(), Vec::new());
    if names.is_empty() {
        Checker::new(program, globals, file).top_level(binding, None)?;
    }
    for &(name, place) in &names {
        let mut checker = Checker::new(program, globals, file);
        let (value, scheme) = checker.top_level(binding, Some((name, place)))?;
        let uses = checker.dependencies.globals();
        warnings = checker.warnings;
        defined.push(program.definitions.len());
        program.definitions.push(Definition { name: name.to_owned(), place, scheme, value, uses });
    }
    Ok((defined, warnings))
}

/// The state of inference within one top-level definition.
struct Checker<'p, 'a> {
    program: &'p mut Checked,
    globals: &'p Globals,
    file: &'a File<'a>,
    /// The locals of each name, innermost last.
    locals: FxHashMap<&'a str, Vec<LocalId>>,
    /// The names in `locals`, in the order in which they were bound.
    bound: Vec<&'a str>,
    /// The names whose values are being checked, which cannot use themselves.
    defining: Vec<&'a str>,
    /// The type variables that annotations have named.
    type_variables: Vec<(&'a str, Ty)>,
    level: u32,
    depth: usize,
    derivatives: Vec<PairedDerivative>,
    dependencies: Dependencies,
    warnings: Vec<Error>,
}

impl<'p, 'a> Checker<'p, 'a> {
    fn new(program: &'p mut Checked, globals: &'p Globals, file: &'a File<'a>) -> Self {
        Self {
            program,
            globals,
            file,
            locals: FxHashMap::default(),
            bound: Vec::new(),
            defining: Vec::new(),
            type_variables: Vec::new(),
            level: 1,
            depth: 0,
            derivatives: Vec::new(),
            dependencies: Dependencies::default(),
            warnings: Vec::new(),
        }
    }

    fn types(&mut self) -> &mut Types {
        &mut self.program.types
    }

    fn fresh(&mut self, class: Class) -> Ty {
        self.program.types.variable(self.level, class)
    }

    fn add(&mut self, kind: TermKind, ty: Ty, place: Place) -> TermId {
        self.program.terms.push(Term { kind, ty, place });
        self.program.terms.len() - 1
    }

    fn term(&self, term: TermId) -> &Term {
        &self.program.terms[term]
    }

    fn local(&self, name: &str) -> Option<LocalId> {
        self.locals.get(name)?.last().copied()
    }

    /// Checks something whose bindings then go out of scope.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.bound.len();
        let checked = check(self);
        for name in self.bound.drain(outer..) {
            self.locals.get_mut(name).and_then(Vec::pop);
        }
        checked
    }
}
