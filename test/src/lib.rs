//! Runs the tests that files describe in their comments: `RUN:` scripts, and cases for `dsmooth`.

mod cases;
mod discovery;
mod limits;
mod script;
mod toolchain;
mod values;

pub use discovery::{Test, discover};
pub use limits::{Limit, limits};
pub use toolchain::Toolchain;

/// Why a test failed.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

impl Test {
    /// Runs it with these programs.
    pub fn run(&self, toolchain: &Toolchain) -> Result<(), Failure> {
        let (file, scratch) = (self.file.canonicalize()?, tempfile::tempdir()?);
        let text = String::from_utf8_lossy(&std::fs::read(&file)?).into_owned();
        match self.options {
            Some(options) => {
                cases::Cases { toolchain, file: &file, options, scratch: scratch.path() }.check(&text)
            }
            None => script::run(toolchain, &file, &text, scratch.path()),
        }
    }
}
