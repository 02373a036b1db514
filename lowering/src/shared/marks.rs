//! The attributes by which one stage tells a later one what it has done or found.

/// On a module: its products are taken out. Another run would find the copies that are left for small sizes.
pub(crate) const PRODUCTS_FOUND: &str = "dps.products_found";

/// On a module or a function: its loops are tuned. Another run would only tile their remainders again.
pub(crate) const TUNED: &str = "dps.tuned";

/// On a module: its entries have become the functions of the ABI. The value is [`FOR_LINKER`] or [`FOR_RUNTIME`].
pub(crate) const EXPORTED: &str = "dps.exported";
pub(crate) const FOR_LINKER: &str = "linker";
pub(crate) const FOR_RUNTIME: &str = "runtime";

/// On a module that is yet to be exported: the start of each symbol, in place of the source file's name.
pub(crate) const PREFIX: &str = "dps.prefix";

/// On the exported function that computes an entry's result: the name of the entry.
pub(crate) const SOURCE_NAME: &str = "dps.source_name";

/// On a function: two of its buffers may overlap, though one is written.
pub(crate) const MAY_ALIAS: &str = "dps.may_alias";

/// On a function: it must not be inlined again.
pub(crate) const SECTION: &str = "dps.section";

/// On a function: it calls the kernel that it names, and runs its body only if that declines. On a module: its
/// functions may.
pub(crate) const CALLS_KERNEL: &str = "dps.calls_kernel";

/// On such a function: its kernel keeps to one thread, and so rounds in the same way wherever it is called.
pub(crate) const ONE_THREAD: &str = "dps.one_thread";

/// On an exported function: it is a guess, and this is the name of its careful copy.
pub(crate) const GUESS: &str = "dps.guess";

/// On a function: it is a careful copy.
pub(crate) const CAREFUL: &str = "dps.careful";

/// On an `scf.for` from zero whose body is one call with no results: the calls may run at once.
pub(crate) const SPREAD: &str = "dps.spread";

/// On a `dps.alloc` that is on the stack: its number of elements.
pub(crate) const STACK: &str = "dps.stack";

/// On an `fsmooth.check`: it is a poll, and fails if the caller wants the call stopped.
pub(crate) const POLL: &str = "dps.poll";

/// On an `fsmooth.check`: the guess is given up if it fails.
pub(crate) const TRIAL: &str = "dps.trial";

/// On an `arith.maximumf`: neither operand is a NaN, and either zero will do for both.
pub(crate) const ORDERED: &str = "dps.ordered";

/// On an `arith.cmpf`: any NaN that it takes is compared again later.
pub(crate) const HEEDS_NAN: &str = "dps.heeds_nan";
