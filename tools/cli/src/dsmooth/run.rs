//! `dsmooth run`

use super::arguments;
use super::invocation::Invocation;
use crate::console;
use dsmooth_api::{Argument, Error, Source};
use dsmooth_data::Format;
use std::path::{Path, PathBuf};

#[derive(clap::Args, Debug)]
pub(super) struct Run {
    /// Write the result to this .json, .npy or .csv file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    pub(super) invocation: Invocation,
}

impl Run {
    pub(super) fn execute(&self, source: &Source) -> Result<(), Error> {
        if let Some(path) = &self.output {
            // Before a long run, not after it.
            Format::of(path).map_err(|error| cannot_write(path, error))?;
        }
        let function = self.invocation.compile(source)?;
        let signature = function.signature();
        let leaves = arguments::read(&self.invocation.entry, signature, &self.invocation.arguments)?;
        let results = function.call(&leaves.iter().map(Argument::from).collect::<Vec<_>>())?;
        match &self.output {
            Some(path) => {
                dsmooth_data::save(path, &signature.result, &results).map_err(|it| cannot_write(path, it))
            }
            None => Ok(console::output(dsmooth_data::to_json(&signature.result, &results) + "\n")?),
        }
    }
}

fn cannot_write(path: &Path, error: dsmooth_data::Error) -> Error {
    Error::new(format!("cannot write {}: {error}", path.display()))
}
