//! From source to files that another program links.

use crate::{Compiler, Error, Source, guarded};
use dsmooth_lowering::{Build, Built};

impl Compiler {
    /// Compiles some definitions of a program into one artifact, with its header.
    pub fn build(&self, source: &Source, entries: &[&str], build: &Build) -> Result<Built, Error> {
        guarded(|| {
            let module = source.module(entries)?;
            self.lower(*module)?;
            Ok(build.run(*module, &self.options)?)
        })
    }
}
