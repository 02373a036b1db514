//! Builders for the ops of the `llvm` dialect.

use super::types::{bundle_type, lowered_types};
use dsmooth_dialects::ir::llvm::{self, pointer};
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, NewOp, Op, Type, Value};

/// In the indices of an `llvm.getelementptr`, it stands for an operand.
const DYNAMIC_INDEX: i32 = i32::MIN;

/// The dialect's number for this predicate of `llvm.icmp`.
const NOT_EQUAL: i64 = 1;

/// Ops of the `llvm` dialect.
pub(super) trait Llvm: Copy {
    fn op(self, name: &'static str, new: NewOp<'_>, successors: &[Block]) -> Op;

    fn value(
        self,
        name: &'static str,
        operands: &[Value],
        ty: Type,
        attributes: &[(&str, Attribute)],
    ) -> Value {
        self.op(name, NewOp { operands, results: &[ty], attributes, regions: &[] }, &[]).value()
    }

    fn poison(self, ty: Type) -> Value {
        self.value("llvm.mlir.poison", &[], ty, &[])
    }

    fn address_of(self, symbol: &str) -> Value {
        self.value("llvm.mlir.addressof", &[], pointer(), &[("global_name", Attribute::symbol(symbol))])
    }

    /// The address of the element that is `count` after the one at `start`.
    fn advance(self, start: Value, count: Value, element: Type) -> Value {
        let attributes = &[
            ("elem_type", Attribute::of_type(element)),
            ("rawConstantIndices", Attribute::i32_array(&[DYNAMIC_INDEX])),
        ];
        let new = NewOp { operands: &[start, count], results: &[pointer()], attributes, regions: &[] };
        let address = self.op("llvm.getelementptr", new, &[]);
        llvm::mark_in_bounds(address);
        address.value()
    }

    /// Whether two addresses differ.
    fn differ(self, left: Value, right: Value) -> Value {
        let attributes = &[("predicate", Attribute::integer(Type::i64(), NOT_EQUAL))];
        self.value("llvm.icmp", &[left, right], Type::i1(), attributes)
    }

    fn read(self, address: Value, ty: Type) -> Value {
        self.value("llvm.load", &[address], ty, &[])
    }

    fn write(self, value: Value, address: Value) -> Op {
        self.op("llvm.store", NewOp { operands: &[value, address], ..NewOp::default() }, &[])
    }

    /// Calls a function, and takes apart the bundle that it returns.
    fn invoke(self, callee: &str, operands: &[Value], returned: &[Type]) -> Vec<Value> {
        let call = self.call_like("llvm.call", ("callee", Attribute::symbol(callee)), operands, returned);
        if returned.len() < 2 {
            return call.results();
        }
        let part = |(at, &ty)| self.value("llvm.extractvalue", &[call.value()], ty, &[position(at)]);
        returned.iter().enumerate().map(part).collect()
    }

    fn intrinsic(self, name: &str, operands: &[Value], ty: Type) -> Value {
        self.call_like("llvm.call_intrinsic", ("intrin", Attribute::string(name)), operands, &[ty]).value()
    }

    fn call_like(
        self,
        name: &'static str,
        callee: (&str, Attribute),
        operands: &[Value],
        returned: &[Type],
    ) -> Op {
        let attributes = &[
            callee,
            ("operandSegmentSizes", Attribute::i32_array(&[operands.len() as i32, 0])),
            ("op_bundle_sizes", Attribute::i32_array(&[])),
        ];
        let bundle = bundle_type(returned);
        self.op(name, NewOp { operands, results: bundle.as_slice(), attributes, regions: &[] }, &[])
    }

    /// Returns values in their bundle.
    fn give_back(self, values: &[Value]) {
        let bundle = match bundle_type(&lowered_types(values)) {
            Some(ty) if values.len() > 1 => {
                let mut bundle = self.poison(ty);
                for (at, &value) in values.iter().enumerate() {
                    bundle = self.value("llvm.insertvalue", &[bundle, value], ty, &[position(at)]);
                }
                Some(bundle)
            }
            _ => values.first().copied(),
        };
        self.op("llvm.return", NewOp { operands: bundle.as_slice(), ..NewOp::default() }, &[]);
    }

    fn jump(self, to: Block, operands: &[Value]) -> Op {
        self.op("llvm.br", NewOp { operands, ..NewOp::default() }, &[to])
    }

    fn fork(self, condition: Value, then: Block, otherwise: Block) {
        let attributes = &[("operandSegmentSizes", Attribute::i32_array(&[1, 0, 0]))];
        self.op(
            "llvm.cond_br",
            NewOp { operands: &[condition], attributes, ..NewOp::default() },
            &[then, otherwise],
        );
    }
}

impl Llvm for Builder {
    fn op(self, name: &'static str, new: NewOp<'_>, successors: &[Block]) -> Op {
        self.create_jump(Kind::Other(name), new, successors)
    }
}

fn position(at: usize) -> (&'static str, Attribute) {
    ("position", Attribute::i64_array(&[at as i64]))
}
