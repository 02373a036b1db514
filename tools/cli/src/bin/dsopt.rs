//! `mlir-opt` for the dsmooth dialects.

fn main() -> std::process::ExitCode {
    dsmooth_cli::dsopt::main(dsmooth_api::registry())
}
