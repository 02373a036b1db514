//! Where a guess looks for NaN: wherever a value in doubt could lose one, and in its results.
//!
//! | a value in doubt is | treatment |
//! |---|---|
//! | compared, only to choose between doubles | those become NaN if it is, which keeps a loop free of exits |
//! | compared otherwise, or made an integer | tried first |
//! | in a result whose elements are written about once | tested as it is stored, and tried when its function ends |
//! | in a result that holds totals | tried when the entry ends, by reading it again |

use super::depths::Depths;
use super::doubt::{Doubt, doubles_chosen_by};
use crate::shared::abi::is_argument;
use crate::shared::flow::function_of;
use crate::shared::loops::is_loop;
use crate::shared::marks::TRIAL;
use crate::shared::workspace::place_on_stack;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::{Address, CopyRun, Entry, REDUCTION, SEQUENTIAL};
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Attribute, Builder, Module, Op, Type, Value};
use dsmooth_dialects::scf::For;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Places {
    decisions: Vec<Op>,
    /// Stores and copies.
    writes: Vec<Op>,
    read_again: Vec<Destination>,
}

/// The parameters of an exported function for one leaf of its result.
struct Destination {
    buffer: Value,
    extents: Vec<Value>,
}

impl Places {
    pub(super) fn of(module: Module, doubt: &Doubt, depths: &mut Depths) -> Self {
        let mut places = Self { decisions: doubt.decisions.clone(), ..Self::default() };
        let exported = module.functions().into_iter().filter(|function| function.is_public());
        let destinations = exported.filter_map(|function| function.cast()).flat_map(destinations);
        let mut seen = FxHashSet::default();
        for destination in destinations.filter(|it| doubt.includes(it.buffer)) {
            // A store's first operand is its value, and a copy's is its source.
            let mut writes = doubt.buffers.writes(destination.buffer).to_vec();
            writes.retain(|write| doubt.includes(write.operand(0)));
            let rank = destination.extents.len();
            if writes.iter().any(|&write| depths.of(write) > rank || ends_tile(write)) {
                places.read_again.push(destination);
            } else {
                places.writes.extend(writes.into_iter().filter(|&write| seen.insert(write)));
            }
        }
        places
    }

    pub(super) fn add_trials(self) {
        let mut flags = FxHashMap::default();
        for write in self.writes {
            let function = function_of(write);
            let flag = *flags.entry(function).or_insert_with(|| add_flag(function));
            let b = Builder::after(write);
            let is_sound = match write.cast::<CopyRun>() {
                Some(copy) => are_numbers(b, copy.target(), copy.count()),
                None => is_number(b, write.operand(0)),
            };
            b.store(b.and(b.load(flag), is_sound), flag);
        }
        for Destination { buffer, extents } in self.read_again {
            let b = Builder::before(buffer.block().terminator());
            let count = extents.into_iter().fold(b.int(1), |count, extent| b.mul(count, extent));
            give_up_unless(b, are_numbers(b, Address { buffer, offset: b.int(0) }, count));
        }
        // This changes the operands of other decisions, so those are read only now.
        self.decisions.into_iter().for_each(guard_decision);
    }
}

fn destinations(entry: Entry) -> Vec<Destination> {
    let mut destinations: Vec<Destination> = Vec::new();
    for parameter in entry.body().arguments().into_iter().filter(|&parameter| !is_argument(parameter)) {
        match destinations.last_mut() {
            Some(last) if parameter.ty().is_i64() => last.extents.push(parameter),
            _ => destinations.push(Destination { buffer: parameter, extents: Vec::new() }),
        }
    }
    destinations
}

/// Whether it follows a loop that holds a tile of totals. Tests there would keep those out of vectors.
fn ends_tile(write: Op) -> bool {
    let is_tile =
        |repeated: For| repeated.result_count() > 1 && (repeated.is(SEQUENTIAL) || repeated.is(REDUCTION));
    write.ancestors().any(is_loop) && write.block().ops().into_iter().filter_map(Op::cast).any(is_tile)
}

/// A truth value on the stack, which starts true and is tried when `function` ends.
fn add_flag(function: Function) -> Address {
    let b = Builder::before(function.body().first().expect("a body has a terminator"));
    let flag = Address { buffer: b.alloc(Type::i1(), &[b.int(1)]), offset: b.int(0) };
    flag.buffer.op().into_iter().for_each(|allocation| place_on_stack(allocation, 1));
    b.store(b.bool(true), flag);
    let end = Builder::before(function.body().terminator());
    give_up_unless(end, end.load(flag));
    flag
}

fn guard_decision(decision: Op) {
    let (b, chosen) = (Builder::before(decision), doubles_chosen_by(decision));
    let tests = decision.operands().into_iter().map(|operand| is_number(b, operand));
    let is_sound = tests.reduce(|all, test| b.and(all, test)).expect("a decision has an operand");
    let Some(chosen) = chosen else { return give_up_unless(b, is_sound) };
    for value in chosen {
        let (uses, b) = (value.uses(), Builder::after(value.op().expect("a choice made it")));
        let passed_on = b.select(is_sound, value, b.float(value.ty(), f64::NAN));
        uses.into_iter().for_each(|used| used.user.set_operand(used.position, passed_on));
    }
}

fn give_up_unless(b: Builder, condition: Value) {
    b.check(condition, "", &[]).set_attribute(TRIAL, Attribute::unit());
}

fn is_number(b: Builder, value: Value) -> Value {
    b.compare(Predicate::Eq, value, value)
}

/// Whether the `count` doubles from `start` on hold no NaN.
fn are_numbers(b: Builder, start: Address, count: Value) -> Value {
    let search = b.for_loop(b.up_to(count), &[b.bool(true)], |b, index, so_far| {
        let element = b.load(Address { offset: b.add(start.offset, index), ..start });
        vec![b.and(so_far[0], is_number(b, element))]
    });
    search.mark(REDUCTION);
    search.value()
}
