//! Values as they cross the boundary of a program, whichever back end runs it.
//!
//! A value travels as its *leaves*: one flat [`Tensor`] for each scalar type inside it, left to right.
//! So `Array<Double * Index> * Bool` is a vector of doubles, a vector of integers and a scalar.

mod tensors;
mod types;

pub use tensors::{Elements, ElementsView, MAX_LENGTH, Mismatch, Tensor, TensorView};
pub use types::{DataType, Leaf, Parameter, Scalar, Signature};
