//! Fusion: computing an element where it is read, so that its array need not exist.
//!
//! All the rules on `get` are `(build n f)[i] → f i`. They differ in why that does not multiply work. The checks
//! of the `build`, and that of the index, stay where they are.

use super::build_read::Read;
use super::gates::{is_index_gate, is_one_hot};
use super::small_arrays::MOST_CHOICES;
use super::{iteration_at, rule, yielded_for};
use crate::analysis::affine::same_integer;
use crate::analysis::cost::{self, CHEAP, COSTLY, MATHS};
use crate::analysis::shape::{Extent, is_rectangular};
use crate::analysis::slice::Slice;
use crate::analysis::spine::is_zero;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Build, Get, If, Length};
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Rewritten, Value};

/// The most ops, of any cost, in an element that is copied to every read.
const SMALL: usize = 16;
/// The most ops in an element of a tangent that is copied to a few reads.
const MEDIUM: usize = 64;
/// The most ops in an element that moves to its one read. Each link of a chain of maps moves those before it.
const LARGE: usize = 400;
/// The most ops that copying a tangent to several reads may make.
const GROWTH: usize = 600;
/// The most updates between a `build` and a read of it.
const MOST_UPDATES: usize = 8;

/// The read of a double from a `build`, if `op` is one.
fn read_of_double(op: Op) -> Option<Read> {
    if !op.value().ty().is_float() {
        return None;
    }
    Read::of(op.cast()?)
}

/// The read that is the one use of `array`.
fn only_read(array: Value) -> Option<Read> {
    if !array.is_used_once() {
        return None;
    }
    Read::of(array.uses()[0].user.cast()?)
}

/// Every read of an element of `array`, unless something uses it or its rows in another way.
fn element_reads(array: Value) -> Option<Vec<Get>> {
    let mut reads = Vec::new();
    for used in array.uses() {
        let get: Get = used.user.cast()?;
        reads.extend(if get.value().ty().is_array() { element_reads(get.value())? } else { vec![get] });
    }
    Some(reads)
}

rule!(FUSE_CHEAP, "fuse-cheap", [Get], fuse_cheap);
/// `(build n f)[i] → f i`, where an element costs no more than reading it.
fn fuse_cheap(op: Op) -> Option<Rewritten> {
    let read = Read::of(op.cast()?)?;
    let slice = read.slice(SMALL)?;
    if read.element_cost(&slice).all > CHEAP {
        return None;
    }
    // With two reads in an element, a chain of arrays would double at each.
    let loads = slice.ops().iter().filter(|&&it| it.kind() == Kind::Get && !cost::is_view(it)).count();
    if loads > 1 {
        return None;
    }
    read.fuse()
}

rule!(FUSE_ONCE, "fuse-once", [Get], fuse_once);
/// `(build n f)[i] → f i`, where this is the only read, and it reads no element twice.
fn fuse_once(op: Op) -> Option<Rewritten> {
    let read = Read::of(op.cast()?)?;
    let mut arrays = std::iter::successors(Some(read.get.array()), |row| Some(row.def::<Get>()?.array()));
    let is_only_read = arrays.all(Value::is_used_once);
    if !is_only_read || !read.is_injective() {
        return None;
    }
    let slice = read.slice(LARGE)?;
    if repeats_shared_work(&read, &slice) {
        return None;
    }
    if prefers_own_nest(&read, &slice) && !gains_more_by_fusing(&read, &slice) {
        return None;
    }
    if read.repeats_rows(&slice) {
        return None;
    }
    read.fuse()
}

/// Whether the `build` would stay, for its other results or its checks, and do much of the element's work too.
fn repeats_shared_work(read: &Read, slice: &Slice) -> bool {
    let others: Vec<_> =
        read.build.results().into_iter().filter(|&it| it != read.array && it.is_used()).collect();
    let shared = slice.cost_shared_with(&Slice::of(read.build.op(), &others).with_checks());
    // The inner `build`s of the nest may be shared: fusing removes them from the copy.
    let inner_builds = read.nest().builds.len() - 1;
    shared.without_loops() >= COSTLY || shared.loops > inner_builds
}

/// Elements that are loops are better computed in a nest of their own. So are maths functions, if the reader is no
/// innermost loop and so has no vector lanes.
fn prefers_own_nest(read: &Read, slice: &Slice) -> bool {
    let cost = read.element_cost(slice).all;
    let is_outer_loop = |it: &Op| it.region(0).nested_ops().into_iter().any(cost::repeats);
    let loses_lanes = cost >= MATHS && read.repeaters().first().is_some_and(is_outer_loop);
    cost.has_loop() || loses_lanes
}

/// Whether fusing skips most elements, saves a copy, or brings a tangent to where its seed can be solved for.
fn gains_more_by_fusing(read: &Read, slice: &Slice) -> bool {
    let value = read.get.value();
    let skips_elements = !value.ty().is_array() && read.repeaters().len() < read.array.ty().rank();
    let is_only_copied = value.uses().iter().all(|used| used.user.kind() == Kind::Yield);
    let keeps_row_whole = value.ty().is_array() && !read.takes_rows_of_product();
    skips_elements || is_only_copied || keeps_row_whole || read.is_seeded(slice)
}

rule!(FUSE_TOGETHER, "fuse-together", [Build], fuse_together);
/// `let (a, b) = build n f in (a[i], b[i]) → f i`, where those are the only reads, and read no element twice.
fn fuse_together(op: Op) -> Option<Rewritten> {
    let arrays = op.results();
    if arrays.len() < 2 {
        return None;
    }
    let reads: Vec<Read> = arrays.iter().copied().map(only_read).collect::<Option<_>>()?;
    let first = reads.iter().find(|read| reads.iter().all(|other| !other.get.is_before(read.get.op())))?;
    let is_beside_first =
        |read: &Read| read.get.block() == first.get.block() && read.indices == first.indices;
    if !reads.iter().all(is_beside_first) || !first.is_injective_to(1) {
        return None;
    }
    let slice = Slice::bounded(op, &arrays, LARGE)?;
    let prefers_own_nest = slice.cost().has_loop() && arrays[0].ty().rank() == 1;
    if prefers_own_nest && !first.is_seeded(&slice) {
        return None;
    }
    if !arrays.iter().copied().all(is_rectangular) {
        return None;
    }
    let checks = Slice::of(op, &[]).with_checks();
    if slice.cost_shared_with(&checks) >= COSTLY {
        return None;
    }

    let elements = iteration_at(Builder::before(first.get.op()), *first.build, &arrays, first.indices[0]);
    for (read, element) in reads.iter().zip(elements) {
        read.get.replace(&[element]);
    }
    Some(Rewritten)
}

rule!(FUSE_WINNER, "fuse-winner", [Get], fuse_winner);
/// `let a = build n f in a[argmax n (fun i -> g a[i])] → f (argmax n (fun i -> g a[i]))`, where nothing else uses `a`.
///
/// That computes one element twice. An index has no derivative, so only that element is then differentiated.
fn fuse_winner(op: Op) -> Option<Rewritten> {
    let read = Read::of(op.cast()?)?;
    let search = read.indices[0].op().filter(|it| it.kind() == Kind::Argmax)?;
    let is_only_searched = read.array.uses().iter().all(|used| used.user == op || search.encloses(used.user));
    if !is_only_searched || !read.repeaters().is_empty() {
        return None;
    }
    read.fuse()
}

rule!(FUSE_ONE_HOT, "fuse-one-hot", [Get], fuse_one_hot);
/// `(build n f)[i] → f i`, where `f i` is zero but for a few `i`, which the reader can then solve for.
fn fuse_one_hot(op: Op) -> Option<Rewritten> {
    let read = read_of_double(op)?;
    let element = read.nest().element;
    let scalars = match element.op() {
        Some(literal) if literal.kind() == Kind::Array => literal.operands(),
        _ => vec![element],
    };
    // A long literal is made whole for each read, and the one-hots in it stay out of reach.
    let hides_one_hots = scalars.len() > MOST_CHOICES && read.indices.last()?.as_int().is_none();
    if hides_one_hots || !scalars.into_iter().all(|it| is_zero(it) || is_one_hot(read.build.op(), it)) {
        return None;
    }
    let reads = element_reads(read.array)?;
    let slice = read.slice(if reads.len() == 1 { usize::MAX } else { GROWTH / reads.len() })?;
    let is_solvable = |repeater: Op| matches!(repeater.kind(), Kind::Build | Kind::Sum);
    let can_solve = |get: Get| Read::of(get).is_some_and(|it| it.repeaters().into_iter().all(is_solvable));
    if !reads.into_iter().all(can_solve) {
        return None;
    }
    if read.element_cost(&slice).per_row.has_loop() {
        return None;
    }
    read.fuse()
}

rule!(FUSE_SEEDED, "fuse-seeded", [Get], fuse_seeded);
/// `(build n f)[i] → f i`, where the array is a small tangent built for each seed, which at most three places
/// read once. That at most triples its cost, and lets the seed reach the sums. A loop is repeated only if it
/// holds a one-hot: a cotangent in a map looks much the same, and has nothing to solve for.
fn fuse_seeded(op: Op) -> Option<Rewritten> {
    let read = read_of_double(op)?;
    let slice = read.slice(MEDIUM)?;
    let reads = element_reads(read.array)?;
    if reads.len() > 3 || !read.is_seeded(&slice) {
        return None;
    }
    let repeats_loop = reads.len() != 1 && read.element_cost(&slice).all.has_loop();
    let has_gate = slice.ops().iter().flat_map(|it| it.results()).any(is_index_gate);
    if repeats_loop && !has_gate {
        return None;
    }
    if read.repeats_rows(&slice) {
        return None;
    }
    let reads_once = |get: Get| Read::of(get).is_some_and(|it| it.is_injective());
    if !reads.into_iter().all(reads_once) {
        return None;
    }
    read.fuse()
}

rule!(FUSE_UPDATE, "fuse-update", [Get], fuse_update);
/// `(update a j x)[i] → if i = j then x else a[i]`, where that is the only use of an update of a `build`.
fn fuse_update(op: Op) -> Option<Rewritten> {
    let get: Get = op.cast()?;
    if get.value().ty().scalar().is_none() || !get.array().is_used_once() {
        return None;
    }
    let [a, x, j] = get.array().operands_of(Kind::Update)?;
    let before_update = |version: &Value| version.operands_of(Kind::Update).map(|[array, _, _]| array);
    let origin = std::iter::successors(Some(a), before_update).take(MOST_UPDATES).last()?;
    origin.def::<Build>()?;

    let b = Builder::before(op);
    let is_updated = b.compare(Predicate::Eq, get.index(), j);
    let old = b.get(a, get.index()).unchecked();
    Some(op.replace(&[b.select(is_updated, x, old)]))
}

rule!(FUSE_BRANCHES, "fuse-branches", [If], fuse_branches);
/// `if c then build n f else build n g → build n (fun i -> if c then f i else g i)`, where the branches do little
/// else, and the elements are not loops.
fn fuse_branches(op: Op) -> Option<Rewritten> {
    let branches: If = op.cast()?;
    if op.result_count() != 1 || op.value().ty().rank() != 1 {
        return None;
    }
    let array = op.value();
    let slice = Slice::bounded(op, &[array], LARGE)?;
    if !op.blocks().all(|branch| only_builds(branch, &slice)) {
        return None;
    }
    let has_inner_loop = slice.cost().loops > 2;
    let extent = Extent::of(array, 0);
    let is_length_unknown = extent == Extent::Of(array, 0);
    if has_inner_loop || is_length_unknown || op.may_fail() {
        return None;
    }

    let b = Builder::before(op);
    let element = |b: Builder, branch, i| vec![b.get(b.move_block(branch, &[])[0], i).unchecked()];
    let choice = |b: Builder, i| {
        let then = |b| element(b, branches.then(), i);
        let otherwise = |b| element(b, branches.otherwise(), i);
        b.if_else(branches.condition(), then, otherwise).value()
    };
    Some(op.replace(&[b.build(extent.emit(b), choice).unchecked()]))
}

/// Whether a branch yields a `build` of its own, and does little else for it.
fn only_builds(branch: Block, slice: &Slice) -> bool {
    let Some(build) = branch.yielded()[0].def::<Build>() else { return false };
    if build.block() != branch || build.result_count() != 1 {
        return false;
    }
    let others = slice.ops_in(branch).into_iter().filter(|&it| it != build.op());
    cost::total(others.flat_map(Op::walk)) <= CHEAP
}

rule!(LENGTH_KNOWN, "length-known", [Length], length_known);
/// `length (build n f) → n`, and so for rows, literals, updates, and branches and loops that keep a shape.
fn length_known(op: Op) -> Option<Rewritten> {
    let length: Length = op.cast()?;
    match Extent::of(length.array(), length.axis()) {
        Extent::Of(array, _) if array == length.array() => None,
        extent => Some(op.replace(&[extent.emit(Builder::before(op))])),
    }
}

rule!(BUILD_COPY, "build-copy", [Build], build_copy);
/// `build (length a) (fun i -> a[i]) → a`
fn build_copy(op: Op) -> Option<Rewritten> {
    let build: Build = op.cast()?;
    if op.result_count() != 1 {
        return None;
    }
    let get: Get = yielded_for(op.value()).def()?;
    if get.index() != build.index() || get.array().is_inside(op) {
        return None;
    }
    let is_whole = match Extent::of(get.array(), 0) {
        Extent::Count(count) => same_integer(count, build.count()),
        extent => extent == Extent::count(build.count()),
    };
    if !is_whole || op.may_fail() {
        return None;
    }
    Some(op.replace(&[get.array()]))
}
