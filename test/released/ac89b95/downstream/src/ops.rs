//! The Rust side of `dialect/Nn.td`.

use dsmooth_dialects::ir::{Kind, with_context};

pub const SOFTPLUS: Kind = Kind::Other("nn.softplus");
pub const SIGMOID: Kind = Kind::Other("nn.sigmoid");

// SAFETY: this is the signature in `dialect/Nn.cpp`, and the function accepts any context.
unsafe extern "C" {
    safe fn nnLoadDialect(context: mlir_sys::MlirContext);
}

/// Loads the dialect into this thread's context.
pub fn load() {
    with_context(|context| nnLoadDialect(context.to_raw()));
}
