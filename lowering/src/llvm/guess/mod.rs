//! Runs an entry without the guards of its products, and again with them only if that gives a NaN.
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

mod doubt;
mod trials;

use crate::dps::is_loop;
use crate::prepare::{Callers, functions_with, guarded_product};
use crate::threads::SPREAD;
use doubt::Doubt;
use dsmooth_dialects::dps::{ACCUMULATION, ENTRY, PARALLEL, REDUCTION};
use dsmooth_dialects::fsmooth::{Guard, Scale};
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Attribute, Builder, Kind, Mapping, Module, Op, Value};
use dsmooth_dialects::scf::For;
use dsmooth_passes::Options;
use rustc_hash::{FxHashMap, FxHashSet};

/// On an exported function: it is a guess, and this is the name of its careful copy.
pub(super) const GUESS: &str = "dps.guess";

/// On a function: it is a careful copy.
pub(super) const CAREFUL: &str = "dps.careful";

/// On an `fsmooth.check`: the guess is given up if it fails.
pub(super) const TRIAL: &str = "dps.trial";

/// A guard counts this many times more for each loop around it.
const TRIPS: usize = 8;

/// A loop that is known to make no more trips than this counts as none.
const FEW_TRIPS: i64 = 16;

/// This many guards cost less than looking for NaN does.
const FEW_GUARDS: usize = 2 * TRIPS;

/// Leaves no `fsmooth.scale` in a module whose entries have been exported.
pub(super) fn guess(module: Module, options: &Options) {
    let products = products_in(*module);
    let mut depths = Depths { callers: Callers::new(module), known: FxHashMap::default() };
    let weights = products.iter().map(|product| TRIPS.saturating_pow(depths.of(**product) as u32));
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
    for product in products_in(*module) {
        product.replace(&[guarded_product(product, options.float_mode)]);
    }
}

fn products_in(scope: Op) -> Vec<Scale> {
    scope.walk().into_iter().filter_map(Op::cast).collect()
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

/// How many long loops are around each op, with those around the calls of its function.
struct Depths {
    callers: Callers,
    /// For functions.
    known: FxHashMap<Op, usize>,
}

impl Depths {
    fn of(&mut self, op: Op) -> usize {
        let repeats =
            |around: &Op| is_loop(*around) && around.attribute(SPREAD).is_none() && !is_short(*around);
        let function = op.ancestors().find(|it| it.kind() == Kind::Func).expect("the op is in a function");
        if !self.known.contains_key(&function) {
            let calls = self.callers.calls_of(function).to_vec();
            let depth = calls.into_iter().map(|call| dsmooth_dialects::with_stack(|| self.of(call))).max();
            self.known.insert(function, depth.unwrap_or(0));
        }
        self.known[&function] + op.ancestors().filter(repeats).count()
    }
}

fn is_short(repeated: Op) -> bool {
    let Some(range) = repeated.cast().map(For::range) else { return false };
    let bounds = range.lower.as_int().zip(range.upper.as_int());
    bounds.is_some_and(|(lower, upper)| upper.saturating_sub(lower) <= FEW_TRIPS)
}
