//! The lengths of arrays, found without computing their elements.

use super::affine::same_integer;
use super::condition::positive;
use dsmooth_dialects::fsmooth::{Length, Recurrence};
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Value};
use dsmooth_dialects::mtilde::Primitive;

/// How many ops one question may look through.
const FUEL: usize = 200;

/// The length of an array along one axis.
#[derive(Clone, Debug)]
pub(crate) enum Extent {
    Constant(i64),
    Count(Value),
    /// That of another array, along an axis.
    Of(Value, usize),
    /// The second, but zero if the first is: the axis lies inside that one.
    Inside(Box<Extent>, Box<Extent>),
}

impl PartialEq for Extent {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Constant(a), Self::Constant(b)) => a == b,
            (Self::Count(a), Self::Count(b)) => same_integer(*a, *b),
            (Self::Of(a, first), Self::Of(b, second)) => (a, first) == (b, second),
            (Self::Inside(a, first), Self::Inside(b, second)) => a == b && first == second,
            _ => false,
        }
    }
}

impl Extent {
    /// The length of `array` along `axis`, in terms of values as early as can be found.
    pub(crate) fn of(array: Value, axis: usize) -> Self {
        Finder { fuel: FUEL, assumed: Vec::new() }.extent(array, axis)
    }

    pub(crate) fn count(count: Value) -> Self {
        match (count.as_int(), count.def::<Length>()) {
            (Some(constant), _) => Self::Constant(constant),
            (_, Some(length)) => Self::Of(length.array(), length.axis()),
            _ => Self::Count(count),
        }
    }

    fn inside(outer: Self, inner: Self) -> Self {
        match (&outer, &inner) {
            (Self::Constant(1..), _) => inner,
            (Self::Of(a, first), Self::Of(b, second)) if a == b && first <= second => inner,
            _ if outer == inner => inner,
            _ => Self::Inside(Box::new(outer), Box::new(inner)),
        }
    }

    pub(crate) fn is_at_most(&self, most: i64) -> bool {
        match self {
            Self::Constant(constant) => *constant <= most,
            Self::Inside(_, inner) => inner.is_at_most(most),
            _ => false,
        }
    }

    pub(crate) fn is_outside(&self, op: Op) -> bool {
        match self {
            Self::Constant(_) => true,
            Self::Count(value) | Self::Of(value, _) => !value.is_inside(op),
            Self::Inside(outer, inner) => outer.is_outside(op) && inner.is_outside(op),
        }
    }

    pub(crate) fn emit(&self, b: Builder) -> Value {
        match self {
            Self::Constant(constant) => b.int(*constant),
            Self::Count(count) => *count,
            Self::Of(array, axis) => b.length(*array, *axis),
            Self::Inside(outer, inner) => b.select(positive(b, outer.emit(b)), inner.emit(b), b.int(0)),
        }
    }
}

/// The lengths of `array`, if they are all constants.
pub fn constant_shape(array: Value) -> Option<Vec<i64>> {
    let constant =
        |axis| if let Extent::Constant(length) = Extent::of(array, axis) { Some(length) } else { None };
    (0..array.ty().rank()).map(constant).collect()
}

/// Whether the rows of a `build` or an `array` all have one shape, so that it does not fail as ragged.
pub(crate) fn is_rectangular(array: Value) -> bool {
    Finder { fuel: FUEL, assumed: Vec::new() }.rows(array).is_some()
}

/// Whether `part` is known to have the shape of the parts of `whole` that are of its rank.
pub(crate) fn fits(part: Value, whole: Value) -> bool {
    Finder { fuel: FUEL, assumed: Vec::new() }.fits(part, whole)
}

struct Finder {
    fuel: usize,
    /// Loop states, with the initial values whose shapes they are taken to keep.
    assumed: Vec<(Value, Value)>,
}

impl Finder {
    fn extent(&mut self, array: Value, axis: usize) -> Extent {
        self.derive(array, axis).unwrap_or(Extent::Of(array, axis))
    }

    fn shape(&mut self, array: Value) -> Vec<Extent> {
        (0..array.ty().rank()).map(|axis| self.extent(array, axis)).collect()
    }

    /// That of a part of `array` that `depth` indices select. As the part exists, the axes before it are not empty.
    fn part_extent(&mut self, array: Value, depth: usize, axis: usize) -> Extent {
        (0..depth).fold(self.extent(array, depth + axis), |extent, before| match extent {
            Extent::Inside(outer, inner) if *outer == self.extent(array, before) => *inner,
            extent => extent,
        })
    }

    fn fits(&mut self, part: Value, whole: Value) -> bool {
        let depth = whole.ty().rank() - part.ty().rank();
        (0..part.ty().rank()).all(|axis| self.part_extent(whole, depth, axis) == self.extent(part, axis))
    }

    fn derive(&mut self, array: Value, axis: usize) -> Option<Extent> {
        self.fuel = self.fuel.checked_sub(1)?;
        let Some(op) = array.op() else {
            if let Some(length) = array.fixed_length(axis) {
                return Some(Extent::Constant(length));
            }
            let initial = self.kept_shape(array.block().parent()?, array.position())?;
            return Some(self.extent(initial, axis));
        };
        if op.checks_itself() {
            return None;
        }
        match op.kind() {
            Kind::Get => Some(self.part_extent(op.operand(0), 1, axis)),
            Kind::Update | Kind::Accumulate if !op.operand(1).ty().is_array() => {
                Some(self.extent(op.operand(0), axis))
            }
            Kind::Update | Kind::Accumulate => {
                // With a part that may not fit, the write is kept for its failure. A loop's state has passed it.
                if self.assumed.is_empty() && !self.fits(op.operand(1), op.operand(0)) {
                    return None;
                }
                Some(self.extent(op.operand(0), axis))
            }
            Kind::Build | Kind::Array => {
                let rows = self.rows(array)?;
                let count = match op.kind() {
                    Kind::Build => self.count(op.operand(0)),
                    _ => Extent::Constant(op.operand_count() as i64),
                };
                Some(if axis == 0 { count } else { Extent::inside(count, rows[axis - 1].clone()) })
            }
            Kind::If => {
                let [a, b] =
                    [0, 1].map(|at| self.extent(op.region(at).terminator().operand(array.position()), axis));
                if a == b && a.is_outside(op) { Some(a) } else { None }
            }
            Kind::Ifold | Kind::While => {
                self.kept_shape(op, array.position()).map(|initial| self.extent(initial, axis))
            }
            _ => self.derive_from_primitive(op.cast()?, axis),
        }
    }

    fn derive_from_primitive(&mut self, op: Primitive, axis: usize) -> Option<Extent> {
        let (first, last) = (op.operand(0), op.operand(op.operand_count() - 1));
        let (rows, columns) = match op.kind() {
            Kind::MatrixTranspose => (self.extent(first, 1), self.extent(first, 0)),
            Kind::MatrixMul => (self.extent(first, 0), self.extent(last, 1)),
            Kind::StrongMatrixMul => (self.count(first), self.count(op.operand(1))),
            Kind::MatrixQR | Kind::MatrixSVD => return None,
            _ => return Some(self.extent(last, axis)),
        };
        Some(if axis == 0 { rows } else { Extent::inside(rows, columns) })
    }

    fn count(&mut self, count: Value) -> Extent {
        match Extent::count(count) {
            Extent::Of(other, axis) => self.extent(other, axis),
            count => count,
        }
    }

    /// The one shape of the rows of a `build` or an `array`.
    fn rows(&mut self, array: Value) -> Option<Vec<Extent>> {
        let op = array.op()?;
        if array.ty().rank() == 1 || op.operand_count() == 0 {
            return Some(vec![Extent::Constant(0); array.ty().rank() - 1]);
        }
        if op.kind() == Kind::Build {
            let shape = self.shape(op.region(0).terminator().operand(array.position()));
            let is_fixed = shape.iter().all(|extent| extent.is_outside(op));
            return if is_fixed { Some(shape) } else { None };
        }
        let first = self.shape(op.operand(0));
        let are_alike = op.operands()[1..].iter().all(|&row| self.shape(row) == first);
        if are_alike { Some(first) } else { None }
    }

    /// The initial value of a state, if by induction every iteration keeps its shape.
    fn kept_shape(&mut self, repeated: Op, position: usize) -> Option<Value> {
        let repeated: Recurrence = repeated.cast()?;
        let (body, initial) = (repeated.step(), repeated.operand(repeated.initial_operand(position)));
        let state = body.argument(position);
        if self.assumed.contains(&(state, initial))
            || is_written_from(body.terminator().operand(position), state, &mut { FUEL })
        {
            return Some(initial);
        }
        self.assumed.push((state, initial));
        let next = self.shape(body.terminator().operand(position));
        self.assumed.pop();
        if next == self.shape(initial) { Some(initial) } else { None }
    }
}

/// Whether `array` is `origin` after nothing but writes, which keep its shape.
fn is_written_from(array: Value, origin: Value, fuel: &mut usize) -> bool {
    let Some(op) = array.op() else { return array == origin };
    if *fuel == 0 {
        return array == origin;
    }
    *fuel -= 1;
    let yielded = |block: Block| block.terminator().operand(array.position());
    match op.kind() {
        Kind::Update | Kind::Accumulate => is_written_from(op.operand(0), origin, fuel),
        Kind::If => op.blocks().all(|branch| is_written_from(yielded(branch), origin, fuel)),
        Kind::Ifold => {
            is_written_from(yielded(op.region(0)), op.region(0).argument(array.position()), fuel)
                && is_written_from(op.operand(array.position() + 1), origin, fuel)
        }
        _ => false,
    }
}
