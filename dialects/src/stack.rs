//! Recursion as deep as a program's nesting.

/// Runs one step of a recursion whose depth the program decides, on a new stack if this one is nearly full.
pub fn with_stack<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 8 << 20, step)
}
