//! Splits a loop where comparisons of its index change their answers, so that each piece is free of them.
//!
//! ```text
//! for i in 0..n { if i < k then f i else g i }  →  for i in 0..k { f i };  for i in k..n { g i }
//! ```
//!
//! Iterations keep their order, so this is legal for any loop, provided that the comparison's arithmetic does not wrap.

use crate::shared::loops::{constant_iterations, has_at_most, has_loop, has_unit_step};
use crate::shared::ranges::copy_over;
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::dps::{ACCUMULATION, Entry, PARALLEL};
use dsmooth_dialects::ir::{Builder, Kind, Op, Value};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Affine;

const MAX_OPS: usize = 150;
const MAX_PIECES: usize = 7;

/// A loop of at most this many iterations gains less from losing its branches than the pieces cost.
const FEW_ITERATIONS: i64 = 16;

/// How many ops deep a length is looked for.
const DEPTH: usize = 6;

/// Far beyond any index, and far from wrapping.
const FAR: i64 = MAX_LENGTH << 14;

/// A comparison that holds, or fails, exactly for the indices in `from..to`.
struct IndexTest {
    /// Which of the ops in the loop it is, in the order of a walk.
    position: usize,
    from: Option<Affine>,
    to: Affine,
    holds_within: bool,
}

/// The indices that are at least each of `lows`, and less than each of `highs`.
#[derive(Clone)]
struct Piece {
    lows: Vec<Affine>,
    highs: Vec<Affine>,
}

/// What a piece knows of a test.
enum Decision<'a> {
    /// All its indices give this answer.
    Answer(bool),
    /// They may differ on the two sides of this index.
    CutAt(&'a Affine),
}

impl Piece {
    /// Whether its indices are less than `cut`, if they all agree.
    fn is_below(&self, cut: &Affine) -> Option<bool> {
        let below = self.highs.iter().any(|high| is_at_most(high, cut));
        (below || self.lows.iter().any(|low| is_at_most(cut, low))).then_some(below)
    }

    fn decide<'a>(&self, test: &'a IndexTest) -> Decision<'a> {
        let outside = Decision::Answer(!test.holds_within);
        let is_below_end = self.is_below(&test.to);
        if is_below_end == Some(false) {
            return outside;
        }
        if let Some(from) = &test.from {
            match self.is_below(from) {
                Some(true) => return outside,
                Some(false) => {}
                None => return Decision::CutAt(from),
            }
        }
        if is_below_end.is_some() { Decision::Answer(test.holds_within) } else { Decision::CutAt(&test.to) }
    }

    fn is_one_iteration(&self) -> bool {
        self.lows.iter().any(|low| self.is_below(&low.offset(1)) == Some(true))
    }

    /// Pieces, in order, each of which gives the test one answer or is not worth cutting.
    fn cut_for(self, test: &IndexTest) -> Vec<Self> {
        let cut = match self.decide(test) {
            Decision::CutAt(cut) if !self.is_one_iteration() => cut,
            _ => return vec![self],
        };
        let (mut below, mut above) = (self.clone(), self);
        below.highs.retain(|high| !is_at_most(cut, high));
        below.highs.push(cut.clone());
        above.lows.retain(|low| !is_at_most(low, cut));
        above.lows.push(cut.clone());
        [below.cut_for(test), above.cut_for(test)].concat()
    }

    fn range(&self, b: Builder, step: Value) -> Option<Range> {
        let lower = self.lows.iter().map(|low| low.emit(b)).reduce(|a, c| b.max(a, c))?;
        let upper = self.highs.iter().map(|high| high.emit(b)).reduce(|a, c| b.min(a, c))?;
        Some(Range { lower, upper, step })
    }
}

fn is_at_most(first: &Affine, second: &Affine) -> bool {
    second.minus(first).as_constant().is_some_and(|difference| difference >= 0)
}

pub(super) fn at_index_tests(repeated: For) -> bool {
    let range = repeated.range();
    let is_short = constant_iterations(repeated).is_some_and(|iterations| iterations <= FEW_ITERATIONS);
    if is_short || !has_unit_step(repeated) || !has_at_most(*repeated, MAX_OPS) {
        return false;
    }
    let (b, mut tests) = (Builder::before(*repeated), Vec::new());
    let bounds = Bounds { repeated };
    let mut pieces =
        vec![Piece { lows: vec![bounds.exact(range.lower)], highs: vec![bounds.exact(range.upper)] }];
    for (position, op) in repeated.walk().into_iter().enumerate() {
        if op.kind() != Kind::CmpI || !is_worth_removing(op, repeated) {
            continue;
        }
        let Some(test) = op.cast().and_then(|compare| bounds.test(compare, position)) else { continue };
        let finer: Vec<_> = pieces.iter().flat_map(|piece| piece.clone().cut_for(&test)).collect();
        if finer.len() <= MAX_PIECES {
            pieces = finer;
            tests.push(test);
        }
    }
    if tests.is_empty() {
        return false;
    }
    let mut states = repeated.initial();
    for piece in &pieces {
        let copy = copy_over(b, repeated, piece.range(b, range.step).expect("a piece has bounds"), &states);
        let ops = copy.walk();
        for test in &tests {
            if let Decision::Answer(answer) = piece.decide(test) {
                ops[test.position].replace(&[Builder::before(*copy).bool(answer)]);
            }
        }
        states = copy.results();
    }
    repeated.replace(&states);
    true
}

/// Whether `test` decides a branch that stands in the vectoriser's way. One that does not change in an inner loop
/// is left to the back end to move out of it.
fn is_worth_removing(test: Op, repeated: For) -> bool {
    test.value().uses().into_iter().any(|used| match used.user.kind() {
        Kind::AndI | Kind::OrI | Kind::XOrI => is_worth_removing(used.user, repeated),
        Kind::ScfIf => has_loop(used.user) || !has_loop(*repeated),
        Kind::Select => (repeated.is(PARALLEL) || repeated.is(ACCUMULATION)) && !has_loop(*repeated),
        _ => false,
    })
}

/// What is known of integers inside one loop.
struct Bounds {
    repeated: For,
}

impl Bounds {
    fn test(&self, compare: Compare, position: usize) -> Option<IndexTest> {
        use Predicate::{Above, Below, Eq, Ge, Gt, Le, Lt, Ne, NotAbove, NotBelow};
        let index = self.repeated.index();
        let sides = [compare.operand(0), compare.operand(1)];
        let on_left = sides[0].is_inside(*self.repeated);
        let [moving, fixed] = if on_left { sides } else { [sides[1], sides[0]] };
        let form = Affine::of(moving);
        let is_known = |atom: Value| atom == index || !atom.is_inside(*self.repeated) && self.is_small(atom);
        let slope = form.coefficient(index);
        let moves_by_one = slope.unsigned_abs() == 1;
        let cannot_wrap = form.is_exact(is_known);
        if fixed.is_inside(*self.repeated) || !moves_by_one || !cannot_wrap {
            return None;
        }
        let limit = self.exact(fixed);
        // The values of `moving` for which the comparison has one answer.
        let (least, beyond, holds) = match (compare.predicate()?, on_left) {
            (predicate @ (Eq | Ne), _) => (Some(limit.clone()), limit.offset(1), predicate == Eq),
            (Lt, true) | (Gt, false) => (None, limit, true),
            (Ge, true) | (Le, false) => (None, limit, false),
            (Le, true) | (Ge, false) => (None, limit.offset(1), true),
            (Gt, true) | (Lt, false) => (None, limit.offset(1), false),
            (Below, true) | (Above, false) if self.is_length(fixed, DEPTH) => {
                (Some(Affine::constant(0)), limit, true)
            }
            (NotBelow, true) | (NotAbove, false) if self.is_length(fixed, DEPTH) => {
                (Some(Affine::constant(0)), limit, false)
            }
            _ => return None,
        };
        // Solved for the index, where `moving` is `rest + index` or `rest - index`.
        let rest = form.plus(-slope, &Affine::atom(index));
        let mirrored = |bound: Affine| rest.minus(&bound).offset(1);
        let (from, to, holds_within) = match (slope, least) {
            (1, least) => (least.map(|least| least.minus(&rest)), beyond.minus(&rest), holds),
            (_, Some(least)) => (Some(mirrored(beyond)), mirrored(least), holds),
            (_, None) => (None, mirrored(beyond), !holds),
        };
        Some(IndexTest { position, from, to, holds_within })
    }

    /// A form that cannot wrap, and that compares with any index as `value` does.
    fn exact(&self, value: Value) -> Affine {
        let (form, b) = (Affine::of(value), Builder::before(*self.repeated));
        match form.is_exact(|atom| self.is_small(atom)) {
            true => form,
            false => Affine::atom(b.max(b.min(value, b.int(FAR)), b.int(-FAR))),
        }
    }

    /// Whether `value` is no further from zero than an array is long.
    fn is_small(&self, value: Value) -> bool {
        let is_index =
            value.op().is_none() && value.block().parent().and_then(Op::cast).map(For::index) == Some(value);
        is_index || self.is_length(value, DEPTH)
    }

    /// Whether `value` is an array's length, or a count as good as one: no loop lives to make more iterations.
    fn is_length(&self, value: Value, depth: usize) -> bool {
        let mut around = self.repeated.ancestors().skip(1).filter_map(Op::cast::<For>).map(For::range);
        if around.any(|range| range.upper == value && range.lower.as_int() == Some(0)) {
            return true;
        }
        let Some(op) = value.op() else {
            return value
                .block()
                .parent()
                .and_then(Op::cast::<Entry>)
                .is_some_and(|entry| entry.is_extent(value));
        };
        let both =
            |first| depth > 0 && op.operands()[first..].iter().all(|&it| self.is_length(it, depth - 1));
        match op.kind() {
            Kind::Constant => value.as_int().is_some_and(|length| (0..=MAX_LENGTH).contains(&length)),
            Kind::MinSI | Kind::MaxSI => both(0),
            Kind::Select => both(1),
            _ => false,
        }
    }
}
