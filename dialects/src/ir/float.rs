//! The floating-point types, and how each is spelt.
//!
//! Other code asks [`Type::is_float`], and gives a new constant or op the type of a value that it works with.

use super::{Type, context};

/// A floating-point type that the compiler knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Float {
    /// IEEE 754's binary64.
    Double,
}

impl Float {
    /// Its MLIR type.
    pub fn ty(self) -> Type {
        match self {
            Self::Double => Type(ffi!(mlirF64TypeGet(context::raw()))),
        }
    }

    /// Its size in memory.
    pub fn bytes(self) -> usize {
        match self {
            Self::Double => 8,
        }
    }

    /// Its name in C.
    pub fn c_name(self) -> &'static str {
        match self {
            Self::Double => "double",
        }
    }

    /// Its name in LLVM IR.
    pub fn llvm_name(self) -> &'static str {
        match self {
            Self::Double => "double",
        }
    }

    /// The end of the name of an LLVM intrinsic on it.
    pub fn intrinsic_suffix(self) -> &'static str {
        match self {
            Self::Double => ".f64",
        }
    }
}

impl Type {
    /// Which floating-point type this is.
    pub fn float(self) -> Option<Float> {
        ffi!(mlirTypeIsAF64(self.0)).then_some(Float::Double)
    }

    /// Whether this is a floating-point type that the compiler knows.
    pub fn is_float(self) -> bool {
        self.float().is_some()
    }
}
