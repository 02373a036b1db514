//! Arrays with few nonzeros in each row, as an identity or a sparse Jacobian has: one fill, and then their stores.
//!
//! ```text
//! build m (fun i -> build n (fun j -> if j = k i then e i j else 0))
//!     →  a = zeros m n;  for i < m: if 0 <= k i < n then a[i][k i] = e i (k i)
//! build m (fun i -> update (zeros n) j e)  →  a = zeros m n;  for i < m: a[i][j] = e
//! ```
//!
//! It is legal when the rows have one length, and nothing in the nest can fail.

use crate::shared::fills::{is_cleared, is_fill};
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::fsmooth::{Build, Write};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Module, Op, Type, Value};
use dsmooth_passes::Options;

/// A row of at most this many elements is best left to be unrolled.
const SHORT: i64 = 16;

pub(super) fn fill_and_patch(module: Module, options: &Options) {
    let is_outermost = |build: &Build| build.parent().is_some_and(|parent| parent.kind() == Kind::Func);
    let builds = module.walk().into_iter().filter_map(Op::cast).filter(is_outermost);
    for build in builds.collect::<Vec<_>>() {
        let b = Builder::before(build.op());
        let patched = if let Some(one_hot) = OneHot::of(build) {
            one_hot.patch(
                b,
                zeros(b, &one_hot.nest, build.value().ty().innermost()),
                &[],
                &mut Mapping::default(),
            )
        } else if let Some((row, writes)) = writes_to_zeros(build) {
            write_rows(b, build, row, &writes)
        } else {
            continue;
        };
        options.record_one("fill-and-patch", build.location());
        build.replace(&[patched]);
    }
}

/// The element that a `build` of one array yields.
fn element_of(build: Build) -> Option<Value> {
    match build.body().yielded()[..] {
        [element] => Some(element),
        _ => None,
    }
}

/// The zeros from which each row starts, and the writes that finish it.
fn writes_to_zeros(build: Build) -> Option<(Build, Vec<Write>)> {
    let is_local = |array: &Value| array.is_used_once() && array.block() == build.body();
    let mut version = element_of(build).filter(is_local)?;
    let mut writes = Vec::new();
    while let Some(write) = version.def::<Write>() {
        writes.push(write);
        version = Some(write.array()).filter(is_local)?;
    }
    let row = version.def::<Build>()?;
    let is_zeros = is_fill(row) && is_cleared(row.body().yielded()[0]);
    let rows_have_one_length = !row.count().is_inside(build.op());
    (is_zeros && rows_have_one_length && is_long(row) && !build.may_fail()).then_some((row, writes))
}

fn write_rows(b: Builder, build: Build, row: Build, writes: &[Write]) -> Value {
    let iteration = |b: Builder, matrix: &[Value], index| {
        let (mut matrix, mut mapping) = (matrix[0], Mapping::of(&[build.index()], &[index]));
        for op in build.body().ops().into_iter().filter(|&op| op != row.op()) {
            let Some(write) = writes.iter().find(|write| write.op() == op) else {
                b.copy(op, &mut mapping);
                continue;
            };
            let (place, value) = ([index, mapping.get(write.indices()[0])], mapping.get(write.written()));
            let apply = if op.kind() == Kind::Update { Builder::update } else { Builder::accumulate };
            matrix = apply(b, matrix, &place, value).unchecked();
            if op.is_as_written() {
                matrix.op().into_iter().for_each(Op::set_as_written);
            }
        }
        vec![matrix]
    };
    b.ifold(build.count(), &[zeros(b, &[build, row], row.value().ty().innermost())], iteration).value()
}

fn is_long(row: Build) -> bool {
    row.count().as_int().is_none_or(|count| count > SHORT)
}

struct OneHot {
    /// Each directly in the one before.
    nest: Vec<Build>,
    /// Where in its row the nonzero is.
    hot: Value,
}

impl OneHot {
    fn of(outermost: Build) -> Option<Self> {
        let inner =
            |outer: &Build| element_of(*outer)?.def::<Build>().filter(|it| it.block() == outer.body());
        let nest: Vec<_> = std::iter::successors(Some(outermost), inner).collect();
        let row = *nest.last()?;
        let choice = element_of(row).filter(|it| it.ty().is_float() && it.is_inside(row.op()))?.op()?;
        let otherwise = match choice.kind() {
            Kind::Select => choice.operand(2),
            Kind::If if choice.result_count() == 1 => choice.region(1).yielded()[0],
            _ => return None,
        };
        let test = choice.operand(0).def::<Compare>().filter(|it| it.predicate() == Some(Predicate::Eq))?;
        let side = test.operands().iter().position(|&it| it == row.index())?;
        let hot = test.operand(1 - side);
        let is_rectangular = nest.iter().all(|it| !it.count().is_inside(outermost.op()));
        let rows_are_alone = nest[1..].iter().all(|it| it.value().is_used_once());
        let is_one_hot = is_cleared(otherwise) && !hot.is_inside(row.op());
        let is_legal = is_one_hot && is_rectangular && rows_are_alone && !outermost.may_fail();
        (is_legal && is_long(row)).then_some(Self { nest, hot })
    }

    /// Stores the nonzeros of the part of `array` at `indices`.
    fn patch(&self, b: Builder, array: Value, indices: &[Value], mapping: &mut Mapping) -> Value {
        let level = self.nest[indices.len()];
        let Some(&inner) = self.nest.get(indices.len() + 1) else {
            let hot = mapping.get(self.hot);
            let store = |b: Builder| {
                let element = b.copy_block(level.body(), &[hot], mapping)[0];
                vec![b.update(array, &[indices, &[hot]].concat(), element).unchecked()]
            };
            return b
                .if_else(b.compare(Predicate::Below, hot, level.count()), store, |_| vec![array])
                .value();
        };
        let iteration = |b: Builder, array: &[Value], index| {
            mapping.set(level.index(), index);
            let before_inner: Vec<_> =
                level.body().ops().into_iter().take_while(|&op| op != inner.op()).collect();
            b.copy_all(&before_inner, mapping);
            vec![self.patch(b, array[0], &[indices, &[index]].concat(), mapping)]
        };
        b.ifold(level.count(), &[array], iteration).value()
    }
}

fn zeros(b: Builder, nest: &[Build], element: Type) -> Value {
    let Some((outer, inner)) = nest.split_first() else { return b.zero(element) };
    b.build(outer.count(), |b, _| zeros(b, inner, element)).unchecked()
}
