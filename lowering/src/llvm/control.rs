//! Loops and branches as blocks.

use super::function::Emitter;
use super::support::Model;
use super::syntax::{LESS, Llvm, attribute, lowered_types};
use crate::shared::marks::SPREAD;
use dsmooth_dialects::dps::{PARALLEL, REDUCTION, SEQUENTIAL};
use dsmooth_dialects::func::Call;
use dsmooth_dialects::ir::{Attribute, Block, Kind, Op, Value};
use dsmooth_dialects::scf::For;

const MANY_LOADS: usize = 5;

impl Emitter<'_> {
    /// ```text
    /// header(i, states): if i < upper then body else exit
    /// body:              ...; header(i + step, next states)
    /// ```
    pub(super) fn counted_loop(&mut self, op: Op, operands: &[Value]) -> Vec<Value> {
        if let Some((parts, call)) = spread_call(op) {
            self.spread(parts, call);
            return Vec::new();
        }
        let (&[lower, upper, step], initial) = operands.split_first_chunk().expect("a loop has a range");
        let header = self.start_loop(&[&[lower], initial].concat());
        let mut carried = header.arguments();
        let exit = self.continue_if(self.b.icmp(LESS, carried[0], upper));
        let (annotation, access_groups) = annotations(op);
        self.access_groups = access_groups;
        let next_states = self.block(op.region(0), &carried);
        self.access_groups = None;
        let next = self.support.instantiate(self.b, Model::AddWithoutOverflow, &[carried[0], step]).value();
        let back = self.b.jump(header, &[&[next], &next_states[..]].concat());
        annotation.into_iter().for_each(|annotation| back.set_attribute("loop_annotation", annotation));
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

/// The loop and its call, if they may be run on several threads.
fn spread_call(op: Op) -> Option<(For, Call)> {
    let parts = op.cast::<For>().filter(|parts| parts.is(SPREAD))?;
    Some((parts, parts.body().first()?.cast()?))
}

/// What the vectoriser is told about a loop, and about the accesses in it.
fn annotations(op: Op) -> (Option<Attribute>, Option<Attribute>) {
    if op.attribute(SEQUENTIAL).is_some() {
        return (Some(attribute("#llvm.loop_annotation<vectorize = <disable = true>>")), None);
    }
    // So many loads hide the wait for the sum. Taking several vectors a trip would only leave more terms over.
    let loads = op.region(0).ops().into_iter().filter(|op| op.kind() == Kind::Load).count();
    if op.attribute(REDUCTION).is_some() && loads >= MANY_LOADS {
        return (Some(attribute("#llvm.loop_annotation<interleave = <count = 1 : i32>>")), None);
    }
    let is_more_than_accesses =
        |op: Op| matches!(op.kind(), Kind::For | Kind::ScfWhile | Kind::Alloc | Kind::Call);
    if op.attribute(PARALLEL).is_none() || op.region(0).nested_ops().into_iter().any(is_more_than_accesses) {
        return (None, None);
    }
    // Each parse makes a new group, so the two are parsed together.
    let group = "#llvm.access_group<id = distinct[0]<>>";
    let both = Attribute::parse(&format!("[#llvm.loop_annotation<parallelAccesses = {group}>, [{group}]]"));
    let both = both.ok().and_then(Attribute::as_list).expect("upstream's syntax");
    (Some(both[0]), Some(both[1]))
}
