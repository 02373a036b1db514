//! The flags that both commands pass on to the compiler.

use clap::{Args, ValueEnum};
use dsmooth_api::{AdMode, FloatMode, MOST_THREADS, Options};

#[derive(Args, Debug)]
#[command(next_help_heading = "Compilation")]
pub(crate) struct PassFlags {
    /// The mode of every derivative but an explicit `jvp` or `vjp`
    #[arg(long, value_name = "MODE", default_value = "auto")]
    ad_mode: Mode,

    /// -O0 turns off fusion and loop rewriting
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 3, value_parser = clap::value_parser!(u8).range(..=3))]
    level: u8,

    /// Do not reorder sums, fuse multiply-adds or use vector maths functions
    #[arg(long, conflicts_with = "fast_math")]
    strict_fp: bool,

    /// Apply the ring laws, as if no value were NaN or infinite
    #[arg(long)]
    fast_math: bool,

    /// How many threads the compiled code may use
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS.into()))]
    threads: u16,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Mode {
    Auto,
    Forward,
    Reverse,
}

impl PassFlags {
    /// The flags that differ from their defaults, as they are written.
    pub(crate) fn words(&self) -> Vec<String> {
        let mut words = Vec::new();
        if let (Mode::Forward | Mode::Reverse, Some(mode)) = (self.ad_mode, self.ad_mode.to_possible_value())
        {
            words.extend(["--ad-mode".into(), mode.get_name().into()]);
        }
        let switches =
            [(self.level == 0, "-O0"), (self.strict_fp, "--strict-fp"), (self.fast_math, "--fast-math")];
        words.extend(switches.into_iter().filter(|&(is_on, _)| is_on).map(|(_, flag)| flag.to_owned()));
        if self.threads > 1 {
            words.extend(["--threads".into(), self.threads.to_string()]);
        }
        words
    }

    pub(crate) fn options(&self) -> Options {
        let mut options = Options::default();
        options.ad_mode = match self.ad_mode {
            Mode::Auto => AdMode::Auto,
            Mode::Forward => AdMode::Forward,
            Mode::Reverse => AdMode::Reverse,
        };
        options.float_mode = match (self.strict_fp, self.fast_math) {
            (true, _) => FloatMode::Strict,
            (_, true) => FloatMode::Fast,
            _ => FloatMode::Default,
        };
        options.optimise = self.level > 0;
        options.threads = self.threads.into();
        options
    }
}
