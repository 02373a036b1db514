//! A Jacobian as one gradient for each row.
//!
//! ```text
//! jacobian (fun x -> build m (fun i -> e)) v  →  build m (fun i -> gradient (fun x -> e) v)
//! ```
//!
//! That always holds. It pays where one element can be computed without the others: a row then costs a small
//! multiple of its element, however many inputs that reads, and the rest of the row is a fill.

use super::activity::Activity;
use crate::analysis::cost;
use crate::analysis::nesting::loops_within;
use dsmooth_dialects::diff::Request;
use dsmooth_dialects::fsmooth::{Build, Get};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};

/// The most ops in the other `build`s, all of which fusion must bring into the element.
const FUSED: usize = 400;

/// The `build` that makes the outputs of a Jacobian, if each can be computed without the others.
pub(super) fn separable_outputs(request: Request, activity: &Activity) -> Option<Build> {
    if request.kind() != Kind::Jacobian {
        return None;
    }
    let body = request.body();
    let outputs: Build = body.yielded()[0].def()?;
    if outputs.block() != body || outputs.result_count() != 1 {
        return None;
    }
    let is_scalar_work = |op: Op| !cost::total(op.walk()).has_loop();
    let shared = body.ops().into_iter().filter(|&op| op != outputs.op() && activity.reaches(op));
    let arrays: Vec<_> = shared.filter(|&op| !is_scalar_work(op)).collect();
    let is_fused =
        |op: &Op| op.kind() == Kind::Build && op.results().into_iter().all(|it| is_read_once(it, request));
    let size: usize = arrays.iter().map(|op| op.walk().len()).sum();
    if size > FUSED || !arrays.iter().all(is_fused) {
        return None;
    }
    Some(outputs)
}

/// Whether each element of a later array reads at most one element of this one.
fn is_read_once(array: Value, request: Request) -> bool {
    let Some(get) = array.uses().first().and_then(|used| used.user.cast::<Get>()) else { return false };
    array.is_used_once()
        && loops_within(*get, *request).count() <= 1
        && (!get.value().ty().is_array() || is_read_once(get.value(), request))
}

/// The gradients are left as requests. `count` is that of the outputs, which have been computed with their checks.
pub(super) fn by_rows(b: Builder, request: Request, outputs: Build, count: Value) -> Value {
    let body = request.body();
    let row = |b: Builder, index| {
        let element = b.region_like(&body.arguments(), |b, inputs| {
            let mut mapping = Mapping::of(&body.arguments(), inputs);
            mapping.set(outputs.index(), index);
            let before = body.ops().into_iter().take_while(|&op| op != outputs.op());
            before.chain(outputs.body().ops()).for_each(|op| b.copy_unchecked(op, &mut mapping));
            mapping.get_all(&outputs.body().yielded())
        });
        b.request(Kind::Gradient, &request.point(), element).value()
    };
    b.build(count, row).unchecked()
}
