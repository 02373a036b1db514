//! Entries that are also called.

use dsmooth_dialects::func::{Call, Function, SIGNATURE};
use dsmooth_dialects::ir::{Attribute, Builder, Mapping, Module, Op};
use rustc_hash::FxHashMap;

fn calls(scope: Op) -> impl Iterator<Item = Call> {
    scope.walk().into_iter().filter_map(Op::cast)
}

/// Entries have a calling convention of their own, so those that are also called get a private twin.
pub(super) fn separate_entries(module: Module) {
    let functions = module.functions_by_name();
    let mut twins: FxHashMap<String, String> = FxHashMap::default();
    for callee in calls(*module).map(Call::callee) {
        let Some(&entry) = functions.get(&callee).filter(|function| function.is_public()) else { continue };
        twins.entry(callee).or_insert_with_key(|callee| {
            let mut name = format!("{callee}.body");
            while module.function(&name).is_some() {
                name.push('_');
            }
            let twin = Builder::before(*entry).copy(*entry, &mut Mapping::default());
            twin.set_attribute("sym_name", Attribute::string(&name));
            twin.remove_attribute(SIGNATURE);
            twin.cast().into_iter().for_each(|twin: Function| twin.set_public(false));
            name
        });
    }
    for call in calls(*module) {
        if let Some(twin) = twins.get(&call.callee()) {
            call.set_attribute("callee", Attribute::symbol(twin));
        }
    }
}
