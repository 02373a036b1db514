//! The system's C compiler: `$CC`, or else `cc`.

use dsmooth_dialects::Diagnostic;
use std::path::Path;
use std::process::Command;

const FLAGS: [&str; 5] = ["-std=c99", "-O2", "-fno-math-errno", "-fPIC", "-shared"];

/// The code needs IEEE arithmetic, and a library linked with these would flush subnormals in the whole process.
const FAST_MATH_FLAGS: [&str; 9] = [
    "-Ofast",
    "-ffast-math",
    "-ffp-model=fast",
    "-ffinite-math-only",
    "-funsafe-math-optimizations",
    "-fassociative-math",
    "-freciprocal-math",
    "-fno-signed-zeros",
    "-fno-honor-nans",
];

/// Makes a shared library of a C or object file with this name and contents, and lets `take` have it before it
/// is deleted.
pub(crate) fn link_shared<T>(
    file: &str,
    contents: &[u8],
    take: impl FnOnce(&Path) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    let failure = |message| Diagnostic::error(None, message);
    let folder = tempfile::tempdir()
        .and_then(|folder| std::fs::write(folder.path().join(file), contents).map(|()| folder))
        .map_err(|error| failure(format!("cannot write a temporary file: {error}")))?;
    let library = folder.path().join("library.so");
    let setting = std::env::var("CC").unwrap_or_default();
    // As in make, the variable may hold flags too.
    let mut words = setting.split_whitespace().filter(|word| !FAST_MATH_FLAGS.contains(word));
    let compiler = words.next().unwrap_or("cc");
    let mut command = Command::new(compiler);
    command.args(FLAGS).args(words).arg(folder.path().join(file)).arg("-lm").arg("-o").arg(&library);
    let done = command.output().map_err(|error| {
        failure(format!("cannot run the C compiler `{compiler}`: {error}; CC can name another"))
    })?;
    if !done.status.success() {
        let complaint = String::from_utf8_lossy(&done.stderr);
        return Err(failure(format!("`{compiler}` failed, with {}\n{}", done.status, complaint.trim_end())));
    }
    take(&library)
}
