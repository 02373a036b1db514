//! Compiling an entry for the small sizes of one call, so that its short loops have constant counts.

use crate::analysis::cost;
use dsmooth_dialects::data::{ElementsView, TensorView};
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Builder, Kind, Module, Op, Use, Value};
use rustc_hash::FxHashSet;

/// The largest length or integer that is worth code of its own. Longer loops are better in vector lanes than unrolled.
const SMALL: i64 = 6;

/// Which parameters of an entry may set the count of a loop.
#[derive(Clone, Debug)]
pub struct SizeParameters(Vec<bool>);

/// For each parameter of an entry, its lengths or its value, where they are small and may set the count of a loop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sizes(Vec<Vec<Option<i64>>>);

impl SizeParameters {
    /// `entry` must be first-order and free of tuples. Without a loop in a loop, no size matters.
    pub fn of(module: Module, entry: Function) -> Self {
        let has_nest = module.walk().into_iter().any(may_be_inner_loop);
        let matters = |parameter: Value| {
            has_nest && (parameter.ty().is_array() || parameter.ty().is_i64() && is_size(module, parameter))
        };
        Self(entry.body().arguments().into_iter().map(matters).collect())
    }

    /// Whether no call has any [`Sizes`].
    pub fn is_empty(&self) -> bool {
        !self.0.contains(&true)
    }

    /// Those of a call with these leaves, unless it has none.
    pub fn sizes(&self, arguments: &[TensorView<'_>]) -> Option<Sizes> {
        let of_argument = |(argument, &matters): (&TensorView<'_>, &bool)| {
            let sizes = match (argument.shape, argument.elements) {
                _ if !matters || argument.shape.contains(&0) => Vec::new(),
                ([], ElementsView::Index(&[value])) => vec![value],
                (shape, _) => shape.iter().map(|&length| length as i64).collect(),
            };
            sizes.into_iter().map(|size| (1..=SMALL).contains(&size).then_some(size)).collect()
        };
        let sizes: Vec<Vec<_>> = arguments.iter().zip(&self.0).map(of_argument).collect();
        sizes.iter().flatten().any(Option::is_some).then_some(Sizes(sizes))
    }
}

impl Sizes {
    /// Promises that `entry` is only ever called with these sizes.
    pub fn fix(&self, entry: Function) {
        let b = Builder::before(entry.body().first().expect("a function has a terminator"));
        for (parameter, sizes) in entry.body().arguments().into_iter().zip(&self.0) {
            if let (true, &[Some(value)]) = (parameter.ty().is_i64(), &sizes[..]) {
                parameter.replace_uses(b.int(value));
            }
        }
        entry.set_fixed_lengths(&self.0);
    }
}

/// A function that is called may be called in a loop, and a primitive has loops of its own.
fn may_be_inner_loop(op: Op) -> bool {
    let is_loop = op.cast::<Loop>().is_some() || op.kind().dialect() == "mtilde";
    let repeats = |around: Op| cost::repeats(around) && around.kind().dialect() != "diff";
    let is_called = |around: Op| around.cast::<Function>().is_some_and(|function| !function.is_public());
    is_loop && op.ancestors().skip(1).any(|around| repeats(around) || is_called(around))
}

/// Whether arithmetic leads from an integer to the count of a loop, or to a divisor.
fn is_size(module: Module, integer: Value) -> bool {
    let functions = module.functions_by_name();
    let (mut pending, mut seen) = (vec![integer], FxHashSet::default());
    while let Some(value) = pending.pop() {
        for Use { user, position } in if seen.insert(value) { value.uses() } else { Vec::new() } {
            match (user.kind(), position) {
                (Kind::DivSI | Kind::RemSI, 1) => return true,
                (_, 0) if user.cast::<Loop>().is_some() => return true,
                (kind, _) if kind.dialect() == "arith" && user.value().ty().is_i64() => {
                    pending.push(user.value())
                }
                _ if let Some(callee) =
                    user.cast::<Call>().and_then(|call| functions.get(&call.callee())) =>
                {
                    pending.push(callee.body().argument(position));
                }
                _ => {}
            }
        }
    }
    false
}
