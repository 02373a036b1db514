//! Arithmetic and maths functions.

use super::expression::Expression;
use super::text::scalar_type;
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::ir::{Attribute, Kind, Op, Value};
use dsmooth_dialects::maths::Code;

/// The expression for an op with no effect. `is_safe` says that it cannot overflow.
pub(super) fn expression(op: Op, operands: &[Expression], is_safe: bool) -> Expression {
    let is_truth = op.value().ty().is_i1();
    match (op.kind(), operands) {
        (Kind::Constant, _) => constant(op.value()),
        (Kind::NegF, [x]) => x.prefixed("-"),
        (Kind::SIToFP, [i]) => i.prefixed(&format!("({})", scalar_type(op.value().ty()))),
        (Kind::Select, [test, then, otherwise]) => test.choose(then, otherwise),
        (Kind::CmpI, [a, b]) => compare_integers(op.cast().and_then(Compare::predicate), a, b),
        (Kind::CmpF, [a, b]) => {
            compare_doubles(op.attribute("predicate").and_then(Attribute::as_integer), a, b)
        }
        (Kind::AndI, [a, b]) => a.relation(if is_truth { "&&" } else { "&" }, b),
        (Kind::OrI, [a, b]) => a.relation(if is_truth { "||" } else { "|" }, b),
        (Kind::XOrI, [a, _]) if op.operand(1).as_bool() == Some(true) => a.negated(),
        (Kind::XOrI, [a, b]) => a.relation(if is_truth { "!=" } else { "^" }, b),
        (kind, _) => match (operator(kind, is_safe), operands) {
            (Some(operator), [a, b]) if a.is_narrow && b.is_narrow => {
                a.prefixed("(int64_t)").arithmetic(operator, b)
            }
            (Some(operator), [a, b]) => a.arithmetic(operator, b),
            _ => Expression::call(function(kind), operands),
        },
    }
}

fn constant(value: Value) -> Expression {
    let truth = || Expression::atom((value.as_bool() == Some(true)).to_string());
    value
        .as_double()
        .map(Expression::double)
        .or(value.as_int().map(Expression::integer))
        .unwrap_or_else(truth)
}

fn operator(kind: Kind, is_safe: bool) -> Option<&'static str> {
    match kind {
        Kind::AddI | Kind::SubI | Kind::MulI if !is_safe => None,
        Kind::AddF | Kind::AddI => Some("+"),
        Kind::SubF | Kind::SubI => Some("-"),
        Kind::MulF | Kind::MulI => Some("*"),
        Kind::DivF | Kind::DivSI => Some("/"),
        Kind::RemSI => Some("%"),
        _ => None,
    }
}

fn function(kind: Kind) -> &'static str {
    match kind {
        Kind::AddI => "dsmooth_add",
        Kind::SubI => "dsmooth_sub",
        Kind::MulI => "dsmooth_mul",
        Kind::ShLI => "dsmooth_shift_left",
        Kind::ShRSI => "dsmooth_shift_right",
        Kind::AbsI => "dsmooth_abs",
        Kind::MaxSI => "dsmooth_max",
        Kind::MinSI => "dsmooth_min",
        Kind::MaximumF => "dsmooth_fmax",
        Kind::MinimumF => "dsmooth_fmin",
        Kind::FPToSI => "dsmooth_truncate",
        Kind::RemF => "fmod",
        _ => {
            let function = kind.maths_function().expect("any other op was refused or expanded before");
            if let Code::Helper { c, .. } = function.code { c } else { function.c_name }
        }
    }
}

fn compare_integers(predicate: Option<Predicate>, a: &Expression, b: &Expression) -> Expression {
    let below = |a: &Expression, b: &Expression| Expression::call("dsmooth_below", &[a.clone(), b.clone()]);
    let either = |holds, fails, on_equals: bool| match a.text == b.text {
        // Compilers warn of comparing something with itself.
        true => Expression::atom(on_equals.to_string()),
        false => a.relation(holds, b).with_negation(a.relation(fails, b)),
    };
    match predicate.expect("every comparison of integers is listed") {
        Predicate::Eq => either("==", "!=", true),
        Predicate::Ne => either("!=", "==", false),
        Predicate::Lt => either("<", ">=", false),
        Predicate::Le => either("<=", ">", true),
        Predicate::Gt => either(">", "<=", false),
        Predicate::Ge => either(">=", "<", true),
        Predicate::Below => below(a, b),
        Predicate::NotBelow => below(a, b).negated(),
        Predicate::Above => below(b, a),
        Predicate::NotAbove => below(b, a).negated(),
    }
}

/// By the number of the predicate in `arith.cmpf`. From 8 on, each is the negation of one that fails on a NaN.
fn compare_doubles(code: Option<i64>, a: &Expression, b: &Expression) -> Expression {
    let call = |function| Expression::call(function, &[a.clone(), b.clone()]);
    match code.unwrap_or_default() {
        0 => Expression::atom("false"),
        1 => a.relation("==", b).with_negation(a.relation("!=", b)),
        2 => a.relation(">", b),
        3 => a.relation(">=", b),
        4 => a.relation("<", b),
        5 => a.relation("<=", b),
        6 => call("islessgreater"),
        7 => call("isunordered").negated(),
        code => {
            let ordered = [6, 5, 4, 3, 2, 1, 7, 0][code as usize % 8];
            compare_doubles(Some(ordered), a, b).negated()
        }
    }
}
