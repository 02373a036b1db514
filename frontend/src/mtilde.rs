//! The meaning of `mtilde` ops: the library's text.

use crate::emit::{Emitter, LibraryCalls};
use crate::load::Loader;
use crate::term::Checked;
use dsmooth_dialects::ir::{Block, Builder, Location, Module, Op, Value, types_of};
use dsmooth_dialects::{Diagnostic, mtilde};
use rustc_hash::FxHashSet;

/// Replaces each `mtilde` op by its definition, at the op's location.
pub fn expand_mtilde(module: Module) -> Result<(), Diagnostic> {
    for (op, function) in mtilde_ops(module) {
        op.replace(&[expand(module, Builder::before(op), &function, &op.operands())?]);
    }
    Ok(())
}

/// Adds a private function `@mtilde.x` for each op `mtilde.x` in use, for the interpreter to call.
///
/// Its ops have no position, so a failure in it belongs to the op that called it.
pub fn define_mtilde(module: Module) -> Result<(), Diagnostic> {
    let mut defined: FxHashSet<_> = module.functions_by_name().into_keys().collect();
    for (op, function) in mtilde_ops(module) {
        if defined.insert(op.kind().name().to_owned()) {
            let body = Block::new(&types_of(&op.operands()), Location::unknown());
            let b = Builder::at_end(body, Location::unknown());
            b.return_values(&[expand(module, b, &function, &body.arguments())?]);
            module.add_function(op.kind().name(), body, Location::unknown());
        }
    }
    Ok(())
}

fn mtilde_ops(module: Module) -> impl Iterator<Item = (Op, String)> {
    module.walk().into_iter().filter_map(|op| Some((op, mtilde::function_for(op.kind())?)))
}

fn expand(module: Module, b: Builder, function: &str, operands: &[Value]) -> Result<Value, Diagnostic> {
    thread_local! {
        static LIBRARY: Checked = Loader::with_library().program;
    }
    LIBRARY
        .with(|library| Emitter::new(library, module, LibraryCalls::Expanded).expand(b, function, operands))
}
