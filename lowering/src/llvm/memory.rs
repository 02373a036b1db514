//! Buffers and the workspace.

use super::function::Emitter;
use super::ops::Llvm;
use super::types::stored_type;
use crate::shared::abi::{self, Context, Status, WORKSPACE_TOO_SMALL};
use crate::shared::workspace::stack_length;
use dsmooth_dialects::dps::{Access, Address, CopyRun, Scope};
use dsmooth_dialects::ir::llvm::pointer;
use dsmooth_dialects::ir::{Attribute, Builder, Kind, Op, Type, Value};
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
            match stack_length(op) {
                Some(length) => vec![self.stack_array(stored_type(op.value()), length)],
                None => vec![self.allocate(op, operands)],
            }
        } else {
            // A `dps.retain`, which its scope sees to.
            Vec::new()
        }
    }

    /// Starts an exported function.
    pub(super) fn reset_workspace(&mut self) {
        for field in [offset_of!(Context, top), offset_of!(Context, peak)] {
            self.b.write(self.b.int(0), self.field(field));
        }
    }

    fn access(&mut self, access: Access) -> Option<Value> {
        let (b, address) = (self.b, self.address(access.address()));
        let stored = stored_type(access.address().buffer);
        let convert =
            |name, value: Value, to| if value.ty() == to { value } else { b.value(name, &[value], to, &[]) };
        let made = match access.kind() {
            Kind::View => return Some(address),
            Kind::Load => b.read(address, stored).op()?,
            _ => b.write(convert("llvm.zext", self.values.get(access.operand(0)), stored), address),
        };
        if let Some(group) = self.access_group {
            group.add(made);
        }
        made.results().pop().map(|loaded| convert("llvm.trunc", loaded, access.value().ty()))
    }

    fn copy(&mut self, copy: CopyRun) {
        let bytes = self.b.mul(self.values.get(copy.count()), self.element_size(copy.source().buffer));
        self.helper("dsmooth.copy", &[self.address(copy.target()), self.address(copy.source()), bytes], &[]);
    }

    fn scope(&mut self, scope: Scope) -> Vec<Value> {
        let top = self.field(offset_of!(Context, top));
        let mut restored = self.b.read(top, Type::i64());
        let values = self.block(scope.body(), &[]);
        if let Some(is_retained) = scope.retained_if() {
            restored = self.b.select(self.values.get(is_retained), self.b.read(top, Type::i64()), restored);
        }
        self.b.write(restored, top);
        values
    }

    /// An array in the function's frame.
    pub(super) fn stack_array(&self, element: Type, length: i64) -> Value {
        let b = self.entry.first().map_or(self.b, Builder::before).at(self.b.location());
        let element = ("elem_type", Attribute::of_type(element));
        b.value("llvm.alloca", &[b.int(length)], pointer(), &[element])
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
            (buffer, self.b.differ(buffer, null))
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
        self.b.advance(self.values.get(buffer), self.values.get(offset), stored_type(buffer))
    }

    /// The address of the context's field that is this many bytes in.
    pub(super) fn field(&self, offset: usize) -> Value {
        self.b.advance(self.context(), self.b.int(offset as i64), Type::integer(8))
    }

    pub(super) fn element_size(&self, buffer: Value) -> Value {
        self.b.int(abi::element_size(buffer) as i64)
    }
}
