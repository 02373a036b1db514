//! Misuse of the layer's handles is a panic with a message, and never a use of freed memory.

use dsmooth_dialects::ir::{
    Attribute, Block, Builder, Kind, Location, Mapping, Module, NewOp, Op, OwnedModule, PassManager,
    Rewritten, Rule, RuleSet, Type, Value, opt,
};
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

const STALE: &str = "has been erased";

const TEXT: &str = "func.func @main(%x: f64, %n: i64) -> f64 {
  %unused = math.cos %x : f64
  %a = math.sin %x : f64
  %again = math.sin %x : f64
  %b = math.exp %a : f64
  %total = fsmooth.sum %n (%i: i64) {
    %term = arith.mulf %b, %again : f64
    fsmooth.yield %term : f64
  } : f64
  return %total : f64
}";

fn parse(text: &str) -> OwnedModule {
    OwnedModule::parse(text.as_bytes(), "a.mlir").unwrap()
}

/// The last op of this kind.
fn find(module: &Module, kind: Kind) -> Op {
    module.walk().into_iter().rfind(|op| op.kind() == kind).unwrap()
}

#[track_caller]
fn refused<T>(reason: &str, misuse: impl FnOnce() -> T) {
    let Err(panic) = catch_unwind(AssertUnwindSafe(misuse)) else { panic!("no panic says: {reason}") };
    let message =
        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied()).unwrap();
    assert!(message.contains(reason), "{message}");
}

fn run_on_exp(scope: Op, apply: fn(Op) -> Option<Rewritten>) {
    RuleSet::new([&Rule { name: "r", roots: &[Kind::Exp], apply }]).apply(scope, 10);
}

#[test]
fn nothing_outlives_its_module() {
    let module: Module = *parse(TEXT);
    refused(STALE, || module.text(false));
    let module = parse(TEXT);
    let sum = find(&module, Kind::Sum);
    let (block, result, index) = (sum.region(0), sum.value(), sum.region(0).argument(0));
    let (used, builder, mut regions) = (result.uses()[0], Builder::before(sum), sum.blocks());
    drop(module);
    refused(STALE, || sum.to_raw());
    refused(STALE, || sum.to_string());
    refused(STALE, || block.first());
    refused(STALE, || result.ty());
    refused(STALE, || index.ty());
    refused(STALE, || used.user.operand(used.position));
    refused(STALE, || builder.double(1.0));
    refused(STALE, || regions.next());
    assert_eq!(format!("{sum:?}"), "<erased op>");
}

#[test]
fn only_its_owner_frees_a_module() {
    let (module, other) = (parse(TEXT), parse(TEXT));
    refused("OwnedModule", || module.erase());
    refused("OwnedModule", || Builder::at_end(other.body(), Location::unknown()).adopt(**module));
    refused("OwnedModule", || module.move_before(find(&other, Kind::Func)));
    module.verify().unwrap();
}

#[test]
fn erasing_an_op_ends_everything_in_it_and_nothing_else() {
    let (module, other) = (parse(TEXT), parse(TEXT));
    let (ops, survivor) = (module.walk(), find(&other, Kind::Cos));
    let value = find(&module, Kind::Cos).value();
    find(&module, Kind::Func).erase();
    ops[1..].iter().for_each(|op| refused(STALE, || op.kind()));
    refused(STALE, || ops[1].erase());
    refused(STALE, || survivor.set_operand(0, value));
    refused(STALE, || survivor.value().replace_uses(value));
    refused(STALE, || Builder::before(survivor).unary(Kind::Sin, value));
    refused(STALE, || Builder::before(survivor).copy(ops[2], &mut Mapping::default()));
    assert_eq!((ops[0].kind(), survivor.kind()), (Kind::Module, Kind::Cos));
    other.verify().unwrap();
}

#[test]
fn a_new_op_at_the_same_address_is_another_op() {
    let module = parse(TEXT);
    let b = Builder::before(find(&module, Kind::Return));
    let mut erased = Vec::new();
    let (old, new) = loop {
        assert!(erased.len() < 1000, "the allocator reused no address");
        let new = b.double(1.0).op().unwrap();
        if let Some(&(_, old)) = erased.iter().find(|&&(address, _)| address == new.to_raw().ptr) {
            break (old, new);
        }
        erased.push((new.to_raw().ptr, new));
        new.erase();
    };
    refused(STALE, || old.kind());
    assert_ne!(old, new);
    assert_eq!(new, find(&module, Kind::Constant));
}

#[test]
fn what_is_used_cannot_be_erased() {
    let module = parse(TEXT);
    let (sum, cos) = (find(&module, Kind::Sum), find(&module, Kind::Cos));
    refused("still used", || sum.erase());
    refused("still used", || sum.block().erase_argument(0));
    cos.set_operand(0, find(&module, Kind::MulF).value());
    sum.value().replace_uses(sum.block().argument(0));
    refused("inside fsmooth.sum is still used", || sum.erase());
}

#[test]
fn a_module_that_is_used_from_outside_leaves_nothing_dangling() {
    let (module, other) = (parse(TEXT), parse(TEXT));
    let (cos, foreign) = (find(&module, Kind::Cos), find(&other, Kind::Exp));
    cos.set_operand(0, foreign.value());
    drop(other);
    refused(STALE, || foreign.kind());
    assert_eq!(cos.operand(0).op().unwrap().kind(), Kind::Exp);
}

#[test]
fn blocks_and_arguments_end_too() {
    let new_block = || Block::new(&[Type::f64(), Type::f64()], Location::unknown());
    let block = new_block();
    let [first, second] = [0, 1].map(|at| block.argument(at));
    block.erase_argument(0);
    refused(STALE, || first.position());
    assert_eq!(second.position(), 0);
    block.discard();
    refused(STALE, || block.discard());
    refused(STALE, || second.ty());

    let (module, used, target) = (parse(TEXT), new_block(), new_block());
    let b = Builder::before(find(&module, Kind::Return));
    b.unary(Kind::Sin, used.argument(0));
    refused("still used", || used.discard());
    b.create_jump(Kind::Other("cf.br"), NewOp::default(), &[target]);
    refused("jumped to", || target.discard());
    refused("in use", || module.body().discard());
}

#[test]
fn positions_are_checked() {
    let module = parse(TEXT);
    let sum = find(&module, Kind::Sum);
    for position in [1, usize::MAX] {
        refused("no operand", || sum.operand(position));
        refused("no operand", || sum.set_operand(position, sum.value()));
        refused("no result", || sum.result(position));
        refused("region", || sum.region(position));
        refused("no region", || sum.take_region(position));
        refused("no argument", || sum.region(0).argument(position));
        refused("no argument", || sum.region(0).erase_argument(position));
    }
    refused("no argument", || sum.region(0).insert_argument(2, Type::f64(), Location::unknown()));
}

#[test]
fn nothing_goes_inside_itself_or_in_two_places() {
    let module = parse(TEXT);
    let before = module.text(false);
    let (sum, term) = (find(&module, Kind::Sum), find(&module, Kind::MulF));
    refused("into itself", || sum.move_before(term));
    refused("into itself", || Builder::before(term).adopt(sum));
    Builder::before(sum).adopt(sum);
    sum.move_before(sum);
    let around = |b: Builder, regions| b.create(Kind::Scope, NewOp { regions, ..NewOp::default() });
    let (taken, twice) = ([sum.region(0)], [Block::new(&[], Location::unknown()); 2]);
    refused("already a region", || around(Builder::before(sum), &taken));
    refused("already a region", || around(Builder::before(sum), &twice));
    let [outer, inner] = [(); 2].map(|()| [Block::new(&[], Location::unknown())]);
    let inside = Builder::at_end(outer[0], Location::unknown());
    refused("its own region", || around(inside, &outer));
    around(inside, &inner);
    refused("inside itself", || inner[0].follow_with(outer[0]));
    assert_eq!(module.text(false), before);

    let left_behind = Builder::before(term);
    term.move_before(sum);
    refused("has moved", || left_behind.double(1.0));
}

#[test]
fn a_rule_cannot_use_what_it_erased() {
    let misuse = |reason, apply| refused(reason, || run_on_exp(**parse(TEXT), apply));
    misuse(STALE, |op| {
        let done = op.replace(&[op.operand(0)]);
        Builder::before(op).double(1.0);
        Some(done)
    });
    misuse("then declined", |op| {
        op.replace(&[op.operand(0)]);
        None
    });
    let module = parse(TEXT);
    refused("while a pass runs on it", || {
        run_on_exp(find(&module, Kind::Func), |op| Some(op.parent()?.erase()))
    });
}

#[test]
fn the_driver_its_folders_and_sharing_report_what_they_erase() {
    let module = parse(TEXT);
    let (unused, repeated, kept) =
        (find(&module, Kind::Cos), find(&module, Kind::Sin), find(&module, Kind::Exp));
    let b = Builder::before(kept);
    let two = b.double(2.0);
    let folded = b.unary(Kind::NegF, two);
    find(&module, Kind::MulF).set_operand(0, b.simple(Kind::AddF, &[kept.operand(0), folded], Type::f64()));
    find(&module, Kind::Yield).set_operand(
        0,
        Builder::after(find(&module, Kind::MulF)).add(kept.value(), find(&module, Kind::MulF).value()),
    );
    RuleSet::new([]).apply(**module, 10);
    refused(STALE, || unused.kind());
    refused(STALE, || folded.ty());
    assert_eq!(repeated.kind(), Kind::Sin);
    assert!(module.share_common_subexpressions());
    refused(STALE, || repeated.kind());
    assert_eq!(kept.kind(), Kind::Exp);
}

#[test]
fn upstreams_patterns_report_the_blocks_and_arguments_that_they_erase() {
    let module = parse(
        "func.func @main(%x: f64, %n: i64) -> f64 {
          %one = arith.constant 1 : i64
          %r:2 = scf.for %i = %one to %n step %one iter_args(%a = %x, %same = %x) -> (f64, f64) : i64 {
            %b = math.sin %a : f64
            scf.yield %b, %same : f64, f64
          }
          return %r#0 : f64
        }",
    );
    let (same, sin) = (find(&module, Kind::For).region(0).argument(2), find(&module, Kind::Sin));
    RuleSet::with_upstream([]).apply(**module, 10);
    assert_eq!(sin.block().argument_count(), 2);
    refused(STALE, || same.ty());
}

#[test]
fn a_rule_may_run_rules_that_erase_what_its_driver_has_yet_to_visit() {
    let module = parse(TEXT);
    let term = find(&module, Kind::MulF);
    run_on_exp(**module, |op| {
        let first =
            Rule { name: "first", roots: &[Kind::MulF], apply: |op| Some(op.replace(&[op.operand(0)])) };
        RuleSet::new([&first]).apply(op.parent()?, 10).fired.first().map(|_| Rewritten)
    });
    refused(STALE, || term.kind());
    module.verify().unwrap();
}

#[test]
fn what_upstreams_passes_erase_is_stale_in_the_next_pass_and_afterwards() {
    opt::register_upstream();
    let module = parse(TEXT);
    let (repeated, kept) = (find(&module, Kind::Sin), find(&module, Kind::Exp));
    let (manager, made) = (PassManager::new(), Rc::new(Cell::new(None)));
    let noted = Rc::clone(&made);
    manager.add("make", move |_| {
        noted.set(Some(Builder::before(kept).double(1.0)));
        Ok(())
    });
    manager.add_pipeline("cse").unwrap();
    manager.add("use", move |_| {
        made.get().unwrap().ty();
        Ok(())
    });
    let error = manager.run(*module).unwrap_err();
    assert!(error.message.contains("in --use") && error.message.contains(STALE), "{error}");
    refused(STALE, || repeated.kind());
    assert_eq!(kept.kind(), Kind::Exp);
}

#[test]
fn a_running_pass_keeps_its_module_and_its_manager() {
    let owner = Rc::new(Cell::new(Some(parse(TEXT))));
    let (manager, module) = (PassManager::new(), owner.take().unwrap());
    let handle = *module;
    owner.set(Some(module));
    manager.add("drop", move |_| {
        drop(owner.take());
        Ok(())
    });
    assert!(manager.run(handle).unwrap_err().message.contains("while a pass runs on it"));

    let (manager, module) = (PassManager::new(), parse("module { module {} }"));
    let nested = manager.nested();
    nested.add("erase", |inner| {
        inner.erase();
        Ok(())
    });
    assert!(manager.run(*module).unwrap_err().message.contains("while a pass runs on it"));
    refused("before any run", || nested.add("late", |_| Ok(())));

    let manager = PassManager::new();
    let nested = manager.nested();
    manager.add("grow", move |_| nested.add_pipeline("cse"));
    assert!(manager.run(*module).unwrap_err().message.contains("is running"));
}

#[test]
fn the_context_outlives_a_threads_own_values() {
    struct Last(OwnedModule, Type, std::sync::mpsc::Sender<String>);
    impl Drop for Last {
        fn drop(&mut self) {
            self.2.send(format!("{} {}", self.1, self.0.text(false))).unwrap();
        }
    }
    thread_local!(static LAST: RefCell<Option<Last>> = const { RefCell::new(None) });
    let (sender, receiver) = std::sync::mpsc::channel();
    // It is made before the context, and so is destroyed after whatever the context keeps in the same way.
    let keep = move || LAST.with_borrow_mut(|last| *last = Some(Last(parse(TEXT), Type::f64(), sender)));
    std::thread::spawn(keep).join().unwrap();
    assert!(receiver.recv().unwrap().starts_with("f64 module"));
}

/// This compiles only if none of the types is `Send` or `Sync`: the call would be ambiguous.
const _: fn() = || {
    trait Confined<Why> {
        fn check() {}
    }
    impl<T> Confined<()> for T {}
    impl<T: Send> Confined<u8> for T {}
    impl<T: Sync> Confined<u16> for T {}
    macro_rules! confined {
        ($($ty:ty),*) => { $(<$ty as Confined<_>>::check();)* };
    }
    confined!(Op, Block, Value, Type, Attribute, Location, Builder, OwnedModule, RuleSet, PassManager);
};
