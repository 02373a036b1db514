//! The dsmooth and dsopt commands.
