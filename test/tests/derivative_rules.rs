//! Every op has its derivative rules, and a downstream op's rule serves in both modes.

use dsmooth_api::{AdMode, Argument, Backend, Compiler, Error, Source, registry};
use dsmooth_dialects::ir::{Builder, Kind, Op, Rewritten, Rule, RuleSet};
use dsmooth_passes::{DerivativeRule, Options};
use std::f64::consts::{LN_2, LOG2_E};

/// The case that compares both modes with the interpreter leaves no op out.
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

/// Two ops that the compiler knows nothing of, as it knows nothing of a downstream dialect's.
const EXP2: Kind = Kind::Other("math.exp2");
const FMA: Kind = Kind::Other("math.fma");

const ADDED: [DerivativeRule; 2] = [
    DerivativeRule { kind: EXP2, partial: |b, _, result, _| b.mul(result, b.double(LN_2)) },
    DerivativeRule {
        kind: FMA,
        partial: |b, operands, _, position| if position < 2 { operands[1 - position] } else { b.double(1.0) },
    },
];

const RAISE: Rule = Rule { name: "raise", roots: &[Kind::Exp, Kind::AddF], apply: raise };
const LOWER: Rule = Rule { name: "lower", roots: &[EXP2, FMA], apply: lower };

/// `exp x → exp2 (x * log2 e)` and `x * y + z → fma x y z`
fn raise(op: Op) -> Option<Rewritten> {
    let b = Builder::before(op);
    if op.kind() == Kind::Exp {
        return Some(op.replace(&[b.unary(EXP2, b.mul(op.operand(0), b.double(LOG2_E)))]));
    }
    let [x, y] = op.operand(0).operands_of(Kind::MulF)?;
    Some(op.replace(&[b.simple(FMA, &[x, y, op.operand(1)], x.ty())]))
}

/// The other way.
fn lower(op: Op) -> Option<Rewritten> {
    let b = Builder::before(op);
    Some(op.replace(&[match op.operands()[..] {
        [x, y, z] => b.add(b.mul(x, y), z),
        _ => b.unary(Kind::Exp, b.mul(op.operand(0), b.double(LN_2))),
    }]))
}

/// The ops stand in each construct that reverse mode treats in a way of its own.
const WITH_ADDED_OPS: &str = "
let f (v: Vector) =
    let w = vectorMap v (fun a -> if a > 0.0 then exp a else a * a + v[0])
    let chain = ifold (fun s i -> exp (-s) * w[i] + s) v[1] (length v)
    let updated = ifold (fun (a: Vector) i -> update a i (a[0] * a[i] + exp v[i])) w (length v)
    let (grown, _) = whileLoop (fun (_, n) -> n < 3) (fun (s, n: Index) -> (s * v[2] + exp (-s), n + 1)) (chain, 0)
    grown * vectorSum updated + chain
let main (v: Vector) = (gradient f v, hessian f v, snd (vjp (gradient f) v v))";

#[test]
fn a_downstream_rule_serves_in_each_mode_and_to_second_order() -> Result<(), Error> {
    let (source, v) = (Source::new("added.fsm", WITH_ADDED_OPS), [Argument::from(&[0.3, -0.7, 0.5][..])]);
    let interpreter = Compiler { backend: Backend::Interpreter, ..Compiler::default() };
    let expected = interpreter.compile(&source, "main")?.call(&v)?;
    for (mode, optimise) in [(AdMode::Forward, true), (AdMode::Reverse, true), (AdMode::Reverse, false)] {
        let (mut compiler, module) = (Compiler::default(), source.module(&["main"])?);
        (compiler.options.ad_mode, compiler.options.optimise) = (mode, optimise);
        compiler.options.derivative_rules.extend(ADDED);
        RuleSet::new([&RAISE]).apply(**module, usize::MAX);
        compiler.optimise(*module)?;
        assert!([EXP2, FMA].iter().all(|&kind| module.walk().iter().any(|op| op.kind() == kind)));
        RuleSet::new([&LOWER]).apply(**module, usize::MAX);
        for (found, wanted) in compiler.compile_module(module, "main")?.call(&v)?.iter().zip(&expected) {
            assert_eq!(found.shape, wanted.shape);
            for (found, wanted) in found.doubles().unwrap().iter().zip(wanted.doubles().unwrap()) {
                assert!(
                    (found - wanted).abs() <= 1e-12 * wanted.abs().max(1.0),
                    "{mode:?}: {found} for {wanted}"
                );
            }
        }
    }
    Ok(())
}
