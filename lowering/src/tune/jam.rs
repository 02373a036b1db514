//! Unroll and jam: runs several iterations of a loop side by side, through one copy of each loop inside it.
//!
//! ```text
//! for j { s = for k { f j k }; g j s }  →  for j step 2 { s, t = for k { f j k; f (j+1) k }; g j s; g (j+1) t }
//! ```
//!
//! It is legal when no iteration touches memory that another writes, other than to add to it, and none can fail or
//! allocate. What depends on the outer loop's states runs last, one iteration after another.

use super::strides::Varying;
use crate::shared::access::{Footprint, Iterations};
use crate::shared::loops::has_unit_step;
use crate::shared::ranges::{in_groups, restart};
use dsmooth_dialects::dps::{ACCUMULATION, PARALLEL};
use dsmooth_dialects::ir::{Block, Builder, Mapping, NewOp, Op, Value, types_of};
use dsmooth_dialects::scf::For;

pub(super) fn is_legal(outer: For) -> bool {
    let footprint = Footprint::of(*outer);
    footprint.allocations().is_empty() && can_run_side_by_side(outer, &footprint)
}

/// Whether several iterations can, if each keeps to the workspace that it allocates.
pub(super) fn can_run_side_by_side(outer: For, footprint: &Footprint) -> bool {
    let is_own = |buffer: Value| buffer.op().is_some_and(|op| footprint.allocations().contains(&op));
    let keep_apart = match Iterations::of(outer) {
        Iterations::Independent => true,
        Iterations::OnlyAdd if outer.result_count() == 0 => true,
        _ => footprint.written().all(is_own),
    };
    keep_apart && footprint.always_finishes() && has_unit_step(outer)
}

/// Puts a loop that runs whole groups of `width` iterations before `outer`, which is left with the rest.
pub(super) fn jam(outer: For, width: i64) {
    jam_with_lane(outer, width, None);
}

/// The same, with `number` standing for each iteration's place in its group.
pub(super) fn jam_with_lane(outer: For, width: i64, number: Option<Value>) {
    let b = Builder::before(*outer);
    let [groups, rest] = in_groups(b, outer.range(), width);
    let (varying, chained) = (Varying::with_memory(outer, number), Varying::with_states(outer));
    let is_chained = |op: &Op| chained.reaches(*op);
    let (last, together): (Vec<_>, Vec<_>) = outer.body().ops().into_iter().partition(is_chained);
    let jammed = b.for_loop(groups, &outer.initial(), |b, first, states| {
        let lane = |lane| {
            let mut mapping = Mapping::of(&[outer.index()], &[b.add(first, b.int(lane))]);
            if let Some(number) = number {
                mapping.set(number, b.int(lane));
            }
            mapping
        };
        let mut lanes = Lanes { varying, lanes: (0..width).map(lane).collect() };
        lanes.run(b, &together);
        let mut states = states.to_vec();
        for lane in &mut lanes.lanes {
            lane.set_all(&outer.states(), &states);
            b.copy_all(&last, lane);
            states = lane.get_all(&outer.body().yielded());
        }
        states
    });
    outer.attributes().into_iter().for_each(|(name, mark)| jammed.set_attribute(&name, mark));
    restart(outer, rest, &jammed.results());
}

/// What stands for each value in each of the iterations that run together.
struct Lanes {
    varying: Varying,
    lanes: Vec<Mapping>,
}

impl Lanes {
    /// Between fused ops the lanes take turns, which keeps the stores to each row of a tile together.
    fn run(&mut self, b: Builder, ops: &[Op]) {
        let mut apart = Vec::new();
        for &op in ops {
            if !self.varying.reaches(op) {
                let shared = b.copy(op, &mut self.lanes[0]).results();
                self.lanes.iter_mut().for_each(|lane| lane.set_all(&op.results(), &shared));
            } else if op.has_regions() && !self.varying.controls(op) {
                self.take_turns(b, &std::mem::take(&mut apart));
                self.fuse(b, op);
            } else {
                apart.push(op);
            }
        }
        self.take_turns(b, &apart);
    }

    fn take_turns(&mut self, b: Builder, ops: &[Op]) {
        for lane in &mut self.lanes {
            b.copy_all(ops, lane);
        }
    }

    /// One loop, branch or scope for all the lanes, with the states and results of each.
    fn fuse(&mut self, b: Builder, op: Op) {
        let initial = op.cast::<For>().map(For::initial).unwrap_or_default();
        let control = &op.operands()[..op.operand_count() - initial.len()];
        let operands = &[self.lanes[0].get_all(control), self.gather(&initial)].concat();
        let regions: Vec<_> = op.blocks().map(|block| self.region(b, block)).collect();
        let results = &op.result_types().repeat(self.lanes.len());
        let fused = b.create_like(op, NewOp { operands, results, attributes: &[], regions: &regions });
        // Such a loop may add at any offset from its index, so one lane's iterations can meet another's.
        if fused.attribute(ACCUMULATION).is_some() {
            fused.remove_attribute(PARALLEL);
        }
        self.scatter(&op.results(), &fused.results());
    }

    fn region(&mut self, b: Builder, block: Block) -> Block {
        let arguments = block.arguments();
        let (index, states) = arguments.split_at(arguments.len().min(1));
        let all = [index, &states.repeat(self.lanes.len())].concat();
        let region = Block::new(&types_of(&all), b.location());
        let (b, given) = (Builder::at_end(region, b.location()), region.arguments());
        self.lanes.iter_mut().for_each(|lane| lane.set_all(index, &given[..index.len()]));
        self.scatter(states, &given[index.len()..]);
        self.run(b, &block.ops());
        b.effect(block.terminator().kind(), &self.gather(&block.yielded()));
        region
    }

    fn gather(&self, values: &[Value]) -> Vec<Value> {
        self.lanes.iter().flat_map(|lane| lane.get_all(values)).collect()
    }

    fn scatter(&mut self, values: &[Value], of_all_lanes: &[Value]) {
        for (lane, own) in self.lanes.iter_mut().zip(of_all_lanes.chunks(values.len().max(1))) {
            lane.set_all(values, own);
        }
    }
}
