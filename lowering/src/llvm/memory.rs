//! Buffers and the workspace.

use super::function::Emitter;
use super::syntax::{Llvm, UNEQUAL, pointer};
use crate::shared::abi::{self, Context, Status, WORKSPACE_TOO_SMALL};
use crate::shared::loops::is_loop;
use crate::shared::workspace::stack_length;
use dsmooth_dialects::dps::{Access, Address, CopyRun, PARALLEL, Scope};
use dsmooth_dialects::ir::{Attribute, Builder, Kind, Op, Type, Value};
use dsmooth_dialects::scf::{For, Range};
use std::mem::offset_of;

impl Emitter<'_> {
    /// Lowers an op of the `dps` dialect.
    pub(super) fn memory(&mut self, op: Op, operands: &[Value]) -> Vec<Value> {
        if let Some(access) = op.cast() {
            self.access(access).into_iter().collect()
        } else if let Some(scope) = op.cast() {
            self.scope(scope)
        } else if let Some(copy) = op.cast() {
            self.copy(copy);
            Vec::new()
        } else if op.kind() == Kind::Alloc {
            vec![
                stack_length(op)
                    .map(|n| self.stack_array(stored_type(op.value()), n))
                    .unwrap_or_else(|| self.allocate(op, operands)),
            ]
        } else {
            // A `dps.retain`, which its scope sees to.
            Vec::new()
        }
    }

    /// Starts an exported function.
    pub(super) fn reset_workspace(&mut self) {
        for field in [offset_of!(Context, top), offset_of!(Context, peak)] {
            self.b.write(self.b.literal(Type::i64(), 0), self.field(field));
        }
    }

    fn access(&mut self, access: Access) -> Option<Value> {
        let (b, address) = (self.b, self.address(access.address()));
        let stored = stored_type(access.address().buffer);
        let convert =
            |name, value: Value, to| if value.ty() == to { value } else { b.value(name, &[value], to, &[]) };
        let made = match access.kind() {
            Kind::View => return Some(address),
            Kind::Load => b.value("llvm.load", &[address], stored, &[]).op()?,
            _ => b.write(convert("llvm.zext", self.values.get(access.operand(0)), stored), address),
        };
        self.access_groups.into_iter().for_each(|groups| made.set_attribute("access_groups", groups));
        made.results().pop().map(|loaded| convert("llvm.trunc", loaded, access.value().ty()))
    }

    fn copy(&mut self, copy: CopyRun) {
        let factors = [self.values.get(copy.count()), self.element_size(copy.source().buffer)];
        let bytes = self.b.value("llvm.mul", &factors, Type::i64(), &[]);
        self.helper("dsmooth.copy", &[self.address(copy.target()), self.address(copy.source()), bytes], &[]);
    }

    /// Lowers a loop as one call if it may be long, and only zeroes or copies a run from the start of a buffer.
    pub(super) fn whole_run(&mut self, repeated: For) -> Option<()> {
        let Range { lower, upper, step } = repeated.range();
        let is_long = [lower, upper, step].map(Value::as_int) == [Some(0), None, Some(1)]
            && !repeated.ancestors().skip(1).any(is_loop);
        let buffer = |op: Op, kind| {
            let address = op.cast::<Access>().filter(|_| op.kind() == kind)?.address();
            (address.offset == repeated.index()).then_some(address.buffer)
        };
        let ops = (is_long && repeated.is(PARALLEL) && repeated.result_count() == 0)
            .then(|| repeated.body().ops())?;
        let (helper, buffers) = match ops[..] {
            [store]
                if store.kind() == Kind::Store
                    && store.operand(0).as_double().is_some_and(|it| it.to_bits() == 0) =>
            {
                ("dsmooth.clear", vec![buffer(store, Kind::Store)?])
            }
            [load, store] if store.operands().first().and_then(|it| it.op()) == Some(load) => {
                ("dsmooth.copy", vec![buffer(store, Kind::Store)?, buffer(load, Kind::Load)?])
            }
            _ => return None,
        };
        let factors = [self.element_size(buffers[0]), self.values.get(upper)];
        let bytes = self.helper("dsmooth.times", &factors, &[Type::i64()]);
        self.helper(helper, &[self.values.get_all(&buffers), bytes].concat(), &[]);
        Some(())
    }

    fn scope(&mut self, scope: Scope) -> Vec<Value> {
        let top = self.field(offset_of!(Context, top));
        let read = |b: Builder| b.value("llvm.load", &[top], Type::i64(), &[]);
        let mark = read(self.b);
        let values = self.block(scope.body(), &[]);
        let keep =
            |when| self.b.value("llvm.select", &[self.values.get(when), read(self.b), mark], mark.ty(), &[]);
        self.b.write(scope.retained_if().map_or(mark, keep), top);
        values
    }

    /// An array in the function's frame.
    pub(super) fn stack_array(&self, element: Type, length: i64) -> Value {
        let b = self.entry.first().map_or(self.b, Builder::before).at(self.b.location());
        let element = ("elem_type", Attribute::of_type(element));
        b.value("llvm.alloca", &[b.literal(Type::i64(), length)], pointer(), &[element])
    }

    /// A buffer that nothing uses is only counted.
    fn allocate(&mut self, op: Op, extents: &[Value]) -> Value {
        let size = self.element_size(op.value());
        let bytes =
            extents.iter().fold(size, |bytes, &n| self.helper("dsmooth.times", &[bytes, n], &[n.ty()])[0]);
        let (request, null) = ([self.context(), bytes], self.b.value("llvm.mlir.zero", &[], pointer(), &[]));
        let (buffer, fits) = if op.is_used() {
            let buffer = self.helper("dsmooth.allocate", &request, &[pointer()])[0];
            self.helper("dsmooth.fence", &[buffer], &[]);
            (buffer, self.b.icmp(UNEQUAL, buffer, null))
        } else {
            (null, self.helper("dsmooth.reserve", &request, &[Type::i1()])[0])
        };
        self.return_unless(fits, |this| {
            this.report(op, WORKSPACE_TOO_SMALL, &[]);
            this.status(Status::WorkspaceTooSmall)
        });
        buffer
    }

    fn address(&self, Address { buffer, offset }: Address) -> Value {
        self.support.advance(self.b, self.values.get(buffer), self.values.get(offset), stored_type(buffer))
    }

    /// The address of the context's field that is this many bytes in.
    pub(super) fn field(&self, offset: usize) -> Value {
        self.support.advance(
            self.b,
            self.context(),
            self.b.literal(Type::i64(), offset as i64),
            Type::integer(8),
        )
    }

    fn element_size(&self, buffer: Value) -> Value {
        self.b.literal(Type::i64(), abi::element_size(buffer) as i64)
    }
}

/// A truth value takes a whole byte.
fn stored_type(buffer: Value) -> Type {
    buffer.ty().buffer_element().filter(|element| !element.is_i1()).unwrap_or(Type::integer(8))
}
