//! The syntax tree. Operators and indexing are applications of names that only the library can bind.

use crate::error::Place;

/// The name that `-x` applies.
pub(crate) const NEGATE: &str = "~-";
/// The name that `v[i]` applies.
pub(crate) const INDEX: &str = ".[]";
/// The name that `v.Length` applies.
pub(crate) const LENGTH: &str = ".Length";

/// One file. Its expressions lie in a list, so that a long chain of them is not dropped by recursion.
#[derive(Debug, Default)]
pub(crate) struct File<'a> {
    pub(crate) items: Vec<Item<'a>>,
    pub(crate) expressions: Vec<Expression<'a>>,
}

#[derive(Debug)]
pub(crate) enum Item<'a> {
    Load { path: &'a str, place: Place },
    Definition { binding: Binding<'a>, private: bool },
}

/// A position in [`File::expressions`].
pub(crate) type ExpressionId = usize;

#[derive(Debug)]
pub(crate) struct Expression<'a> {
    pub(crate) form: Form<'a>,
    pub(crate) place: Place,
}

#[derive(Debug)]
pub(crate) enum Form<'a> {
    /// A literal that takes whichever numeric type is needed.
    Integer(i64),
    Double(f64),
    Bool(bool),
    Text(&'a str),
    Name(&'a str),
    Lambda(Vec<Pattern<'a>>, ExpressionId),
    Apply(ExpressionId, Vec<ExpressionId>),
    Let(Vec<Binding<'a>>, ExpressionId),
    If([ExpressionId; 3]),
    Tuple(Vec<ExpressionId>),
    Array(Vec<ExpressionId>),
    Annotated(ExpressionId, Annotation<'a>),
}

/// `let pattern = value`. In `let f a = e` the value is `fun a -> e`.
#[derive(Debug)]
pub(crate) struct Binding<'a> {
    pub(crate) pattern: Pattern<'a>,
    pub(crate) value: ExpressionId,
}

#[derive(Debug)]
pub(crate) enum Pattern<'a> {
    Name(&'a str, Place),
    Ignore,
    Tuple(Vec<Pattern<'a>>, Place),
    Annotated(Box<Pattern<'a>>, Annotation<'a>, Place),
}

impl<'a> Pattern<'a> {
    /// The names that it binds, left to right.
    pub(crate) fn names(&self) -> Vec<(&'a str, Place)> {
        match self {
            Self::Name(name, place) => vec![(name, *place)],
            Self::Ignore => Vec::new(),
            Self::Tuple(parts, _) => parts.iter().flat_map(Self::names).collect(),
            Self::Annotated(inner, ..) => inner.names(),
        }
    }
}

/// A type as it is written.
#[derive(Debug)]
pub(crate) enum Annotation<'a> {
    Named(&'a str, Place),
    Variable(&'a str),
    Inferred,
    Array(Box<Annotation<'a>>, Place),
    Tuple(Vec<Annotation<'a>>, Place),
    Function(Box<[Annotation<'a>; 2]>),
}
