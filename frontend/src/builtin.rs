//! The functions that are not written in F-smooth, and their types.

use crate::syntax::ast::{INDEX, LENGTH, NEGATE};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Guard;
use dsmooth_dialects::ir::Kind;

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
    Compare(Predicate),
    And,
    Or,
    Not,
    ToDouble,
    ToInteger,
    /// One op on doubles.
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
        BUILTINS.iter().find(|entry| entry.1 == self).map(|entry| entry.0[0])
    }
}

/// In these types the name of a variable gives its class, and `'count` is a number that prefers `Index`.
const ARITHMETIC: &str = "'number -> 'number -> 'number";
const SIGN: &str = "'number -> 'number";
const EQUALITY: &str = "'scalar -> 'scalar -> Bool";
const ORDER: &str = "'number -> 'number -> Bool";
const LOGIC: &str = "Bool -> Bool -> Bool";
const UNARY: &str = "Double -> Double";
const BINARY: &str = "Double -> Double -> Double";
const PAIRED: &str = "('diff -> 'data) -> 'diff -> 'data2";

/// The name of [`Builtin::Reversed`], which only the library sees.
pub(crate) const REVERSED: &str = "reversed";

/// The names of each builtin, and its type.
pub(crate) const BUILTINS: &[(&[&str], Builtin, &str)] = &[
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
    (&[REVERSED], Builtin::Reversed, SIGN),
    (&["=", "=="], Builtin::Compare(Predicate::Eq), EQUALITY),
    (&["<>", "!="], Builtin::Compare(Predicate::Ne), EQUALITY),
    (&["<"], Builtin::Compare(Predicate::Lt), ORDER),
    (&["<="], Builtin::Compare(Predicate::Le), ORDER),
    (&[">"], Builtin::Compare(Predicate::Gt), ORDER),
    (&[">="], Builtin::Compare(Predicate::Ge), ORDER),
    (&["&&"], Builtin::And, LOGIC),
    (&["||"], Builtin::Or, LOGIC),
    (&["not", "!"], Builtin::Not, "Bool -> Bool"),
    (&["double", "float"], Builtin::ToDouble, "'count -> Double"),
    (&["int"], Builtin::ToInteger, "'number -> Index"),
    (&["sin"], Builtin::Math(Kind::Sin), UNARY),
    (&["cos"], Builtin::Math(Kind::Cos), UNARY),
    (&["tan"], Builtin::Math(Kind::Tan), UNARY),
    (&["asin"], Builtin::Math(Kind::Asin), UNARY),
    (&["acos"], Builtin::Math(Kind::Acos), UNARY),
    (&["atan"], Builtin::Math(Kind::Atan), UNARY),
    (&["atan2"], Builtin::Math(Kind::Atan2), BINARY),
    (&["sinh"], Builtin::Math(Kind::Sinh), UNARY),
    (&["cosh"], Builtin::Math(Kind::Cosh), UNARY),
    (&["tanh"], Builtin::Math(Kind::Tanh), UNARY),
    (&["exp"], Builtin::Math(Kind::Exp), UNARY),
    (&["expm1"], Builtin::Math(Kind::Expm1), UNARY),
    (&["log"], Builtin::Math(Kind::Log), UNARY),
    (&["log1p"], Builtin::Math(Kind::Log1p), UNARY),
    (&["sqrt"], Builtin::Math(Kind::Sqrt), UNARY),
    (&["floor"], Builtin::Math(Kind::Floor), UNARY),
    (&["erf"], Builtin::Math(Kind::Erf), UNARY),
    (&["lgamma"], Builtin::Math(Kind::Lgamma), UNARY),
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
