//! The source of each op.

use super::blocks::projection;
use super::{Printer, Result, Text};
use crate::builtin::Builtin;
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::fsmooth::{Get, Guard, Length, Loop, Project, Scale, Write};
use dsmooth_dialects::func::Call;
use dsmooth_dialects::ir::{Kind, Op, Value};
use dsmooth_dialects::mtilde;

impl Printer {
    /// All the op's results, as a tuple if there are several.
    pub(super) fn expression(&mut self, op: Op) -> Result<Text> {
        if let Some(counted) = op.cast() {
            return self.counted_loop(counted);
        } else if let Some(repeated) = op.cast() {
            return self.while_loop(repeated);
        } else if let Some(branch) = op.cast() {
            return self.conditional(branch);
        }
        let operands = self.texts(&op.operands());
        let text = self.data_op(op, &operands).or_else(|| scalar_op(op, &operands));
        text.ok_or_else(|| op.error(format!("this `{}` cannot be written as F-smooth", op.kind().name())))
    }

    fn data_op(&mut self, op: Op, operands: &[Text]) -> Option<Text> {
        Some(match (op.kind(), operands) {
            (Kind::Check, _) => Text::call("assert", &operands[..1]),
            (Kind::Call, []) => Text::call(&self.printed[&op.cast::<Call>()?.callee()], &[Text::tuple(&[])]),
            (Kind::Call, _) => Text::call(&self.printed[&op.cast::<Call>()?.callee()], operands),
            (Kind::Get, [array, index]) => array.index(index),
            (Kind::Length, [array]) => length(array, op.cast::<Length>()?.axis()),
            (Kind::Array, []) => Text::atom("[||]").annotated(op.value().ty().data_type()?),
            (Kind::Array, _) => Text::array(operands),
            (Kind::Tuple, _) => Text::tuple(operands),
            (Kind::Project, _) => {
                let part = projection(op.cast::<Project>()?.position(), op.operand(0).ty().parts()?.len());
                Text::call(&part.to_string(), operands)
            }
            (Kind::Update | Kind::Accumulate, [array, value, indices @ ..]) => {
                write(op.cast()?, array, indices, value)
            }
            (Kind::SolveFactored, [m, _, _, b]) => Text::call("matrixSolve", &[m.clone(), b.clone()]),
            (Kind::SolveFactoredTransposed, [m, _, _, b]) => {
                Text::call("matrixSolveTransposed", &[m.clone(), b.clone()])
            }
            (kind, _) => Text::call(&mtilde::function_for(kind)?, operands),
        })
    }
}

fn length(array: &Text, axis: usize) -> Text {
    let (zero, of) = (Text::integer(0), |name| Text::call(name, std::slice::from_ref(array)));
    match axis {
        0 => of("length"),
        1 => of("matrixCols"),
        _ => {
            Text::conditional(&of("length").binary("=", &zero), &zero, &length(&array.index(&zero), axis - 1))
        }
    }
}

/// `part`, a part of the op's array, after the write at `indices` within it.
fn write(op: Write, part: &Text, indices: &[Text], value: &Text) -> Text {
    match indices.split_first() {
        Some((index, inner)) => {
            Text::call("update", &[part.clone(), index.clone(), write(op, &part.index(index), inner, value)])
        }
        None if op.kind() == Kind::Update => value.clone(),
        None => elementwise_sum(part, value, op.written().ty().rank()),
    }
}

fn elementwise_sum(left: &Text, right: &Text, rank: usize) -> Text {
    let both = [left.clone(), right.clone()];
    match rank {
        0 => left.plus(right),
        1 => Text::call("vectorAdd", &both),
        _ => {
            let rows = [Text::atom("x"), Text::atom("y")];
            let add = Text::lambda(&rows, &elementwise_sum(&rows[0], &rows[1], rank - 1));
            Text::call("vectorMap2", &[&both[..], &[add]].concat())
        }
    }
}

fn scalar_op(op: Op, operands: &[Text]) -> Option<Text> {
    let is_logic = || op.value().ty().is_i1();
    Some(match (op.kind(), operands) {
        (Kind::Constant, _) => constant(op.value())?,
        (Kind::AddF | Kind::AddI, [x, y]) => x.plus(y),
        (Kind::SubI, [_, y]) if op.operand(0).as_int() == Some(0) => y.negated(),
        (Kind::SubF | Kind::SubI, [x, y]) => x.binary("-", y),
        (Kind::MulF | Kind::MulI, [x, y]) => product(op, x, y),
        (Kind::DivF, [x, y]) => x.binary("/", y),
        (Kind::RemF, [x, y]) => x.binary("%", y),
        (Kind::DivSI, [x, y]) => dividend(op, x).binary("/", y),
        (Kind::RemSI, [x, y]) => dividend(op, x).binary("%", y),
        (Kind::PowF, [x, y]) => x.binary("**", y),
        (Kind::NegF, [x]) => x.negated(),
        (Kind::Scale, [x, y]) => scale(op.cast()?, x, y),
        (Kind::CmpF | Kind::CmpI, [x, y]) => comparison(op, op.cast::<Compare>()?.predicate()?, x, y),
        (Kind::AndI, [x, y]) if is_logic() => x.binary("&&", y),
        (Kind::OrI, [x, y]) if is_logic() => x.binary("||", y),
        (Kind::XOrI, _) if op.operand(1).as_bool() == Some(true) => Text::call("not", &operands[..1]),
        (Kind::XOrI, [x, y]) if is_logic() => x.binary("<>", y),
        (Kind::XOrI, [x, _]) if op.operand(1).as_int() == Some(-1) => x.complemented(),
        (kind, [x, y]) if let Some(operator) = Builtin::Bitwise(kind).name() => x.binary(operator, y),
        (Kind::Select, [condition, x, y]) => Text::conditional(condition, x, y),
        // Upstream's canonical form of `if c then 1 else 0`.
        (Kind::Other("arith.extui"), [condition]) => {
            Text::conditional(condition, &Text::integer(1), &Text::integer(0))
        }
        (Kind::MaximumF | Kind::MaxSI, _) => Text::call("max", operands),
        (Kind::MinimumF | Kind::MinSI, _) => Text::call("min", operands),
        (Kind::AbsI, _) => Text::call("abs", operands),
        (Kind::SIToFP, _) => Text::call("double", operands),
        (Kind::FPToSI, _) => Text::call("int", operands),
        (kind, _) => Text::call(kind.maths_function()?.name, operands),
    })
}

fn constant(value: Value) -> Option<Text> {
    let integer = || value.as_int().map(Text::integer);
    value.as_double().map(Text::double).or_else(integer).or_else(|| value.as_bool().map(Text::atom))
}

/// Integer literals are doubles unless something says otherwise, and division is where that shows.
fn dividend(division: Op, text: &Text) -> Text {
    let is_pinned = division.operands().into_iter().any(|operand| is_known_integer(operand, 4));
    if is_pinned { text.clone() } else { text.annotated("Index") }
}

/// Whether inference must find the source of this value to be an integer, looking `depth` ops back.
fn is_known_integer(value: Value, depth: usize) -> bool {
    let Some(op) = value.op() else {
        return Loop::indexed_by(value).is_some()
            || value.block().parent().is_some_and(|it| it.kind() == Kind::Func);
    };
    match op.kind() {
        Kind::Length | Kind::Argmax | Kind::FPToSI | Kind::Call | Kind::DivSI | Kind::RemSI => true,
        Kind::AndI | Kind::OrI | Kind::XOrI | Kind::ShLI | Kind::ShRSI => true,
        Kind::AddI | Kind::SubI | Kind::MulI | Kind::MinSI | Kind::MaxSI if depth > 0 => {
            op.operands().into_iter().any(|operand| is_known_integer(operand, depth - 1))
        }
        Kind::Get if depth > 0 => is_known_integer(op.operand(0), depth - 1),
        _ => false,
    }
}

fn product(op: Op, left: &Text, right: &Text) -> Text {
    let [first, second] = factors(op, left, right);
    first.binary("*", &second)
}

/// Two reads go in the order of the loops that index them, as in `u[i] * v[j]`.
fn factors(op: Op, left: &Text, right: &Text) -> [Text; 2] {
    let depth = |factor: Value| Some(factor.def::<Get>()?.index().block().parent()?.ancestors().count());
    match (depth(op.operand(0)), depth(op.operand(1))) {
        (Some(first), Some(second)) if first > second => [right.clone(), left.clone()],
        _ => [left.clone(), right.clone()],
    }
}

/// A plain product, unless the guard could matter.
fn scale(op: Scale, left: &Text, right: &Text) -> Text {
    let is_ordinary = |factor: Value| factor.as_double().is_some_and(f64::is_normal);
    let name = Builtin::Scale(op.guard()).name().unwrap_or_default();
    match (op.left().as_double(), op.right().as_double()) {
        (_, Some(-1.0)) => left.negated(),
        (Some(-1.0), _) => right.negated(),
        _ if op.guard() == Guard::None || is_ordinary(op.left()) || is_ordinary(op.right()) => {
            product(*op, left, right)
        }
        _ if op.guard() == Guard::Both => Text::call(name, &factors(*op, left, right)),
        _ => Text::call(name, &[left.clone(), right.clone()]),
    }
}

/// An unsigned comparison is the test that an index is within a length.
fn comparison(op: Op, predicate: Predicate, x: &Text, y: &Text) -> Text {
    let (position, index, length) = match predicate {
        Predicate::Below | Predicate::NotBelow => (0, x, y),
        Predicate::Above | Predicate::NotAbove => (1, y, x),
        _ => return x.binary(Builtin::Compare(predicate).name().unwrap_or_default(), y),
    };
    let (operand, zero) = (op.operand(position), Text::integer(0));
    let is_natural = operand.as_int().is_some_and(|value| value >= 0) || Loop::indexed_by(operand).is_some();
    match (matches!(predicate, Predicate::Below | Predicate::Above), is_natural) {
        (true, true) => index.binary("<", length),
        (true, false) => zero.binary("<=", index).binary("&&", &index.binary("<", length)),
        (false, true) => index.binary(">=", length),
        (false, false) => index.binary("<", &zero).binary("||", &index.binary(">=", length)),
    }
}
