//! The flags of arithmetic ops.

use super::{Attribute, context, glue};
use std::ops::BitOr;

/// A set of fast-math flags: what an optimiser may do to a floating-point op.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FastMathFlags(u32);

/// The bits are those of upstream's `arith::FastMathFlags`.
impl FastMathFlags {
    /// `reassoc`: regroup it.
    pub const REASSOCIATE: Self = Self(1);
    /// `nnan`: presume that no value is NaN.
    pub const NO_NANS: Self = Self(2);
    /// `nsz`: ignore the sign of a zero.
    pub const NO_SIGNED_ZEROS: Self = Self(8);
    /// `arcp`: multiply by a reciprocal where it divides.
    pub const RECIPROCAL: Self = Self(16);
    /// `contract`: fuse a product with a sum.
    pub const CONTRACT: Self = Self(32);
    /// `afn`: use another implementation of a function.
    pub const APPROXIMATE: Self = Self(64);
    /// `fast`: all of them, and presume that no value is infinite.
    pub const ALL: Self = Self(127);

    /// The `fastmath` attribute of an op of `arith` or `math`.
    pub fn for_arith(self) -> Attribute {
        Attribute(glue::dsmoothArithFastMath(context::raw(), self.0))
    }

    /// The `fastmathFlags` attribute of an op of `llvm`.
    pub fn for_llvm(self) -> Attribute {
        Attribute(glue::dsmoothLlvmFastMath(context::raw(), self.0))
    }
}

impl BitOr for FastMathFlags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Attribute {
    /// The `overflowFlags` of an integer op of `arith` whose signed result never wraps.
    pub fn no_signed_wrap() -> Self {
        Self(glue::dsmoothNoSignedWrap(context::raw()))
    }
}
