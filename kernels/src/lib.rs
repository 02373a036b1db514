//! Kernels: dense linear algebra, by faer, that the JIT's code calls in place of its own loops.
//!
//! A private `dps` function with the attribute `dps.kernel = "NAME"` is defined by its body. After `--call-kernels` it
//! first calls the kernel of that name, which does the work or *declines*, and then the body runs. faer is slow to
//! compile, so this crate depends on no other of dsmooth's, and exports nothing generic.
//!
//! # Adding a kernel
//!
//! 1. Give it a file with a [`Kernel`], as `product.rs` has, and list that in [`KERNELS`].
//! 2. List the function's parameters, one for one. An array is its buffer and then its extents, and a result is one
//!    more buffer. A function with other parameters is left alone. It needs `no_inline`, or `dsopt` may inline it.
//! 3. Take the arguments from the `Call`, in order. The kernel states the size of each destination, which must be
//!    what the function's callers allocate.
//! 4. Call faer only inside `Call::with_threads`, and only those of its functions that take a `Par` and a `MemStack`.
//!    The others allocate, and start threads of their own. All other memory comes from the `Scratch` too.
//! 5. Decline unless every double of the results is finite, and wherever the body would pass on a NaN of the inputs.
//!    So the meaning at NaN and infinity is the body's. A destination may be left in any state.

mod arguments;
mod cholesky;
mod decompositions;
mod finite;
mod lu;
mod ordered_product;
mod product;
mod scratch;
mod solves;
mod threads;
mod tiles;
mod triangles;

pub use scratch::Scratch;
pub use threads::Threads;

use arguments::Call;

/// Every kernel. As a constant it would have the generic ones compiled again in each crate that uses it.
pub static KERNELS: &[Kernel] = &[
    product::PRODUCT,
    ordered_product::ORDERED_PRODUCT,
    ordered_product::PRODUCT_AS_WRITTEN,
    cholesky::CHOLESKY,
    cholesky::COTANGENT,
    decompositions::QR,
    decompositions::EIGH,
    decompositions::SVD,
    lu::LU,
    solves::LOWER_VECTOR,
    solves::LOWER_MATRIX,
    solves::UPPER_VECTOR,
    solves::UPPER_MATRIX,
    solves::FACTORED_VECTOR,
    solves::FACTORED_MATRIX,
    solves::TRANSPOSED_VECTOR,
    solves::TRANSPOSED_MATRIX,
];

/// A faster way to do what some function does.
#[derive(Debug)]
pub struct Kernel {
    /// The value of the function's `dps.kernel`.
    pub name: &'static str,
    /// The function's parameters.
    pub parameters: &'static [Parameter],
    /// It is called only if some [`Parameter::Extent`] is at least this. Compiled code makes that test.
    /// Under `Options::lower_thresholds` it is called at every size.
    pub least_size: i64,
    run: fn(Call<'_>) -> Result<(), Stop>,
}

/// What one parameter of a function is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    /// A buffer of `f64` that is only read.
    Doubles,
    /// A buffer of `i64` that is only read.
    Indices,
    /// A destination of `f64`.
    DoublesOut,
    /// A destination of `i64`.
    IndicesOut,
    /// An `i64` that is the length of an axis.
    Extent,
    /// Any other `i64`.
    Integer,
}

/// Why a kernel has not done the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The function's body must do it.
    Declined,
    /// Its [`Scratch`] is too small.
    OutOfScratch,
    /// The caller wants the call stopped.
    Interrupted,
}
