//! The tests of dsmooth.
