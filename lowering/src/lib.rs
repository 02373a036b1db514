//! Lowering of the dsmooth dialects to machine code and C.
