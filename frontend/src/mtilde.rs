//! The meaning of `mtilde` ops: the library's text.

use crate::emit::{Emitter, LibraryCalls};
use crate::load::Loader;
use crate::term::Checked;
use dsmooth_dialects::ir::{Block, Builder, Location, Module, Op, Value, types_of};
use dsmooth_dialects::mtilde::Primitive;
use dsmooth_dialects::{Diagnostic, mtilde};
use rustc_hash::FxHashSet;

/// Replaces each `mtilde` op by its definition, at the op's location.
pub fn expand_mtilde(module: Module) -> Result<(), Diagnostic> {
    for op in mtilde_ops(module) {
        op.replace(&expand(module, Builder::before(op), op, &op.operands(), LibraryCalls::Expanded)?);
    }
    Ok(())
}

/// The same, but primitives are left whole, also those that the definitions use.
pub fn expand_to_primitives(module: Module) -> Result<(), Diagnostic> {
    for op in mtilde_ops(module).into_iter().filter(|op| op.cast::<Primitive>().is_none()) {
        op.replace(&expand(module, Builder::before(op), op, &op.operands(), LibraryCalls::AsPrimitives)?);
    }
    Ok(())
}

/// Adds a private function for each `mtilde` op in use, for the interpreter to call.
///
/// Its ops have no position, so a failure in it belongs to the op that called it.
pub fn define_mtilde(module: Module) -> Result<(), Diagnostic> {
    let mut defined: FxHashSet<_> = module.functions_by_name().into_keys().collect();
    for op in mtilde_ops(module) {
        let name = mtilde::definition_name(op);
        if defined.insert(name.clone()) {
            let body = Block::new(&types_of(&op.operands()), Location::unknown());
            let b = Builder::at_end(body, Location::unknown());
            b.return_values(&emit_definition(module, b, op, &body.arguments())?);
            module.add_function(&name, body, Location::unknown());
        }
    }
    Ok(())
}

/// Emits what the `mtilde` op `model` computes from other `operands`, with no such op. `b` is in `module`.
pub fn emit_definition(
    module: Module,
    b: Builder,
    model: Op,
    operands: &[Value],
) -> Result<Vec<Value>, Diagnostic> {
    expand(module, b, model, operands, LibraryCalls::Expanded)
}

fn mtilde_ops(module: Module) -> Vec<Op> {
    module.walk().into_iter().filter(|op| op.kind().dialect() == "mtilde").collect()
}

fn expand(
    module: Module,
    b: Builder,
    op: Op,
    operands: &[Value],
    calls: LibraryCalls,
) -> Result<Vec<Value>, Diagnostic> {
    thread_local! {
        static LIBRARY: Checked = Loader::with_library().program;
    }
    let function = match op.cast::<Primitive>() {
        Some(primitive) => primitive.core().to_owned(),
        None => {
            mtilde::function_for(op.kind()).ok_or_else(|| op.error("this is not an op of the library"))?
        }
    };
    let value =
        LIBRARY.with(|library| Emitter::new(library, module, calls).expand(b, &function, operands))?;
    Ok(match op.result_count() {
        1 => vec![value],
        count => (0..count).map(|position| b.project(value, position)).collect(),
    })
}
