//! Pipelines that mix the registry's passes with upstream's.

use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::{self, PassManager};
use dsmooth_passes::{Pipeline, Registry};

/// One element of a pipeline.
#[derive(Clone, Debug)]
pub(super) enum Step {
    /// A pass of the registry, by name.
    Ours(&'static str),
    /// Anything that MLIR's own parser of pipelines reads.
    Upstream(String),
}

impl Step {
    /// The step of the flag `--name=options`. A pass that cannot run on a module runs on each function.
    pub(super) fn upstream(name: &str, options: &str) -> Self {
        let pass = format!("{name}{{{options}}}");
        Self::Upstream(if parses(name) { pass } else { format!("func.func({pass})") })
    }

    pub(super) fn append_to(&self, pipeline: &mut Pipeline<'_>) -> Result<(), Diagnostic> {
        match self {
            Self::Ours(name) => pipeline.add(name),
            Self::Upstream(text) => pipeline.manager().add_pipeline(text),
        }
    }
}

pub(super) fn is_upstream_pass(name: &str) -> bool {
    parses(name) || parses(&format!("func.func({name})"))
}

fn parses(pipeline: &str) -> bool {
    ir::register_upstream();
    PassManager::new().add_pipeline(pipeline).is_ok()
}

/// Splits `builtin.module(a,b(c,d),e)` at its outermost commas. The registry's passes run on modules, so
/// they can only stand there; everything else is left for MLIR to read, or to refuse.
pub(super) fn parse(text: &str, registry: &Registry) -> Vec<Step> {
    let text = text.trim();
    let inside = text.strip_prefix("builtin.module(").and_then(|rest| rest.strip_suffix(')'));
    let mut depth = 0;
    let is_outer_comma = |character| {
        depth += i32::from(matches!(character, '(' | '{')) - i32::from(matches!(character, ')' | '}'));
        character == ',' && depth == 0
    };
    let elements = inside.unwrap_or(text).split(is_outer_comma).map(str::trim).filter(|it| !it.is_empty());
    let step = |element: &str| match registry.find(element) {
        Some(pass) => Step::Ours(pass.name),
        None => Step::Upstream(element.to_owned()),
    };
    elements.map(step).collect()
}
