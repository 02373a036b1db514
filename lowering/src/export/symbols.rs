//! The names of the functions of an exported module.

use crate::shared::abi::{Names, SHAPES, WORKSPACE, lowered_entries, packed};
use crate::shared::marks::PREFIX;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Attribute, Builder, Module, OwnedModule};
use rustc_hash::FxHashMap;
use std::path::Path;

/// Gives every function a name that C allows, the entries first so that they get the ones they want. Returns the names
/// that the entries had.
pub(super) fn name_functions(module: Module) -> Vec<String> {
    let entries = lowered_entries(module);
    let source = entries.first().and_then(|entry| entry.location().position());
    let stem = source.as_ref().and_then(|position| Path::new(&position.file).file_stem()?.to_str());
    let chosen = module.attribute(PREFIX).and_then(Attribute::as_string);
    let prefix = chosen.as_deref().or(stem).unwrap_or("program");
    let endings = ["", SHAPES, WORKSPACE].map(|ending| [ending.to_owned(), packed(ending)]).concat();
    let endings: Vec<_> = endings.iter().map(String::as_str).collect();
    let (mut functions, mut names) = (module.functions(), Names::default());
    functions.sort_by_key(|function| !function.is_public());
    let mut symbol = |name: &str| names.fresh_global(prefix, name, &endings);
    let symbols: FxHashMap<_, _> = functions.iter().map(|f| (f.name(), symbol(&f.name()))).collect();
    let old_names = entries.iter().map(|entry| entry.name()).collect();
    rename(module, |name| symbols[name].clone());
    old_names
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
