//! How large a program may be. `docs/language.md` states each limit.

/// The bytes in one source file.
pub(crate) const SOURCE_BYTES: usize = 8 << 20;

/// How deep brackets, branches, functions and loops may nest.
pub(crate) const NESTING: usize = 1_000;

/// How long a chain of operators, or of definitions that each use the one before, may be.
pub(crate) const CHAIN: usize = 100_000;

/// How deep `#load` may nest.
pub(crate) const LOADS: usize = 100;

/// The scalars, arrays, tuples and arrows in one type.
pub(crate) const TYPE_SIZE: usize = 4_096;

/// The further copies of definitions that are made where one is used at several types.
pub(crate) const INSTANCES: usize = 10_000;

/// The expressions in a program once those copies are made and the library is expanded.
pub(crate) const TERMS: usize = 4_000_000;
