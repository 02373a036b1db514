//! Which integer arithmetic can be written with C's operators.
//!
//! Integers wrap, but in C signed overflow is undefined. It cannot happen where the operands are small, nor
//! in an offset into a buffer. Everything else goes through a helper.

use crate::shared::abi;
use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Kind, Op, Value};
use dsmooth_dialects::scf::For;
use rustc_hash::{FxHashMap, FxHashSet};

/// The bits of the largest magnitude.
const ANY: u32 = 64;

/// No loop lives to count further than this many bits.
const ITERATIONS: u32 = 50;

/// The sums, differences and products in `function` that do not overflow.
pub(super) fn safe_arithmetic(function: Function) -> FxHashSet<Op> {
    let (ops, mut magnitudes) = (function.body().nested_ops(), Magnitudes::default());
    let lengths = function.body().arguments().into_iter().filter(|&parameter| abi::is_length(parameter));
    magnitudes.0.extend(lengths.map(|length| (length, MAX_LENGTH.ilog2() + 1)));
    ops.iter().for_each(|&op| magnitudes.learn(op));
    let (mut offsets, mut safe) = (FxHashSet::default(), FxHashSet::default());
    for op in ops.into_iter().rev().filter(|op| matches!(op.kind(), Kind::AddI | Kind::SubI | Kind::MulI)) {
        let is_offset = op.value().uses().into_iter().all(|used| match used.user.kind() {
            Kind::Load | Kind::View | Kind::Copy => true,
            Kind::Store => used.position > 0,
            _ => offsets.contains(&used.user),
        });
        offsets.extend(is_offset.then_some(op));
        safe.extend((is_offset || magnitudes.of(op.value()) < ANY).then_some(op));
    }
    safe
}

/// For some integers, a number of bits that their magnitude fits in.
#[derive(Default)]
struct Magnitudes(FxHashMap<Value, u32>);

impl Magnitudes {
    fn of(&self, value: Value) -> u32 {
        let constant = value.as_int().map(|known| ANY - known.unsigned_abs().leading_zeros());
        constant.or(self.0.get(&value).copied()).unwrap_or(ANY)
    }

    fn learn(&mut self, op: Op) {
        let bits = |position| self.of(op.operand(position));
        let (value, bits) = match (op.kind(), op.cast::<For>()) {
            (_, Some(counted)) => {
                (counted.index(), bits(0).max(bits(1)).min(bits(0).max(ITERATIONS + bits(2)) + 1))
            }
            (Kind::AddI | Kind::SubI, _) => (op.value(), bits(0).max(bits(1)) + 1),
            (Kind::MulI, _) => (op.value(), bits(0) + bits(1)),
            (Kind::DivSI, _) => (op.value(), bits(0)),
            (Kind::RemSI, _) => (op.value(), bits(0).min(bits(1))),
            (Kind::MaxSI | Kind::MinSI, _) => (op.value(), bits(0).max(bits(1))),
            (Kind::Select, _) => (op.value(), bits(1).max(bits(2))),
            _ => return,
        };
        self.0.insert(value, bits.min(ANY));
    }
}
