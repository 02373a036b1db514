//! The entries of a module, and the symbols of their functions.

use crate::shared::marks::SOURCE_NAME;
use dsmooth_dialects::Position;
use dsmooth_dialects::data::Signature;
use dsmooth_dialects::dps::Entry;
use dsmooth_dialects::ir::Module;

pub(crate) const SHAPES: &str = "_shapes";
pub(crate) const WORKSPACE: &str = "_workspace";
const PACKED: &str = "_packed";

/// The name of the wrapper that takes the arguments of `symbol` as an array of words.
pub(crate) fn packed(symbol: &str) -> String {
    format!("{symbol}{PACKED}")
}

/// An entry as its callers know it.
#[derive(Clone, Debug)]
pub(crate) struct Export {
    pub(crate) name: String,
    pub(crate) symbol: String,
    pub(crate) signature: Signature,
    pub(crate) position: Option<Position>,
}

impl Export {
    pub(crate) fn shapes_symbol(&self) -> String {
        format!("{}{SHAPES}", self.symbol)
    }

    pub(crate) fn workspace_symbol(&self) -> String {
        format!("{}{WORKSPACE}", self.symbol)
    }
}

/// The entries of a module that has been exported.
pub(crate) fn exports(module: Module) -> Vec<Export> {
    let describe = |entry: Entry| {
        Some(Export {
            name: entry.attribute(SOURCE_NAME)?.as_string()?,
            symbol: entry.name(),
            signature: entry.signature()?,
            position: entry.location().position(),
        })
    };
    lowered_entries(module).into_iter().filter_map(describe).collect()
}

/// The public functions of a `dps` module.
pub(crate) fn lowered_entries(module: Module) -> Vec<Entry> {
    module.functions().into_iter().filter(|function| function.is_public()).filter_map(|f| f.cast()).collect()
}
