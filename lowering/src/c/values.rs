//! Which values get variables.
//!
//! A value that has no name and one use, in its own block, is written out at that use. So that a load is not
//! carried past a write, such values that read memory get variables when any other statement comes first.

use super::expression::Expression;
use super::writer::Writer;
use dsmooth_dialects::ir::{Kind, Op, Value};

/// A longer expression gets a variable.
const MAX_INLINE_LENGTH: usize = 60;

impl Writer<'_> {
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

    pub(super) fn bind(&mut self, value: Value, name: &str) {
        self.expressions.insert(value, Expression::atom(name));
    }

    pub(super) fn excuse_if_unused(&mut self, value: Value) {
        if !value.is_used() {
            self.line(&format!("(void){};", self.expressions[&value].text));
        }
    }
}

/// Whether it has one use, in the same block.
fn is_used_once_nearby(value: Value) -> bool {
    value.is_used_once() && value.uses()[0].user.block() == value.block()
}
