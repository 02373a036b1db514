//! Loops and branches as blocks.

use super::function::Emitter;
use super::ops::Llvm;
use super::runs::WholeRun;
use super::types::lowered_types;
use crate::shared::marks::SPREAD;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::{PARALLEL, REDUCTION, SEQUENTIAL};
use dsmooth_dialects::func::Call;
use dsmooth_dialects::ir::llvm::{AccessGroup, LoopHint};
use dsmooth_dialects::ir::{Attribute, Block, Kind, NewOp, Op, Value};
use dsmooth_dialects::scf::For;

/// So many loads hide the wait for a sum. Taking several vectors at a time would only leave more terms over.
const MANY_LOADS: usize = 5;

impl Emitter<'_> {
    pub(super) fn for_loop(&mut self, repeated: For, operands: &[Value]) -> Vec<Value> {
        if let Some(run) = WholeRun::of(repeated) {
            self.whole_run(run);
            Vec::new()
        } else if let Some(call) = spread_call(repeated) {
            self.spread(repeated, call);
            Vec::new()
        } else {
            self.counted_loop(repeated, operands)
        }
    }

    /// ```text
    /// header(i, states): if i < upper then body else exit
    /// body:              ...; header(i + step, next states)
    /// ```
    fn counted_loop(&mut self, repeated: For, operands: &[Value]) -> Vec<Value> {
        let (&[lower, upper, step], initial) = operands.split_first_chunk().expect("a loop has a range");
        let header = self.start_loop(&[&[lower], initial].concat());
        let mut carried = header.arguments();
        let index = carried[0];
        let exit = self.continue_if(self.b.compare(Predicate::Lt, index, upper));

        let hint = hint(repeated);
        self.access_group = if let Some(LoopHint::Independent(group)) = hint { Some(group) } else { None };
        let next_states = self.block(repeated.body(), &carried);
        self.access_group = None;

        let attributes = &[("overflowFlags", Attribute::no_signed_wrap())];
        let new = NewOp { operands: &[index, step], results: &[index.ty()], attributes, regions: &[] };
        let next_index = self.b.create(Kind::AddI, new).value();
        let back_edge = self.b.jump(header, &[&[next_index], &next_states[..]].concat());
        if let Some(hint) = hint {
            hint.attach(back_edge);
        }
        self.enter(exit);
        carried.split_off(1)
    }

    pub(super) fn while_loop(&mut self, op: Op, initial: &[Value]) -> Vec<Value> {
        let header = self.start_loop(initial);
        let mut states = self.block(op.region(0), &header.arguments());
        let exit = self.continue_if(states.remove(0));
        let next = self.block(op.region(1), &states);
        self.b.jump(header, &next);
        self.enter(exit);
        states
    }

    pub(super) fn branch(&mut self, op: Op, condition: Value) -> Vec<Value> {
        let starts = [self.new_block(&[]), self.new_block(&[])];
        let join = self.new_block(&lowered_types(&op.results()));
        self.b.fork(condition, starts[0], starts[1]);
        let mut regions = op.blocks();
        for start in starts {
            self.enter(start);
            let values = regions.next().map(|region| self.block(region, &[])).unwrap_or_default();
            self.b.jump(join, &values);
        }
        self.enter(join);
        join.arguments()
    }

    fn start_loop(&mut self, initial: &[Value]) -> Block {
        let header = self.new_block(&lowered_types(initial));
        self.b.jump(header, initial);
        self.enter(header);
        header
    }

    /// Goes on in a loop's body, and gives the block for when the loop is over.
    fn continue_if(&mut self, condition: Value) -> Block {
        let (body, exit) = (self.new_block(&[]), self.new_block(&[]));
        self.b.fork(condition, body, exit);
        self.enter(body);
        exit
    }
}

/// The loop's call, if it may be run on several threads.
fn spread_call(parts: For) -> Option<Call> {
    if parts.is(SPREAD) { parts.body().first()?.cast() } else { None }
}

/// What the vectoriser is told about a loop.
fn hint(repeated: For) -> Option<LoopHint> {
    if repeated.is(SEQUENTIAL) {
        return Some(LoopHint::NoVectors);
    }
    let loads = repeated.body().ops().into_iter().filter(|op| op.kind() == Kind::Load).count();
    if repeated.is(REDUCTION) && loads >= MANY_LOADS {
        return Some(LoopHint::NoInterleaving);
    }
    let is_more_than_accesses =
        |op: Op| matches!(op.kind(), Kind::For | Kind::ScfWhile | Kind::Alloc | Kind::Call);
    if repeated.is(PARALLEL) && !repeated.body().nested_ops().into_iter().any(is_more_than_accesses) {
        return Some(LoopHint::Independent(AccessGroup::distinct()));
    }
    None
}
