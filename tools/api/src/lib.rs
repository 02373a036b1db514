//! Compile F-smooth source and call it.

use dsmooth_passes::Registry;

/// Every pass of the compiler.
pub fn registry() -> Registry {
    Registry::default()
}
