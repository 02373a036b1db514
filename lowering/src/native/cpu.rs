//! The processors that machine code can be made for.

use inkwell::OptimizationLevel;
use inkwell::targets::{CodeModel, InitializationConfig, RelocMode, Target, TargetMachine};
use std::str::FromStr;
use std::sync::LazyLock;

const IS_X86: bool = cfg!(target_arch = "x86_64");

/// LLVM aborts on a name that it does not know, so only these are passed on. Each is listed with the
/// number of doubles in its widest vectors.
const X86_MODELS: [(usize, &[&str]); 3] = [
    (2, &["x86-64", "x86-64-v2", "nehalem", "westmere", "sandybridge", "ivybridge", "goldmont", "tremont"]),
    (4, &["x86-64-v3", "haswell", "broadwell", "skylake", "alderlake", "znver1", "znver2", "znver3"]),
    (8, &["x86-64-v4", "skylake-avx512", "icelake-server", "sapphirerapids", "znver4", "znver5"]),
];

/// A processor of this machine's architecture.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cpu {
    pub(super) name: String,
    /// What it has or lacks beyond its name, in LLVM's notation.
    pub(super) features: String,
    /// How many doubles its widest vectors hold.
    pub(super) lanes: usize,
}

/// A name that is not that of a [`Cpu`].
#[derive(Debug, thiserror::Error)]
#[error("unknown processor `{0}`; the choices are {choices}", choices = Cpu::names().join(", "))]
pub struct UnknownCpu(String);

impl Cpu {
    /// The processor that this program runs on.
    pub fn host() -> Self {
        let features = TargetMachine::get_host_cpu_features().to_string();
        let has = |feature| features.split(',').any(|listed| listed == feature);
        let lanes = [("+avx512dq", 8), ("+avx2", 4)].into_iter().find(|&(feature, _)| has(feature));
        let lanes = lanes.map_or(2, |(_, lanes)| lanes);
        Self { name: TargetMachine::get_host_cpu_name().to_string(), features, lanes }
    }

    /// What every processor of the architecture can run.
    pub fn portable() -> Self {
        Self { name: if IS_X86 { "x86-64" } else { "generic" }.into(), features: String::new(), lanes: 2 }
    }

    fn models() -> impl Iterator<Item = (&'static str, usize)> {
        let groups = X86_MODELS.into_iter().filter(|_| IS_X86);
        groups.flat_map(|(lanes, names)| names.iter().map(move |&name| (name, lanes)))
    }

    fn names() -> Vec<&'static str> {
        ["native", "portable"].into_iter().chain(Self::models().map(|(name, _)| name)).collect()
    }

    pub(super) fn machine(&self, level: OptimizationLevel) -> Result<TargetMachine, String> {
        static READY: LazyLock<Result<(), String>> = LazyLock::new(|| {
            super::settings::apply();
            Target::initialize_native(&InitializationConfig::default())
        });
        READY.clone()?;
        let triple = TargetMachine::get_default_triple();

        Target::from_triple(&triple)
            .map_err(|error| error.to_string())?
            .create_target_machine(
                &triple,
                &self.name,
                &self.features,
                level,
                RelocMode::PIC,
                CodeModel::Default,
            )
            .ok_or_else(|| format!("LLVM cannot generate code for {}", self.name))
    }
}

impl FromStr for Cpu {
    type Err = UnknownCpu;

    fn from_str(name: &str) -> Result<Self, UnknownCpu> {
        match name {
            "native" => Ok(Self::host()),
            "portable" | "generic" => Ok(Self::portable()),
            _ => Self::models()
                .find(|&(model, _)| model == name)
                .map(|(_, lanes)| Self { name: name.into(), features: String::new(), lanes })
                .ok_or_else(|| UnknownCpu(name.into())),
        }
    }
}
