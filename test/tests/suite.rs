//! Every test of the project, in one binary.

mod checked_entries;
mod data_files;
mod derivative_rules;
mod files;
mod generated_c;
mod gradbench;
mod handles;
mod interpreter;
mod kernels;
mod library;
mod machine_code;
mod maths_functions;
mod mutants;
mod properties;
