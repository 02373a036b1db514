//! Loops of solves with one matrix. They factorise it once, and substitute for all their right-hand sides together.

use super::hoist::hoist_work;
use super::{only_if, rule};
use crate::analysis::condition::positive;
use crate::analysis::cost;
use crate::analysis::shape::Extent;
use crate::analysis::slice::Slice;
use dsmooth_dialects::fsmooth::{Get, Loop};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};
use dsmooth_dialects::mtilde::Primitive;

/// Systems of a constant order of at most this are solved one by one, in scalars.
const TINY: i64 = 6;

rule!(FACTORISE_ONCE, "factorise-once", [MatrixLU], factorise_once);
/// `loop (let f = lu m in b) → let f = lu m in loop b`, where `m` is invariant.
///
/// Any matrix has factors, so that is safe even if the loop makes no iteration. Other solves can then share them.
fn factorise_once(op: Op) -> Option<Rewritten> {
    let matrix = op.cast::<Primitive>()?.operand(0);
    let around = op.parent()?;
    let is_loop = around.cast::<Loop>().is_some() || around.kind() == Kind::While;
    if !is_loop || matrix.is_inside(around) {
        return None;
    }
    op.move_before(around);
    Some(Rewritten)
}

rule!(HOIST_BESIDE_SOLVE, "hoist-beside-solve", [Build, Sum, Ifold], hoist_beside_solve);
/// `hoist-work`, in a loop that holds a solve. The test of the pivots, and a Cholesky factorisation, then leave it
/// before it is differentiated.
fn hoist_beside_solve(op: Op) -> Option<Rewritten> {
    op.region(0).ops().into_iter().find(|inner| inner.kind().is_solve())?;
    hoist_work(op)
}

rule!(
    SOLVE_TOGETHER,
    "solve-together",
    [MatrixSolveLower, MatrixSolveUpper, SolveFactored, SolveFactoredTransposed],
    solve_together
);
/// `loop n (fun i -> .. solve m (v i) ..) → let x = solve m (build n v)ᵀ in loop n (fun i -> .. xᵀ[i] ..)`
fn solve_together(op: Op) -> Option<Rewritten> {
    let around: Loop = op.cast::<Primitive>()?.parent()?.cast()?;
    let mut operands = op.operands();
    let right_side = operands.pop().filter(|it| it.ty().rank() == 1)?;
    if op.is_as_written() || around.checks_itself() || operands.iter().any(|it| it.is_inside(*around)) {
        return None;
    }
    if Extent::of(operands[0], 0).is_at_most(TINY) {
        return None;
    }
    // The right-hand sides are safe to compute, and have the matrix's order, only after the checks before them.
    if around.body().ops().into_iter().take_while(|&earlier| earlier != op).any(Op::may_fail) {
        return None;
    }
    let slice = Slice::of(*around, &[right_side]);
    if slice.needs_any(&around.states()) || !reads_rows(&slice, around) || shares_loops(&slice, right_side) {
        return None;
    }

    let (b, count) = (Builder::before(*around).at(op.location().unnamed()), around.count());
    let order = b.length(operands[0], 0);
    let read = |b: Builder, array, index| b.get(array, index).unchecked();
    let rows = b.build(b.max(count, b.int(0)), |b, index| {
        let mut mapping = Mapping::of(&[around.index()], &[index]);
        slice.copy_ops(b, around.body(), &mut mapping);
        b.build(order, |b, k| read(b, mapping.get(right_side), k)).unchecked()
    });
    let rows = rows.unchecked();
    // With no iteration, the matrix has not been checked.
    let solutions = only_if(b, positive(b, count), |b| {
        let columns = b.build(order, |b, k| b.build(count, |b, i| read(b, read(b, rows, i), k)).unchecked());
        operands.push(columns.unchecked());
        b.primitive(op.kind(), &operands, &[columns.ty()]).results()
    });
    if let Some(computed) = right_side.op().filter(|&it| !cost::is_view(it)) {
        right_side.replace_uses(read(Builder::after(computed), rows, around.index()));
    }
    let b = Builder::before(op);
    Some(op.replace(&[b.build(order, |b, k| read(b, read(b, solutions[0], k), around.index())).unchecked()]))
}

/// Whether each iteration reads a row of its own, so that all the right-hand sides are about as large as that array.
fn reads_rows(slice: &Slice, around: Loop) -> bool {
    let mut reads = slice.ops().iter().filter_map(|op| op.cast::<Get>());
    reads.any(|get| cost::is_view(*get) && get.index() == around.index() && !get.array().is_inside(*around))
}

/// Whether the rest of the iteration needs a loop that leads to the right-hand side, which would then run twice.
fn shares_loops(slice: &Slice, right_side: Value) -> bool {
    let is_used_outside = |value: Value| value.uses().iter().any(|used| !is_in(slice, used.user));
    let loops = slice.ops().iter().filter(|&&op| cost::weight(op).has_loop());
    loops.flat_map(|op| op.results()).any(|result| result != right_side && is_used_outside(result))
}

fn is_in(slice: &Slice, op: Op) -> bool {
    op.ancestors().any(|around| slice.ops().contains(&around))
}
