//! The body of a function: its ops in turn, and among them the calls and the checks.

use super::expression::Expression;
use super::writer::Writer;
use super::{Program, Prototype, overflow, scalars, text};
use crate::shared::abi::{self, MAX_NUMBERS};
use crate::shared::marks::POLL;
use dsmooth_dialects::fsmooth::Check;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Block, Kind, Op};

/// The definition of `function`.
pub(super) fn define(program: &Program, function: Function) -> String {
    let prototype = Prototype::new(program, function);
    let head = prototype.definition();
    let mut writer = Writer::new(program, prototype.names, overflow::safe_arithmetic(function));
    writer.start(function, &prototype.parameters);
    let returned = writer.block(function.body());
    for (output, value) in prototype.outputs.iter().zip(&returned) {
        writer.line(&value.assigned_to(&format!("*{output}")));
    }
    if program.has_context(function) {
        writer.line("return DSMOOTH_OK;");
    } else if program.returns_directly(function) {
        writer.line(&format!("return {};", returned[0].text));
    }
    format!("{head} {{\n{}}}\n", writer.into_code())
}

impl Writer<'_> {
    fn start(&mut self, function: Function, parameters: &[String]) {
        for (parameter, name) in function.body().arguments().into_iter().zip(parameters) {
            self.bind(parameter, name);
            self.excuse_if_unused(parameter);
        }
        let can_fail =
            |op: Op| op.kind() == Kind::Call && self.program.has_context(self.program.callers.callee(op));
        if function.walk().into_iter().any(can_fail) {
            self.line("int status;");
        }
        if function.is_public() {
            self.line("context->top = context->peak = 0;");
        }
    }

    /// Writes the ops of a block, and gives the operands of its terminator.
    pub(super) fn block(&mut self, block: Block) -> Vec<Expression> {
        block.ops().into_iter().for_each(|op| self.op(op));
        self.take(&block.yielded())
    }

    fn op(&mut self, op: Op) {
        if let Some(check) = op.cast() {
            return self.check(check);
        }
        match op.kind() {
            Kind::Call => self.call(op),
            Kind::For => self.counted_loop(op),
            Kind::ScfWhile => self.while_loop(op),
            Kind::ScfIf => self.branch(op),
            kind if kind.dialect() == "dps" => self.memory(op),
            _ => self.pure(op, |this, operands| {
                if op.kind() == Kind::Select && op.value().ty().buffer_element().is_some() {
                    let choice = operands[0].choose(&operands[1], &operands[2]);
                    return choice.prefixed(&format!("({})", this.program.type_of(op.value())));
                }
                scalars::expression(op, operands, this.safe_arithmetic.contains(&op))
            }),
        }
    }

    fn call(&mut self, call: Op) {
        let callee = self.program.callers.callee(call);
        let given = self.take_for_statement(&call.operands());
        let given = self.converted(given, &call.operands(), &callee.body().arguments());
        if self.program.returns_directly(callee) {
            return self.define(call.value(), &Expression::call(&callee.name(), &given));
        }
        let mut arguments: Vec<_> = given.into_iter().map(|argument| argument.text).collect();
        for result in call.results() {
            let name = self.declare(result, "r", Some(&Expression::integer(0)));
            arguments.push(format!("&{name}"));
        }
        if self.program.has_context(callee) {
            arguments.push("context".into());
            self.statement(&format!("status = {}", callee.name()), &arguments);
            self.line("if (status != DSMOOTH_OK) return status;");
        } else {
            self.statement(&callee.name(), &arguments);
        }
    }

    fn check(&mut self, check: Check) {
        let operands = self.take(&check.operands());
        if check.attribute(POLL).is_some() {
            return self.line("if (dsmooth_must_stop(context)) return DSMOOTH_CHECK_FAILED;");
        }
        let mut arguments = vec!["context".into(), text::string(&abi::position_text(*check))];
        arguments.push(text::string(&check.message()));
        let numbers = operands[1..].iter().map(|number| number.text.clone());
        arguments.extend(numbers.chain(std::iter::repeat("0".into())).take(MAX_NUMBERS));
        self.open(&format!("if ({})", operands[0].negated().text));
        self.statement("return dsmooth_fail", &arguments);
        self.close();
    }
}
