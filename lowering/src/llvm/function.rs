//! Functions, calls and failures.
//!
//! A function that can fail, or that allocates, takes the ABI's context after its own parameters, and returns
//! a status before its own results.

use super::ops::Llvm;
use super::support::Support;
use super::types::{bundle_type, lowered, lowered_types, status_type};
use crate::shared::abi::{self, MAX_NUMBERS, Status};
use crate::shared::kernels::KernelNumber;
use crate::shared::marks::{CAREFUL, GUESS, MAY_ALIAS, POLL, SECTION, TRIAL};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Check;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::llvm::{self, AccessGroup, Linkage, pointer};
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, Location, Mapping, NewOp, Op, Type, Value};

/// The state of lowering one function.
pub(super) struct Emitter<'a> {
    pub(super) support: &'a mut Support,
    /// Appends to the block being filled, at the location of the op being lowered.
    pub(super) b: Builder,
    pub(super) values: Mapping,
    /// The first block, which holds the stack's arrays.
    pub(super) entry: Block,
    failure: Option<Failure>,
    /// Takes the accesses of the loop being lowered, if its iterations are independent.
    pub(super) access_group: Option<AccessGroup>,
}

/// What a function with a context fails through.
#[derive(Clone, Copy)]
struct Failure {
    context: Value,
    /// Returns its argument as the status.
    exit: Block,
}

/// Puts an `llvm.func` of the same name before `function`.
pub(super) fn lower(function: Function, support: &mut Support) {
    let (has_context, location) = (support.has_context(&function.name()), function.location());
    let results: Vec<_> = function.returned_types().into_iter().map(lowered).collect();
    let entry = declare(function, &results, has_context);
    let mut failure = None;
    if has_context {
        let context = entry.argument(entry.argument_count() - 1);
        let exit = Block::new(&[status_type()], location);
        entry.follow_with(exit);
        leave(function, entry, Failure { context, exit }, &results, support);
        failure = Some(Failure { context, exit });
    }
    let (b, values) = (Builder::at_end(entry, location), Mapping::default());
    let mut emitter = Emitter { support, b, values, entry, failure, access_group: None };
    if function.is_public() {
        emitter.reset_workspace();
    }
    let arguments = &entry.arguments()[..function.body().argument_count()];
    if let Some(kernel) = KernelNumber::called_by(*function) {
        emitter.try_kernel(function, kernel, arguments);
    }
    let returned = emitter.block(function.body(), arguments);
    let status = has_context.then(|| emitter.status(Status::Ok));
    emitter.b.give_back(&[status.as_slice(), &returned].concat());
}

/// Fills the block that returns a failure. A guess that is given up returns what its careful copy does.
fn leave(function: Function, entry: Block, failure: Failure, results: &[Type], support: &mut Support) {
    let (b, status) = (Builder::at_end(failure.exit, function.location()), failure.exit.argument(0));
    let Some(careful) = function.attribute(GUESS).and_then(Attribute::as_string) else {
        return b.give_back(&[vec![status], results.iter().map(|&ty| b.poison(ty)).collect()].concat());
    };
    let values = Mapping::default();
    let mut emitter = Emitter { support, b, values, entry, failure: Some(failure), access_group: None };
    let (again, failed) = (emitter.new_block(&[]), emitter.new_block(&[]));
    b.fork(b.compare(Predicate::Eq, status, emitter.status(Status::GivenUp)), again, failed);
    emitter.enter(failed);
    emitter.b.give_back(&[status]);
    emitter.enter(again);
    emitter.reset_workspace();
    let status = if emitter.support.has_context(&careful) {
        emitter.b.invoke(&careful, &entry.arguments(), &[status_type()])[0]
    } else {
        emitter.b.invoke(&careful, &entry.arguments()[..entry.argument_count() - 1], &[]);
        emitter.status(Status::Ok)
    };
    emitter.b.give_back(&[status]);
}

/// Makes the `llvm.func`, and gives its first block.
fn declare(function: Function, results: &[Type], has_context: bool) -> Block {
    let mut parameters = lowered_types(&function.body().arguments());
    parameters.extend(has_context.then(pointer));
    let returned = bundle_type(&[has_context.then(status_type).as_slice(), results].concat());
    let promise = |&ty: &Type| {
        let is_unaliased = ty == pointer() && function.attribute(MAY_ALIAS).is_none();
        let flag = if is_unaliased { Some("llvm.noalias") } else { ty.is_i1().then_some("llvm.zeroext") };
        Attribute::flag_dictionary(flag)
    };
    let linkage = if function.is_public() { Linkage::External } else { Linkage::Internal };
    let mut attributes = vec![
        ("sym_name", Attribute::string(&function.name())),
        ("function_type", Attribute::of_type(llvm::function(&parameters, returned))),
        ("linkage", linkage.attribute()),
        ("arg_attrs", Attribute::list(&parameters.iter().map(promise).collect::<Vec<_>>())),
        ("no_unwind", Attribute::unit()),
    ];
    let careful = function.attribute(CAREFUL);
    attributes.extend(careful.map(|unit| ("optimize_none", unit)));
    let kernel = KernelNumber::called_by(*function).map(|_| Attribute::unit());
    attributes.extend(function.attribute(SECTION).or(careful).or(kernel).map(|unit| ("no_inline", unit)));
    let entry = Block::new(&parameters, function.location());
    Builder::before(*function).op(
        "llvm.func",
        NewOp { attributes: &attributes, regions: &[entry], ..NewOp::default() },
        &[],
    );
    entry
}

impl Emitter<'_> {
    /// Lowers the ops of a block with these arguments, and gives the operands of its terminator.
    pub(super) fn block(&mut self, block: Block, arguments: &[Value]) -> Vec<Value> {
        self.values.set_all(&block.arguments(), arguments);
        let outside = self.b.location();
        for op in block.ops() {
            self.b = self.b.at(op.location());
            let results = self.op(op);
            self.values.set_all(&op.results(), &results);
        }
        self.b = self.b.at(outside);
        self.values.get_all(&block.yielded())
    }

    fn op(&mut self, op: Op) -> Vec<Value> {
        let operands = self.values.get_all(&op.operands());
        if let Some(call) = op.cast() {
            return self.call(call, operands);
        }
        if let Some(check) = op.cast() {
            self.check(check);
            return Vec::new();
        }
        match op.kind() {
            Kind::For => self.for_loop(op.cast().expect("the op is a loop"), &operands),
            Kind::ScfWhile => self.while_loop(op, &operands),
            Kind::ScfIf => self.branch(op, operands[0]),
            kind if kind.dialect() == "dps" => self.memory(op, &operands),
            _ => vec![self.scalar(op, &operands)],
        }
    }

    fn call(&mut self, call: Call, mut arguments: Vec<Value>) -> Vec<Value> {
        let (callee, results) = (call.callee(), lowered_types(&call.results()));
        if !self.support.has_context(&callee) {
            return self.b.invoke(&callee, &arguments, &results);
        }
        arguments.push(self.context());
        let mut returned = self.b.invoke(&callee, &arguments, &[&[status_type()], &results[..]].concat());
        self.pass_on(returned.remove(0));
        returned
    }

    /// Returns `status` if it is a failure.
    pub(super) fn pass_on(&mut self, status: Value) {
        self.return_unless(self.b.compare(Predicate::Eq, status, self.status(Status::Ok)), |_| status);
    }

    fn check(&mut self, check: Check) {
        if check.attribute(POLL).is_some() {
            let status = self.helper("dsmooth.poll", &[self.context()], &[status_type()])[0];
            return self.pass_on(status);
        }
        if check.attribute(TRIAL).is_some() {
            return self
                .return_unless(self.values.get(check.condition()), |this| this.status(Status::GivenUp));
        }
        let numbers = self.values.get_all(&check.numbers());
        self.return_unless(self.values.get(check.condition()), |this| {
            this.report(*check, &check.message(), &numbers);
            this.status(Status::CheckFailed)
        });
    }

    /// Goes on if `condition` holds, and else returns the status that `failure` gives.
    pub(super) fn return_unless(&mut self, condition: Value, failure: impl FnOnce(&mut Self) -> Value) {
        let (failed, passed) = (self.new_block(&[]), self.new_block(&[]));
        self.b.fork(condition, passed, failed);
        self.enter(failed);
        let status = failure(self);
        self.b.jump(self.failure.expect("the function can fail").exit, &[status]);
        self.enter(passed);
    }

    /// Records the failure of `op` in the context.
    pub(super) fn report(&mut self, op: Op, message: &str, numbers: &[Value]) {
        let texts = [abi::position_text(op).as_str(), message].map(|text| self.support.string(self.b, text));
        let padding = vec![self.b.int(0); MAX_NUMBERS - numbers.len()];
        self.helper("dsmooth.fail", &[&[self.context()], &texts[..], numbers, &padding].concat(), &[]);
    }

    /// Calls a function of `support.mlir`.
    pub(super) fn helper(&mut self, name: &str, arguments: &[Value], results: &[Type]) -> Vec<Value> {
        self.support.import(name);
        self.b.invoke(name, arguments, results)
    }

    pub(super) fn status(&self, status: Status) -> Value {
        self.b.integer(status_type(), status as i64)
    }

    pub(super) fn context(&self) -> Value {
        self.failure.expect("the function can fail or allocates").context
    }

    pub(super) fn new_block(&self, arguments: &[Type]) -> Block {
        Block::new(arguments, Location::unknown())
    }

    /// Places a new block after the current one, and goes on in it.
    pub(super) fn enter(&mut self, block: Block) {
        self.b.insertion_block().follow_with(block);
        self.b = Builder::at_end(block, self.b.location());
    }
}
