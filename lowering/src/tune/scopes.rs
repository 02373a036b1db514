//! A scope for the workspace that a transformation takes.

use dsmooth_dialects::ir::{Block, Builder, Op, Value};

/// Moves `op` to the end of `block`, which takes its place as a scope for the workspace that it needs.
pub(super) fn enclose(op: Op, block: Block) {
    let uses: Vec<_> = op.results().into_iter().map(Value::uses).collect();
    let scope = Builder::before(op).scope(block, &op.results());
    op.move_before(block.terminator());
    for (uses, result) in uses.into_iter().zip(scope.results()) {
        uses.into_iter().for_each(|used| used.user.set_operand(used.position, result));
    }
}
