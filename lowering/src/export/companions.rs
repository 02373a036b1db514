//! The functions that tell a caller how much to allocate, each a slice of the entry itself.
//!
//! Usually sizes follow from sizes, and the slice is a little integer arithmetic. Where one depends on the
//! contents of an array, the slice computes that array too, and may then need some workspace of its own.

use super::checks::keep_needed_checks;
use super::results;
use crate::shared::abi::{destinations, lowered_entries, reported_shape};
use crate::shared::kernels::KernelNumber;
use crate::shared::liveness::Liveness;
use crate::shared::marks::{ONE_THREAD, SPREAD};
use crate::shared::prune::prune;
use crate::shared::workspace::takes_workspace;
use dsmooth_dialects::dps::{Address, Entry};
use dsmooth_dialects::ir::{Attribute, Builder, Kind, Mapping, Module, Op, OwnedModule, Type};

/// A module whose entries write the lengths of their results to one more parameter.
pub(super) fn shapes(module: Module) -> OwnedModule {
    let copy = copy_of(module);
    let pairs: Vec<_> = additions(module).into_iter().zip(additions(*copy)).collect();
    let stores = lowered_entries(*copy).into_iter().flat_map(store_shapes).collect();
    let liveness = slice(*copy, stores);
    // A length must come out the same here and in the entry, so neither may regroup what leads to it.
    for (original, copied) in pairs {
        if liveness.keeps(copied) {
            original.clear_fast_math();
            copied.clear_fast_math();
        }
    }
    for (original, copied) in module.functions().into_iter().zip(copy.functions()) {
        if liveness.keeps(*copied) && KernelNumber::called_by(*copied).is_some() {
            original.set_attribute(ONE_THREAD, Attribute::unit());
            copied.set_attribute(ONE_THREAD, Attribute::unit());
        }
    }
    prune(*copy, &liveness);
    copy
}

/// The additions that may be regrouped, in order.
fn additions(module: Module) -> Vec<Op> {
    module.walk().into_iter().filter(|op| op.fast_math().is_some()).collect()
}

/// A module whose entries make the same allocations. One that nothing uses is counted, but needs no memory.
pub(super) fn workspace(module: Module) -> OwnedModule {
    let copy = copy_of(module);
    let allocations = copy.walk().into_iter().filter(|&op| takes_workspace(op)).collect();
    prune(*copy, &slice(*copy, allocations));
    copy
}

fn copy_of(module: Module) -> OwnedModule {
    let copy = OwnedModule::new(module.location());
    let end = Builder::at_end(copy.body(), module.location());
    for function in module.functions() {
        end.copy(*function, &mut Mapping::default());
    }
    run_on_one_thread(*copy);
    copy
}

/// Has the parts of each shared loop run one after another, which gives the same values.
pub(super) fn run_on_one_thread(module: Module) {
    for parts in module.walk().into_iter().filter(|op| op.kind() == Kind::For) {
        parts.remove_attribute(SPREAD);
    }
}

fn store_shapes(entry: Entry) -> Vec<Op> {
    let (leaves, buffer) = (results::leaves(entry), results::add_parameter(entry, Type::i64().buffer()));
    buffer.set_name("lengths");
    let mut stores = Vec::new();
    for destination in destinations(entry) {
        let b = Builder::before(*destination);
        let first: usize = leaves[..destination.leaf()].iter().map(|leaf| leaf.rank).sum();
        for (offset, length) in (first as i64..).zip(reported_shape(destination)) {
            stores.push(b.store(length, Address { buffer, offset: b.int(offset) }));
        }
    }
    stores
}

/// Finds what `effects` need. The entries lose their results.
fn slice(module: Module, effects: Vec<Op>) -> Liveness {
    for entry in lowered_entries(module) {
        for destination in destinations(entry) {
            let element = destination.value().ty().buffer_element().expect("a destination is a buffer");
            destination.replace(&[Builder::before(*destination).alloc(element, &destination.operands())]);
        }
        entry.body().terminator().set_operands(&[]);
        entry.update_type();
    }
    let mut liveness = Liveness::new(module);
    effects.into_iter().for_each(|effect| liveness.keep_effect(effect));
    keep_needed_checks(module, &mut liveness);
    liveness
}
