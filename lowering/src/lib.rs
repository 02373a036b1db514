//! Lowering of the dsmooth dialects to machine code and C.

mod abi;
mod access;
mod c;
mod compile;
mod dps;
mod llvm;
mod mtilde;
mod native;
mod polls;
mod prepare;
mod runtime;
mod standard;
mod threads;

pub use compile::{Artifact, Build, Built, jit, llvm_ir, through_c};
pub use native::{Cpu, UnknownCpu};
pub use runtime::{Call, Executable};

use dsmooth_passes::Pass;

/// The passes of this crate, in the order in which a compilation runs them.
pub const PASSES: &[Pass] =
    &[mtilde::LOWER_MTILDE, dps::LOWER_TO_DPS, dps::TUNE_LOOPS, llvm::LOWER_TO_LLVM, standard::LOWER_TO_STD];

/// The names under which the transformations of loops appear in [`dsmooth_passes::Options::rewrite_log`].
pub const LOOP_TRANSFORMATIONS: &[&str] = &[
    "strips",
    "unfilled",
    "fill-and-patch",
    "split",
    "unswitch",
    "relocate",
    "quotients",
    "windows",
    "overlaps",
    "interchange",
    "jam",
    "panels",
    "pack-rows",
    "pack-terms",
    "interleave",
    "running-sums",
    "argmax-by-blocks",
    "threads",
    "guess",
];
