//! A small compiler built on dsmooth: it adds a dialect, a rewrite, derivative rules and a lowering.
//! `docs/extending.md` walks through it.

mod derivatives;
mod lower;
mod ops;
mod program;
mod stabilise;

use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::data::{ElementsView, TensorView};
use dsmooth_passes::{Options, Registry};

fn main() -> Result<(), Diagnostic> {
    ops::load();
    let module = program::build();
    module.verify()?;

    let registry =
        Registry::default().with(dsmooth_lowering::PASSES).with(&[stabilise::STABILISE, lower::LOWER]);
    let mut options = Options::default();
    options.derivative_rules.extend(derivatives::RULES);

    registry.run(&["nn-stabilise", "ad"], *module, &options)?;
    println!("{}", module.text(false));
    registry.run(&["lower-nn", "fuse", "lower-to-dps"], *module, &options)?;

    let entries = dsmooth_lowering::jit(*module, &options)?;
    let v = TensorView { shape: &[3], elements: ElementsView::Double(&[-1000.0, 0.0, 1000.0]) };
    for (name, result) in ["loss", "slopes", "curvatures"].into_iter().zip(entries[0].call(&[v])?) {
        println!("{name}: {:.4?}", result.doubles().unwrap_or_default());
    }
    Ok(())
}
