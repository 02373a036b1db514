//! The derivatives of products, solves and the Cholesky factorisation, as more such ops.
//!
//! Each op has a forward rule and, below it, the transpose of that. The other decompositions have their forward rules
//! in the library, by `withDerivative`. A product in a rule is strong, and so is every solve, so that zero wins.

use super::arrays::{element, shape_of, tabulate};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Guard;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Module, Op, Value};
use dsmooth_dialects::mtilde::Primitive;

/// Whether it is an `mtilde` op that no derivative can pass through.
pub(super) fn lacks_rule(op: Op) -> bool {
    use Kind::{MatrixCholesky, MatrixMul, MatrixTranspose, StrongMatrixMul};
    let kind = op.kind();
    let has_rule =
        kind.is_solve() || matches!(kind, MatrixTranspose | MatrixMul | StrongMatrixMul | MatrixCholesky);
    kind.dialect() == "mtilde" && !(has_rule && op.cast::<Primitive>().is_some())
}

/// The operands whose tangents make that of `op`. A solve's comes from its matrix, and never from the factors.
pub(super) fn sources(op: Op) -> Vec<Value> {
    match op.operands()[..] {
        [matrix, .., right_side] if op.kind().is_solve() => vec![matrix, right_side],
        _ => op.operands(),
    }
}

/// Whether `op` is linear in the operands at the positions that `is_tangent` picks.
pub(super) fn is_linear(op: Op, is_tangent: impl Fn(usize) -> bool) -> bool {
    let last = op.operand_count() - 1;
    match op.kind() {
        Kind::MatrixTranspose => true,
        Kind::MatrixMul | Kind::StrongMatrixMul => !(is_tangent(last - 1) && is_tangent(last)),
        kind => kind.is_solve() && !is_tangent(0),
    }
}

/// An op, with the values of its operands and of its result.
pub(super) struct Point {
    algebra: Algebra,
    kind: Kind,
    operands: Vec<Value>,
    value: Value,
}

impl Point {
    pub(super) fn of(b: Builder, op: Op, primal: &Mapping) -> Self {
        let (operands, value) = (primal.get_all(&op.operands()), primal.get(op.value()));
        Self { algebra: Algebra(b), kind: op.kind(), operands, value }
    }

    /// The tangent of the result, from those of the operands. None stands for zero.
    pub(super) fn tangent(&self, tangents: &[Option<Value>]) -> Option<Value> {
        let (m, last) = (self.algebra, self.operands.len() - 1);
        match self.kind {
            Kind::MatrixTranspose => Some(m.primitive(Kind::MatrixTranspose, &[tangents[0]?])),
            Kind::MatrixCholesky => Some(self.cholesky_tangent(tangents[0]?)),
            Kind::MatrixMul | Kind::StrongMatrixMul => {
                self.product_tangent(tangents[last - 1], tangents[last])
            }
            _ => self.solve_tangent(tangents[0], tangents[last]),
        }
    }

    /// From the cotangent of the result, a term for that of each active operand, with its position.
    pub(super) fn cotangents(&self, cotangent: Value, is_active: &[bool]) -> Vec<(usize, Value)> {
        let m = self.algebra;
        match self.kind {
            Kind::MatrixTranspose => {
                vec![(0, m.like(self.operands[0], |b, i, j| element(b, cotangent, &[j, i])))]
            }
            Kind::MatrixCholesky => {
                vec![(0, m.primitive(Kind::MatrixCholeskyCotangent, &[self.value, cotangent]))]
            }
            Kind::MatrixMul | Kind::StrongMatrixMul => self.product_cotangents(cotangent, is_active),
            _ => self.solve_cotangents(cotangent, is_active),
        }
    }

    /// `c = a b` gives `dc = da b + a db`.
    fn product_tangent(&self, da: Option<Value>, db: Option<Value>) -> Option<Value> {
        let (m, [.., a, b]) = (self.algebra, &self.operands[..]) else { unreachable!("it has two factors") };
        let terms = [da.map(|da| m.product(self.value, da, *b)), db.map(|db| m.product(self.value, *a, db))];
        terms.into_iter().flatten().reduce(|x, y| m.add(x, y))
    }

    /// `ā += c̄ bᵀ; b̄ += aᵀ c̄`
    fn product_cotangents(&self, cotangent: Value, is_active: &[bool]) -> Vec<(usize, Value)> {
        let (m, last) = (self.algebra, self.operands.len() - 1);
        let (a, b) = (self.operands[last - 1], self.operands[last]);
        let mut terms = Vec::new();
        if is_active[last - 1] {
            terms.push((last - 1, m.product(a, cotangent, m.transpose(b))));
        }
        if is_active[last] {
            terms.push((last, m.product(b, m.transpose(a), cotangent)));
        }
        terms
    }

    /// `a x = b` gives `a dx = db - da x`, where `a` is the part of the matrix that the op reads.
    fn solve_tangent(&self, d_matrix: Option<Value>, db: Option<Value>) -> Option<Value> {
        let (m, x) = (self.algebra, self.value);
        let change = d_matrix.map(|d_matrix| m.negate(m.product(x, self.part_read(d_matrix), x)));
        let mut operands = self.operands.clone();
        operands[self.operands.len() - 1] = [db, change].into_iter().flatten().reduce(|x, y| m.add(x, y))?;
        Some(m.primitive(self.kind, &operands))
    }

    /// `aᵀ y = x̄; b̄ += y; ā -= y xᵀ`
    fn solve_cotangents(&self, cotangent: Value, is_active: &[bool]) -> Vec<(usize, Value)> {
        let (m, matrix, last) = (self.algebra, self.operands[0], self.operands.len() - 1);
        let with_factors = |kind| m.primitive(kind, &[&self.operands[..last], &[cotangent]].concat());
        let y = match self.kind {
            Kind::MatrixSolveLower => m.primitive(Kind::MatrixSolveUpper, &[m.transpose(matrix), cotangent]),
            Kind::MatrixSolveUpper => m.primitive(Kind::MatrixSolveLower, &[m.transpose(matrix), cotangent]),
            Kind::SolveFactored => with_factors(Kind::SolveFactoredTransposed),
            _ => with_factors(Kind::SolveFactored),
        };
        let mut terms = vec![(last, y)];
        if is_active[0] {
            terms.push((0, self.part_read(m.outer_product(matrix, m.negate(y), self.value))));
        }
        terms
    }

    /// The `a` of a solve whose first operand is `matrix`. This linear map is its own transpose.
    fn part_read(&self, matrix: Value) -> Value {
        match self.kind {
            Kind::MatrixSolveLower => self.algebra.triangle(matrix, Predicate::Ge),
            Kind::MatrixSolveUpper => self.algebra.triangle(matrix, Predicate::Le),
            Kind::SolveFactoredTransposed => self.algebra.transpose(matrix),
            _ => matrix,
        }
    }

    /// `l lᵀ = a` gives `dl = l Φ(l⁻¹ da l⁻ᵀ)`, where `da` is the symmetric matrix with the given lower triangle.
    fn cholesky_tangent(&self, given: Value) -> Value {
        let (m, l) = (self.algebra, self.value);
        let da = m.like(l, |b, i, j| element(b, given, &[b.max(i, j), b.min(i, j)]));
        let solve = |right_side| m.primitive(Kind::MatrixSolveLower, &[l, right_side]);
        m.product(l, l, m.half(solve(m.transpose(solve(da)))))
    }
}

/// `ā = Φ(g + gᵀ)`, where `g = l⁻ᵀ Φ(lᵀ l̄) l⁻¹`.
///
/// As one op that takes a sixth of the arithmetic. It is written out where it may be differentiated again.
pub(super) fn open_cholesky_cotangents(module: Module) {
    let primitives = module.walk().into_iter().filter_map(Op::cast::<Primitive>);
    for op in primitives.filter(|op| op.kind() == Kind::MatrixCholeskyCotangent) {
        let (m, l) = (Algebra(Builder::before(*op)), op.operand(0));
        let upper = m.transpose(l);
        let solve = |right_side| m.transpose(m.primitive(Kind::MatrixSolveUpper, &[upper, right_side]));
        let g = solve(solve(m.half(m.product(l, upper, op.operand(1)))));
        op.replace(&[m.half(m.add(g, m.transpose(g)))]);
    }
}

/// Emits tangent code on vectors and matrices whose shapes are known to fit.
#[derive(Clone, Copy)]
struct Algebra(Builder);

impl Algebra {
    /// One whose result has the type of its last operand.
    fn primitive(self, kind: Kind, operands: &[Value]) -> Value {
        self.0.primitive(kind, operands, &[operands[operands.len() - 1].ty()]).value()
    }

    /// A matrix with the shape of `model`.
    fn like(self, model: Value, element: impl FnOnce(Builder, Value, Value) -> Value) -> Value {
        tabulate(self.0, &shape_of(self.0, model), |b, at| element(b, at[0], at[1]))
    }

    fn add(self, x: Value, y: Value) -> Value {
        tabulate(self.0, &shape_of(self.0, x), |b, at| b.add_tangents(element(b, x, at), element(b, y, at)))
    }

    fn negate(self, x: Value) -> Value {
        let minus_one = self.0.float(x.ty().innermost(), -1.0);
        tabulate(self.0, &shape_of(self.0, x), |b, at| b.scale(element(b, x, at), minus_one, Guard::None))
    }

    /// For a square matrix or a factor. Otherwise two transposes may not cancel: one with no columns has no rows left.
    fn transpose(self, matrix: Value) -> Value {
        Primitive::transposed_to(matrix).unwrap_or_else(|| self.primitive(Kind::MatrixTranspose, &[matrix]))
    }

    /// `a x`, for a vector or a matrix `x`, with the shape of `model`.
    fn product(self, model: Value, a: Value, x: Value) -> Value {
        let shape = shape_of(self.0, model);
        if x.ty().rank() == 2 {
            return self.primitive(Kind::StrongMatrixMul, &[shape[0], shape[1], a, x]);
        }
        tabulate(self.0, &shape, |b, at| {
            b.sum(b.length(x, 0), |b, k| {
                b.scale(element(b, a, &[at[0], k]), element(b, x, &[k]), Guard::Both)
            })
        })
    }

    /// `y xᵀ`, for vectors or matrices, with the shape of `model`.
    fn outer_product(self, model: Value, y: Value, x: Value) -> Value {
        match x.ty().rank() {
            1 => self.like(model, |b, i, j| b.scale(element(b, y, &[i]), element(b, x, &[j]), Guard::Both)),
            _ => self.product(model, y, self.transpose(x)),
        }
    }

    /// The elements whose row stands in this relation to their column, and zeros.
    fn triangle(self, matrix: Value, keeps: Predicate) -> Value {
        self.like(matrix, |b, i, j| {
            let kept = element(b, matrix, &[i, j]);
            b.select(b.compare(keeps, i, j), kept, b.zero(kept.ty()))
        })
    }

    /// `Φ`: the lower triangle, with its diagonal halved.
    fn half(self, matrix: Value) -> Value {
        let lower = self.triangle(matrix, Predicate::Ge);
        self.like(lower, |b, i, j| {
            let whole = element(b, lower, &[i, j]);
            let halved = b.scale(whole, b.float(whole.ty(), 0.5), Guard::None);
            b.select(b.compare(Predicate::Eq, i, j), halved, whole)
        })
    }
}
