//! Arithmetic and maths functions.

use super::function::Emitter;
use super::syntax::{Llvm, attribute, lowered};
use crate::shared::marks::ORDERED;
use dsmooth_dialects::arith::FastMath;
use dsmooth_dialects::dps::{PARALLEL, SEQUENTIAL};
use dsmooth_dialects::ir::{Attribute, Kind, Op, Type, Value};
use dsmooth_dialects::scf::For;
use dsmooth_passes::FloatMode;

impl Emitter<'_> {
    /// Lowers an op with one result and no effect.
    pub(super) fn scalar(&mut self, op: Op, operands: &[Value]) -> Value {
        let (kind, ty) = (op.kind(), lowered(op.value().ty()));
        let liberties = self.liberties(op).map(flags);
        if let Some(function) = library_function(kind) {
            let result = self.helper(function, operands, &[ty])[0];
            if let (Some(call), Some((name, flags))) = (result.op(), liberties) {
                call.set_attribute(name, flags);
            }
            return result;
        }
        let carried = |name| (name, op.attribute(name).expect("the op's verifier asks for it"));
        let attribute = match kind {
            Kind::Constant => Some(carried("value")),
            // The two dialects number their predicates alike.
            Kind::CmpI | Kind::CmpF => Some(carried("predicate")),
            Kind::AbsI => Some(("is_int_min_poison", Attribute::integer(Type::i1(), 0))),
            Kind::FPToSI => return self.truncate(operands[0], ty),
            _ => liberties,
        };
        self.b.value(instruction(kind), operands, ty, attribute.as_slice())
    }

    /// What LLVM may do to `op`. It is never told that a value is finite, as one that is not would be undefined.
    ///
    /// A product is fused only with an addition that allows it too, and the user's own additions do not.
    fn liberties(&self, op: Op) -> Option<&'static str> {
        if self.support.float_mode == FloatMode::Strict || op.is_as_written() {
            return None;
        }
        match (op.kind(), op.fast_math()) {
            (Kind::MaximumF, _) if op.attribute(ORDERED).is_some() => Some("nnan, nsz"),
            (Kind::Sqrt | Kind::AbsF | Kind::AbsI | Kind::Floor, _) => None,
            (kind, _) if kind.dialect() == "math" => Some("afn"),
            (Kind::DivF, Some(FastMath::Fast)) => Some("arcp, reassoc, nsz"),
            (Kind::AddF | Kind::SubF, Some(_)) if is_in_lanes(op) => Some("contract, nsz"),
            (Kind::AddF | Kind::SubF, Some(_)) => Some("contract, reassoc, nsz"),
            (Kind::MulF | Kind::NegF, _) => Some("contract"),
            _ => None,
        }
    }

    /// Saturates, and makes zero of a NaN, where `llvm.fptosi` would be undefined.
    fn truncate(&self, operand: Value, ty: Type) -> Value {
        let attributes = &[
            ("intrin", Attribute::string("llvm.fptosi.sat")),
            ("operandSegmentSizes", attribute("array<i32: 1, 0>")),
            ("op_bundle_sizes", attribute("array<i32>")),
        ];
        self.b.value("llvm.call_intrinsic", &[operand], ty, attributes)
    }
}

fn flags(names: &str) -> (&'static str, Attribute) {
    ("fastmathFlags", attribute(&format!("#llvm.fastmath<{names}>")))
}

/// Whether vectors around `op` would hold separate values, and not parts of one sum. Regrouping then gains nothing, and
/// could round the lanes and the remainder differently.
fn is_in_lanes(op: Op) -> bool {
    let around = op.ancestors().find_map(Op::cast::<For>);
    around.is_some_and(|around| around.is(SEQUENTIAL) || around.is(PARALLEL) && around.result_count() == 0)
}

/// The function of `support.mlir` for an op that LLVM has no intrinsic for.
fn library_function(kind: Kind) -> Option<&'static str> {
    match kind {
        Kind::Erf => Some("erf"),
        Kind::Expm1 => Some("expm1"),
        Kind::Log1p => Some("log1p"),
        Kind::Lgamma => Some("dsmooth.lgamma"),
        _ => None,
    }
}

fn instruction(kind: Kind) -> &'static str {
    match kind {
        Kind::Constant => "llvm.mlir.constant",
        Kind::AddF => "llvm.fadd",
        Kind::SubF => "llvm.fsub",
        Kind::MulF => "llvm.fmul",
        Kind::DivF => "llvm.fdiv",
        Kind::RemF => "llvm.frem",
        Kind::NegF => "llvm.fneg",
        Kind::MaximumF => "llvm.intr.maximum",
        Kind::MinimumF => "llvm.intr.minimum",
        Kind::CmpF => "llvm.fcmp",
        Kind::AddI => "llvm.add",
        Kind::SubI => "llvm.sub",
        Kind::MulI => "llvm.mul",
        Kind::DivSI => "llvm.sdiv",
        Kind::RemSI => "llvm.srem",
        Kind::MaxSI => "llvm.intr.smax",
        Kind::MinSI => "llvm.intr.smin",
        Kind::AbsI => "llvm.intr.abs",
        Kind::CmpI => "llvm.icmp",
        Kind::AndI => "llvm.and",
        Kind::OrI => "llvm.or",
        Kind::XOrI => "llvm.xor",
        Kind::Select => "llvm.select",
        Kind::SIToFP => "llvm.sitofp",
        Kind::Sin => "llvm.intr.sin",
        Kind::Cos => "llvm.intr.cos",
        Kind::Tan => "llvm.intr.tan",
        Kind::Asin => "llvm.intr.asin",
        Kind::Acos => "llvm.intr.acos",
        Kind::Atan => "llvm.intr.atan",
        Kind::Atan2 => "llvm.intr.atan2",
        Kind::Sinh => "llvm.intr.sinh",
        Kind::Cosh => "llvm.intr.cosh",
        Kind::Tanh => "llvm.intr.tanh",
        Kind::Exp => "llvm.intr.exp",
        Kind::Log => "llvm.intr.log",
        Kind::Sqrt => "llvm.intr.sqrt",
        Kind::AbsF => "llvm.intr.fabs",
        Kind::Floor => "llvm.intr.floor",
        Kind::PowF => "llvm.intr.pow",
        _ => unreachable!("{} was refused or expanded before", kind.name()),
    }
}
