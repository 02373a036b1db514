//! What the stages have in common. Nothing here knows of any stage.

pub(crate) mod abi;
pub(crate) mod access;
pub(crate) mod argmax;
pub(crate) mod fills;
pub(crate) mod flow;
pub(crate) mod integers;
pub(crate) mod kernels;
pub(crate) mod liveness;
pub(crate) mod loops;
pub(crate) mod marks;
pub(crate) mod outline;
pub(crate) mod products;
pub(crate) mod prune;
pub(crate) mod ranges;
pub(crate) mod tidy;
pub(crate) mod validate;
pub(crate) mod workspace;
