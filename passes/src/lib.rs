//! Differentiation and optimisation passes over the dsmooth dialects.
