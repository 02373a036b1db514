//! Scalar code that can be computed anywhere.

use super::cost;
use dsmooth_dialects::ir::{Builder, Mapping, Op, Value};

/// Speculatable ops inside a scope that compute some values from one index and from values outside it.
pub(crate) struct Formula {
    /// Each after those that it uses.
    ops: Vec<Op>,
}

impl Formula {
    const MOST_OPS: usize = 96;

    /// The formula for `values`, if they have one.
    pub(crate) fn of(scope: Op, values: &[Value], index: Option<Value>) -> Option<Self> {
        let mut formula = Self { ops: Vec::new() };
        for &value in values {
            formula.add(scope, value, index, 0)?;
        }
        Some(formula)
    }

    fn add(&mut self, scope: Op, value: Value, index: Option<Value>, depth: usize) -> Option<()> {
        if Some(value) == index || value.op().is_some_and(|op| self.ops.contains(&op)) {
            return Some(());
        }
        if !value.is_inside(scope) {
            // It may lie inside an earlier loop or branch.
            return if value.is_visible_at(scope) { Some(()) } else { None };
        }
        let op = value.op()?;
        if !cost::is_speculatable(op) || depth + self.ops.len() >= Self::MOST_OPS {
            return None;
        }
        op.operands().into_iter().try_for_each(|operand| self.add(scope, operand, index, depth + 1))?;
        self.ops.push(op);
        Some(())
    }

    /// Computes it anywhere, with the index that `mapping` gives.
    pub(crate) fn emit(&self, b: Builder, mut mapping: Mapping) -> Mapping {
        for &op in &self.ops {
            b.copy(op, &mut mapping);
        }
        mapping
    }
}
