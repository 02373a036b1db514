//! A loop whose calls may run at once, which is handed to the runtime.
//!
//! The call's arguments are stored as words. The runtime gets them with a *task*, which it runs once for each
//! part, each time with a context that no other thread is using.

use super::function::Emitter;
use super::syntax::{Llvm, attribute, lowered_types, parsed_type, pointer, status_type};
use crate::shared::abi::{Context, Status};
use dsmooth_dialects::func::Call;
use dsmooth_dialects::ir::{Attribute, Block, Builder, NewOp, Type, Value};
use dsmooth_dialects::scf::For;

impl Emitter<'_> {
    pub(super) fn spread(&mut self, parts: For, call: Call) {
        let words = self.stack_array(Type::i64(), call.operand_count() as i64);
        for (position, argument) in
            call.operands().into_iter().enumerate().filter(|&(_, it)| it != parts.index())
        {
            self.b.write(self.values.get(argument), self.word(self.b, words, position));
        }
        let task = ("global_name", Attribute::symbol(&self.define_task(parts, call)));
        let task = self.b.value("llvm.mlir.addressof", &[], pointer(), &[task]);
        // The runtime's own context goes on after the ABI's, with the address of its function.
        let runtime = self.b.value("llvm.load", &[self.field(size_of::<Context>())], pointer(), &[]);
        let arguments = [runtime, self.context(), task, words, self.values.get(parts.range().upper)];
        let status = self.helper("dsmooth.spread", &arguments, &[status_type()])[0];
        self.pass_on(status);
    }

    /// Defines `status task(words, part, context)`, and gives its name.
    fn define_task(&self, parts: For, call: Call) -> String {
        let (callee, location) = (call.callee(), call.location());
        let (name, body) =
            (format!("{callee}.task"), Block::new(&[pointer(), Type::i64(), pointer()], location));
        let (b, [words, part, context]) =
            (Builder::at_end(body, location), [0, 1, 2].map(|at| body.argument(at)));
        let argument = |(position, ty)| match call.operand(position) == parts.index() {
            true => part,
            false => b.value("llvm.load", &[self.word(b, words, position)], ty, &[]),
        };
        let mut arguments: Vec<_> =
            lowered_types(&call.operands()).into_iter().enumerate().map(argument).collect();
        let has_context = self.support.has_context(&callee);
        arguments.extend(has_context.then_some(context));
        let status = b.invoke(&callee, &arguments, has_context.then(status_type).as_slice()).pop();
        b.give_back(&[status.unwrap_or_else(|| b.literal(status_type(), Status::Ok as i64))]);
        let attributes = &[
            ("sym_name", Attribute::string(&name)),
            ("function_type", Attribute::of_type(parsed_type("!llvm.func<i32 (ptr, i64, ptr)>"))),
            ("linkage", attribute("#llvm.linkage<internal>")),
        ];
        self.support.end().op("llvm.func", NewOp { attributes, regions: &[body], ..NewOp::default() }, &[]);
        name
    }

    fn word(&self, b: Builder, words: Value, position: usize) -> Value {
        self.support.advance(b, words, b.literal(Type::i64(), position as i64), Type::i64())
    }
}
