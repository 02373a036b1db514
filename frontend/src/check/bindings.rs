//! Patterns, and which `let`s are polymorphic.
//!
//! Every top-level definition is. A local one is if it is a function or a constant. Any other local value is
//! computed once and so has one type: `let mid = 7 / 2` cannot be 3 in one place and 3.5 in another.

use super::Checker;
use crate::builtin::Builtin;
use crate::error::{Place, Result};
use crate::syntax::ast::{Binding, Pattern};
use crate::term::{Binder, Local, LocalId, TermId, TermKind};
use crate::types::{Class, Constructor, Scheme, Ty};
use dsmooth_dialects::with_stack;

impl<'a> Checker<'_, 'a> {
    /// The value and the scheme of one of the names that a top-level `let` binds.
    pub(super) fn top_level(
        &mut self,
        binding: &Binding<'a>,
        name: Option<(&'a str, Place)>,
    ) -> Result<(TermId, Scheme)> {
        let mut value = self.bound_value(binding)?;
        let binder = self.pattern(&binding.pattern, self.term(value).ty)?;
        if let (Binder::Tuple(_), Some((name, place))) = (&binder, name) {
            let part = self.name(name, place)?;
            value = self.add(TermKind::Let(vec![(binder, value)], part), self.term(part).ty, place);
        }
        self.level = 0;
        self.settle_derivatives(0)?;
        let scheme = self.program.types.generalise(self.term(value).ty, 0);
        Ok((value, self.bounded(scheme, self.term(value).place)?))
    }

    fn bound_value(&mut self, binding: &Binding<'a>) -> Result<TermId> {
        let outer = self.defining.len();
        self.defining.extend(binding.pattern.names().into_iter().map(|(name, _)| name));
        let value = self.infer(binding.value);
        self.defining.truncate(outer);
        value
    }

    /// Checks a local `let`, and brings its names into scope.
    pub(super) fn binding(&mut self, binding: &Binding<'a>) -> Result<(Binder, TermId)> {
        let (derivatives, type_variables) = (self.derivatives.len(), self.type_variables.len());
        let first_use = self.dependencies.mark();
        self.level += 1;
        let value = self.bound_value(binding)?;
        let (ty, place, first_local) =
            (self.term(value).ty, self.term(value).place, self.program.locals.len());
        let binder = self.pattern(&binding.pattern, ty)?;
        self.level -= 1;
        self.type_variables.truncate(type_variables);
        self.dependencies.computed(first_local..self.program.locals.len(), first_use);
        match binder {
            Binder::Local(local)
                if self.program.types.as_function(ty).is_some() || self.is_constant(value) =>
            {
                self.settle_derivatives(derivatives)?;
                let scheme = self.program.types.generalise(ty, self.level);
                self.program.locals[local].scheme = self.bounded(scheme, place)?;
            }
            _ => {
                let exposed = self.program.types.expose(ty, self.level);
                self.bounded(exposed, place)?;
                self.postpone_derivatives(derivatives)?;
            }
        }
        Ok((binder, value))
    }

    /// Whether a term is cheap, and has the same value at either numeric type.
    fn is_constant(&self, term: TermId) -> bool {
        use Builtin::{Add, Multiply, Negate, Subtract};
        let all = |parts: &[TermId]| with_stack(|| parts.iter().all(|&part| self.is_constant(part)));
        match &self.term(term).kind {
            TermKind::Integer(_)
            | TermKind::Double(_)
            | TermKind::Bool(_)
            | TermKind::Local(..)
            | TermKind::Global(..) => true,
            TermKind::Tuple(parts) | TermKind::Array(parts) => all(parts),
            TermKind::Apply(function, operands) => {
                matches!(self.term(*function).kind, TermKind::Builtin(Add | Subtract | Multiply | Negate))
                    && all(operands)
            }
            _ => false,
        }
    }

    /// Matches a pattern to a type, and brings its names into scope.
    pub(super) fn pattern(&mut self, pattern: &Pattern<'a>, ty: Ty) -> Result<Binder> {
        with_stack(|| match pattern {
            Pattern::Ignore => Ok(Binder::Ignore),
            Pattern::Name(name, place) => Ok(Binder::Local(self.declare(name, ty, *place))),
            Pattern::Annotated(inner, annotation, place) => {
                let annotated = self.annotation(annotation)?;
                self.expect(annotated, ty, *place, "this pattern")?;
                self.pattern(inner, annotated)
            }
            Pattern::Tuple(parts, place) => {
                let types: Vec<_> = parts.iter().map(|_| self.fresh(Class::Data)).collect();
                let tuple = self.types().known(Constructor::Tuple, &types);
                self.expect(tuple, ty, *place, "this pattern")?;
                let binders = parts.iter().zip(types).map(|(part, ty)| self.pattern(part, ty));
                Ok(Binder::Tuple(binders.collect::<Result<_>>()?))
            }
        })
    }

    pub(super) fn declare(&mut self, name: &'a str, ty: Ty, place: Place) -> LocalId {
        let local = self.program.locals.len();
        self.program.locals.push(Local { name: name.to_owned(), place, scheme: ty.into(), uses: 0 });
        self.locals.entry(name).or_default().push(local);
        self.bound.push(name);
        local
    }
}
