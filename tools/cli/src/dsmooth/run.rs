//! `dsmooth run`

use super::invocation::Invocation;
use crate::console::{self, cannot_write};
use dsmooth_api::{Error, Source};
use dsmooth_data::Format;
use std::path::PathBuf;

#[derive(clap::Args, Debug)]
pub(super) struct Run {
    /// Write the result to this .json, .npy, .csv, .tsv, .txt or .dat file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Print the dsopt command that compiles the entry in the same way, and run nothing
    #[arg(long)]
    print_pipeline: bool,

    #[command(flatten)]
    pub(super) invocation: Invocation,
}

impl Run {
    pub(super) fn execute(&self, source: &Source) -> Result<(), Error> {
        if self.print_pipeline {
            return Ok(console::output(self.invocation.as_dsopt_command()? + "\n")?);
        }
        if let Some(path) = &self.output {
            // Before a long run, not after it.
            Format::of(path).map_err(|error| cannot_write(path, error))?;
        }
        let (compiled, _) = self.invocation.compile_call(source)?;
        let (signature, mut call) = (compiled.signature(), compiled.prepare()?);
        call.run()?;
        let results = call.into_results();
        match &self.output {
            Some(path) => {
                Ok(dsmooth_data::save(path, &signature.result, &results)
                    .map_err(|it| cannot_write(path, it))?)
            }
            None => {
                let json = dsmooth_data::try_to_json(&signature.result, &results)
                    .map_err(|error| Error::new(format!("cannot print the result: {error}")))?;
                Ok(console::output(json + "\n")?)
            }
        }
    }
}
