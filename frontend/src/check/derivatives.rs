//! The types of the paper's derivatives.
//!
//! `deriv e x` has the type of `e` with each `Double` paired, inside as many arrays as `x` is. That is a
//! function of two types, which unification cannot express, so it waits until they are known. If they are
//! still open when their `let` is generalised, they take the ranks that the derivative's name suggests.

use super::Checker;
use crate::builtin::Builtin;
use crate::error::{Place, Result};
use crate::syntax::ast::{ExpressionId, Form};
use crate::term::{Binder, Bound, TermId, TermKind};
use crate::types::{Class, Scheme, Ty};

/// A derivative whose result type is not known yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct PairedDerivative {
    input: Ty,
    output: Ty,
    result: Ty,
    usual_ranks: [usize; 2],
    place: Place,
}

impl Checker<'_, '_> {
    /// `deriv e x` is `diff (fun x -> e) x`.
    pub(super) fn deriv(
        &mut self,
        scheme: &Scheme,
        body: ExpressionId,
        variable: ExpressionId,
        place: Place,
    ) -> Result<TermId> {
        let variable = &self.file.expressions[variable];
        let Form::Name(name) = variable.form else {
            return Err(variable.place.error(
                "the second argument of `deriv` must be a variable; for a derivative at a value, use `diff f value`",
            ));
        };
        let point = self.name(name, variable.place)?;
        let (input, first_use, outer) =
            (self.term(point).ty, self.dependencies.mark(), self.program.locals.len());
        let (parameter, body) =
            self.scoped(|checker| Ok((checker.declare(name, input, variable.place), checker.infer(body)?)))?;
        match self.term(point).kind {
            TermKind::Local(local, _) => self.warn_of_constants(Bound::Local(local), first_use, outer),
            TermKind::Global(definition, _) => {
                self.warn_of_constants(Bound::Global(definition), first_use, outer)
            }
            _ => {}
        }
        let (output, at) = (self.term(body).ty, self.term(body).place);
        let ty = self.types().function(input, output);
        let function = self.add(TermKind::Lambda(vec![Binder::Local(parameter)], body), ty, at);

        let derivative = self.builtin(Builtin::Paired([0, 0]), scheme, place)?;
        let last = self.derivatives.len() - 1;
        let wanted = self.derivatives[last];
        self.expect(wanted.input, input, variable.place, "the variable of `deriv`")?;
        self.expect(wanted.output, output, at, "`deriv`")?;
        self.applied_derivative(last)?;
        Ok(self.add(TermKind::Apply(derivative, vec![function, point]), wanted.result, place))
    }

    pub(super) fn note_derivative(
        &mut self,
        [input, output, result]: [Ty; 3],
        usual_ranks: [usize; 2],
        place: Place,
    ) {
        self.derivatives.push(PairedDerivative { input, output, result, usual_ranks, place });
    }

    /// The derivative at `position` has had its arguments: it is solved now, or after those inside them.
    pub(super) fn applied_derivative(&mut self, position: usize) -> Result<()> {
        let derivative = self.derivatives.remove(position);
        if self.open_variables(derivative)?.is_empty() {
            return self.solve(derivative);
        }
        self.derivatives.push(derivative);
        Ok(())
    }

    /// Before generalising: solves the derivatives from `first` on, but for those that an outer scope may decide.
    pub(super) fn settle_derivatives(&mut self, first: usize) -> Result<()> {
        for derivative in self.derivatives.split_off(first) {
            let is_outer = |ty| self.program.types.as_variable(ty).is_some_and(|it| it.level <= self.level);
            if self.level > 0 && self.open_variables(derivative)?.into_iter().any(is_outer) {
                self.derivatives.push(derivative);
                self.postpone_derivatives(self.derivatives.len() - 1)?;
            } else {
                self.assume_ranks(derivative)?;
                self.solve(derivative)?;
            }
        }
        Ok(())
    }

    /// Leaves the derivatives from `first` on to the enclosing `let`.
    pub(super) fn postpone_derivatives(&mut self, first: usize) -> Result<()> {
        for &PairedDerivative { input, output, result, place, .. } in &self.derivatives[first..] {
            let exposed = [input, output, result]
                .into_iter()
                .try_for_each(|ty| self.program.types.expose(ty, self.level));
            self.bounded(exposed, place)?;
        }
        Ok(())
    }

    fn open_variables(&self, derivative: PairedDerivative) -> Result<Vec<Ty>> {
        let of = |ty| self.bounded(self.program.types.variables(ty), derivative.place);
        Ok([of(derivative.input)?, of(derivative.output)?].concat())
    }

    /// Closes the input and the output. The arrays that the result is known to have go to the input first.
    fn assume_ranks(&mut self, derivative: PairedDerivative) -> Result<()> {
        let PairedDerivative { input, output, result, usual_ranks: [usual_input, usual_output], place } =
            derivative;
        let rank = |checker: &Self, ty| checker.program.types.rank(ty).0;
        let total = rank(self, result);
        let output_rank = rank(self, output).max(usual_output);
        self.assume_rank(input, usual_input.max(total.saturating_sub(output_rank)), place)?;
        self.assume_rank(output, usual_output.max(total.saturating_sub(rank(self, input))), place)?;
        for variable in self.open_variables(derivative)? {
            self.expect(Ty::DOUBLE, variable, place, "this derivative")?;
        }
        Ok(())
    }

    fn assume_rank(&mut self, ty: Ty, wanted: usize, place: Place) -> Result<()> {
        let (rank, element) = self.program.types.rank(ty);
        let Some(variable) = self.program.types.as_variable(element) else { return Ok(()) };
        // A right-hand side that is left open is a `Vector`, whatever the derivative's name.
        let is_scalar = matches!(variable.class, Class::Scalar | Class::Number | Class::Row);
        let assumed =
            self.types().arrays(Ty::DOUBLE, if is_scalar { 0 } else { wanted.saturating_sub(rank) });
        self.expect(assumed, element, place, "this derivative")
    }

    fn solve(&mut self, derivative: PairedDerivative) -> Result<()> {
        let PairedDerivative { input, output, result, place, .. } = derivative;
        let types = self.types();
        let (rank, element) = types.rank(input);
        if types.find(element) != Ty::DOUBLE {
            return Err(place.error(format!(
                "this derivative is by a Double, a Vector or a Matrix, but got {}; `gradient` and `jvp` take tuples",
                types.show(input)
            )));
        }
        let dual = types.dual_number();
        let paired = types.substitute(output, &|ty| if ty == Ty::DOUBLE { Some(dual) } else { None });
        let given = types.arrays(paired, rank);
        self.expect(result, given, place, "what uses this derivative")
    }
}
