//! Moves a run of ops into a function of its own.

use crate::shared::marks::MAY_ALIAS;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, Mapping, Module, Op, Value, types_of};
use rustc_hash::FxHashSet;

/// Puts a call in the place of the last of `ops`. They are in one block, and nothing between them uses them.
pub(crate) fn outline(module: Module, ops: &[Op], name: &str) -> Function {
    let last = *ops.last().expect("the run has an op");
    let (place, location) = (Builder::after(last), last.location().unnamed());
    let mut seen: FxHashSet<_> = ops.iter().flat_map(|op| op.results()).collect();
    let inputs = ops.iter().flat_map(|op| op.inputs()).filter(|&input| seen.insert(input));
    let (constants, arguments): (Vec<_>, Vec<_>) = inputs.partition(|&input| is_from(input, Kind::Constant));

    let body = Block::new(&types_of(&arguments), location);
    let (b, mut mapping) = (Builder::at_end(body, location), Mapping::of(&arguments, &body.arguments()));
    for constant in constants.into_iter().filter_map(Value::op) {
        b.copy(constant, &mut mapping);
    }
    for &op in ops {
        b.adopt(op);
        op.walk().into_iter().for_each(|user| user.set_operands(&mapping.get_all(&user.operands())));
    }
    let with_outside_uses = |result: Value| {
        let uses: Vec<_> =
            result.uses().into_iter().filter(|used| used.user.ancestor_in(body).is_none()).collect();
        (!uses.is_empty()).then_some((result, uses))
    };
    let (outputs, uses): (Vec<_>, Vec<_>) =
        ops.iter().flat_map(|op| op.results()).filter_map(with_outside_uses).unzip();
    b.return_values(&outputs);

    let function = module.add_function(name, body, location);
    if !arguments.iter().all(|&argument| argument.ty().buffer_element().is_none() || is_distinct(argument)) {
        function.set_attribute(MAY_ALIAS, Attribute::unit());
    }
    for (result, uses) in place.call(function, &arguments).results().into_iter().zip(uses) {
        uses.into_iter().for_each(|used| used.user.set_operand(used.position, result));
    }
    function
}

/// What a loop or a call has handed on may be any buffer.
fn is_distinct(buffer: Value) -> bool {
    let owner = buffer.block().parent().filter(|_| buffer.op().is_none());
    let is_parameter = owner.is_some_and(|op| op.kind() == Kind::Func && op.attribute(MAY_ALIAS).is_none());
    is_parameter || is_from(buffer, Kind::Alloc) || is_from(buffer, Kind::Result)
}

fn is_from(value: Value, kind: Kind) -> bool {
    value.op().is_some_and(|op| op.kind() == kind)
}
