//! Every test of the project, in one binary.

mod data_files;
mod derivative_rules;
mod files;
mod gradbench;
mod interpreter;
mod library;
mod mutated_source;
mod properties;
