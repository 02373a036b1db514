//! `dsmooth bench`: times the compilation once, and then the call alone, with its buffers reused.

use super::invocation::Invocation;
use crate::console;
use dsmooth_api::{Error, PreparedCall, Source};
use std::time::Instant;

/// Short calls are timed in batches at least this long, so that reading the clock costs next to nothing.
const BATCH_SECONDS: f64 = 1e-4;
const FEWEST_SAMPLES: usize = 3;

#[derive(clap::Args, Debug)]
pub(super) struct Bench {
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,

    /// How long to keep calling
    #[arg(long, default_value_t = 0.5)]
    seconds: f64,

    #[command(flatten)]
    pub(super) invocation: Invocation,
}

impl Bench {
    pub(super) fn execute(&self, source: &Source) -> Result<(), Error> {
        let (compiled, compiling) = self.invocation.compile_call(source)?;
        let (compile, mut call) = (compiling.as_secs_f64(), compiled.prepare()?);
        let (samples, runs) = self.sample(&mut call)?;
        let (fastest, median, workspace) = (samples[0], samples[samples.len() / 2], call.workspace_bytes());

        Ok(console::output(if self.json {
            let figures = serde_json::json!({
                "compile_s": compile, "median_s": median, "min_s": fastest, "runs": runs, "workspace_bytes": workspace,
            });
            format!("{figures}\n")
        } else {
            let [compile, median, fastest] = [compile, median, fastest].map(duration);
            format!(
                "compile    {compile}\nmedian     {median}\nfastest    {fastest}\nruns       {runs}\nworkspace  {workspace} bytes\n"
            )
        })?)
    }

    /// The seconds of one call in each batch, in ascending order, and how many calls were timed.
    fn sample(&self, call: &mut PreparedCall<'_>) -> Result<(Vec<f64>, usize), Error> {
        // The first call touches the buffers and sizes the workspace.
        call.run()?;
        let (mut batch, mut samples, start) = (1, Vec::new(), Instant::now());
        while samples.len() < FEWEST_SAMPLES || start.elapsed().as_secs_f64() < self.seconds {
            let batch_start = Instant::now();
            (0..batch).try_for_each(|_| call.run())?;
            match batch_start.elapsed().as_secs_f64() {
                seconds if seconds < BATCH_SECONDS && samples.is_empty() => batch *= 2,
                seconds => samples.push(seconds / batch as f64),
            }
        }
        samples.sort_by(f64::total_cmp);
        let runs = samples.len() * batch;
        Ok((samples, runs))
    }
}

fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (size, unit) = units.into_iter().find(|&(size, _)| seconds >= size).unwrap_or((1e-9, "ns"));
    format!("{:.2} {unit}", seconds / size)
}
