//! A loop whose calls may run at once, which is handed to the runtime.
//!
//! The call's arguments are stored as words. The runtime gets them with a *task*, which it runs once for each
//! part, each time with a context that no other thread is using.

use super::function::Emitter;
use super::ops::Llvm;
use super::types::{lowered_types, status_type};
use crate::shared::abi::{Context, Status};
use dsmooth_dialects::func::Call;
use dsmooth_dialects::ir::llvm::{self, Linkage, pointer};
use dsmooth_dialects::ir::{Attribute, Block, Builder, NewOp, Type, Value};
use dsmooth_dialects::scf::For;

impl Emitter<'_> {
    pub(super) fn spread(&mut self, parts: For, call: Call) {
        let words = self.stack_array(Type::i64(), call.operand_count() as i64);
        for (position, argument) in
            call.operands().into_iter().enumerate().filter(|&(_, it)| it != parts.index())
        {
            self.b.write(self.values.get(argument), word(self.b, words, position));
        }
        let task = self.b.address_of(&self.define_task(parts, call));
        // The runtime's own context goes on after the ABI's, with the address of its function.
        let runtime = self.b.read(self.field(size_of::<Context>()), pointer());
        let arguments = [runtime, self.context(), task, words, self.values.get(parts.range().upper)];
        let status = self.helper("dsmooth.spread", &arguments, &[status_type()])[0];
        self.pass_on(status);
    }

    /// Defines `status task(words, part, context)`, and gives its name.
    fn define_task(&self, parts: For, call: Call) -> String {
        let (callee, location) = (call.callee(), call.location());
        let name = format!("{callee}.task");
        let parameters = [pointer(), Type::i64(), pointer()];
        let body = Block::new(&parameters, location);
        let (b, [words, part, context]) =
            (Builder::at_end(body, location), [0, 1, 2].map(|at| body.argument(at)));
        let argument = |(position, ty)| match call.operand(position) == parts.index() {
            true => part,
            false => b.read(word(b, words, position), ty),
        };
        let mut arguments: Vec<_> =
            lowered_types(&call.operands()).into_iter().enumerate().map(argument).collect();
        let has_context = self.support.has_context(&callee);
        arguments.extend(has_context.then_some(context));
        let status = b.invoke(&callee, &arguments, has_context.then(status_type).as_slice()).pop();
        b.give_back(&[status.unwrap_or_else(|| b.integer(status_type(), Status::Ok as i64))]);
        let attributes = &[
            ("sym_name", Attribute::string(&name)),
            ("function_type", Attribute::of_type(llvm::function(&parameters, Some(status_type())))),
            ("linkage", Linkage::Internal.attribute()),
        ];
        self.support.end().op("llvm.func", NewOp { attributes, regions: &[body], ..NewOp::default() }, &[]);
        name
    }
}

fn word(b: Builder, words: Value, position: usize) -> Value {
    b.advance(words, b.int(position as i64), Type::i64())
}
