//! Arithmetic and maths functions. Most are only copied, with the flags that they allow, for upstream to convert.

use super::function::Emitter;
use super::ops::Llvm;
use super::types::lowered;
use crate::shared::access::Addition;
use crate::shared::marks::ORDERED;
use dsmooth_dialects::arith::FastMath;
use dsmooth_dialects::dps::{Access, PARALLEL, SEQUENTIAL};
use dsmooth_dialects::ir::{FastMathFlags as Flags, Kind, NewOp, Op, Type, Value};
use dsmooth_dialects::maths::{Code, MathsFunction};
use dsmooth_dialects::scf::For;
use dsmooth_passes::FloatMode;

impl Emitter<'_> {
    /// Lowers an op with one result and no effect.
    pub(super) fn scalar(&mut self, op: Op, operands: &[Value]) -> Value {
        let (kind, ty) = (op.kind(), lowered(op.value().ty()));
        let liberties = self.liberties(op);
        if let Some(function) = kind.maths_function().and_then(|function| self.callee_for(function, ty)) {
            let result = self.b.invoke(function, operands, &[ty])[0];
            if let (Some(call), Some(flags)) = (result.op(), liberties) {
                call.set_attribute("fastmathFlags", flags.for_llvm());
            }
            return result;
        }
        let carried = |name| (name, op.attribute(name).expect("the op's verifier asks for it"));
        let attribute = match kind {
            // This saturates, and makes zero of a NaN, where upstream's `llvm.fptosi` would be undefined.
            Kind::FPToSI => return self.b.intrinsic("llvm.fptosi.sat", operands, ty),
            Kind::Constant => Some(carried("value")),
            Kind::CmpI | Kind::CmpF => Some(carried("predicate")),
            _ => liberties.map(|flags| ("fastmath", flags.for_arith())),
        };
        let new = NewOp { operands, results: &[ty], attributes: attribute.as_slice(), regions: &[] };
        self.b.create(kind, new).value()
    }

    /// What to call for a maths function that LLVM has no intrinsic for. The module then has it.
    fn callee_for(&mut self, function: &MathsFunction, ty: Type) -> Option<&'static str> {
        match function.code {
            Code::Library => {
                self.support.declare_pure(function.c_name, &vec![ty; function.arity], ty);
                Some(function.c_name)
            }
            Code::Helper { llvm, .. } => {
                self.support.import(llvm);
                Some(llvm)
            }
            Code::Intrinsic => None,
        }
    }

    /// What LLVM may do to `op`. It is never told that a value is finite, as one that is not would be undefined.
    ///
    /// A product is fused only with an addition that allows it too, and the user's own additions do not.
    fn liberties(&self, op: Op) -> Option<Flags> {
        if self.support.options.float_mode == FloatMode::Strict || op.is_as_written() {
            return None;
        }
        let regrouped = Flags::REASSOCIATE | Flags::NO_SIGNED_ZEROS;
        match (op.kind(), op.fast_math()) {
            (Kind::MaximumF, _) if op.attribute(ORDERED).is_some() => {
                Some(Flags::NO_NANS | Flags::NO_SIGNED_ZEROS)
            }
            (kind, _) if kind.maths_function().is_some_and(MathsFunction::is_approximated) => {
                Some(Flags::APPROXIMATE)
            }
            (Kind::DivF, Some(FastMath::Fast)) => Some(Flags::RECIPROCAL | regrouped),
            (Kind::AddF | Kind::SubF, Some(_)) if is_in_lanes(op) && !adds_to_element(op) => {
                Some(Flags::CONTRACT | Flags::NO_SIGNED_ZEROS)
            }
            (Kind::AddF | Kind::SubF, Some(_)) => Some(Flags::CONTRACT | regrouped),
            (Kind::MulF | Kind::NegF, _) => Some(Flags::CONTRACT),
            _ => None,
        }
    }
}

/// Whether vectors around `op` would hold separate values, and not parts of one sum. Regrouping then gains nothing, and
/// could round the lanes and the remainder differently.
fn is_in_lanes(op: Op) -> bool {
    let around = op.ancestors().find_map(Op::cast::<For>);
    around.is_some_and(|around| around.is(SEQUENTIAL) || around.is(PARALLEL) && around.result_count() == 0)
}

/// Whether `op` is the sum in `a[i] += term`. Several lanes may add to one element, and their terms are then one sum.
fn adds_to_element(op: Op) -> bool {
    let stores = op.value().uses().into_iter().filter_map(|used| used.user.cast::<Access>());
    stores.filter(|access| access.kind() == Kind::Store).any(|store| Addition::of(store).is_some())
}
