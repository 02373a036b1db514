//! The IR with each value resolved to a slot of its function's frame, so that running it never calls MLIR.

use super::Violation;
use super::marks::{Mark, Touch};
use super::scalars::{Operation, Value};
use dsmooth_api::data::Leaf;
use dsmooth_dialects::dps::{ACCUMULATION, Access, Destination, Entry, PARALLEL};
use dsmooth_dialects::fsmooth::Check;
use dsmooth_dialects::func::{self, Call};
use dsmooth_dialects::ir::{self, Block, Kind, Module, Op};
use std::collections::HashMap;

/// On the loop over the parts that threads run at once.
const SPREAD: &str = "dps.spread";

pub(super) type Slot = usize;

/// Every function of a module.
pub(super) struct Program {
    pub(super) functions: Vec<Function>,
    pub(super) entry: usize,
    /// The leaves of the entry's result.
    pub(super) leaves: Vec<Leaf>,
}

pub(super) struct Function {
    pub(super) body: Region,
    pub(super) slot_count: usize,
}

pub(super) struct Region {
    pub(super) arguments: Vec<Slot>,
    pub(super) instructions: Vec<Instruction>,
    pub(super) yielded: Vec<Slot>,
}

pub(super) struct Instruction {
    pub(super) action: Action,
    pub(super) operands: Vec<Slot>,
    pub(super) regions: Vec<Region>,
    pub(super) results: Vec<Slot>,
}

pub(super) enum Action {
    Constant(Value),
    Scalar(Operation),
    Check { message: String },
    Call { function: usize },
    For(Option<Mark>),
    If,
    While,
    Argmax,
    Alloc,
    Destination { leaf: usize },
    Scope,
    Retain,
    View,
    Load(Touch),
    Store(Touch),
    Copy,
}

impl Program {
    pub(super) fn resolve(module: Module, entry: &str) -> Result<Self, Violation> {
        let functions = module.functions();
        let missing = || Violation::Unsupported(format!("`{entry}`, which is no lowered entry,"));
        let position = functions.iter().position(|it| it.name() == entry).ok_or_else(missing)?;
        let signature = functions[position].cast().and_then(Entry::signature).ok_or_else(missing)?;
        let resolve = |function: &func::Function| {
            let mut resolver = Resolver { functions: &functions, slots: HashMap::new() };
            Ok(Function { body: resolver.region(function.body())?, slot_count: resolver.slots.len() })
        };
        Ok(Self {
            functions: functions.iter().map(resolve).collect::<Result<_, Violation>>()?,
            entry: position,
            leaves: signature.result.leaves(),
        })
    }
}

struct Resolver<'a> {
    functions: &'a [func::Function],
    slots: HashMap<ir::Value, Slot>,
}

impl Resolver<'_> {
    fn region(&mut self, block: Block) -> Result<Region, Violation> {
        let arguments = self.define(block.arguments());
        let instructions =
            block.ops().into_iter().map(|op| self.instruction(op)).collect::<Result<_, _>>()?;
        Ok(Region { arguments, instructions, yielded: self.find(block.yielded()) })
    }

    fn instruction(&mut self, op: Op) -> Result<Instruction, Violation> {
        let unsupported = || Violation::Unsupported(format!("this `{}`", op.kind().name()));
        Ok(Instruction {
            action: self.action(op).ok_or_else(unsupported)?,
            operands: self.find(op.operands()),
            regions: op.blocks().map(|block| self.region(block)).collect::<Result<_, _>>()?,
            results: self.define(op.results()),
        })
    }

    fn action(&self, op: Op) -> Option<Action> {
        Some(match op.kind() {
            Kind::Constant => Action::Constant(Value::of_constant(op.value())?),
            Kind::Check => Action::Check { message: op.cast::<Check>()?.message() },
            Kind::Call => {
                let callee = op.cast::<Call>()?.callee();
                Action::Call { function: self.functions.iter().position(|it| it.name() == callee)? }
            }
            Kind::For => Action::For(mark(op)),
            Kind::ScfIf => Action::If,
            Kind::ScfWhile => Action::While,
            Kind::Argmax => Action::Argmax,
            Kind::Alloc => Action::Alloc,
            Kind::Result => Action::Destination { leaf: op.cast::<Destination>()?.leaf() },
            Kind::Scope => Action::Scope,
            Kind::Retain => Action::Retain,
            Kind::View => Action::View,
            Kind::Load => Action::Load(if store_of_total(op).is_some() { Touch::Add } else { Touch::Read }),
            Kind::Store => Action::Store(if stores_a_total(op) { Touch::Add } else { Touch::Write }),
            Kind::Copy => Action::Copy,
            _ => Action::Scalar(Operation::of(op)?),
        })
    }

    fn define(&mut self, values: Vec<ir::Value>) -> Vec<Slot> {
        let first = self.slots.len();
        self.slots.extend(values.into_iter().zip(first..));
        (first..self.slots.len()).collect()
    }

    fn find(&self, values: Vec<ir::Value>) -> Vec<Slot> {
        values.iter().map(|value| self.slots[value]).collect()
    }
}

fn mark(repeated: Op) -> Option<Mark> {
    if [PARALLEL, SPREAD].iter().any(|mark| repeated.attribute(mark).is_some()) {
        return Some(Mark::Parallel);
    }
    repeated.attribute(ACCUMULATION).map(|_| Mark::Accumulation)
}

/// The store of `a[i] = a[i] + x`, if `load` is its `a[i]` and nothing else looks at the total.
fn store_of_total(load: Op) -> Option<Op> {
    let mut total = load.value();
    while let [used] = total.uses()[..] {
        match (used.user.kind(), used.position) {
            (Kind::AddF | Kind::AddI, _) | (Kind::SubF, 0) => total = used.user.value(),
            (Kind::Store, 0) => {
                let is_in_place = load.cast::<Access>()?.address() == used.user.cast::<Access>()?.address();
                return is_in_place.then_some(used.user);
            }
            _ => break,
        }
    }
    None
}

fn stores_a_total(store: Op) -> bool {
    let users = store.operand(1).uses().into_iter().map(|used| used.user);
    users.filter(|user| user.kind() == Kind::Load).any(|load| store_of_total(load) == Some(store))
}
