//! `dsmooth show`

use super::invocation::CompilerFlags;
use crate::console;
use dsmooth_api::{Error, Source};
use std::path::PathBuf;

#[derive(clap::Args, Debug)]
pub(super) struct Show {
    /// The program
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub(super) file: PathBuf,

    /// The definition to print
    #[arg(short, long, default_value = "main")]
    entry: String,

    #[command(flatten)]
    compilation: CompilerFlags,
}

impl Show {
    pub(super) fn execute(&self, source: &Source) -> Result<(), Error> {
        Ok(console::output(self.compilation.compiler().show(source, &self.entry)?)?)
    }
}
