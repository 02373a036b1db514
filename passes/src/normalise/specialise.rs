//! Removes function values by evaluating them at compile time.
//!
//! That always works, because arrays, tuples, branches and loop states hold only data, and nothing is recursive:
//! the code that an `apply` runs depends on no run-time value. Each lambda and higher-order function becomes one
//! first-order *instance* for each [`Shape`] that it is applied to, with the captured data as parameters. The
//! instances that are small or called once are then inlined.

use super::call_graph::{Functions, recursion};
use super::closure::{Closure, Known, Shape, is_function};
use super::{SPECIALISE, inline};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Block, Builder, Kind, Module, NewOp, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The program may grow to this many times its size, plus [`GROWTH_ALLOWANCE`] ops.
const GROWTH_FACTOR: usize = 50;
const GROWTH_ALLOWANCE: usize = 500_000;

type Environment = FxHashMap<Value, Known>;

pub(super) fn run(module: Module) -> Result<(), Diagnostic> {
    let functions = Functions::of(module)?;
    let live = functions.callees_first()?;
    let limit = GROWTH_FACTOR * module.walk().len() + GROWTH_ALLOWANCE;
    let mut specialiser = Specialiser { functions, instances: FxHashMap::default(), limit, emitted: 0 };
    // Instances are keyed by the lambdas of the old bodies, so those stay until the end.
    let mut replaced = Vec::new();
    for function in live {
        if is_higher_order(function) && function.is_public() {
            let name = function.name();
            return Err(function.error(format!("`{name}` cannot be an entry: it takes or gives a function")));
        }
        if !is_higher_order(function) && function.walk().into_iter().any(SPECIALISE.applies_to) {
            let location = function.location();
            let body = specialiser.region(function.body(), &mut Environment::default())?;
            let new = NewOp { regions: &[body], ..NewOp::default() };
            Builder::before(*function).at(location).create_like(*function, new);
            replaced.push(function);
        }
    }
    let instances: FxHashSet<_> =
        specialiser.instances.into_values().flatten().map(|it| it.function).collect();
    for function in replaced {
        function.erase();
    }
    inline::shrink(module, |function| instances.contains(&function))
}

fn is_higher_order(function: Function) -> bool {
    function.body().arguments().into_iter().chain(function.body().yielded()).any(is_function)
}

/// A first-order function that takes and gives the data of values of known shapes.
#[derive(Clone)]
struct Instance {
    function: Function,
    results: Rc<Shape>,
}

struct Specialiser {
    functions: Functions,
    /// By the lambda or function, and the shape of what it captures and takes. `None` while it is being made.
    instances: FxHashMap<(Op, Shape), Option<Instance>>,
    limit: usize,
    emitted: usize,
}

impl Specialiser {
    /// A copy of a block that takes and gives data.
    fn region(&mut self, block: Block, environment: &mut Environment) -> Result<Block, Diagnostic> {
        let copy = block_like(&block.arguments(), block);
        environment.extend(block.arguments().into_iter().zip(copy.arguments().into_iter().map(Known::Data)));
        let b = Builder::at_end(copy, block.terminator().location());
        block.all_ops().into_iter().try_for_each(|op| self.evaluate(b, op, environment))?;
        Ok(copy)
    }

    fn evaluate(&mut self, b: Builder, op: Op, environment: &mut Environment) -> Result<(), Diagnostic> {
        self.emitted += 1;
        let operands = look_up(environment, &op.operands());
        let results = match (op.kind(), operands.first()) {
            (Kind::Lambda, _) => {
                let captured = look_up(environment, &op.inputs());
                vec![Known::Closure(Rc::new(Closure { lambda: op, captured }))]
            }
            (Kind::Apply, Some(Known::Closure(closure))) => {
                self.call(b, op, closure.lambda, &[&closure.captured, &operands[1..]].concat())?
            }
            _ => match op.cast::<Call>().map(|call| self.functions.callee(call)) {
                Some(callee) if is_higher_order(callee) => self.call(b, op, *callee, &operands)?,
                _ => self.copy(b, op, environment)?,
            },
        };
        environment.extend(op.results().into_iter().zip(results));
        Ok(())
    }

    fn copy(&mut self, b: Builder, op: Op, environment: &mut Environment) -> Result<Vec<Known>, Diagnostic> {
        if op.operands().into_iter().chain(op.results()).any(is_function) {
            return Err(op.error(format!("`{}` cannot take or give a function", op.kind().name())));
        }
        let (_, operands) = Shape::split(&look_up(environment, &op.operands()));
        let regions = op.blocks().map(|block| crate::with_stack(|| self.region(block, environment)));
        let regions = &regions.collect::<Result<Vec<_>, _>>()?;
        let new = NewOp { operands: &operands, results: &op.result_types(), attributes: &[], regions };
        Ok(b.create_like(op, new).results().into_iter().map(Known::Data).collect())
    }

    /// Calls the instance of `code` for `given`: what it captures, then its arguments.
    fn call(&mut self, b: Builder, site: Op, code: Op, given: &[Known]) -> Result<Vec<Known>, Diagnostic> {
        let (shape, data) = Shape::split(given);
        self.emitted += shape.size();
        if self.emitted > self.limit {
            let limit = self.limit;
            return Err(site.error(format!("specialising the functions used here needs over {limit} ops")));
        }
        let key = (code, shape);
        let instance = match (self.instances.get(&key), code.cast()) {
            (Some(Some(instance)), _) => instance.clone(),
            (Some(None), Some(function)) => return Err(recursion(site, function)),
            _ => {
                self.instances.insert(key.clone(), None);
                let instance = crate::with_stack(|| self.instantiate(code, &key.1, &data))?;
                self.instances.insert(key, Some(instance.clone()));
                instance
            }
        };
        let call = b.at(site.location()).call(instance.function, &data);
        Ok(instance.results.fill(&call.results()))
    }

    fn instantiate(&mut self, code: Op, shape: &Shape, data: &[Value]) -> Result<Instance, Diagnostic> {
        let original = code.region(0);
        let body = block_like(data, original);
        let parameters = code.inputs().into_iter().chain(original.arguments());
        let mut environment: Environment = parameters.zip(shape.fill(&body.arguments())).collect();
        let b = Builder::at_end(body, original.terminator().location());
        original.ops().into_iter().try_for_each(|op| self.evaluate(b, op, &mut environment))?;
        let (results, returned) = Shape::split(&look_up(&environment, &original.yielded()));
        b.return_values(&returned);
        let name = code.cast::<Function>().map(Function::name).or_else(|| code.location().name());
        let function = self.functions.add(name.as_deref().unwrap_or("lambda"), body, code);
        Ok(Instance { function, results: Rc::new(results) })
    }
}

fn look_up(environment: &Environment, values: &[Value]) -> Vec<Known> {
    values.iter().map(|value| environment.get(value).cloned().unwrap_or(Known::Data(*value))).collect()
}

/// An empty block whose arguments have the types and names of `models`.
fn block_like(models: &[Value], original: Block) -> Block {
    let block = Block::new(&[], original.terminator().location());
    for (position, model) in models.iter().enumerate() {
        block.insert_argument(position, model.ty(), model.location());
    }
    block
}
