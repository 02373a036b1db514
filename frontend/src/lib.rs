//! F-smooth source to MLIR, and back.
