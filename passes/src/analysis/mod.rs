//! What the optimiser can find out about code. Nothing here changes the ops that it is asked about.

pub(crate) mod affine;
pub(crate) mod claims;
pub(crate) mod condition;
pub(crate) mod cost;
pub(crate) mod dependence;
pub(crate) mod effects;
pub(crate) mod facts;
pub(crate) mod formula;
mod inequalities;
pub(crate) mod nesting;
pub(crate) mod reads;
pub(crate) mod shape;
pub(crate) mod slice;
pub(crate) mod solve;
pub(crate) mod spine;
