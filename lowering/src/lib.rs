//! Lowering of the dsmooth dialects to machine code and C.
//!
//! Each stage is a pass. They are listed here in the order in which a program flows, and what they have in common
//! lies beneath them all, in `shared`.

mod shared;

// On `fsmooth`.
mod mtilde;

mod arrange;

mod dps;

// On `dps`.
mod kernels;

mod products;

mod tune;

mod simplify;

mod threads;

mod export;

mod polls;

mod sections;

mod guess;

// From `dps` to another language.
mod c;
mod llvm;
mod standard;

// From the `llvm` dialect to code that runs.
mod native;
mod runtime;

// The pipelines that join them.
mod compile;

pub use compile::{Artifact, Build, Built, jit, jit_passes, llvm_ir, through_c, through_c_passes};
pub use native::{Cpu, UnknownCpu};
pub use runtime::{Call, Executable};

use dsmooth_passes::Pass;

/// The passes of this crate, in the order in which a compilation runs them.
pub const PASSES: &[Pass] = &[
    mtilde::EXPAND_LIBRARY,
    mtilde::LOWER_MTILDE,
    arrange::STRIPS,
    arrange::ARRANGE_ARRAYS,
    dps::LOWER_TO_DPS,
    kernels::CALL_KERNELS,
    products::FIND_PRODUCTS,
    products::FIND_PRODUCTS_FOR_C,
    tune::TUNE_LOOPS,
    simplify::SIMPLIFY_DPS,
    threads::SHARE_LOOPS,
    export::EXPORT,
    export::EXPORT_TO_RUNTIME,
    polls::ADD_POLLS,
    sections::CUT_SECTIONS,
    guess::GUESS_PRODUCTS,
    simplify::EXPAND_GUARDS,
    llvm::LOWER_TO_LLVM,
    standard::LOWER_TO_STD,
];

/// The names under which the transformations of loops appear in [`dsmooth_passes::Options::rewrite_log`].
pub const LOOP_TRANSFORMATIONS: &[&str] = &[
    "strips",
    "unfilled",
    "fill-and-patch",
    "product",
    "product-in-strips",
    "product-of-additions",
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
