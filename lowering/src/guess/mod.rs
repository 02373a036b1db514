//! `--guess-products`: runs an entry without the guards of its products, and again with them only if that gives a NaN.
//!
//! ```text
//! f x  →  if f' x meets no NaN then f' x else f x           f' has t * p for each scale t p
//! ```
//!
//! A guard matters only where the plain product is a NaN. So each double of `f'`, the *guess*, is right or is a NaN,
//! and arithmetic keeps it so. The guess is given up before a NaN in [`doubt`] could decide anything or be returned.
//! An entry can always start again, as it writes only its destinations and its workspace.
//!
//! The *careful* copy `f` is seldom run, so LLVM spends no time on it.

mod depths;
mod doubt;
mod trials;

use crate::shared::flow::{Callers, functions_with};
use crate::shared::loops::is_loop;
use crate::shared::marks::{CAREFUL, GUESS};
use crate::shared::products::{expand_guards, products_in};
use crate::shared::validate::is_dps;
use depths::Depths;
use doubt::Doubt;
use dsmooth_dialects::dps::{ACCUMULATION, ENTRY, PARALLEL, REDUCTION};
use dsmooth_dialects::fsmooth::{Guard, Scale};
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Attribute, Builder, Kind, Mapping, Module, Op, Value};
use dsmooth_passes::{Options, Pass};
use rustc_hash::FxHashSet;

pub(crate) const GUESS_PRODUCTS: Pass = Pass {
    name: "guess-products",
    summary: "Run each entry without the guards of its products, and again with them only after a NaN",
    after: &["export", "cut-sections"],
    applies_to: |op| op.kind() == Kind::Scale,
    run: |module, options| {
        if is_dps(module)? {
            guess(module, options);
        }
        Ok(())
    },
};

/// A guard counts this many times more for each loop around it.
const ITERATIONS: usize = 8;

/// This many guards cost less than looking for NaN does.
const FEW_GUARDS: usize = 2 * ITERATIONS;

/// Leaves no `fsmooth.scale` in a module whose entries have been exported.
fn guess(module: Module, options: &Options) {
    let products = products_in(*module);
    let mut depths = Depths::new(module);
    let weights = products.iter().map(|product| ITERATIONS.saturating_pow(depths.of(**product) as u32));
    if weights.fold(0, usize::saturating_add) > options.threshold(FEW_GUARDS, 0) {
        options.record_one("guess", products[0].location());
        let doubt = Doubt::spread(module, &depths.callers, &products);
        let places = trials::Places::of(module, &doubt, &mut depths);
        copy_carefully(module, &depths.callers, &doubt);
        places.add_trials();
        for product in products {
            product.replace(&[guessed_product(product)]);
        }
    }
    expand_guards(*module, options.float_mode);
}

/// The plain product. But a pole is common, and in a vector loop its guard costs little beside the division.
fn guessed_product(product: Scale) -> Value {
    let b = Builder::before(*product);
    let is_in_lanes =
        |around: &Op| [PARALLEL, REDUCTION, ACCUMULATION].iter().any(|it| around.attribute(it).is_some());
    let lanes = product.ancestors().find(|&op| is_loop(op)).filter(is_in_lanes);
    match lanes.is_some_and(|lanes| product.right().is_inside(lanes)) && is_quotient(product.right()) {
        true => b.scale(product.left(), product.right(), Guard::Left),
        false => b.mul(product.left(), product.right()),
    }
}

/// Whether `value` is a quotient, or a constant times one.
fn is_quotient(value: Value) -> bool {
    let divides = |value: Value| value.op().is_some_and(|op| op.kind() == Kind::DivF);
    match value.operands_of(Kind::MulF) {
        Some([quotient, constant]) => divides(quotient) && constant.as_double().is_some(),
        None => divides(value),
    }
}

/// Copies the exported functions that come to a doubtful value, and all that they call.
fn copy_carefully(module: Module, callers: &Callers, doubt: &Doubt) {
    let careful_name = |name: String| format!("{name}.careful");
    let doubtful = functions_with(module, |op| doubt.touches(op));
    let mut pending = module.functions();
    pending.retain(|function| function.is_public() && doubtful.contains(&function.name()));
    let mut copied = FxHashSet::default();
    while let Some(function) = pending.pop() {
        if !copied.insert(function) {
            continue;
        }
        let calls = function.walk().into_iter().filter(|op| op.kind() == Kind::Call);
        pending.extend(calls.map(|call| callers.callee(call)));
        let name = careful_name(function.name());
        let copy = Builder::after(*function).copy(*function, &mut Mapping::default());
        copy.set_attribute("sym_name", Attribute::string(&name));
        copy.set_attribute(CAREFUL, Attribute::unit());
        copy.remove_attribute(ENTRY);
        copy.cast::<Function>().expect("the copy of a function").set_public(false);
        for call in copy.walk().into_iter().filter_map(Op::cast::<Call>) {
            call.set_attribute("callee", Attribute::symbol(&careful_name(call.callee())));
        }
        if function.is_public() {
            function.set_attribute(GUESS, Attribute::string(&name));
        }
    }
}
