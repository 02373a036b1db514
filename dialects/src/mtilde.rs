//! The `mtilde` dialect: library functions as ops. `tablegen/Mtilde.td` declares each.
//!
//! An op's [`Kind`] is spelt as its function is, but for the capital: `VectorDot` is `vectorDot`.
//!
//! Most ops are expanded before anything else is done. The function of a product, a factorisation or a solve is some
//! checks around a [`Primitive`], which stays whole through differentiation and the optimiser.

use crate::fsmooth::UNCHECKED;
use crate::ir::{Attribute, Builder, Kind, NewOp, Op, Type, Value, View};

/// Each primitive, with its *core*: the library function that computes it, once its operands are known to fit.
const CORES: &[(Kind, &str)] = &[
    (Kind::MatrixTranspose, "matrixTranspose"),
    (Kind::MatrixMul, "multiply"),
    (Kind::StrongMatrixMul, "multiplyStrongly"),
    (Kind::MatrixCholesky, "factorCholesky"),
    (Kind::MatrixCholeskyCotangent, "pullBackCholesky"),
    (Kind::MatrixLU, "factorLU"),
    (Kind::MatrixSolveLower, "substituteForward"),
    (Kind::MatrixSolveUpper, "substituteBack"),
    (Kind::SolveFactored, "substituteLU"),
    (Kind::SolveFactoredTransposed, "substituteLUTransposed"),
    (Kind::MatrixQR, "orthogonalise"),
    (Kind::MatrixEigh, "diagonalise"),
    (Kind::MatrixSVD, "decomposeSingular"),
];

/// The op that stands for this library function at `Double`.
pub fn op_for(function: &str) -> Option<Kind> {
    let mut ops = Kind::ALL.iter().copied();
    ops.find(|&kind| function_for(kind).as_deref() == Some(function))
}

/// The library function that defines ops of this kind.
pub fn function_for(kind: Kind) -> Option<String> {
    if kind.dialect() != "mtilde" {
        return None;
    }
    let name = format!("{kind:?}");
    Some(name[..1].to_lowercase() + &name[1..])
}

/// The primitive whose core is this library function.
pub fn primitive_for(core: &str) -> Option<Kind> {
    CORES.iter().find(|(_, name)| *name == core).map(|&(kind, _)| kind)
}

/// The name under which the interpreter looks for the function that defines `op`.
pub fn definition_name(op: Op) -> String {
    let takes_matrix = op.operands().last().is_some_and(|last| last.ty().rank() == 2);
    let core = if op.cast::<Primitive>().is_some() { ".core" } else { "" };
    let right_side = if op.kind().is_solve() && takes_matrix { ".matrix" } else { "" };
    format!("{}{core}{right_side}", op.kind().name())
}

impl Kind {
    /// Whether it solves a linear system, whose right-hand side is its last operand: a vector or a matrix.
    pub fn is_solve(self) -> bool {
        use Kind::{MatrixSolveLower, MatrixSolveUpper, SolveFactored, SolveFactoredTransposed};
        matches!(self, MatrixSolveLower | MatrixSolveUpper | SolveFactored | SolveFactoredTransposed)
    }
}

/// An op that has a core, and is marked as unchecked. It cannot fail, and relies on earlier checks of its shapes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Primitive(Op);

impl View for Primitive {
    fn of(op: Op) -> Option<Self> {
        let has_core = CORES.iter().any(|&(kind, _)| kind == op.kind());
        (has_core && op.attribute(UNCHECKED).is_some()).then_some(Self(op))
    }
}

impl std::ops::Deref for Primitive {
    type Target = Op;

    fn deref(&self) -> &Op {
        &self.0
    }
}

impl Primitive {
    /// The library function that computes it.
    pub fn core(self) -> &'static str {
        let kind = self.kind();
        CORES.iter().find(|&&(other, _)| other == kind).expect("a primitive has a core").1
    }

    /// The matrix that `value` is the transpose of, if a primitive made it so.
    pub fn transposed_to(value: Value) -> Option<Value> {
        let transpose = value.def::<Self>().filter(|it| it.kind() == Kind::MatrixTranspose)?;
        Some(transpose.operand(0))
    }

    /// The two factors, if it is a product.
    pub fn factors(self) -> Option<[Value; 2]> {
        match (self.kind(), &self.operands()[..]) {
            (Kind::MatrixMul | Kind::StrongMatrixMul, &[.., left, right]) => Some([left, right]),
            _ => None,
        }
    }
}

impl Builder {
    /// A primitive. Its operands must fit.
    pub fn primitive(self, kind: Kind, operands: &[Value], results: &[Type]) -> Op {
        let attributes = &[(UNCHECKED, Attribute::unit())];
        self.create(kind, NewOp { operands, results, attributes, regions: &[] })
    }
}
