//! Top-level definitions: the user's become functions, and the library's are expanded where they are used.

use super::functions::{Callee, uncurried};
use super::scopes::{ScopeId, default_type};
use super::{Emitter, Instance, LibraryCalls, Meaning, Result};
use crate::term::{DefinitionId, LIBRARY_FILE, TermKind};
use crate::types::{Class, Ty};
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Block, Builder, Kind, Location, Type, Value};
use dsmooth_dialects::mtilde;
use rustc_hash::FxHashMap;

impl Emitter<'_> {
    /// Emits these first-order definitions as public functions, with all that they use.
    pub(crate) fn entries(mut self, definitions: &[DefinitionId]) -> Result<()> {
        let program = self.program;
        self.symbols.extend(definitions.iter().map(|&entry| program.definitions[entry].name.clone()));
        for &entry in definitions {
            let (instance, definition) = (self.default_instance(entry), &program.definitions[entry]);
            let (function, arity) = self.emit_function(&instance, &definition.name, usize::MAX)?;
            function.set_public(true);
            if arity == self.arity(entry) {
                self.emitted.insert(instance, function);
            }
        }
        self.finish();
        Ok(())
    }

    /// Expands the library's function of this name, with `Double` for whatever its arguments leave open.
    pub(crate) fn expand(mut self, b: Builder, name: &str, arguments: &[Value]) -> Result<Value> {
        let value = self.call_library(b, name, arguments)?;
        self.finish();
        Ok(value)
    }

    fn finish(self) {
        for marker in self.markers {
            marker.erase();
        }
    }

    pub(super) fn call_library(&mut self, b: Builder, name: &str, arguments: &[Value]) -> Result<Value> {
        let mut instance = self.default_instance(self.program.library_definition(name));
        let variables = &self.program.definitions[instance.definition].scheme.variables;
        if let Some(at) = variables.iter().position(|&variable| self.is_row(variable)) {
            let right_side = arguments[arguments.len() - 1].ty();
            instance.types[at] = right_side.element().expect("a right-hand side is an array");
        }
        let function = self.global(b, instance)?;
        self.apply_to_values(b, function, arguments)
    }

    fn default_instance(&self, definition: DefinitionId) -> Instance {
        let variables = self.program.definitions[definition].scheme.variables.iter();
        let prefers_index = |&ty| self.program.types.as_variable(ty).is_some_and(|it| it.prefers_index);
        Instance { definition, types: variables.map(prefers_index).map(default_type).collect() }
    }

    /// How many parameters a definition is written with.
    fn arity(&self, definition: DefinitionId) -> usize {
        match &self.program.terms[self.program.definitions[definition].value].kind {
            TermKind::Lambda(binders, _) => binders.len(),
            _ => 0,
        }
    }

    fn instance_scope(
        &mut self,
        Instance { definition, types }: &Instance,
        call_site: Option<Location>,
    ) -> ScopeId {
        self.root_scope(&self.program.definitions[*definition].scheme.variables, types, call_site)
    }

    pub(super) fn global(&mut self, b: Builder, instance: Instance) -> Result<Meaning> {
        let definition = &self.program.definitions[instance.definition];
        let in_library = definition.place.file == LIBRARY_FILE;
        let caller = if in_library { Some(b.location()) } else { None };
        let scope = self.instance_scope(&instance, caller);
        let (binders, body) = match &self.program.terms[definition.value].kind {
            TermKind::Lambda(binders, body) => (binders, *body),
            TermKind::Integer(_)
            | TermKind::Double(_)
            | TermKind::Bool(_)
            | TermKind::Builtin(_)
            | TermKind::Global(..) => {
                return self.evaluate(b, scope, definition.value);
            }
            _ if in_library => return self.evaluate(b, scope, definition.value),
            _ => return self.top_level_value(b, instance),
        };
        let callee = if !in_library {
            Callee::Definition(instance)
        } else if let Some(op) = self.op_for(&instance) {
            op
        } else {
            Callee::Closure { lambda: (binders.clone(), body), scope, is_library_function: true }
        };
        let ty = self.ty(b, scope, definition.scheme.ty)?;
        Ok(self.function(callee, binders.len(), ty, b.location()))
    }

    /// The op that stands for this instance of a library function.
    fn op_for(&self, instance: &Instance) -> Option<Callee> {
        let definition = &self.program.definitions[instance.definition];
        let mut variables = definition.scheme.variables.iter().zip(&instance.types);
        if !variables.all(|(&variable, ty)| ty.is_f64() || self.is_row(variable)) {
            return None;
        }
        // The op for `matrixSolve` takes only a vector.
        let has_op = |kind: &Kind| kind.is_solve() || instance.types.iter().all(|ty| ty.is_f64());
        let op = mtilde::op_for(&definition.name).filter(has_op).map(Callee::Mtilde);
        let primitive = mtilde::primitive_for(&definition.name).map(Callee::Primitive);
        match self.library_calls {
            LibraryCalls::AsOps => op.or(primitive),
            LibraryCalls::AsPrimitives => primitive,
            LibraryCalls::Expanded => None,
        }
    }

    /// Whether it stands for the elements of a right-hand side.
    fn is_row(&self, variable: Ty) -> bool {
        self.program.types.as_variable(variable).is_some_and(|it| it.class == Class::Row)
    }

    /// A definition with no parameters is computed once by each function that uses it, before anything else.
    fn top_level_value(&mut self, b: Builder, instance: Instance) -> Result<Meaning> {
        let (body, computed) = self.current.as_ref().expect("the user's code is inside a function");
        if let Some(meaning) = computed.get(&instance) {
            return Ok(*meaning);
        }
        let start = body.first().map_or(Builder::at_end(*body, b.location()), Builder::before);
        let value = self.call(start.at(b.location()), instance.clone(), &[])?;
        value.set_name(&self.program.definitions[instance.definition].name);
        let meaning = self.meaning(value);
        self.current.iter_mut().for_each(|(_, computed)| _ = computed.insert(instance.clone(), meaning));
        Ok(meaning)
    }

    pub(super) fn call(&mut self, b: Builder, instance: Instance, arguments: &[Value]) -> Result<Value> {
        let function = match self.emitted.get(&instance) {
            Some(function) => *function,
            None => {
                self.count_instance(b)?;
                let symbol = self.unused_symbol(instance.definition);
                let (function, _) = self.emit_function(&instance, &symbol, arguments.len())?;
                *self.emitted.entry(instance).or_insert(function)
            }
        };
        let passed: Vec<_> = arguments.iter().copied().filter(|argument| !is_unit(argument.ty())).collect();
        Ok(b.call(function, &passed).value())
    }

    fn unused_symbol(&mut self, definition: DefinitionId) -> String {
        let name = &self.program.definitions[definition].name;
        let name = if crate::syntax::is_name(name) { name } else { "operator" };
        let (mut symbol, suffix) = (name.to_owned(), self.suffixes.entry(name).or_default());
        while !self.symbols.insert(symbol.clone()) {
            *suffix += 1;
            symbol = format!("{name}_{suffix}");
        }
        symbol
    }

    /// A function of at most `arity` of the instance's parameters, and how many that is. It takes no `()`.
    fn emit_function(
        &mut self,
        instance: &Instance,
        symbol: &str,
        arity: usize,
    ) -> Result<(Function, usize)> {
        let definition = &self.program.definitions[instance.definition];
        let (location, scope) = (self.location(definition.place), self.instance_scope(instance, None));
        let body = Block::new(&[], location);
        let b = Builder::at_end(body, location);
        let mut inputs = uncurried(self.ty(b, scope, definition.scheme.ty)?).0;
        inputs.truncate(arity);
        let parameter = |&ty| {
            if is_unit(ty) { b.tuple(&[]) } else { body.insert_argument(body.argument_count(), ty, location) }
        };
        let parameters: Vec<_> = inputs.iter().map(parameter).collect();

        let outer =
            (self.current.replace((body, FxHashMap::default())), std::mem::take(&mut self.spent.regions));
        let meaning = self.evaluate(b, scope, definition.value)?;
        b.return_values(&[self.apply_to_values(b, meaning, &parameters)?]);
        (self.current, self.spent.regions) = outer;
        Ok((self.module.add_function(symbol, body, location), inputs.len()))
    }
}

fn is_unit(ty: Type) -> bool {
    ty == Type::tuple(&[])
}
