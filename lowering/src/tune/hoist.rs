//! Moves arithmetic on sizes and offsets out of the loops and branches that it does not depend on.

use crate::shared::integers::is_total_on_integers;
use crate::shared::loops::is_loop;
use dsmooth_dialects::ir::{Kind, Module};

pub(super) fn index_arithmetic(module: Module) {
    for op in module.walk().into_iter().filter(|&op| is_total_on_integers(op)) {
        let around = op.ancestors().skip(1).take_while(|outer| outer.kind() != Kind::Func);
        let free = around.take_while(|&outer| op.operands().iter().all(|operand| !operand.is_inside(outer)));
        if let Some(outermost) = free.filter(|&outer| is_loop(outer)).last() {
            op.move_before(outermost);
        }
    }
    module.share_common_subexpressions();
}
