//! Functions and calls. A private function follows its [`Convention`]; an entry asks its caller for destinations.

use super::layout::Array;
use super::{Emitter, Parts, Target};
use crate::dps::plan::{Convention, Plan, Return, arrays};
use dsmooth_dialects::dps::{Destination, Entry, KERNEL};
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Block, Builder, Mapping, Module, Type, Value};
use dsmooth_passes::Options;
use rustc_hash::FxHashMap;

/// Adds the lowered form of `source` to `module`. `functions` holds that of each of its callees.
pub(in crate::dps) fn function(
    source: Function,
    module: Module,
    plan: &Plan,
    functions: &FxHashMap<String, Function>,
    options: &Options,
) -> Function {
    let (scalars, arrays, targets) = (Mapping::default(), FxHashMap::default(), FxHashMap::default());
    let mut emitter = Emitter { plan, functions, options, scalars, arrays, targets, allocates: false };
    let body = Block::new(&[], source.location());
    let b = Builder::at_end(body, source.location().unnamed());
    source.body().arguments().into_iter().for_each(|parameter| emitter.parameter(b, parameter));
    let returned = match source.is_public() {
        true => emitter.entry_body(b, source.body()),
        false => emitter.private_body(b, source.body(), plan.convention(&source.name())),
    };
    b.return_values(&returned);
    let lowered = module.add_function(&source.name(), body, source.location());
    if source.is_public() {
        Entry::declare(lowered, source);
    } else if let Some(kernel) = source.attribute(KERNEL) {
        lowered.set_attribute(KERNEL, kernel);
    }
    lowered
}

/// Appends a parameter to the function that `b` is at the top of.
fn add_parameter(b: Builder, ty: Type, name: Option<String>) -> Value {
    let (body, location) = (b.insertion_block(), name.map_or(b.location(), |name| b.location().named(&name)));
    body.insert_argument(body.argument_count(), ty, location)
}

impl Emitter<'_> {
    fn parameter(&mut self, b: Builder, source: Value) {
        let (ty, name) = (source.ty(), source.name());
        let first = add_parameter(b, if ty.is_array() { ty.innermost().buffer() } else { ty }, name.clone());
        let extent = |axis| {
            let given = add_parameter(b, Type::i64(), name.as_ref().map(|name| format!("{name}_n{axis}")));
            source.fixed_length(axis).map_or(given, |length| b.int(length))
        };
        let parts: Vec<_> = [first].into_iter().chain((0..ty.rank()).map(extent)).collect();
        self.bind(b, source, &mut Parts::new(parts));
    }

    fn entry_body(&mut self, b: Builder, source: Block) -> Vec<Value> {
        arrays(source.yielded()).for_each(|(leaf, result)| self.aim(source, result, Target::Result(leaf)));
        self.block(b, source);
        let made: Vec<_> =
            b.insertion_block().all_ops().into_iter().filter_map(|op| op.cast::<Destination>()).collect();
        let b = b.at(source.terminator().location());
        for (leaf, result) in arrays(source.yielded()) {
            if made.iter().all(|destination| destination.leaf() != leaf) {
                let array = &self.arrays[&result];
                array.copy_to(b, &Array::destination(b, leaf, result.ty(), array.extents.clone()));
            }
        }
        let scalars = source.yielded().into_iter().filter(|result| !result.ty().is_array());
        scalars.map(|result| self.scalars.get(result)).collect()
    }

    fn private_body(&mut self, b: Builder, source: Block, convention: &Convention) -> Vec<Value> {
        let mut destinations = FxHashMap::default();
        for (position, result) in
            arrays(source.yielded()).filter(|it| convention.returns[it.0] == Return::Filled)
        {
            let buffer = add_parameter(b, result.ty().innermost().buffer(), Some("out".into()));
            let destination = Array::whole(b, buffer, self.extents(b, self.plan.shape(result)));
            self.aim_unshared(source, position, &destination);
            destinations.insert(position, destination);
        }
        let run = |this: &mut Self, b| {
            this.block(b, source);
            let mut returned = Vec::new();
            for (position, result) in source.yielded().into_iter().enumerate() {
                match convention.returns[position] {
                    Return::Scalar => returned.push(this.scalars.get(result)),
                    Return::Parameter(_) => {}
                    Return::Filled => this.put(b, result, &destinations[&position]),
                    Return::Allocated => {
                        returned.extend(this.acquire(b, source.terminator(), position, None).parts(b))
                    }
                }
            }
            returned
        };
        match convention.returns.contains(&Return::Allocated) {
            true => run(self, b),
            false => self.scoped(b, |this, b| run(this, b).into()),
        }
    }

    pub(super) fn call(&mut self, b: Builder, call: Call) {
        let convention = self.plan.convention(&call.callee());
        let mut arguments = self.pass_arguments(b, call, convention);
        for (position, result) in arrays(call.results()) {
            let storage = match (convention.returns[position], &convention.shapes[position]) {
                (Return::Parameter(parameter), _) => self.arrays[&convention.parameters[parameter]].clone(),
                (Return::Filled, Some(shape)) => {
                    let destination = self.storage(b, result, self.extents(b, shape));
                    arguments.push(b.view(destination.start));
                    destination
                }
                _ => continue,
            };
            self.arrays.insert(result, storage);
        }
        self.allocates |= convention.returns.contains(&Return::Allocated);
        let mut returned =
            Parts::new(b.at(call.location()).call(self.functions[&call.callee()], &arguments).results());
        for (result, how) in call.results().into_iter().zip(&convention.returns) {
            if matches!(how, Return::Scalar | Return::Allocated) {
                self.bind(b, result, &mut returned);
            }
        }
    }

    /// Also binds the callee's parameters, in terms of which the shapes of its results are given.
    fn pass_arguments(&mut self, b: Builder, call: Call, convention: &Convention) -> Vec<Value> {
        for (position, &parameter) in convention.parameters.iter().enumerate() {
            if convention.written.contains(&position) {
                let heir = convention.returns.iter().position(|&how| how == Return::Parameter(position));
                if heir.is_some() {
                    self.remark_on_copy(*call, position);
                }
                let argument = self.acquire(b, *call, position, heir.map(|heir| call.result(heir)));
                self.arrays.insert(parameter, argument);
            } else if let Some(argument) = self.arrays.get(&call.operand(position)) {
                self.arrays.insert(parameter, argument.clone());
            } else {
                self.scalars.set(parameter, self.scalars.get(call.operand(position)));
            }
        }
        convention.parameters.iter().flat_map(|&parameter| self.flatten(b, parameter)).collect()
    }
}
