//! The MLIR dialects of dsmooth, a safe layer over melior, and the reference interpreter.
