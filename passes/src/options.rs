//! What the user may choose about how a program is compiled.

/// Which mode differentiates the requests that leave it open: all but `jvp` and `vjp`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AdMode {
    /// Whichever is cheaper for each request.
    #[default]
    Auto,
    /// Forward mode.
    Forward,
    /// Reverse mode.
    Reverse,
}

/// How freely floating-point arithmetic may be changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FloatMode {
    /// Not at all.
    Strict,
    /// Sums may be reordered and take in their products unrounded, and vector maths functions be used.
    #[default]
    Default,
    /// The ring laws hold too, as if no value were NaN or infinite.
    Fast,
}

/// The options that every pass can read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The mode of differentiation.
    pub ad_mode: AdMode,
    /// How freely floating-point arithmetic may be changed.
    pub float_mode: FloatMode,
    /// Whether loops are fused and rewritten. False is `-O0`.
    pub optimise: bool,
    /// Whether a function of the JIT compiles more code for the small sizes of its calls. It does not at `-O0`.
    pub specialise: bool,
    /// How many threads the compiled code may use.
    pub threads: usize,
    /// A loop is shared among threads only if it runs more ops than this: about what waking them costs.
    pub work_worth_threads: f64,
    /// For tests: makes the sizes from which panels, strips, blocks and the like are used so small that small
    /// programs reach them.
    pub lower_thresholds: bool,
    /// Whether LLVM optimises the machine code. Without that, compiling is several times quicker.
    pub optimise_machine_code: bool,
    /// Whether a call of code that runs in this process can be stopped while it is in a loop.
    pub interruptible: bool,
    /// The derivatives of the ops that a downstream compiler adds.
    pub derivative_rules: Vec<crate::DerivativeRule>,
    /// Where to record the rules that fire, if anywhere.
    pub rewrite_log: Option<crate::RewriteLog>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            ad_mode: AdMode::Auto,
            float_mode: FloatMode::Default,
            optimise: true,
            specialise: true,
            threads: 1,
            work_worth_threads: 1e6,
            lower_thresholds: false,
            optimise_machine_code: true,
            interruptible: false,
            derivative_rules: Vec::new(),
            rewrite_log: None,
        }
    }
}

impl Options {
    /// The `usual` threshold, or the `lowered` one under [`Self::lower_thresholds`].
    pub fn threshold<T>(&self, usual: T, lowered: T) -> T {
        if self.lower_thresholds { lowered } else { usual }
    }
}
