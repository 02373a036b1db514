//! `argmax` as the plain scan, which carries the best index from one iteration to the next.

use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Builder, Mapping, Op, Value};

/// The index of the greatest value so far, and that value.
pub(crate) struct Best {
    pub(crate) index: Value,
    pub(crate) value: Value,
}

impl Best {
    /// The states of a search before it has seen anything.
    pub(crate) fn initial(b: Builder, argmax: Loop) -> [Value; 2] {
        let ty = argmax.body().yielded()[0].ty();
        [b.int(0), if ty.is_float() { b.float(ty, f64::NEG_INFINITY) } else { b.int(i64::MIN) }]
    }

    /// The results of a loop with those states, which it names.
    pub(crate) fn found_by(search: Op) -> Self {
        search.region(0).argument(1).set_name("best_index");
        search.region(0).argument(2).set_name("best");
        Self { index: search.result(0), value: search.result(1) }
    }
}

/// Computes the result of `argmax` by one pass over its values.
pub(crate) fn scan(b: Builder, argmax: Loop) -> Value {
    let initial = Best::initial(b, argmax);
    let search = b.for_loop(b.up_to(argmax.count()), &initial, |b, index, best| {
        let value = value_at(b, argmax, index);
        let wins = beats(b, value, best[1]);
        vec![b.select(wins, index, best[0]), b.select(wins, value, best[1])]
    });
    Best::found_by(*search).index
}

pub(crate) fn value_at(b: Builder, argmax: Loop, index: Value) -> Value {
    b.copy_block(argmax.body(), &[index], &mut Mapping::default())[0]
}

/// A NaN beats every number, and nothing beats a NaN.
fn beats(b: Builder, value: Value, best: Value) -> Value {
    match value.ty().is_float() {
        true => b.and(b.not(b.compare(Predicate::Le, value, best)), b.compare(Predicate::Eq, best, best)),
        false => b.compare(Predicate::Gt, value, best),
    }
}
