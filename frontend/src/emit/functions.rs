//! Functions that are known at compile time, and when they become values in the IR.
//!
//! A known function is expanded where its last argument arrives. That copies nothing as long as it is applied
//! in one place only, so it becomes an `fsmooth.lambda` when it is bound to a name that is used more than once.
//! It also does when it is passed to, or returned from, a `func.func` or another lambda; there it is curried.

use super::scopes::ScopeId;
use super::{Emitter, Instance, Meaning, Result};
use crate::builtin::Builtin;
use crate::term::{Binder, TermId};
use dsmooth_dialects::ir::{Block, Builder, Kind, Location, NewOp, Type, Value};
use dsmooth_dialects::with_stack;

#[derive(Clone, Debug)]
pub(super) enum Callee {
    Builtin(Builtin),
    Closure {
        lambda: (Vec<Binder>, TermId),
        scope: ScopeId,
        is_library_function: bool,
    },
    /// One of the user's top-level functions.
    Definition(Instance),
    Mtilde(Kind),
    Primitive(Kind),
    Value(Value),
}

/// A callee and the arguments that it has had so far.
#[derive(Clone, Debug)]
pub(super) struct Function {
    callee: Callee,
    given: Vec<Meaning>,
    /// How many more arguments it needs before it runs.
    missing: usize,
    /// The curried type of what is left.
    ty: Type,
    /// Where it was named, which is where its ops are reported.
    location: Location,
}

impl Function {
    /// Whether expanding it in many places copies only a bounded amount of code for each.
    fn is_small(&self) -> bool {
        !matches!(self.callee, Callee::Closure { is_library_function: false, .. })
            && self.given.iter().all(|argument| matches!(argument, Meaning::Data(_)))
    }
}

/// What a curried function type takes, and what it gives in the end.
pub(super) fn uncurried(mut ty: Type) -> (Vec<Type>, Type) {
    let mut inputs = Vec::new();
    while let Some((input, output)) = ty.inputs_and_results() {
        inputs.push(input[0]);
        ty = output[0];
    }
    (inputs, ty)
}

impl Emitter<'_> {
    pub(super) fn function(&mut self, callee: Callee, arity: usize, ty: Type, location: Location) -> Meaning {
        self.keep(Function { callee, given: Vec::new(), missing: arity, ty, location })
    }

    fn keep(&mut self, function: Function) -> Meaning {
        self.functions.push(function);
        Meaning::Function(self.functions.len() - 1)
    }

    /// The meaning of an SSA value, which may be a curried function.
    pub(super) fn meaning(&mut self, value: Value) -> Meaning {
        match value.ty().inputs_and_results() {
            Some(_) => self.function(Callee::Value(value), 1, value.ty(), value.location().unnamed()),
            None => Meaning::Data(value),
        }
    }

    pub(super) fn apply(&mut self, b: Builder, function: Meaning, arguments: &[Meaning]) -> Result<Meaning> {
        let (Meaning::Function(known), false) = (function, arguments.is_empty()) else { return Ok(function) };
        let mut function = self.functions[known].clone();
        let (now, later) = arguments.split_at(function.missing.min(arguments.len()));
        for &argument in now {
            function.given.push(argument);
            function.missing -= 1;
            function.ty = function.ty.inputs_and_results().expect("inference allows this argument").1[0];
        }
        if function.missing > 0 {
            return Ok(self.keep(function));
        }
        with_stack(|| {
            let result = self.run(b, function)?;
            self.apply(b, result, later)
        })
    }

    fn run(&mut self, caller: Builder, function: Function) -> Result<Meaning> {
        let Function { callee, given, ty, location, .. } = function;
        let b = caller.at(location);
        let value = match callee {
            Callee::Closure { lambda: (binders, body), scope, .. } => {
                let scope = self.inner_scope(scope);
                binders
                    .iter()
                    .zip(given)
                    .try_for_each(|(binder, argument)| self.bind(b, scope, binder, argument))?;
                return self.evaluate(b, scope, body);
            }
            Callee::Builtin(builtin) => self.builtin(b, builtin, &given)?,
            Callee::Definition(instance) => {
                let arguments = self.materialise_all(b, &given)?;
                self.call(b, instance, &arguments)?
            }
            Callee::Mtilde(kind) | Callee::Primitive(kind) => {
                let (operands, results) =
                    (&self.materialise_all(b, &given)?, &ty.parts().unwrap_or(vec![ty]));
                let op = match callee {
                    Callee::Primitive(_) => b.primitive(kind, operands, results),
                    _ => b.create(kind, NewOp { operands, results, ..NewOp::default() }),
                };
                if op.result_count() == 1 { op.value() } else { b.tuple(&op.results()) }
            }
            Callee::Value(value) => caller.apply(value, &self.materialise_all(caller, &given)?).value(),
        };
        Ok(self.meaning(value))
    }

    /// Applies a function to SSA values, and gives the result as one.
    pub(super) fn apply_to_values(
        &mut self,
        b: Builder,
        function: Meaning,
        arguments: &[Value],
    ) -> Result<Value> {
        let arguments: Vec<_> = arguments.iter().map(|&argument| self.meaning(argument)).collect();
        let result = self.apply(b, function, &arguments)?;
        self.materialise(b, result)
    }

    /// A block that applies a function to its arguments.
    pub(super) fn function_region(
        &mut self,
        b: Builder,
        function: Meaning,
        arguments: &[Type],
    ) -> Result<Block> {
        self.region(b, arguments, |emitter, b, given| emitter.apply_to_values(b, function, given))
    }

    fn lambda(&mut self, b: Builder, function: usize, arity: usize) -> Result<Value> {
        let (b, inputs) = (b.at(self.functions[function].location), uncurried(self.functions[function].ty).0);
        let body = self.function_region(b, Meaning::Function(function), &inputs[..arity])?;
        Ok(b.structured(Kind::Lambda, &[], &[body]).value())
    }

    /// The same meaning, in a form that can be used any number of times without copying code.
    pub(super) fn share(&mut self, b: Builder, meaning: Meaning) -> Result<Meaning> {
        match meaning {
            Meaning::Function(function) if !self.functions[function].is_small() => {
                let Function { missing, ty, location, .. } = self.functions[function];
                let lambda = self.lambda(b, function, missing)?;
                Ok(self.function(Callee::Value(lambda), missing, ty, location))
            }
            _ => Ok(meaning),
        }
    }

    /// The SSA value that a meaning already is, if any.
    pub(super) fn existing_value(&self, meaning: Meaning) -> Option<Value> {
        match meaning {
            Meaning::Data(value) => Some(value),
            Meaning::Function(function) => match &self.functions[function] {
                Function { callee: Callee::Value(value), given, .. } if given.is_empty() => Some(*value),
                _ => None,
            },
        }
    }

    /// A meaning as an SSA value, curried if it is a function.
    pub(super) fn materialise(&mut self, b: Builder, meaning: Meaning) -> Result<Value> {
        match (meaning, self.existing_value(meaning)) {
            (Meaning::Data(value), _) => Ok(value),
            (Meaning::Function(function), Some(value)) if self.functions[function].missing == 1 => Ok(value),
            (Meaning::Function(function), _) => self.lambda(b, function, 1),
        }
    }

    pub(super) fn materialise_all(&mut self, b: Builder, meanings: &[Meaning]) -> Result<Vec<Value>> {
        meanings.iter().map(|&meaning| self.materialise(b, meaning)).collect()
    }
}
