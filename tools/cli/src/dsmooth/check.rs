//! `dsmooth check`

use crate::console;
use dsmooth_api::{Error, Source};
use std::path::PathBuf;

#[derive(clap::Args, Debug)]
pub(super) struct Check {
    /// The program
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub(super) file: PathBuf,

    // Taken, as by every command, so that a script can pass the same options to all.
    #[command(flatten)]
    _compilation: super::invocation::CompilerFlags,
}

pub(super) fn execute(source: &Source) -> Result<(), Error> {
    let (definitions, warnings) = source.check()?;
    console::report(source, &warnings);
    Ok(console::output(
        definitions.iter().map(|it| format!("{} : {}\n", it.name, it.ty)).collect::<String>(),
    )?)
}
