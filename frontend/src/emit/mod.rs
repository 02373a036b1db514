//! Checked terms to IR, by evaluating them as far as is known at compile time.
//!
//! Data is always an SSA value. A function stays symbolic, and is expanded where it is applied, for as long
//! as that copies none of the user's code; `functions` has the details. Polymorphic definitions are emitted
//! once for each type at which they are used.

mod builtins;
mod definitions;
mod derivatives;
mod functions;
mod scopes;

use crate::builtin::Builtin;
use crate::error::Place;
use crate::limits::{CHAIN, NESTING, TERMS};
use crate::term::{Checked, DefinitionId, Shape, Term, TermId};
use dsmooth_dialects::ir::{Block, Builder, Kind, Location, Module, Op, Type, Value};
use dsmooth_dialects::{Diagnostic, with_stack};
use functions::{Callee, Function};
use rustc_hash::{FxHashMap, FxHashSet};
use scopes::{Scope, ScopeId};

type Result<T> = std::result::Result<T, Diagnostic>;

/// What a term evaluates to.
#[derive(Clone, Copy, Debug)]
enum Meaning {
    Data(Value),
    /// A position in [`Emitter::functions`].
    Function(usize),
}

/// A definition, with a type for each variable of its scheme.
type Instance = (DefinitionId, Vec<Type>);

/// What becomes of the library functions that have an `mtilde` op.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LibraryCalls {
    AsOps,
    Expanded,
}

pub(crate) struct Emitter<'a> {
    program: &'a Checked,
    module: Module,
    library_calls: LibraryCalls,
    scopes: Vec<Scope>,
    functions: Vec<Function>,
    /// The `func.func` of each instance of the user's definitions.
    emitted: FxHashMap<Instance, dsmooth_dialects::func::Function>,
    /// The names of functions that are taken, and for each source name the last suffix tried.
    symbols: FxHashSet<String>,
    suffixes: FxHashMap<&'a str, usize>,
    /// The body of the function being emitted, and the top-level values that it has computed.
    current: Option<(Block, FxHashMap<Instance, Meaning>)>,
    /// Placeholders that mark where polymorphic locals are defined.
    markers: Vec<Op>,
    type_sizes: FxHashMap<Type, usize>,
    spent: Spent,
}

/// How much of each limit is used.
#[derive(Debug, Default)]
struct Spent {
    terms: usize,
    instances: usize,
    depth: usize,
    regions: usize,
}

impl<'a> Emitter<'a> {
    pub(crate) fn new(program: &'a Checked, module: Module, library_calls: LibraryCalls) -> Self {
        Self {
            program,
            module,
            library_calls,
            scopes: Vec::new(),
            functions: Vec::new(),
            emitted: FxHashMap::default(),
            symbols: FxHashSet::default(),
            suffixes: FxHashMap::default(),
            current: None,
            markers: Vec::new(),
            type_sizes: FxHashMap::default(),
            spent: Spent::default(),
        }
    }

    fn location(&self, place: Place) -> Location {
        Location::new(&self.program.files[place.file as usize], place.line, place.column)
    }

    fn evaluate(&mut self, b: Builder, scope: ScopeId, term: TermId) -> Result<Meaning> {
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
        let meaning = with_stack(|| self.evaluate_shape(b, scope, term));
        self.spent.depth -= 1;
        meaning
    }

    fn evaluate_shape(&mut self, b: Builder, scope: ScopeId, term: &'a Term) -> Result<Meaning> {
        Ok(Meaning::Data(match &term.shape {
            Shape::Integer(value) if self.ty(b, scope, term.ty)?.is_f64() => b.double(*value as f64),
            Shape::Integer(value) => b.int(*value),
            Shape::Double(value) => b.double(*value),
            Shape::Bool(value) => b.bool(*value),
            Shape::Local(local, types) => {
                let types = self.types(b, scope, types)?;
                return self.local(scope, *local, types);
            }
            Shape::Global(definition, types) => {
                let instance = (*definition, self.types(b, scope, types)?);
                return self.global(b, instance);
            }
            Shape::Builtin(builtin) => {
                let ty = self.ty(b, scope, term.ty)?;
                let arity = functions::uncurried(ty).0.len();
                return Ok(self.function(Callee::Builtin(*builtin), arity, ty, b.location()));
            }
            Shape::Lambda(binders, body) => {
                let ty = self.ty(b, scope, term.ty)?;
                let callee =
                    Callee::Closure { lambda: (binders.clone(), *body), scope, is_library_function: false };
                return Ok(self.function(callee, binders.len(), ty, b.location()));
            }
            Shape::Apply(function, arguments) => return self.application(b, scope, *function, arguments),
            Shape::Let(bindings, body) => {
                bindings.iter().try_for_each(|(binder, value)| self.define(b, scope, binder, *value))?;
                return self.evaluate(b, scope, *body);
            }
            Shape::If([condition, then, otherwise]) => {
                let condition = self.value(b, scope, *condition)?;
                let branches = [self.branch(b, scope, *then)?, self.branch(b, scope, *otherwise)?];
                b.structured(Kind::If, &[condition], &branches).value()
            }
            Shape::Tuple(parts) => b.tuple(&self.values(b, scope, parts)?),
            Shape::Array(elements) => {
                let ty = self.ty(b, scope, term.ty)?;
                b.simple(Kind::Array, &self.values(b, scope, elements)?, ty)
            }
            Shape::Assert { condition, message, numbers } => {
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
        if let (Shape::Builtin(logic @ (Builtin::And | Builtin::Or)), &[left, right]) =
            (&self.program.terms[function].shape, arguments)
            && !self.is_harmless(right, &mut 24)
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
        use Builtin::{Abs, Add, And, Compare, Length, Max, Min, Multiply, Negate, Not, Or, Subtract};
        let Some(left) = budget.checked_sub(1) else { return false };
        *budget = left;
        match &self.program.terms[term].shape {
            Shape::Integer(_) | Shape::Double(_) | Shape::Bool(_) | Shape::Local(..) => true,
            Shape::Apply(function, operands) => {
                matches!(
                    self.program.terms[*function].shape,
                    Shape::Builtin(
                        Add | Subtract
                            | Multiply
                            | Negate
                            | Abs
                            | Min
                            | Max
                            | Compare(_)
                            | And
                            | Or
                            | Not
                            | Length(_)
                    )
                ) && operands.iter().all(|&operand| self.is_harmless(operand, budget))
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

    /// A block that yields what `fill` returns.
    fn region(
        &mut self,
        b: Builder,
        arguments: &[Type],
        fill: impl FnOnce(&mut Self, Builder, &[Value]) -> Result<Value>,
    ) -> Result<Block> {
        if self.spent.regions == NESTING {
            return Err(error(
                b,
                format!("loops, branches and functions nest more than {NESTING} deep, the limit"),
            ));
        }
        let block = Block::new(arguments, b.location());
        let inside = Builder::at_end(block, b.location());
        self.spent.regions += 1;
        let value = with_stack(|| fill(self, inside, &block.arguments()))?;
        self.spent.regions -= 1;
        inside.yield_values(&[value]);
        Ok(block)
    }
}

fn error(b: Builder, message: String) -> Diagnostic {
    Diagnostic::error(b.location().position(), message)
}
