//! What each kind of term evaluates to.

use super::functions::{self, Callee};
use super::scopes::ScopeId;
use super::{Emitter, Instance, Meaning, Result, error};
use crate::builtin::Builtin;
use crate::limits::{CHAIN, TERMS};
use crate::term::{Term, TermId, TermKind};
use dsmooth_dialects::ir::{Block, Builder, Kind, Value};
use dsmooth_dialects::with_stack;

/// The right side of `&&` or `||` is computed unasked only if it has at most this many parts.
const HARMLESS_PARTS: usize = 24;

impl<'a> Emitter<'a> {
    pub(super) fn evaluate(&mut self, b: Builder, scope: ScopeId, term: TermId) -> Result<Meaning> {
        let term = &self.program.terms[term];
        let b = b.at(self.scopes[scope].call_site.unwrap_or_else(|| self.location(term.place)));
        self.spent.terms += 1;
        if self.spent.terms > TERMS {
            return Err(error(b, format!("the program grows past {TERMS} expressions, the limit")));
        } else if self.spent.depth > 3 * CHAIN {
            return Err(error(
                b,
                format!("this is reached through more than {CHAIN} definitions, the limit"),
            ));
        }
        self.spent.depth += 1;
        let meaning = with_stack(|| self.evaluate_kind(b, scope, term));
        self.spent.depth -= 1;
        meaning
    }

    fn evaluate_kind(&mut self, b: Builder, scope: ScopeId, term: &'a Term) -> Result<Meaning> {
        Ok(Meaning::Data(match &term.kind {
            TermKind::Integer(value) if let Some(float) = self.ty(b, scope, term.ty)?.float() => {
                b.float(float.ty(), *value as f64)
            }
            TermKind::Integer(value) => b.int(*value),
            TermKind::Double(value) => b.double(*value),
            TermKind::Bool(value) => b.bool(*value),
            TermKind::Local(local, types) => {
                let types = self.types(b, scope, types)?;
                return self.local(scope, *local, types);
            }
            TermKind::Global(definition, types) => {
                let instance = Instance { definition: *definition, types: self.types(b, scope, types)? };
                return self.global(b, instance);
            }
            TermKind::Builtin(builtin) => {
                let ty = self.ty(b, scope, term.ty)?;
                let arity = functions::uncurried(ty).0.len();
                return Ok(self.function(Callee::Builtin(*builtin), arity, ty, b.location()));
            }
            TermKind::Lambda(binders, body) => {
                let ty = self.ty(b, scope, term.ty)?;
                let callee =
                    Callee::Closure { lambda: (binders.clone(), *body), scope, is_library_function: false };
                return Ok(self.function(callee, binders.len(), ty, b.location()));
            }
            TermKind::Apply(function, arguments) => return self.application(b, scope, *function, arguments),
            TermKind::Let(bindings, body) => {
                bindings.iter().try_for_each(|(binder, value)| self.define(b, scope, binder, *value))?;
                return self.evaluate(b, scope, *body);
            }
            TermKind::If([condition, then, otherwise]) => {
                let condition = self.value(b, scope, *condition)?;
                let branches = [self.branch(b, scope, *then)?, self.branch(b, scope, *otherwise)?];
                b.structured(Kind::If, &[condition], &branches).value()
            }
            TermKind::Tuple(parts) => b.tuple(&self.values(b, scope, parts)?),
            TermKind::Array(elements) => {
                let ty = self.ty(b, scope, term.ty)?;
                b.simple(Kind::Array, &self.values(b, scope, elements)?, ty)
            }
            TermKind::Assert { condition, message, numbers } => {
                let condition = self.value(b, scope, *condition)?;
                b.check(condition, message, &self.values(b, scope, numbers)?);
                condition
            }
        }))
    }

    fn application(
        &mut self,
        b: Builder,
        scope: ScopeId,
        function: TermId,
        arguments: &[TermId],
    ) -> Result<Meaning> {
        if let (TermKind::Builtin(logic @ (Builtin::And | Builtin::Or)), &[left, right]) =
            (&self.program.terms[function].kind, arguments)
            && !self.is_harmless(right, &mut { HARMLESS_PARTS })
        {
            let (left, right) = (self.value(b, scope, left)?, self.branch(b, scope, right)?);
            let decided = b.region(&[], |b, _| vec![b.bool(*logic == Builtin::Or)]);
            let branches = if *logic == Builtin::And { [right, decided] } else { [decided, right] };
            return Ok(Meaning::Data(b.structured(Kind::If, &[left], &branches).value()));
        }
        let function = self.evaluate(b, scope, function)?;
        let arguments =
            arguments.iter().map(|&it| self.evaluate(b, scope, it)).collect::<Result<Vec<_>>>()?;
        self.apply(b, function, &arguments)
    }

    /// Whether a term cannot fail and has at most `budget` parts, so that `&&` and `||` need not skip it.
    fn is_harmless(&self, term: TermId, budget: &mut usize) -> bool {
        let Some(left) = budget.checked_sub(1) else { return false };
        *budget = left;
        match &self.program.terms[term].kind {
            TermKind::Integer(_) | TermKind::Double(_) | TermKind::Bool(_) | TermKind::Local(..) => true,
            TermKind::Apply(function, operands) => {
                matches!(self.program.terms[*function].kind, TermKind::Builtin(builtin) if is_cheap_and_total(builtin))
                    && operands.iter().all(|&operand| self.is_harmless(operand, budget))
            }
            _ => false,
        }
    }

    fn value(&mut self, b: Builder, scope: ScopeId, term: TermId) -> Result<Value> {
        let meaning = self.evaluate(b, scope, term)?;
        self.materialise(b, meaning)
    }

    fn values(&mut self, b: Builder, scope: ScopeId, terms: &[TermId]) -> Result<Vec<Value>> {
        terms.iter().map(|&term| self.value(b, scope, term)).collect()
    }

    fn branch(&mut self, b: Builder, scope: ScopeId, term: TermId) -> Result<Block> {
        self.region(b, &[], |emitter, b, _| emitter.value(b, scope, term))
    }
}

fn is_cheap_and_total(builtin: Builtin) -> bool {
    use Builtin::{Abs, Add, And, Compare, Length, Max, Min, Multiply, Negate, Not, Or, Subtract};
    matches!(builtin, Add | Subtract | Multiply | Negate | Abs | Min | Max)
        || matches!(builtin, Compare(_) | And | Or | Not | Length(_))
        || matches!(builtin, Builtin::Bitwise(_) | Builtin::Complement)
}
