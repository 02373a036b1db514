//! The loops that an op is in.

use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::Op;

/// The counted loops around `op`, innermost first.
pub(crate) fn loops_around(op: Op) -> impl Iterator<Item = Loop> {
    op.ancestors().skip(1).filter_map(Op::cast)
}

/// Those of them that are inside `scope`, which is no loop itself.
pub(crate) fn loops_within(op: Op, scope: Op) -> impl Iterator<Item = Loop> {
    loops_around(op).take_while(move |it| scope.encloses(it.op()))
}
