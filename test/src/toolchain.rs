//! The programs under test, and LLVM's tools.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

/// Long enough for any test on a slow, busy machine. It only keeps a hang from stopping the whole run.
const PATIENCE: &str = "300";

/// Where `dsmooth` and `dsopt` are.
#[derive(Debug)]
pub struct Toolchain {
    binaries: PathBuf,
}

impl Toolchain {
    /// The programs in this folder, as they are.
    pub fn in_folder(binaries: &Path) -> Self {
        Self { binaries: binaries.to_owned() }
    }

    /// The programs of the running test binary's profile, which Cargo does not build for another crate's tests.
    pub fn built() -> &'static Self {
        static BUILT: OnceLock<Toolchain> = OnceLock::new();
        BUILT.get_or_init(|| {
            let this = env::current_exe().expect("the test binary has a path");
            let binaries = this.ancestors().nth(2).expect("it is in target/PROFILE/deps");
            let profile = binaries.file_name().filter(|&name| name != "debug").unwrap_or("dev".as_ref());
            let mut build = Command::new(env!("CARGO"));
            build.args(["build", "--quiet", "--workspace", "--bins", "--profile"]).arg(profile);
            assert!(build.status().is_ok_and(|status| status.success()), "{build:?} failed");
            Self::in_folder(binaries)
        })
    }

    /// A command that has ours and LLVM's programs first on its path, and is stopped if it hangs.
    pub fn command(&self, program: &str) -> Command {
        let llvm = Path::new(env!("MLIR_SYS_220_PREFIX"));
        let inherited = env::var_os("PATH").unwrap_or_default();
        let path = [self.binaries.clone(), llvm.join("bin")].into_iter().chain(env::split_paths(&inherited));
        let mut command = Command::new("timeout");
        command.args([PATIENCE, program]).stdin(Stdio::null()).env("LLVM_PREFIX", llvm);
        command.env("PATH", env::join_paths(path).expect("no folder's name holds a colon"));
        command
    }
}
