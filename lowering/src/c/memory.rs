//! Buffers and the workspace.

use super::expression::Expression;
use super::text;
use super::writer::Writer;
use crate::shared::abi;
use crate::shared::workspace::stack_length;
use dsmooth_dialects::dps::Scope;
use dsmooth_dialects::ir::{Kind, Op, Value};

impl Writer<'_> {
    /// Writes an op of the `dps` dialect.
    pub(super) fn memory(&mut self, op: Op) {
        if let Some(scope) = op.cast() {
            return self.scope(scope);
        }
        match op.kind() {
            Kind::Load => self.pure(op, |_, operands| operands[0].at(&operands[1])),
            Kind::View => self.pure(op, |this, operands| {
                let rest = vec![advanced(&operands[0], &operands[1])];
                this.converted(rest, &op.operands(), &op.results()).remove(0)
            }),
            Kind::Store => {
                let operands = self.take_for_statement(&op.operands());
                self.line(&operands[0].assigned_to(&operands[1].at(&operands[2]).text));
            }
            Kind::Copy => {
                let operands = self.take_for_statement(&op.operands());
                let [from, to] = [0, 2].map(|at| advanced(&operands[at], &operands[at + 1]).text);
                self.statement(
                    "dsmooth_copy",
                    &[to, from, operands[4].text.clone(), size_of(op.operand(0)).text],
                );
            }
            Kind::Alloc => match stack_length(op) {
                Some(length) => {
                    let name = self.name(op.value(), "buffer");
                    self.line(&format!("{} {name}[{length}] = {{0}};", element_type(op.value())));
                }
                None => self.allocate(op),
            },
            // A `dps.retain`, which its scope sees to.
            _ => {}
        }
    }

    /// No braces are needed, as the scope's variables may as well outlive it.
    fn scope(&mut self, scope: Scope) {
        self.take_for_statement(&[]);
        let mark = self.fresh("mark");
        self.line(&format!("const uint64_t {mark} = context->top;"));
        let yielded = self.block(scope.body());
        let results = scope.results();
        for (result, value) in results.iter().zip(self.converted(yielded, &scope.body().yielded(), &results))
        {
            self.define(*result, &value);
        }
        let kept = self.take(scope.retained_if().as_slice()).pop();
        let unless_kept = kept.map(|kept| format!("if ({}) ", kept.negated().text)).unwrap_or_default();
        self.line(&format!("{unless_kept}context->top = {mark};"));
    }

    /// A buffer that nothing uses is only counted.
    fn allocate(&mut self, op: Op) {
        let times = |bytes, extent| Expression::call("dsmooth_times", &[bytes, extent]);
        let bytes = self.take(&op.operands()).into_iter().fold(size_of(op.value()), times);
        let request = [Expression::atom("context"), bytes];
        let granted = match op.is_used() {
            true => self.declare(op.value(), "buffer", Some(&Expression::call("dsmooth_allocate", &request))),
            false => Expression::call("dsmooth_reserve", &request).text,
        };
        let position = text::string(&abi::position_text(op));
        self.line(&format!("if (!{granted}) return dsmooth_too_small(context, {position});"));
    }
}

fn advanced(buffer: &Expression, offset: &Expression) -> Expression {
    if offset.text == "0" { buffer.clone() } else { buffer.arithmetic("+", offset) }
}

fn element_type(buffer: Value) -> &'static str {
    text::scalar_type(buffer.ty().buffer_element().expect("the value is a buffer"))
}

fn size_of(buffer: Value) -> Expression {
    Expression::atom(format!("sizeof({})", element_type(buffer)))
}
