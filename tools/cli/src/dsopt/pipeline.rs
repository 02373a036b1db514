//! Pipelines that mix the registry's passes with upstream's.

use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::PassManager;
use dsmooth_passes::{Options, Pipeline, Registry, admit};

const MODULE: &str = "builtin.module";

/// One element of a pipeline.
#[derive(Clone, Debug)]
pub(super) enum Step {
    /// A pass of the registry, by name.
    Ours(&'static str),
    /// A name that both have, such as `cse`: the registry's pass on IR that it can work on, and else upstream's.
    Either(&'static str),
    /// Anything that MLIR's own parser of pipelines reads.
    Upstream(String),
    /// The steps for each module inside the module.
    Nested(Vec<Step>),
}

impl Step {
    /// The step of the flag `--name=options`. A pass of upstream's that cannot run on a module runs on each function.
    pub(super) fn of_flag(name: &str, options: &str, registry: &Registry) -> Self {
        let pass = format!("{name}{{{options}}}");
        registered(&pass, registry)
            .unwrap_or_else(|| Self::Upstream(if parses(name) { pass } else { format!("func.func({pass})") }))
    }

    pub(super) fn append_to(
        &self,
        pipeline: &mut Pipeline<'_>,
        registry: &Registry,
        options: &Options,
    ) -> Result<(), Diagnostic> {
        match self {
            Self::Ours(name) => pipeline.add(name),
            &Self::Either(name) => {
                let (registry, options) = (registry.clone(), options.clone());
                pipeline.manager().add(name, move |module| {
                    if admit(module).is_ok() {
                        return registry.run(&[name], module, &options);
                    }
                    let upstream = PassManager::new();
                    upstream.add_pipeline(name).and_then(|()| upstream.run(module))
                });
                Ok(())
            }
            Self::Upstream(text) => pipeline.manager().add_pipeline(text),
            Self::Nested(steps) => {
                let mut nested = pipeline.nested();
                steps.iter().try_for_each(|step| step.append_to(&mut nested, registry, options))
            }
        }
    }
}

pub(super) fn is_upstream_pass(name: &str) -> bool {
    parses(name) || parses(&format!("func.func({name})"))
}

fn parses(pipeline: &str) -> bool {
    PassManager::new().add_pipeline(pipeline).is_ok()
}

/// The steps of a pipeline such as `builtin.module(ad,func.func(cse,fuse))`. The outermost anchor may be left out.
pub(super) fn parse(text: &str, registry: &Registry) -> Vec<Step> {
    let inside = match elements(text)[..] {
        [only] if let Some((MODULE | "any", inside)) = anchored(only) => inside,
        _ => text,
    };
    elements(inside).into_iter().flat_map(|element| on_module(element, registry)).collect()
}

/// What is not the registry's is left for MLIR to read, or to refuse.
fn on_module(element: &str, registry: &Registry) -> Vec<Step> {
    match anchored(element) {
        Some((MODULE, inside)) => {
            vec![Step::Nested(elements(inside).into_iter().flat_map(|it| on_module(it, registry)).collect())]
        }
        Some((anchor @ ("func.func" | "any"), inside)) => {
            // The registry's passes take all the functions at once, so they step out of the nest.
            let on_functions = |element| match registered(element, registry) {
                Some(step @ Step::Ours(_)) => step,
                _ => Step::Upstream(format!("{anchor}({element})")),
            };
            elements(inside).into_iter().map(on_functions).collect()
        }
        _ => vec![registered(element, registry).unwrap_or_else(|| Step::Upstream(element.to_owned()))],
    }
}

/// The registry's passes have no options.
fn registered(element: &str, registry: &Registry) -> Option<Step> {
    let name = registry.find(element.strip_suffix("{}").unwrap_or(element))?.name;
    Some(if is_upstream_pass(name) { Step::Either(name) } else { Step::Ours(name) })
}

/// The two parts of `anchor(inside)`.
fn anchored(element: &str) -> Option<(&str, &str)> {
    let (anchor, inside) = element.strip_suffix(')')?.split_once('(')?;
    Some((anchor.trim_end(), inside))
}

/// Splits a list at its outermost commas.
fn elements(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_outer_comma = |character| {
        depth += i32::from(matches!(character, '(' | '{')) - i32::from(matches!(character, ')' | '}'));
        character == ',' && depth == 0
    };
    list.split(is_outer_comma).map(str::trim).filter(|element| !element.is_empty()).collect()
}
