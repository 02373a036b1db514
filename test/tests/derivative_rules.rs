//! Every op has its derivative rules: the case that compares both modes with the interpreter leaves none out.

use dsmooth_api::{Source, registry};
use dsmooth_dialects::ir::{Kind, Op};
use dsmooth_passes::Options;

#[test]
fn the_differentiated_function_uses_every_op() {
    let source = Source::new("every_op.fsm", include_str!("../cases/differentiation/every_op.fsm"));
    let mut used = Vec::new();
    // Before and after its own inner derivative is expanded.
    for pass in ["inline", "ad"] {
        let module = source.module(&["everything"]).unwrap();
        registry().run(&[pass], *module, &Options::default()).unwrap();
        used.extend(module.walk().into_iter().map(Op::kind));
    }
    // Normalisation removes tuples and closures; calls are in arrays.fsm; a request is expanded, not differentiated.
    let is_exempt = |kind: Kind| {
        use Kind::{Apply, Call, Deriv, Gradient, Jacobian, Jvp, Lambda, Project, Tuple};
        matches!(kind, Tuple | Project | Lambda | Apply | Call | Jvp | Gradient | Jacobian | Deriv)
            || !["arith", "math", "func", "fsmooth", "diff"].contains(&kind.dialect())
    };
    let missing: Vec<_> =
        Kind::ALL.iter().filter(|&&kind| !is_exempt(kind) && !used.contains(&kind)).collect();
    assert!(missing.is_empty(), "every_op.fsm does not use {missing:?}");
}
