//! The maths functions, such as `sin` and `erf`. Each is one row of [`FUNCTIONS`].
//!
//! The front end, `--ad`, the cost model and the back ends all read that table. The interpreter does not take its
//! values or derivatives from it, so that it remains a check on them.

mod digamma;
mod point;
mod power;
mod slopes;
mod table;

pub use point::{Partial, Point};
pub use table::*;

use crate::ir::Kind;

/// A pure function from floating-point numbers to one more, which cannot fail.
#[derive(Debug)]
#[non_exhaustive]
pub struct MathsFunction {
    /// Its name in F-smooth.
    pub name: &'static str,
    /// Its op.
    pub kind: Kind,
    /// How many operands it takes: 1 or 2.
    pub arity: usize,
    /// What `--ad` makes of it.
    pub derivative: Derivative,
    /// Its name in the C library, at `double`.
    pub c_name: &'static str,
    /// How compiled code reaches it.
    pub code: Code,
    /// How it runs in a vectorised loop.
    pub vector_form: VectorForm,
    /// What it costs.
    pub cost: Cost,
}

impl MathsFunction {
    /// Whether its implementations differ in the last bit.
    pub fn is_approximated(&self) -> bool {
        matches!(self.vector_form, VectorForm::Libmvec | VectorForm::Inlined)
    }
}

/// The derivative of a maths function.
#[derive(Clone, Copy, Debug)]
pub enum Derivative {
    /// Builds the partial derivative by one operand. That is ordinary code, so it can be differentiated again.
    Formula(fn(Point) -> Partial),
    /// The function is flat between jumps. So no derivative passes, and the last bit of an operand can decide much.
    Steps,
}

/// How compiled code reaches a maths function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// It calls the C library.
    Library,
    /// C calls the library, and upstream's conversion to LLVM makes an intrinsic of the op.
    Intrinsic,
    /// The library's function will not do as it is, so each back end calls a helper of its own.
    Helper {
        /// The helper in `support.c`.
        c: &'static str,
        /// The helper in `support.mlir`.
        llvm: &'static str,
    },
}

/// How a maths function runs in a vectorised loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VectorForm {
    /// As an instruction, which gives the same bits as the scalar one.
    Exact,
    /// By glibc's libmvec, if the installed one has it.
    Libmvec,
    /// By the code of `exponentials.ll`.
    Inlined,
    /// It has none.
    Scalar,
}

/// About how long a maths function takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cost {
    /// As an addition.
    Addition,
    /// As a division.
    Division,
    /// As a call of `exp`.
    Call,
}

impl Kind {
    /// Every kind that the compiler knows: [`Kind::ALL`], then the maths functions that have no variant.
    pub const KNOWN: &[Self] = {
        const ROOM: usize = Kind::ALL.len() + FUNCTIONS.len();
        const FOUND: ([Kind; ROOM], usize) = known_kinds();
        FOUND.0.split_at(FOUND.1).0
    };

    /// The maths function that ops of this kind compute.
    pub fn maths_function(self) -> Option<&'static MathsFunction> {
        FUNCTIONS.iter().find(|function| function.kind == self)
    }

    /// Whether the compiler knows nothing of it, as of a downstream dialect's op.
    pub fn is_unknown(self) -> bool {
        matches!(self, Self::Other(_)) && self.maths_function().is_none()
    }
}

/// [`Kind::KNOWN`] at the start of an array, and its length. A constant can use no iterator.
const fn known_kinds<const ROOM: usize>() -> ([Kind; ROOM], usize) {
    let mut kinds = [Kind::Module; ROOM];
    let mut count = Kind::ALL.len();
    kinds.split_at_mut(count).0.copy_from_slice(Kind::ALL);
    let mut rest = FUNCTIONS;
    while let [function, later @ ..] = rest {
        if let Kind::Other(_) = function.kind {
            kinds[count] = function.kind;
            count += 1;
        }
        rest = later;
    }
    (kinds, count)
}
