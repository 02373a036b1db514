//! Runs `mlir-tblgen` on the dialect, and compiles the result.

use std::{env, error::Error, path::PathBuf, process::Command};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=dialect");
    let llvm = env::var_os("MLIR_SYS_220_PREFIX").ok_or("set MLIR_SYS_220_PREFIX to where LLVM 22 is")?;
    let (llvm, out) = (PathBuf::from(llvm), PathBuf::from(env::var("OUT_DIR")?));
    for part in ["dialect-decls", "dialect-defs", "op-decls", "op-defs"] {
        let mut tablegen = Command::new(llvm.join("bin/mlir-tblgen"));
        tablegen.args([&format!("--gen-{part}"), "dialect/Nn.td", "-I"]).arg(llvm.join("include"));
        if !tablegen.arg("-o").arg(out.join(format!("{part}.inc"))).status()?.success() {
            return Err(format!("{tablegen:?} failed").into());
        }
    }
    let mut glue = cc::Build::new();
    glue.cpp(true).std("c++17").define("NDEBUG", None).warnings(false).includes([llvm.join("include"), out]);
    Ok(glue.file("dialect/Nn.cpp").try_compile("nn")?)
}
