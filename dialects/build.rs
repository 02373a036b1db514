//! Runs `mlir-tblgen` on each dialect and compiles the result with the C++ glue.

use std::{env, error::Error, fmt::Write, fs, path::Path, path::PathBuf, process::Command};

/// The dialects in `tablegen/`. Only the first defines types.
const DIALECTS: [&str; 4] = ["Fsmooth", "Diff", "Mtilde", "Dps"];

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=tablegen\ncargo::rerun-if-changed=glue");
    println!("cargo::rerun-if-env-changed=MLIR_SYS_220_PREFIX");
    let llvm = llvm_prefix()?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let generate = |dialect: &str, what: &str| tablegen(&llvm, dialect, what);

    fs::write(out.join("FsmoothTypes.h.inc"), generate("Fsmooth", "typedef-decls")?)?;
    let mut source = format!("#define GET_TYPEDEF_CLASSES\n{}", generate("Fsmooth", "typedef-defs")?);
    let mut declarations = String::new();
    for dialect in DIALECTS {
        let namespace = dialect.to_lowercase();
        let ops = format!("{dialect}Ops.cpp.inc");
        fs::write(out.join(&ops), generate(dialect, "op-defs")?)?;
        declarations += &generate(dialect, "dialect-decls")?;
        writeln!(declarations, "#define GET_OP_CLASSES\n{}", generate(dialect, "op-decls")?)?;
        source += &generate(dialect, "dialect-defs")?;
        let types = if dialect == DIALECTS[0] { "addTypes<ArrayType>();" } else { "" };
        writeln!(
            source,
            "#define GET_OP_CLASSES\n#include \"{ops}\"\n\
             void dsmooth::{namespace}::{dialect}Dialect::initialize() {{ {types} addOperations<\n\
             #define GET_OP_LIST\n#include \"{ops}\"\n>(); }}"
        )?;
    }
    let classes = DIALECTS.map(|name| format!("dsmooth::{}::{name}Dialect", name.to_lowercase())).join(", ");
    fs::write(
        out.join("Dialects.inc"),
        format!("{declarations}{source}#define DSMOOTH_DIALECTS {classes}\n"),
    )?;

    cc::Build::new()
        .cpp(true)
        .std("c++17")
        .define("NDEBUG", None)
        .flag("-fno-exceptions")
        .warnings(false)
        .opt_level(u32::from(env::var("OPT_LEVEL")? != "0"))
        .includes([llvm.join("include"), out])
        .files(["glue/Dialects.cpp", "glue/Erasures.cpp", "glue/Llvm.cpp", "glue/Opt.cpp"])
        .try_compile("dsmooth_glue")?;
    Ok(())
}

/// The installation that `mlir-sys` links: the one named, or else the one on the path.
fn llvm_prefix() -> Result<PathBuf> {
    match env::var_os("MLIR_SYS_220_PREFIX") {
        Some(prefix) => Ok(prefix.into()),
        None => Ok(output(Command::new("llvm-config").arg("--prefix"))?.trim().into()),
    }
}

fn tablegen(llvm: &Path, dialect: &str, what: &str) -> Result<String> {
    output(
        Command::new(llvm.join("bin/mlir-tblgen"))
            .args([&format!("--gen-{what}"), &format!("tablegen/{dialect}.td"), "-Itablegen", "-I"])
            .arg(llvm.join("include")),
    )
}

fn output(command: &mut Command) -> Result<String> {
    let done = command.output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !done.status.success() {
        eprintln!("{}", String::from_utf8_lossy(&done.stderr));
        return Err(format!("{command:?} failed").into());
    }
    Ok(String::from_utf8(done.stdout)?)
}
