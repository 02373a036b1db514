//! Types, attributes and simple ops of the `llvm` dialect.

use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, NewOp, Op, Type, Value};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

thread_local! {
    static ATTRIBUTES: RefCell<FxHashMap<String, Attribute>> = RefCell::default();
}

/// The attribute with this syntax, which is parsed only once.
pub(super) fn attribute(syntax: &str) -> Attribute {
    ATTRIBUTES.with_borrow_mut(|parsed| match parsed.get(syntax) {
        Some(&attribute) => attribute,
        None => *parsed.entry(syntax.into()).or_insert(Attribute::parse(syntax).expect("upstream's syntax")),
    })
}

pub(super) fn parsed_type(syntax: &str) -> Type {
    attribute(syntax).as_type().expect("the syntax of a type")
}

pub(super) fn pointer() -> Type {
    parsed_type("!llvm.ptr")
}

pub(super) fn status_type() -> Type {
    Type::integer(32)
}

/// What stands for a value of this type.
pub(super) fn lowered(ty: Type) -> Type {
    if ty.buffer_element().is_some() { pointer() } else { ty }
}

pub(super) fn lowered_types(values: &[Value]) -> Vec<Type> {
    values.iter().map(|value| lowered(value.ty())).collect()
}

pub(super) fn listed(types: &[Type]) -> String {
    types.iter().map(Type::to_string).collect::<Vec<_>>().join(", ")
}

/// The one type in which a function returns values of these types.
pub(super) fn bundle_type(types: &[Type]) -> Option<Type> {
    match types {
        [] | [_] => types.first().copied(),
        _ => Some(parsed_type(&format!("!llvm.struct<({})>", listed(types)))),
    }
}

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

    fn literal(self, ty: Type, value: i64) -> Value {
        self.value("llvm.mlir.constant", &[], ty, &[("value", Attribute::integer(ty, value))])
    }

    fn poison(self, ty: Type) -> Value {
        self.value("llvm.mlir.poison", &[], ty, &[])
    }

    /// `predicate` is the dialect's number for it.
    fn icmp(self, predicate: i64, left: Value, right: Value) -> Value {
        let attributes = &[("predicate", Attribute::integer(Type::i64(), predicate))];
        self.value("llvm.icmp", &[left, right], Type::i1(), attributes)
    }

    fn write(self, value: Value, address: Value) -> Op {
        self.op("llvm.store", NewOp { operands: &[value, address], ..NewOp::default() }, &[])
    }

    /// Calls a function, and takes apart the bundle that it returns.
    fn invoke(self, callee: &str, operands: &[Value], returned: &[Type]) -> Vec<Value> {
        let attributes = &[
            ("callee", Attribute::symbol(callee)),
            ("operandSegmentSizes", attribute(&format!("array<i32: {}, 0>", operands.len()))),
            ("op_bundle_sizes", attribute("array<i32>")),
        ];
        let bundle = bundle_type(returned);
        let call = self.op(
            "llvm.call",
            NewOp { operands, results: bundle.as_slice(), attributes, regions: &[] },
            &[],
        );
        if returned.len() < 2 {
            return call.results();
        }
        let part = |(at, &ty)| self.value("llvm.extractvalue", &[call.value()], ty, &[position(at)]);
        returned.iter().enumerate().map(part).collect()
    }

    /// Returns values in their bundle.
    fn give_back(self, values: &[Value]) {
        let bundle = match bundle_type(&lowered_types(values)) {
            Some(ty) if values.len() > 1 => {
                Some((0..).zip(values).fold(self.poison(ty), |bundle, (at, &value)| {
                    self.value("llvm.insertvalue", &[bundle, value], ty, &[position(at)])
                }))
            }
            _ => values.first().copied(),
        };
        self.op("llvm.return", NewOp { operands: bundle.as_slice(), ..NewOp::default() }, &[]);
    }

    fn jump(self, to: Block, operands: &[Value]) -> Op {
        self.op("llvm.br", NewOp { operands, ..NewOp::default() }, &[to])
    }

    fn fork(self, condition: Value, then: Block, otherwise: Block) {
        let attributes = &[("operandSegmentSizes", attribute("array<i32: 1, 0, 0>"))];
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

/// Numbers of `llvm.icmp`'s predicates, which are those of `arith.cmpi`.
pub(super) const EQUAL: i64 = 0;
pub(super) const UNEQUAL: i64 = 1;
pub(super) const LESS: i64 = 2;

fn position(at: usize) -> (&'static str, Attribute) {
    ("position", attribute(&format!("array<i64: {at}>")))
}
