//! The typing rule of each form of expression.

use super::{Checker, Global};
use crate::builtin::Builtin;
use crate::error::{Place, Result};
use crate::limits::CHAIN;
use crate::syntax::ast::{Expression, ExpressionId, Form, Pattern};
use crate::term::{Bound, TermId, TermKind};
use crate::types::{Class, Constructor, Scheme, Ty};
use dsmooth_dialects::with_stack;

impl<'a> Checker<'_, 'a> {
    pub(super) fn infer(&mut self, expression: ExpressionId) -> Result<TermId> {
        let Expression { form, place } = &self.file.expressions[expression];
        if self.depth == CHAIN {
            return Err(
                place.error(format!("this expression chains more than {CHAIN} operations, the limit"))
            );
        }
        self.depth += 1;
        let term = with_stack(|| self.form(form, *place));
        self.depth -= 1;
        term
    }

    /// Infers an expression that must have this type. `context` is what needs it to.
    fn check(&mut self, expression: ExpressionId, expected: Ty, context: &str) -> Result<TermId> {
        let term = self.infer(expression)?;
        self.expect(expected, self.term(term).ty, self.term(term).place, context)?;
        Ok(term)
    }

    fn form(&mut self, form: &'a Form<'a>, place: Place) -> Result<TermId> {
        let (kind, ty) = match form {
            Form::Integer(value) => (TermKind::Integer(*value), self.fresh(Class::Number)),
            Form::Double(value) => (TermKind::Double(*value), Ty::DOUBLE),
            Form::Bool(value) => (TermKind::Bool(*value), Ty::BOOL),
            Form::Text(_) => return Err(place.error("text can only be the message of an `assert`")),
            Form::Name(name) => return self.name(name, place),
            Form::Lambda(parameters, body) => return self.lambda(parameters, *body, None, place),
            Form::Apply(function, arguments) => return self.application(*function, arguments, place),
            Form::Annotated(inner, annotation) => {
                let annotated = self.annotation(annotation)?;
                return self.check(*inner, annotated, "the annotation");
            }
            Form::Let(bindings, body) => self.scoped(|checker| {
                let bindings =
                    bindings.iter().map(|binding| checker.binding(binding)).collect::<Result<_>>()?;
                let body = checker.infer(*body)?;
                Ok((TermKind::Let(bindings, body), checker.term(body).ty))
            })?,
            Form::If([condition, then, otherwise]) => {
                let (condition, then) = (self.check(*condition, Ty::BOOL, "`if`")?, self.infer(*then)?);
                let ty = self.term(then).ty;
                self.require_data(ty, self.term(then).place, "`if`")?;
                let otherwise = self.check(*otherwise, ty, "to match its first branch, this `if`")?;
                (TermKind::If([condition, then, otherwise]), ty)
            }
            Form::Tuple(parts) => {
                let parts = parts.iter().map(|&part| self.infer(part)).collect::<Result<Vec<_>>>()?;
                let types: Vec<_> = parts.iter().map(|&part| self.term(part).ty).collect();
                (TermKind::Tuple(parts), self.container(Constructor::Tuple, &types, place)?)
            }
            Form::Array(elements) => {
                let (ty, context) = (self.fresh(Class::Any), "to match its first element, this array");
                let elements =
                    elements.iter().map(|&it| self.check(it, ty, context)).collect::<Result<_>>()?;
                (TermKind::Array(elements), self.container(Constructor::Array, &[ty], place)?)
            }
        };
        Ok(self.add(kind, ty, place))
    }

    pub(super) fn name(&mut self, name: &str, place: Place) -> Result<TermId> {
        if let Some(local) = self.local(name) {
            self.program.locals[local].uses += 1;
            self.dependencies.used(Bound::Local(local), place);
            let (ty, types) = self.instantiate(&self.program.locals[local].scheme.clone(), place)?;
            return Ok(self.add(TermKind::Local(local, types), ty, place));
        }
        match self.globals.get(name).ok_or_else(|| self.unknown_name(name, place))? {
            Global::Builtin(Builtin::Deriv, _) => {
                Err(place.error("`deriv` takes an expression and a variable, as in `deriv (sin x) x`"))
            }
            Global::Builtin(builtin, scheme) => self.builtin(*builtin, scheme, place),
            &Global::Definition(definition) => {
                self.dependencies.used(Bound::Global(definition), place);
                let (ty, types) =
                    self.instantiate(&self.program.definitions[definition].scheme.clone(), place)?;
                Ok(self.add(TermKind::Global(definition, types), ty, place))
            }
            // A program with an error is never emitted, so only the type matters.
            Global::Broken => {
                let ty = self.fresh(Class::Any);
                Ok(self.add(TermKind::Tuple(Vec::new()), ty, place))
            }
        }
    }

    pub(super) fn builtin(&mut self, builtin: Builtin, scheme: &Scheme, place: Place) -> Result<TermId> {
        let (ty, types) = self.instantiate(scheme, place)?;
        if let (Builtin::Paired(ranks), &[input, output, result]) = (builtin, &types[..]) {
            self.note_derivative([input, output, result], ranks, place);
        }
        Ok(self.add(TermKind::Builtin(builtin), ty, place))
    }

    fn instantiate(&mut self, scheme: &Scheme, place: Place) -> Result<(Ty, Vec<Ty>)> {
        let instance = self.program.types.instantiate(scheme, self.level);
        self.bounded(instance, place)
    }

    /// The parameters take their types from `expected` where it has them, so that an error lands in the body.
    fn lambda(
        &mut self,
        parameters: &[Pattern<'a>],
        body: ExpressionId,
        mut expected: Option<Ty>,
        place: Place,
    ) -> Result<TermId> {
        self.scoped(|checker| {
            let (mut binders, mut inputs) = (Vec::new(), Vec::new());
            for parameter in parameters {
                let (input, rest) = expected.and_then(|ty| checker.program.types.as_function(ty)).unzip();
                let input = input.unwrap_or_else(|| checker.fresh(Class::Any));
                binders.push(checker.pattern(parameter, input)?);
                inputs.push(input);
                expected = rest;
            }
            let mut body = checker.infer(body)?;
            let output = checker.term(body).ty;
            let ty = inputs.into_iter().rfold(output, |rest, input| checker.types().function(input, rest));
            if let TermKind::Lambda(more, inner) = &checker.term(body).kind {
                binders.extend_from_slice(more);
                body = *inner;
            }
            checker.bounded(checker.program.types.walk(ty), place)?;
            Ok(checker.add(TermKind::Lambda(binders, body), ty, place))
        })
    }

    fn application(
        &mut self,
        callee: ExpressionId,
        arguments: &[ExpressionId],
        place: Place,
    ) -> Result<TermId> {
        let (expressions, globals) = (&self.file.expressions, self.globals);
        let name = if let Form::Name(name) = expressions[callee].form { Some(name) } else { None };
        let global = name.filter(|name| self.local(name).is_none()).and_then(|name| globals.get(name));
        let derivatives = self.derivatives.len();
        let (function, arguments) = match (global, arguments) {
            (Some(Global::Builtin(Builtin::Deriv, scheme)), [body, variable, rest @ ..]) => {
                (self.deriv(scheme, *body, *variable, place)?, rest)
            }
            (Some(Global::Builtin(Builtin::Assert, _)), [condition, message, numbers @ ..])
                if let Form::Text(message) = expressions[*message].form =>
            {
                return self.assertion(*condition, message, numbers, place);
            }
            _ => (self.infer(callee)?, arguments),
        };
        let (mut ty, mut terms) = (self.term(function).ty, Vec::new());
        for &argument in arguments {
            let (input, output) = match self.function_type(ty, name, terms.len(), place) {
                Ok(sides) => sides,
                // In `a > 0 and b`, it says more that `and` is unknown than that 0 is no function.
                Err(error) => return self.infer(argument).and(Err(error)),
            };
            let term = match &expressions[argument] {
                Expression { form: Form::Lambda(parameters, body), place } => {
                    self.lambda(parameters, *body, Some(input), *place)?
                }
                _ => self.infer(argument)?,
            };
            self.expect_argument(input, term, name, terms.len())?;
            terms.push(term);
            ty = output;
        }
        if matches!(self.term(function).kind, TermKind::Builtin(Builtin::Paired(_))) {
            self.applied_derivative(derivatives)?;
        }
        Ok(if terms.is_empty() { function } else { self.add(TermKind::Apply(function, terms), ty, place) })
    }

    /// What something takes and gives that is applied, after `given` arguments, to another.
    fn function_type(&mut self, ty: Ty, name: Option<&str>, given: usize, place: Place) -> Result<(Ty, Ty)> {
        if let Some(sides) = self.program.types.as_function(ty) {
            return Ok(sides);
        }
        let (input, output) = (self.fresh(Class::Any), self.fresh(Class::Any));
        let function = self.types().function(input, output);
        self.types().unify(function, ty).map_err(|_| self.not_a_function(ty, name, given, place))?;
        Ok((input, output))
    }

    fn assertion(
        &mut self,
        condition: ExpressionId,
        message: &str,
        numbers: &[ExpressionId],
        place: Place,
    ) -> Result<TermId> {
        let holes = message.matches("{}").count();
        if holes != numbers.len() {
            let given = numbers.len();
            return Err(place
                .error(format!("this message has {holes} of `{{}}`, but is followed by {given} numbers")));
        }
        let condition = self.check(condition, Ty::BOOL, "`assert`")?;
        let numbers = numbers.iter().map(|&it| self.check(it, Ty::INDEX, "`{}`")).collect::<Result<_>>()?;
        Ok(self.add(TermKind::Assert { condition, message: message.to_owned(), numbers }, Ty::BOOL, place))
    }
}
