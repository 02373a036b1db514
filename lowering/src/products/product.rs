//! Recognises the products in a nest, in either of two forms and with the loops in any order:
//!
//! ```text
//! for i { for j { ... sum q { f i q * g q j } ... } }
//! for q { for i { for j { ... c[i][j] += f i q * g q j ... } } }
//! ```

use super::nest::{AXES, Axis, INNER, MIDDLE, Nest, OUTER};
use super::slice::Slice;
use super::strided::Strided;
use crate::shared::access::{Addition, Footprint, Iterations, can_be_regrouped, is_only_added_to};
use crate::shared::loops::has_scalar_states;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::Access;
use dsmooth_dialects::fsmooth::{COMPARED, Guard, Scale};
use dsmooth_dialects::ir::{Builder, Kind, Op, Use, Value};
use dsmooth_dialects::scf::For;

pub(super) struct Product {
    pub(super) nest: Nest,
    /// The loops over the rows and the columns of the result, and over the terms of each element.
    pub(super) rows: Axis,
    pub(super) columns: Axis,
    pub(super) depth: Axis,
    /// It ignores the column.
    pub(super) left: Factor,
    /// It ignores the row.
    pub(super) right: Factor,
    /// Whether zero wins over an infinity and a NaN.
    pub(super) is_guarded: bool,
    pub(super) order: Order,
    pub(super) target: Target,
}

/// How the sums must be taken. `docs/rounding.md` says why.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Order {
    Any,
    /// All in the same way, as they are compared with each other.
    Same,
    /// Term by term, with each product rounded.
    AsWritten,
}

pub(super) enum Factor {
    /// An element of a buffer that the nest does not write.
    Stored(Strided),
    /// Anything else, which must be put in a table first.
    Computed {
        slice: Slice,
        /// The loop before which that is done.
        before: Axis,
        /// For a table that is not made in strips: one of its loads, which shows that it is no larger than an array.
        bound: Option<Strided>,
    },
}

/// What becomes of each element of the product.
pub(super) enum Target {
    /// It is stored, and the nest does nothing else.
    Stored(Strided),
    /// It is the sum of the inner loop, which the rest of the nest uses.
    Used,
    /// It is added to a buffer, a term at a time, by this store.
    Added(Strided, Access),
}

impl Product {
    /// Those whose outermost loop is `outer`.
    pub(super) fn all_in(outer: For) -> Vec<Self> {
        let of = |op: Op| match op.cast() {
            Some(sum) => Self::of_sum(sum, outer),
            None => Self::of_addition(Addition::of(op.cast()?)?, outer),
        };
        let found: Vec<_> = outer.body().nested_ops().into_iter().filter_map(of).collect();
        // The loads will not wait for any check, and a scope will release all that the loop allocates.
        let is_legal = || Footprint::of(*outer).always_finishes() && has_scalar_states(outer);
        if !found.is_empty() && is_legal() { found } else { Vec::new() }
    }

    fn of_sum(sum: For, outer: For) -> Option<Self> {
        let [state] = sum.states()[..] else { return None };
        let addition = sum.body().yielded()[0].op().filter(|op| op.kind() == Kind::AddF)?;
        let term = addition.operand(1 - addition.operands().iter().position(|&it| it == state)?);
        let (factors, is_guarded) = factors_of(term)?;
        let nest = Nest::around(sum.body().terminator(), outer)?;
        let order = match can_be_regrouped(addition) {
            true if sum.is(COMPARED) => Order::Same,
            true => Order::Any,
            false => Order::AsWritten,
        };
        if !Footprint::of(*sum).writes_nothing() || sum.initial()[0].as_double().map(f64::to_bits) != Some(0)
        {
            return None;
        }
        // The product is needed before the nest runs, and so are both of its factors.
        let [left, right] =
            in_either_order(factors, [MIDDLE, OUTER], |it, ignored| Factor::of(it, &nest, ignored, OUTER))?;
        // A table that has a row for each outer iteration is made in strips.
        let destination = destination(sum, &nest).filter(|_| matches!(left, Factor::Stored(_)));
        let target = destination.map_or(Target::Used, Target::Stored);
        let product =
            Self { nest, rows: OUTER, columns: MIDDLE, depth: INNER, left, right, is_guarded, order, target };
        Some(product.along_rows())
    }

    fn of_addition(Addition { term, store }: Addition, outer: For) -> Option<Self> {
        let (factors, is_guarded) = factors_of(term)?;
        let nest = Nest::around(*store, outer)?;
        let total = Strided::of(store, &nest)?;
        let (moving, fixed): (Vec<_>, Vec<_>) = AXES.into_iter().partition(|&axis| total.moves_with(axis));
        let (&[rows, columns], &[depth]) = (&moving[..], &fixed[..]) else { return None };
        let has_rows = total.has_unit_stride(rows) || total.has_unit_stride(columns);
        // The terms are added after the nest has run, so nothing in it may look at the totals.
        if !has_rows || !is_only_added_to(total.buffer, &Footprint::of(*outer)) {
            return None;
        }
        let [left, right] =
            in_either_order(factors, [columns, rows], |it, ignored| Factor::of(it, &nest, ignored, ignored))?;
        let target = Target::Added(total, store);
        Some(
            Self { nest, rows, columns, depth, left, right, is_guarded, order: Order::Any, target }
                .along_rows(),
        )
    }

    /// `Cᵀ = Bᵀ Aᵀ`, if that gives the rows of the target unit stride.
    fn along_rows(self) -> Self {
        match &self.target {
            Target::Stored(place) | Target::Added(place, _) if !place.has_unit_stride(self.columns) => {
                Self { rows: self.columns, columns: self.rows, left: self.right, right: self.left, ..self }
            }
            _ => self,
        }
    }

    /// Whether the nest is the product and no more, so that a call can stand for it at any size.
    pub(super) fn is_bare(&self) -> bool {
        let is_stored = |factor: &Factor| matches!(factor, Factor::Stored(_));
        matches!(self.target, Target::Stored(_))
            && self.nest.branches.is_empty()
            && is_stored(&self.left)
            && is_stored(&self.right)
    }

    /// What must hold for it to be taken out: its branches are taken, and no table is larger than the array it is for.
    pub(super) fn assumptions(&self, b: Builder) -> Vec<Value> {
        let mut arrays = Vec::new();
        for factor in [&self.left, &self.right] {
            if let Factor::Computed { bound: Some(array), .. } = factor {
                arrays.push(array);
            }
        }
        if let (Target::Added(array, _), OUTER) = (&self.target, self.depth) {
            arrays.push(array);
        }
        let rows_are_apart = |array: &Strided| {
            let (along, across) =
                if array.has_unit_stride(INNER) { (INNER, MIDDLE) } else { (MIDDLE, INNER) };
            b.compare(Predicate::Ge, array.strides(b)[across], self.nest.extents(b)[along])
        };
        arrays.into_iter().map(rows_are_apart).chain(self.nest.takes_branches(b)).collect()
    }
}

impl Factor {
    /// `value`, if it is the same throughout the loop `ignored` and can be found before the loop `before`.
    fn of(value: Value, nest: &Nest, ignored: Axis, before: Axis) -> Option<Self> {
        let slice = Slice::of(value, nest.loops[before]).filter(|it| !it.follows(nest.loops[ignored]))?;
        let is_fixed = |_: &Access| Slice::of(value, nest.outer()).is_some();
        if let Some(array) = value.def().filter(is_fixed).and_then(|load| Strided::of(load, nest)) {
            let is_matrix = AXES.into_iter().all(|axis| array.moves_with(axis) == (axis != ignored));
            return is_matrix.then_some(Self::Stored(array));
        }
        let is_matrix = |array: &Strided| {
            [MIDDLE, INNER].into_iter().all(|axis| array.moves_with(axis))
                && [MIDDLE, INNER].into_iter().any(|axis| array.has_unit_stride(axis))
        };
        let bound = match ignored {
            OUTER => Some(slice.loads().into_iter().filter_map(|it| Strided::of(it, nest)).find(is_matrix)?),
            _ => None,
        };
        Some(Self::Computed { slice, before, bound })
    }
}

/// The two factors of a term, and whether each guards the other.
fn factors_of(term: Value) -> Option<([Value; 2], bool)> {
    let Some(scale) = term.def::<Scale>() else { return Some((term.operands_of(Kind::MulF)?, false)) };
    (scale.guard() != Guard::Left).then(|| ([scale.left(), scale.right()], scale.guard() == Guard::Both))
}

/// The factor that ignores the first of these loops, and the one that ignores the second.
fn in_either_order(
    [first, second]: [Value; 2],
    ignored: [Axis; 2],
    factor: impl Fn(Value, Axis) -> Option<Factor>,
) -> Option<[Factor; 2]> {
    let in_order = |left, right| Some([factor(left, ignored[0])?, factor(right, ignored[1])?]);
    in_order(first, second).or_else(|| in_order(second, first))
}

/// Where each sum is stored, if the nest does nothing else.
fn destination(sum: For, nest: &Nest) -> Option<Strided> {
    let mut value = sum.value();
    let store = loop {
        let [Use { user, position }] = value.uses()[..] else { return None };
        if user.block() != value.block() {
            return None;
        }
        match user.parent()? {
            branch if branch.kind() == Kind::ScfIf && user.kind().is_terminator() => {
                value = branch.result(position)
            }
            _ => break user.cast::<Access>()?,
        }
    };
    // Then no two sums are stored in one place.
    let keep_apart = |&repeated: &For| Iterations::of(repeated) == Iterations::Independent;
    let is_all =
        nest.loops[..INNER].iter().all(keep_apart) && Footprint::of(*nest.outer()).written().count() == 1;
    Strided::of(store, nest).filter(|it| is_all && (it.has_unit_stride(OUTER) || it.has_unit_stride(MIDDLE)))
}
