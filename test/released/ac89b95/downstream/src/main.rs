//! A small compiler built on dsmooth: it adds a dialect, a rewrite, derivative rules and a lowering.
//! `docs/extending.md` walks through it.

mod derivatives;
mod lower;
mod ops;
mod program;
mod stabilise;

use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::data::{ElementsView, TensorView};
use dsmooth_passes::{AdMode, Options, Registry};

fn main() -> Result<(), Diagnostic> {
    ops::load();
    [AdMode::Forward, AdMode::Reverse].into_iter().try_for_each(compile_and_run)
}

fn compile_and_run(mode: AdMode) -> Result<(), Diagnostic> {
    let module = program::build();
    module.verify()?;

    let registry =
        Registry::default().with(dsmooth_lowering::PASSES).with(&[stabilise::STABILISE, lower::LOWER]);
    let mut options = Options::default();
    options.ad_mode = mode;
    options.derivative_rules.extend(derivatives::RULES);

    registry.run(&["nn-stabilise", "ad"], *module, &options)?;
    println!("In {mode:?} mode:\n{}", module.text(false));
    registry.run(&["lower-nn", "fuse", "lower-to-dps"], *module, &options)?;

    let entries = dsmooth_lowering::jit(*module, &options)?;
    let v = TensorView { shape: &[3], elements: ElementsView::Double(&[-1000.0, 0.0, 1000.0]) };
    for (name, result) in ["loss", "slopes", "curvatures"].into_iter().zip(entries[0].call(&[v])?) {
        println!("{name}: {:.4?}", result.doubles().unwrap_or_default());
    }
    Ok(())
}
