//! The names of the functions of an exported module.

use super::{Caller, Entry, Names, lowered_entries};
use dsmooth_dialects::dps;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Attribute, Builder, Module, OwnedModule};
use rustc_hash::FxHashMap;
use std::path::Path;

pub(super) const SHAPES: &str = "_shapes";
pub(super) const WORKSPACE: &str = "_workspace";
const PACKED: &str = "_packed";

/// The name of the wrapper that takes the arguments of `symbol` as an array of words.
pub(crate) fn packed(symbol: &str) -> String {
    format!("{symbol}{PACKED}")
}

/// Gives every function a name that C allows, the entries first so that they get the ones they want.
pub(super) fn name_functions(module: Module, caller: Caller<'_>) -> Vec<Entry> {
    let lowered = lowered_entries(module);
    let source = lowered.first().and_then(|entry| entry.location().position());
    let stem = source.as_ref().and_then(|position| Path::new(&position.file).file_stem()?.to_str());
    let prefix = match caller {
        Caller::Linker(Some(prefix)) => prefix,
        _ => stem.unwrap_or("program"),
    };
    let endings = ["", SHAPES, WORKSPACE].map(|ending| [ending.to_owned(), packed(ending)]).concat();
    let endings: Vec<_> = endings.iter().map(String::as_str).collect();
    let (mut functions, mut names) = (module.functions(), Names::default());
    functions.sort_by_key(|function| !function.is_public());
    let mut symbol = |name: &str| names.fresh_global(prefix, name, &endings);
    let symbols: FxHashMap<_, _> = functions.iter().map(|f| (f.name(), symbol(&f.name()))).collect();
    let describe = |entry: dps::Entry| Entry {
        name: entry.name(),
        symbol: symbols[&entry.name()].clone(),
        signature: entry.signature().expect("the entry is well formed"),
        position: entry.location().position(),
    };
    let entries = lowered.into_iter().map(describe).collect();
    rename(module, |name| symbols[name].clone());
    entries
}

fn rename(module: Module, new_name: impl Fn(&str) -> String) {
    for op in module.walk() {
        if let Some(function) = op.cast::<Function>() {
            op.set_attribute("sym_name", Attribute::string(&new_name(&function.name())));
        } else if let Some(call) = op.cast::<Call>() {
            op.set_attribute("callee", Attribute::symbol(&new_name(&call.callee())));
        }
    }
}

/// Moves the functions of `companion` into `module`, with `ending` on their names.
pub(super) fn absorb(module: Module, companion: &OwnedModule, ending: &str) {
    rename(**companion, |name| format!("{name}{ending}"));
    let end = Builder::at_end(module.body(), module.location());
    companion.functions().into_iter().for_each(|function| end.adopt(*function));
}
