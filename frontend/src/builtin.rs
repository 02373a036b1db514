//! The functions that are not written in F-smooth, and their types.

use crate::syntax::ast::{INDEX, LENGTH, NEGATE};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Guard;
use dsmooth_dialects::ir::Kind;
use dsmooth_dialects::maths::FUNCTIONS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Builtin {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Negate,
    Abs,
    Min,
    Max,
    /// A function that reverses the order of numbers, and cannot overflow as negation can.
    Reversed,
    /// Applies its first function to a `Vector`, and its second to a `Matrix`.
    ByRank,
    Compare(Predicate),
    And,
    Or,
    Not,
    /// An op on the bits of two integers.
    Bitwise(Kind),
    Complement,
    ToDouble,
    ToInteger,
    /// A row of the table of maths functions.
    Math(Kind),
    Scale(Guard),
    Get,
    Length(usize),
    Update,
    /// `build`, `sum` or `argmax`.
    Indexed(Kind),
    Ifold,
    While,
    Assert,
    /// `gradient`, `jacobian`, `jvp` or `vjp`.
    Request(Kind),
    /// A derivative in the paper's pairs. Where nothing says otherwise, its input and output have these ranks.
    Paired([usize; 2]),
    StopGradient,
    /// A function with a derivative rule of its own.
    Custom,
    /// The form `deriv e x`.
    Deriv,
}

impl Builtin {
    /// Its usual name, if it is one that the language has.
    pub(crate) fn name(self) -> Option<&'static str> {
        all().find(|entry| entry.builtin == self).map(|entry| entry.names[0])
    }
}

/// A builtin with its names, the usual one first, and its type.
pub(crate) struct Entry {
    pub(crate) names: &'static [&'static str],
    pub(crate) builtin: Builtin,
    pub(crate) signature: &'static str,
}

/// Those that are listed below, then the maths functions. `abs` and `**` are listed, as they take integers too.
pub(crate) fn all() -> impl Iterator<Item = Entry> {
    let listed = LISTED.iter().map(|&(names, builtin, signature)| Entry { names, builtin, signature });
    let is_listed = |name| LISTED.iter().any(|(names, ..)| names.contains(&name));
    let maths = FUNCTIONS.iter().filter(move |function| !is_listed(function.name)).map(|function| Entry {
        names: std::slice::from_ref(&function.name),
        builtin: Builtin::Math(function.kind),
        signature: if function.arity == 1 { UNARY } else { BINARY },
    });
    listed.chain(maths)
}

/// In these types the name of a variable gives its class, and `'count` is a number that prefers `Index`.
const ARITHMETIC: &str = "'number -> 'number -> 'number";
const SIGN: &str = "'number -> 'number";
const EQUALITY: &str = "'scalar -> 'scalar -> Bool";
const ORDER: &str = "'number -> 'number -> Bool";
const LOGIC: &str = "Bool -> Bool -> Bool";
const BITWISE: &str = "Index -> Index -> Index";
const UNARY: &str = "Double -> Double";
const BINARY: &str = "Double -> Double -> Double";
const PAIRED: &str = "('diff -> 'data) -> 'diff -> 'data2";

/// The builtins that only the library sees.
pub(crate) const PRIVATE: &[&str] = &["reversed", "byRank"];

/// The names of each builtin, and its type.
const LISTED: &[(&[&str], Builtin, &str)] = &[
    (&["+"], Builtin::Add, ARITHMETIC),
    (&["-"], Builtin::Subtract, ARITHMETIC),
    (&["*"], Builtin::Multiply, ARITHMETIC),
    (&["/"], Builtin::Divide, ARITHMETIC),
    (&["%"], Builtin::Remainder, ARITHMETIC),
    (&["**"], Builtin::Power, ARITHMETIC),
    (&["min"], Builtin::Min, ARITHMETIC),
    (&["max"], Builtin::Max, ARITHMETIC),
    (&[NEGATE], Builtin::Negate, SIGN),
    (&["abs"], Builtin::Abs, SIGN),
    (&["reversed"], Builtin::Reversed, SIGN),
    (&["byRank"], Builtin::ByRank, "(Vector -> Vector) -> (Matrix -> Matrix) -> Array<'row> -> Array<'row>"),
    (&["=", "=="], Builtin::Compare(Predicate::Eq), EQUALITY),
    (&["<>", "!="], Builtin::Compare(Predicate::Ne), EQUALITY),
    (&["<"], Builtin::Compare(Predicate::Lt), ORDER),
    (&["<="], Builtin::Compare(Predicate::Le), ORDER),
    (&[">"], Builtin::Compare(Predicate::Gt), ORDER),
    (&[">="], Builtin::Compare(Predicate::Ge), ORDER),
    (&["&&"], Builtin::And, LOGIC),
    (&["||"], Builtin::Or, LOGIC),
    (&["not", "!"], Builtin::Not, "Bool -> Bool"),
    (&["&&&"], Builtin::Bitwise(Kind::AndI), BITWISE),
    (&["|||"], Builtin::Bitwise(Kind::OrI), BITWISE),
    (&["^^^"], Builtin::Bitwise(Kind::XOrI), BITWISE),
    (&["<<<"], Builtin::Bitwise(Kind::ShLI), BITWISE),
    (&[">>>"], Builtin::Bitwise(Kind::ShRSI), BITWISE),
    (&["~~~"], Builtin::Complement, "Index -> Index"),
    (&["double", "float"], Builtin::ToDouble, "'count -> Double"),
    (&["int"], Builtin::ToInteger, "'number -> Index"),
    (&["strongMul"], Builtin::Scale(Guard::Left), BINARY),
    (&["strongMulBoth"], Builtin::Scale(Guard::Both), BINARY),
    (&["get", INDEX], Builtin::Get, "Array<'a> -> Index -> 'a"),
    (&["length", LENGTH], Builtin::Length(0), "Array<'a> -> Card"),
    (&["matrixCols"], Builtin::Length(1), "Array<Array<'a>> -> Card"),
    (&["update"], Builtin::Update, "Array<'a> -> Index -> 'a -> Array<'a>"),
    (&["build"], Builtin::Indexed(Kind::Build), "Card -> (Index -> 'a) -> Array<'a>"),
    (&["sum"], Builtin::Indexed(Kind::Sum), "Card -> (Index -> 'number) -> 'number"),
    (&["argmax"], Builtin::Indexed(Kind::Argmax), "Card -> (Index -> 'number) -> Index"),
    (&["ifold"], Builtin::Ifold, "('data -> Index -> 'data) -> 'data -> Card -> 'data"),
    (&["whileLoop"], Builtin::While, "('data -> Bool) -> ('data -> 'data) -> 'data -> 'data"),
    (&["assert"], Builtin::Assert, "Bool -> Bool"),
    (&["gradient"], Builtin::Request(Kind::Gradient), "('diff -> Double) -> 'diff -> 'diff"),
    (&["jacobian"], Builtin::Request(Kind::Jacobian), "(Vector -> Vector) -> Vector -> Matrix"),
    (&["jvp"], Builtin::Request(Kind::Jvp), "('diff -> 'data) -> 'diff -> 'diff -> 'data * 'data"),
    (&["vjp"], Builtin::Request(Kind::Vjp), "('diff -> 'data) -> 'diff -> 'data -> 'data * 'diff"),
    (&["stopGradient"], Builtin::StopGradient, "'data -> 'data"),
    (
        &["withDerivative"],
        Builtin::Custom,
        "('data -> 'data2) -> ('data -> 'data2 -> 'data -> 'data2) -> 'data -> 'data2",
    ),
    (&["diff"], Builtin::Paired([0, 0]), PAIRED),
    (&["vdiff"], Builtin::Paired([0, 1]), PAIRED),
    (&["mdiff"], Builtin::Paired([0, 2]), PAIRED),
    (&["grad"], Builtin::Paired([1, 0]), PAIRED),
    (&["jacob"], Builtin::Paired([1, 1]), PAIRED),
    (&["mgrad"], Builtin::Paired([2, 0]), PAIRED),
    (&["deriv"], Builtin::Deriv, PAIRED),
];
