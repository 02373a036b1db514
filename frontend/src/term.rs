//! A program after inference: names are resolved, and each use of a polymorphic one says at which types.

use crate::builtin::Builtin;
use crate::error::Place;
use crate::types::{Scheme, Ty, Types};

/// A position in [`Checked::terms`].
pub(crate) type TermId = usize;
/// A position in [`Checked::locals`].
pub(crate) type LocalId = usize;
/// A position in [`Checked::definitions`].
pub(crate) type DefinitionId = usize;

/// The number of the file that holds the library.
pub(crate) const LIBRARY_FILE: u32 = 0;

#[derive(Debug, Default)]
pub(crate) struct Checked {
    pub(crate) types: Types,
    pub(crate) terms: Vec<Term>,
    pub(crate) locals: Vec<Local>,
    pub(crate) definitions: Vec<Definition>,
    /// The names of the files, by their numbers.
    pub(crate) files: Vec<String>,
}

/// A name that a `let` or a parameter binds. One can be computed only from those before it in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Bound {
    Global(DefinitionId),
    Local(LocalId),
}

impl Checked {
    /// How a name is spelt, and its type.
    pub(crate) fn declaration(&self, name: Bound) -> (&str, &Scheme) {
        match name {
            Bound::Global(id) => (&self.definitions[id].name, &self.definitions[id].scheme),
            Bound::Local(id) => (&self.locals[id].name, &self.locals[id].scheme),
        }
    }

    /// The library's definition of a name, private or not.
    pub(crate) fn library_definition(&self, name: &str) -> DefinitionId {
        let found = self.definitions.iter().position(|definition| definition.name == name);
        found.expect("the library defines the functions that the compiler names")
    }
}

#[derive(Debug)]
pub(crate) struct Term {
    pub(crate) kind: TermKind,
    pub(crate) ty: Ty,
    pub(crate) place: Place,
}

#[derive(Debug)]
pub(crate) enum TermKind {
    Integer(i64),
    Double(f64),
    Bool(bool),
    /// A local, with a type for each variable of its scheme.
    Local(LocalId, Vec<Ty>),
    /// A top-level definition, with a type for each variable of its scheme.
    Global(DefinitionId, Vec<Ty>),
    Builtin(Builtin),
    Lambda(Vec<Binder>, TermId),
    Apply(TermId, Vec<TermId>),
    Let(Vec<(Binder, TermId)>, TermId),
    If([TermId; 3]),
    Tuple(Vec<TermId>),
    Array(Vec<TermId>),
    /// `assert condition "message" numbers`
    Assert {
        condition: TermId,
        message: String,
        numbers: Vec<TermId>,
    },
}

#[derive(Clone, Debug)]
pub(crate) enum Binder {
    Local(LocalId),
    Ignore,
    Tuple(Vec<Binder>),
}

#[derive(Debug)]
pub(crate) struct Local {
    pub(crate) name: String,
    pub(crate) place: Place,
    pub(crate) scheme: Scheme,
    pub(crate) uses: usize,
}

#[derive(Debug)]
pub(crate) struct Definition {
    pub(crate) name: String,
    pub(crate) place: Place,
    pub(crate) scheme: Scheme,
    pub(crate) value: TermId,
    /// The definitions that its value names.
    pub(crate) uses: Vec<Bound>,
}
