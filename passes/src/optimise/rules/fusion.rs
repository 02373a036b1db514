//! Fusion: computing an element where it is read, so that its array need not exist.
//!
//! All the rules on `get` are `(build n f)[i] → f i`. They differ in why that does not multiply work. The checks
//! of the `build`, and that of the index, stay where they are.

use super::{gates_in_nest, loops_around, rule, trip_at, yielded_for};
use crate::analysis::affine::{Affine, same_integer};
use crate::analysis::condition::Literal;
use crate::analysis::cost::{self, CHEAP, COSTLY, LOOP, MATHS};
use crate::analysis::reads::Subscripts;
use crate::analysis::shape::{Extent, is_rectangular};
use crate::analysis::slice::Slice;
use crate::analysis::spine::{Spine, gate, is_zero};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::diff::Request;
use dsmooth_dialects::fsmooth::{Build, Get, Length, Loop, Sum};
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Rewritten, Value};

/// The most ops, of any cost, in an element that is copied to every read.
const SMALL: usize = 16;
/// The most ops in an element that moves to its one read. Each link of a chain of maps moves those before it.
const LARGE: usize = 400;
/// The most ops that copying a tangent to several reads may make.
const GROWTH: usize = 600;

/// `array[i][j]..`, where the array is a `build`.
struct Read {
    get: Get,
    build: Build,
    array: Value,
    indices: Vec<Value>,
}

impl Read {
    fn of(get: Get) -> Option<Self> {
        let chain: Vec<Get> = std::iter::successors(Some(get), |get| get.array().def()).collect();
        let array = chain.last()?.array();
        let indices = chain.iter().rev().map(|get| get.index()).collect();
        let read = Self { get, build: array.def()?, array, indices };
        (!read.build.checks_itself() && chain.iter().all(|get| !get.checks_itself())).then_some(read)
    }

    /// The `build`s, one directly in another, that the indices select from, and the element of the last.
    fn nest(&self) -> (Vec<Build>, Value) {
        let (mut nest, mut element) = (vec![self.build], yielded_for(self.array));
        while let Some(inner) = element.def::<Build>().filter(|_| nest.len() < self.indices.len()) {
            if !element.is_used_once() || !element.is_inside(**self.build) {
                break;
            }
            nest.push(inner);
            element = yielded_for(element);
        }
        (nest, element)
    }

    /// What one element costs: in all, and before the innermost `build` of the nest.
    fn costs(&self, slice: &Slice) -> (usize, usize) {
        let (nest, _) = self.nest();
        let work = slice.ops().iter().filter(|&&op| nest.iter().all(|build| ***build != op));
        let is_inner = |op: Op| nest.last().is_some_and(|last| last.encloses(op));
        work.fold((0, 0), |(all, before), &op| {
            (all + cost::weight(op), before + usize::from(!is_inner(op)) * cost::weight(op))
        })
    }

    /// The ops that run the read more than once for each time that the array is built.
    fn repeaters(&self) -> Vec<Op> {
        let between = self.get.ancestors().skip(1).take_while(|op| !op.encloses(**self.build));
        between.filter(|&op| cost::repeats(op)).collect()
    }

    /// Whether no two trips of the loops around the read select the same thing by the first `depth` indices.
    fn is_injective(&self, depth: usize) -> bool {
        let Some(mut open) = self.repeaters().into_iter().map(Op::cast).collect::<Option<Vec<Loop>>>() else {
            return false;
        };
        let forms: Vec<_> = self.indices[..depth].iter().map(|&index| Affine::of(index)).collect();
        // An index fixes a loop's trip if nothing else in it varies with the trips that are still open.
        let fixes = |form: &Affine, it: Loop, open: &[Loop]| {
            let is_fixed = |atom| {
                Loop::indexed_by(atom)
                    .map_or(open.iter().all(|it| !atom.is_inside(**it)), |it| !open.contains(&it))
            };
            form.coefficient(it.index()) != 0 && form.atoms().all(|atom| atom == it.index() || is_fixed(atom))
        };
        while let Some(at) = open.iter().position(|&it| forms.iter().any(|form| fixes(form, it, &open))) {
            open.remove(at);
        }
        open.is_empty()
    }

    /// Whether fusing would do the work of a whole row again for each of its elements.
    fn repeats_rows(&self, slice: &Slice) -> bool {
        let ((all, before), depth) = (self.costs(slice), self.nest().0.len());
        before > CHEAP && depth > 1 || all >= LOOP && depth < self.indices.len() && !self.is_injective(depth)
    }

    /// Whether a loop takes the rows of a matrix product that needs tiles of several rows. It does if its sums go
    /// down columns, and so will those of its derivative.
    fn takes_rows_of_product(&self) -> bool {
        let row = yielded_for(self.array).def::<Build>().filter(|it| it.result_count() == 1);
        let needs_tiles = |sum: Sum| {
            Subscripts::among(&sum.walk()).iter().any(|it| it.strides_with(*sum))
                || sum.ancestors().any(|it| it.cast::<Request>().is_some())
        };
        !self.repeaters().is_empty()
            && row.and_then(|it| yielded_for(it.value()).def()).is_some_and(needs_tiles)
    }

    /// Whether the array is a tangent that is computed again for each seed.
    fn is_seeded(&self, slice: &Slice) -> bool {
        loops_around(**self.build).any(|it| it.kind() == Kind::Build) && slice.has(Kind::Scale)
    }

    fn fuse(&self) -> Option<Rewritten> {
        let b = is_rectangular(self.array).then(|| Builder::before(*self.get))?;
        // Moving spares each link of a chain of maps a copy of those before it.
        if let ([index], 1) = (&self.indices[..], self.build.result_count())
            && self.array.is_used_once()
            && !self.build.may_fail()
        {
            self.get.replace(&b.move_block(self.build.body(), &[*index]));
            return Some(self.build.erase());
        }
        let mut element = self.array;
        for (depth, &index) in self.indices.iter().enumerate() {
            // An inner `build` that only the copy just made has is fused at once, never to be stored.
            element = match element
                .def::<Build>()
                .filter(|_| depth == 0 || !element.is_used() && is_rectangular(element))
            {
                Some(build) => trip_at(b, *build, &[element], index)[0],
                None => b.get(element, index).unchecked(),
            };
        }
        Some(self.get.replace(&[element]))
    }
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
    let slice = Slice::bounded(**read.build, &[read.array], SMALL)?;
    // With two reads in an element, a chain of arrays would double at each.
    let reads = slice.ops().iter().filter(|&&it| it.kind() == Kind::Get && !cost::is_view(it)).count();
    (read.costs(&slice).0 <= CHEAP && reads <= 1).then(|| read.fuse())?
}

rule!(FUSE_ONCE, "fuse-once", [Get], fuse_once);
/// `(build n f)[i] → f i`, where this is the only read, and it reads no element twice.
///
/// Elements that are loops are better computed in a nest of their own. So are maths functions, if the reader is no
/// innermost loop and so has no vector lanes. That is unless fusing skips most of them, saves a copy, or brings a
/// tangent to where its seed can be solved for.
fn fuse_once(op: Op) -> Option<Rewritten> {
    let read = Read::of(op.cast()?)?;
    let mut arrays = std::iter::successors(Some(read.get.array()), |row| Some(row.def::<Get>()?.array()));
    if !arrays.all(Value::is_used_once) || !read.is_injective(read.indices.len()) {
        return None;
    }
    let slice = Slice::bounded(**read.build, &[read.array], LARGE)?;
    let all = read.costs(&slice).0;
    let others: Vec<_> =
        read.build.results().into_iter().filter(|&it| it != read.array && it.is_used()).collect();
    let shared = slice.cost_shared_with(&Slice::of(**read.build, &others).with_checks());
    let is_copied = op.value().uses().iter().all(|used| used.user.kind() == Kind::Yield);
    let skips = read.repeaters().len() < read.array.ty().rank() && !op.value().ty().is_array();
    let is_row = op.value().ty().is_array() && !read.takes_rows_of_product();
    let has_loop = |it: &Op| it.region(0).nested_ops().into_iter().any(cost::repeats);
    let loses_lanes = all >= MATHS && read.repeaters().first().is_some_and(has_loop);
    let keeps_nest =
        (all >= LOOP || loses_lanes) && !(skips || is_copied || is_row || read.is_seeded(&slice));
    (shared % LOOP < COSTLY
        && shared / LOOP < read.nest().0.len()
        && !keeps_nest
        && !read.repeats_rows(&slice))
    .then(|| read.fuse())?
}

rule!(FUSE_TOGETHER, "fuse-together", [Build], fuse_together);
/// `let (a, b) = build n f in (a[i], b[i]) → f i`, where those are the only reads, and read no element twice.
fn fuse_together(op: Op) -> Option<Rewritten> {
    let arrays = op.results();
    let only_read =
        |array: &Value| Read::of(array.uses().first().filter(|_| array.is_used_once())?.user.cast()?);
    let reads: Vec<Read> =
        arrays.iter().map(only_read).collect::<Option<_>>().filter(|it: &Vec<_>| it.len() > 1)?;
    let first = reads.iter().find(|read| reads.iter().all(|other| !other.get.is_before(*read.get)))?;
    let is_beside = |read: &Read| read.get.block() == first.get.block() && read.indices == first.indices;
    let slice = Slice::bounded(op, &arrays, LARGE)?;
    let is_worthwhile = slice.cost() < LOOP || arrays[0].ty().rank() > 1 || first.is_seeded(&slice);
    if !reads.iter().all(is_beside)
        || !first.is_injective(1)
        || !is_worthwhile
        || !arrays.iter().all(|&it| is_rectangular(it))
        || slice.cost_shared_with(&Slice::of(op, &[]).with_checks()) >= COSTLY
    {
        return None;
    }
    let elements = trip_at(Builder::before(*first.get), *first.build, &arrays, first.indices[0]);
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
    (is_only_searched && read.repeaters().is_empty()).then(|| read.fuse())?
}

/// Whether it is an equation on some loop's index.
pub(super) fn picks_index(literal: &Literal) -> bool {
    literal.equation().is_some_and(|it| it.atoms().any(|atom| Loop::indexed_by(atom).is_some()))
}

/// Whether `value` is zero unless such an equation holds.
fn is_index_gate(value: Value) -> bool {
    gate(value).is_some_and(|all| all.iter().any(picks_index))
}

/// Whether each term of `value`, which `op` computes, is behind such a gate.
pub(super) fn is_one_hot(op: Op, value: Value) -> bool {
    Spine::trace(value, gates_in_nest(op, is_index_gate)).is_some_and(|spine| !spine.has_rest())
}

rule!(FUSE_ONE_HOT, "fuse-one-hot", [Get], fuse_one_hot);
/// `(build n f)[i] → f i`, where `f i` is zero but for a few `i`, which the reader can then solve for.
fn fuse_one_hot(op: Op) -> Option<Rewritten> {
    let read = Read::of(op.cast().filter(|_| op.value().ty().is_f64())?)?;
    let element = read.nest().1;
    let elements = element.op().filter(|it| it.kind() == Kind::Array).map_or(vec![element], Op::operands);
    let mut nonzero = elements.into_iter().filter(|&it| !is_zero(it));
    if !nonzero.all(|it| is_one_hot(**read.build, it)) {
        return None;
    }
    let reads = element_reads(read.array)?;
    let slice = Slice::bounded(
        **read.build,
        &[read.array],
        if reads.len() == 1 { usize::MAX } else { GROWTH / reads.len() },
    )?;
    let can_solve = |get: &Get| {
        Read::of(*get)
            .is_some_and(|it| it.repeaters().iter().all(|it| matches!(it.kind(), Kind::Build | Kind::Sum)))
    };
    (reads.iter().all(can_solve) && read.costs(&slice).1 < LOOP).then(|| read.fuse())?
}

rule!(FUSE_SEEDED, "fuse-seeded", [Get], fuse_seeded);
/// `(build n f)[i] → f i`, where the array is a small tangent built for each seed, which at most three places
/// read once. That at most triples its cost, and lets the seed reach the sums. A loop is repeated only if it
/// holds a one-hot: a cotangent in a map looks much the same, and has nothing to solve for.
fn fuse_seeded(op: Op) -> Option<Rewritten> {
    let read = Read::of(op.cast().filter(|_| op.value().ty().is_f64())?)?;
    let slice = Slice::bounded(**read.build, &[read.array], 64)?;
    let reads = element_reads(read.array).filter(|reads| reads.len() <= 3)?;
    let reads_once = |get: &Get| Read::of(*get).is_some_and(|it| it.is_injective(it.indices.len()));
    let has_gate = slice.ops().iter().flat_map(|it| it.results()).any(is_index_gate);
    let may_repeat = reads.len() == 1 || read.costs(&slice).0 < LOOP || has_gate;
    (read.is_seeded(&slice) && may_repeat && !read.repeats_rows(&slice) && reads.iter().all(reads_once))
        .then(|| read.fuse())?
}

rule!(FUSE_UPDATE, "fuse-update", [Get], fuse_update);
/// `(update a j x)[i] → if i = j then x else a[i]`, where that is the only use of an update of a `build`.
fn fuse_update(op: Op) -> Option<Rewritten> {
    let get: Get = op.cast().filter(|_| op.value().ty().scalar().is_some())?;
    let [a, x, j] = get.array().operands_of(Kind::Update).filter(|_| get.array().is_used_once())?;
    let origin = std::iter::successors(Some(a), |it| it.operands_of::<3>(Kind::Update).map(|it| it[0]))
        .take(8)
        .last()?;
    let b = origin.def::<Build>().map(|_| Builder::before(op))?;
    Some(op.replace(&[b.select(
        b.compare(Predicate::Eq, get.index(), j),
        x,
        b.get(a, get.index()).unchecked(),
    )]))
}

rule!(FUSE_BRANCHES, "fuse-branches", [If], fuse_branches);
/// `if c then build n f else build n g → build n (fun i -> if c then f i else g i)`, where the branches do little
/// else, and the elements are not loops.
fn fuse_branches(op: Op) -> Option<Rewritten> {
    let array = (op.result_count() == 1).then(|| op.value()).filter(|it| it.ty().rank() == 1)?;
    let slice = Slice::bounded(op, &[array], LARGE)?;
    let is_plain = |branch: Block| {
        let build =
            branch.yielded()[0].def::<Build>().filter(|it| it.block() == branch && it.result_count() == 1);
        let others = slice.ops_in(branch).into_iter().filter(|&it| build.is_none_or(|build| **build != it));
        build.is_some() && others.flat_map(Op::walk).map(cost::weight).sum::<usize>() <= CHEAP
    };
    let extent = Extent::of(array, 0);
    if !op.blocks().all(is_plain)
        || slice.cost() >= 3 * LOOP
        || extent == Extent::Of(array, 0)
        || op.may_fail()
    {
        return None;
    }
    let b = Builder::before(op);
    let element = |b: Builder, branch, i| vec![b.get(b.move_block(op.region(branch), &[])[0], i).unchecked()];
    let choice = |b: Builder, i| b.if_else(op.operand(0), |b| element(b, 0, i), |b| element(b, 1, i)).value();
    Some(op.replace(&[b.build(extent.emit(b), choice).unchecked()]))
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
    let build: Build = op.cast().filter(|_| op.result_count() == 1)?;
    let get = yielded_for(op.value())
        .def::<Get>()
        .filter(|get| get.index() == build.index() && !get.array().is_inside(op))?;
    let is_whole = match Extent::of(get.array(), 0) {
        Extent::Count(count) => same_integer(count, build.count()),
        extent => extent == Extent::count(build.count()),
    };
    (is_whole && !op.may_fail()).then(|| op.replace(&[get.array()]))
}
