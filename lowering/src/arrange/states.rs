//! Array states that no iteration changes.

use dsmooth_dialects::ir::{Block, Builder, NewOp, Op, Value, types_of};

/// `ifold (fun a i -> a) z n → z`, for each array state, which the loop would otherwise have to own.
pub(super) fn drop_unchanged_states(op: Op) {
    let body = op.blocks().last().expect("a loop has a body");
    let first_state = op.operand_count() - op.result_count();
    let is_unchanged = |&state: &usize| {
        op.result(state).ty().is_array() && body.terminator().operand(state) == body.argument(state)
    };
    let (dropped, kept): (Vec<_>, Vec<_>) = (0..op.result_count()).partition(is_unchanged);
    if dropped.is_empty() {
        return;
    }
    let pick = |values: &[Value]| kept.iter().map(|&state| values[state]).collect::<Vec<_>>();
    body.terminator().set_operands(&pick(&body.yielded()));
    for &state in dropped.iter().rev() {
        let initial = op.operand(first_state + state);
        op.result(state).replace_uses(initial);
        for block in op.blocks() {
            block.argument(state).replace_uses(initial);
            block.erase_argument(state);
        }
    }
    let (old_operands, old_results) = (op.operands(), pick(&op.results()));
    let operands = &[&old_operands[..first_state], &pick(&old_operands[first_state..])].concat();
    let results = types_of(&old_results);
    let regions: Vec<Block> = (0..op.blocks().count()).map(|position| op.take_region(position)).collect();
    let new = NewOp { operands, results: &results, attributes: &[], regions: &regions };
    let new = Builder::before(op).create_like(op, new);
    old_results.into_iter().zip(new.results()).for_each(|(old, new)| old.replace_uses(new));
    op.erase();
}
