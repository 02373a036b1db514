//! Moves the body of a loop over parts into a function, which other threads can call.

use super::{MAY_ALIAS, SPREAD};
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, Mapping, Module, Value};
use dsmooth_dialects::scf::For;

pub(super) fn outline(module: Module, parts: For, name: &str) {
    let inputs = parts.inputs().into_iter().chain([parts.index()]);
    let (constants, arguments): (Vec<_>, Vec<_>) =
        inputs.partition(|input| defined_by(*input, Kind::Constant));
    let body =
        Block::new(&arguments.iter().map(|argument| argument.ty()).collect::<Vec<_>>(), parts.location());
    let (b, mut mapping) =
        (Builder::at_end(body, parts.location()), Mapping::of(&arguments, &body.arguments()));
    let ops = parts.body().ops();
    for op in constants.into_iter().filter_map(Value::op).chain(ops.iter().copied()) {
        b.copy(op, &mut mapping);
    }
    b.return_values(&[]);
    let function = module.add_function(name, body, parts.location());
    // What a loop or a call has handed on may be any buffer.
    let is_distinct = |buffer: Value| {
        let is_parameter =
            buffer.op().is_none() && buffer.block().parent().is_some_and(|op| op.kind() == Kind::Func);
        is_parameter || defined_by(buffer, Kind::Alloc) || defined_by(buffer, Kind::Result)
    };
    if !arguments.iter().copied().filter(|argument| argument.ty().buffer_element().is_some()).all(is_distinct)
    {
        function.set_attribute(MAY_ALIAS, Attribute::unit());
    }
    Builder::before(parts.body().terminator()).call(function, &arguments);
    for op in ops.into_iter().rev() {
        op.erase();
    }
    parts.mark(SPREAD);
}

fn defined_by(value: Value, kind: Kind) -> bool {
    value.op().is_some_and(|op| op.kind() == kind)
}
