//! The body of a function: its variables, calls and checks.
//!
//! A value that has no name and one use, in its own block, is written out at that use. So that a load is not
//! carried past a write, such values that read memory get variables when any other statement comes first.

use super::expression::Expression;
use super::{Program, Prototype, overflow, scalars, text};
use crate::abi::{self, MAX_NUMBERS, Names};
use dsmooth_dialects::fsmooth::Check;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Block, Kind, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// A longer expression gets a variable.
const MAX_INLINE_LENGTH: usize = 60;

const INDENT: usize = 4;

/// The state of writing one function.
pub(super) struct Writer<'a> {
    pub(super) program: &'a Program,
    code: String,
    names: Names<'a>,
    /// The names declared in each block that is open.
    scopes: Vec<Vec<String>>,
    expressions: FxHashMap<Value, Expression>,
    /// The values that read memory, and are not written out yet.
    pending_reads: Vec<Value>,
    safe_arithmetic: FxHashSet<Op>,
}

/// The definition of `function`.
pub(super) fn define(program: &Program, function: Function) -> String {
    let prototype = Prototype::new(program, function);
    let mut writer = Writer {
        program,
        code: prototype.definition() + " {\n",
        names: prototype.names,
        scopes: vec![Vec::new()],
        expressions: FxHashMap::default(),
        pending_reads: Vec::new(),
        safe_arithmetic: overflow::safe_arithmetic(function),
    };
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
    writer.code + "}\n"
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

    /// Defines the result of an op with no effect.
    pub(super) fn pure(&mut self, op: Op, spell: impl FnOnce(&Self, &[Expression]) -> Expression) {
        let (value, pending) = (op.value(), self.pending_reads.len());
        let operands = self.take(&op.operands());
        let reads_memory = op.kind() == Kind::Load || self.pending_reads.len() < pending;
        let expression = spell(self, &operands);
        let is_inline = value.name().is_none()
            && expression.text.len() <= MAX_INLINE_LENGTH
            && is_used_once_nearby(value);
        if op.kind() == Kind::Constant || is_inline {
            self.expressions.insert(value, expression);
            self.pending_reads.extend(reads_memory.then_some(value));
        } else {
            self.define(value, &expression);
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
        let mut arguments = vec!["context".into(), text::string(&abi::position_text(*check))];
        arguments.push(text::string(&check.message()));
        let numbers = operands[1..].iter().map(|number| number.text.clone());
        arguments.extend(numbers.chain(std::iter::repeat("0".into())).take(MAX_NUMBERS));
        self.open(&format!("if ({})", operands[0].negated().text));
        self.statement("return dsmooth_fail", &arguments);
        self.close();
    }
}

/// Whether it has one use, in the same block.
fn is_used_once_nearby(value: Value) -> bool {
    value.is_used_once() && value.uses()[0].user.block() == value.block()
}

/// Values and variables.
impl Writer<'_> {
    /// The expressions for `values`, which the caller writes out before any write to memory.
    pub(super) fn take(&mut self, values: &[Value]) -> Vec<Expression> {
        self.pending_reads.retain(|pending| !values.contains(pending));
        values.iter().map(|value| self.expressions[value].clone()).collect()
    }

    /// The same, for a statement that may write to memory: the other reads are made first.
    pub(super) fn take_for_statement(&mut self, values: &[Value]) -> Vec<Expression> {
        let taken = self.take(values);
        std::mem::take(&mut self.pending_reads).into_iter().for_each(|value| self.settle(value));
        taken
    }

    /// Gives `value` a variable, if it is still to be read from memory or is more than a word.
    pub(super) fn settle(&mut self, value: Value) {
        let expression = self.take(&[value]).remove(0);
        if expression.text.contains([' ', '[', '(']) {
            self.define(value, &expression);
        }
    }

    /// Casts away the `const` of an argument that shares a variable with buffers that are written.
    pub(super) fn converted(&self, given: Vec<Expression>, from: &[Value], to: &[Value]) -> Vec<Expression> {
        let convert = |(expression, (&from, &to)): (Expression, _)| {
            let needs_cast = self.program.is_read_only(from) && !self.program.is_read_only(to);
            if needs_cast {
                expression.prefixed(&format!("({})", self.program.type_of(to)))
            } else {
                expression
            }
        };
        given.into_iter().zip(from.iter().zip(to)).map(convert).collect()
    }

    pub(super) fn define(&mut self, value: Value, expression: &Expression) {
        self.declare(value, "t", Some(expression));
        self.excuse_if_unused(value);
    }

    /// Declares a variable for `value`, called `otherwise` if the source has no name for it.
    pub(super) fn declare(&mut self, value: Value, otherwise: &str, initial: Option<&Expression>) -> String {
        let name = self.name(value, otherwise);
        let initial = initial.map(|expression| format!(" = {}", expression.text)).unwrap_or_default();
        self.line(&format!("{}{name}{initial};", self.program.type_of(value)));
        name
    }

    /// Chooses the name of `value`.
    pub(super) fn name(&mut self, value: Value, otherwise: &str) -> String {
        let name = self.fresh(value.name().as_deref().unwrap_or(otherwise));
        self.bind(value, &name);
        name
    }

    /// A name that lasts to the end of the open block.
    pub(super) fn fresh(&mut self, wanted: &str) -> String {
        let name = self.names.fresh(wanted);
        self.scopes.last_mut().expect("a block is open").push(name.clone());
        name
    }

    pub(super) fn is_free(&self, name: &str) -> bool {
        !self.names.is_taken(name)
    }

    pub(super) fn bind(&mut self, value: Value, name: &str) {
        self.expressions.insert(value, Expression::atom(name));
    }

    fn excuse_if_unused(&mut self, value: Value) {
        if !value.is_used() {
            self.line(&format!("(void){};", self.expressions[&value].text));
        }
    }
}

/// Lines and blocks.
impl Writer<'_> {
    pub(super) fn line(&mut self, line: &str) {
        self.line_at(self.scopes.len(), line);
    }

    /// A call as a statement.
    pub(super) fn statement(&mut self, start: &str, arguments: &[String]) {
        self.line(&(text::listed(start, arguments, INDENT * self.scopes.len()) + ";"));
    }

    pub(super) fn open(&mut self, head: &str) {
        self.open_with(|_| head.into());
    }

    /// Opens a block whose head declares names of its own.
    pub(super) fn open_with(&mut self, head: impl FnOnce(&mut Self) -> String) {
        self.scopes.push(Vec::new());
        let head = head(self);
        self.line_at(self.scopes.len() - 1, &format!("{head} {{"));
    }

    pub(super) fn close(&mut self) {
        self.release();
        self.line("}");
    }

    /// Closes the first branch of an `if`, and opens the second.
    pub(super) fn otherwise(&mut self) {
        self.release();
        self.open("} else");
    }

    fn release(&mut self) {
        self.scopes.pop().into_iter().flatten().for_each(|name| self.names.release(&name));
    }

    fn line_at(&mut self, depth: usize, line: &str) {
        self.code.extend([&" ".repeat(INDENT * depth), line, "\n"]);
    }
}
