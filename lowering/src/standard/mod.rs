//! `--lower-to-std`: from `dps` to upstream's `func`, `scf`, `memref`, `arith`, `math` and `cf`.
//!
//! An entry takes each array as a flat `memref` and its lengths, and returns each array in the same way.
//! Buffers come from `memref.alloc` and, by upstream's convention, a later pass frees them. A failed check is a
//! `cf.assert`, which cannot print its numbers.

use crate::shared::abi;
use crate::shared::marks::EXPORTED;
use crate::shared::validate::is_dps;
use crate::simplify::{EXPAND_GUARDS, SIMPLIFY_DPS};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::{Access, CopyRun, Entry, SIMPLIFIED};
use dsmooth_dialects::fsmooth::Check;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{
    Attribute, Block, Builder, Kind, Module, NewOp, Op, OwnedModule, Type, Value, types_of,
};
use dsmooth_passes::{Options, Pass};
use rustc_hash::FxHashMap;

pub(crate) const LOWER_TO_STD: Pass = Pass {
    name: "lower-to-std",
    summary: "Lower dps to upstream's func, scf, memref, arith, math and cf",
    after: &["simplify-dps", "expand-guards"],
    applies_to: |op| op.cast::<Entry>().is_some(),
    run,
};

/// More elements than any memory holds.
const TOO_MANY: f64 = (1u64 << 56) as f64;

fn run(module: Module, options: &Options) -> Result<(), Diagnostic> {
    if module.attribute(EXPORTED).is_some() {
        return Err(module.error("--lower-to-std has conventions of its own, and takes no exported module"));
    }
    // These have nothing left to do, unless the pass is run from a registry that lacks them.
    [SIMPLIFY_DPS, EXPAND_GUARDS].iter().try_for_each(|pass| (pass.run)(module, options))?;
    if !is_dps(module)? {
        return Ok(());
    }
    module.remove_attribute(SIMPLIFIED);
    let entries: Vec<Entry> = module.functions().into_iter().filter_map(|function| function.cast()).collect();
    let mut lowering = Lowering { module, helpers: FxHashMap::default() };
    let (functions, ops) = (module.functions(), module.body().nested_ops());
    entries.iter().copied().for_each(return_arrays);
    for &op in &ops {
        let values = op.results().into_iter().chain(op.blocks().flat_map(Block::arguments));
        values
            .filter(|&value| !abi::is_argument(value))
            .for_each(|value| value.set_type(with_offset(value.ty())));
        let is_ours = |name: &str| name.starts_with("dps.") || name.starts_with("fsmooth.");
        let names = op.attributes().into_iter().map(|(name, _)| name).filter(|name| is_ours(name));
        names.for_each(|name| op.remove_attribute(&name));
    }
    entries.into_iter().for_each(cast_arguments);
    ops.into_iter().rev().try_for_each(|op| lowering.op(op))?;
    functions.into_iter().for_each(Function::update_type);
    Ok(())
}

/// The type for a buffer that may start anywhere in its allocation, as a `dps.view` does.
fn with_offset(ty: Type) -> Type {
    let strided = |element| Type::parse(&format!("memref<?x{element}, strided<[1], offset: ?>>")).ok();
    ty.buffer_element().and_then(strided).unwrap_or(ty)
}

/// Makes the entry allocate its array results, and return them with their shapes.
fn return_arrays(entry: Entry) {
    let end = entry.body().terminator();
    let (mut scalars, destinations) = (end.operands().into_iter(), abi::destinations(entry));
    let leaf = |position| match destinations.iter().find(|destination| destination.leaf() == position) {
        Some(&destination) => {
            let buffer = allocate(*destination, destination.value().ty());
            destination.value().replace_uses(cast(Builder::before(*destination), buffer));
            [vec![buffer], abi::reported_shape(destination)].concat()
        }
        None => scalars.next().into_iter().collect(),
    };
    end.set_operands(&(0..entry.leaves().1.len()).flat_map(leaf).collect::<Vec<_>>());
}

fn cast_arguments(entry: Entry) {
    let b = Builder::before(entry.body().first().expect("a body has a terminator"));
    for argument in entry.body().arguments().into_iter().filter(|it| it.ty().buffer_element().is_some()) {
        let (uses, cast) = (argument.uses(), cast(b, argument));
        uses.into_iter().for_each(|used| used.user.set_operand(used.position, cast));
    }
}

fn cast(b: Builder, buffer: Value) -> Value {
    b.simple(Kind::Other("memref.cast"), &[buffer], with_offset(buffer.ty()))
}

fn index(b: Builder, offset: Value) -> Value {
    b.simple(Kind::Other("arith.index_cast"), &[offset], Type::index())
}

fn assert(op: Op, condition: Value, message: &str) {
    let message = Attribute::string(&format!("{}: {}", abi::position_text(op), message.replace("{}", "?")));
    let new = NewOp { operands: &[condition], attributes: &[("msg", message)], ..NewOp::default() };
    Builder::before(op).create(Kind::Other("cf.assert"), new);
}

/// A buffer of this plain type for the extents that are the operands of `op`.
fn allocate(op: Op, ty: Type) -> Value {
    let b = Builder::before(op);
    let extents: Vec<_> = op.operands().into_iter().map(|extent| b.max(extent, b.int(0))).collect();
    let roughly = extents.iter().fold(b.double(1.0), |n, &by| b.mul(n, b.to_double(by)));
    assert(op, b.compare(Predicate::Lt, roughly, b.double(TOO_MANY)), "the array does not fit in memory");
    let operands = &[index(b, extents.into_iter().fold(b.int(1), |n, by| b.mul(n, by)))];
    let attributes = &[("operandSegmentSizes", Attribute::i32_array(&[1, 0]))];
    b.create(Kind::Other("memref.alloc"), NewOp { operands, results: &[ty], attributes, regions: &[] })
        .value()
}

struct Lowering {
    module: Module,
    /// The functions of `support.mlir` and of the C library that the module has so far.
    helpers: FxHashMap<String, Function>,
}

impl Lowering {
    fn op(&mut self, op: Op) -> Result<(), Diagnostic> {
        let b = Builder::before(op);
        let values = match op.kind() {
            Kind::Load | Kind::Store | Kind::View => access(op.cast().expect("the op is an access")),
            Kind::Alloc => {
                let buffer = allocate(op, element_of(op.value()).buffer());
                vec![cast(b, buffer)]
            }
            Kind::Copy => {
                let source = op.cast().map(CopyRun::source).expect("the op is a copy").buffer;
                self.call(op, "dsmooth.copy.ELEMENT", element_of(source))?
            }
            // Upstream has no op for these.
            kind if let Some(function) = kind.maths_function()
                && kind.dialect() != "math" =>
            {
                self.call_library(op, function.c_name)?
            }
            Kind::FPToSI => self.call(op, "dsmooth.truncate", op.operand(0).ty())?,
            Kind::Scope => b.move_block(op.region(0), &[]),
            Kind::Check => {
                assert(op, op.operand(0), &op.cast().map(Check::message).unwrap_or_default());
                Vec::new()
            }
            Kind::Result | Kind::Retain => {
                op.erase();
                return Ok(());
            }
            _ => return Ok(()),
        };
        op.replace(&values);
        Ok(())
    }

    /// Calls a helper on the operands of `op`.
    fn call(&mut self, op: Op, helper: &str, element: Type) -> Result<Vec<Value>, Diagnostic> {
        let specialised = |text: &str| text.replace("ELEMENT", &element.to_string());
        let name = specialised(helper);
        if !self.helpers.contains_key(&name) {
            self.adopt(op, &specialised(include_str!("support.mlir")), &name)?;
        }
        Ok(Builder::before(op).call(self.helpers[&name], &op.operands()).results())
    }

    /// Calls a function of the C library in place of `op`.
    fn call_library(&mut self, op: Op, name: &str) -> Result<Vec<Value>, Diagnostic> {
        if !self.helpers.contains_key(name) {
            let ty = Type::function(&types_of(&op.operands()), &op.result_types());
            self.adopt(op, &format!("func.func private @{name}{ty}"), name)?;
        }
        Ok(Builder::before(op).call(self.helpers[name], &op.operands()).results())
    }

    /// Brings the function `name` of the MLIR `text` into the module, for `user`.
    fn adopt(&mut self, user: Op, text: &str, name: &str) -> Result<(), Diagnostic> {
        let source = OwnedModule::parse(text.as_bytes(), "support.mlir")?;
        let function = source.function(name).expect("the text has that function");
        Builder::at_end(self.module.body(), user.location()).adopt(*function);
        self.helpers.insert(name.to_owned(), function);
        Ok(())
    }
}

fn element_of(buffer: Value) -> Type {
    let holds = |element: &Type| with_offset(element.buffer()) == buffer.ty();
    [Type::f64(), Type::i64(), Type::i1()].into_iter().find(holds).expect("a buffer holds scalars")
}

fn access(access: Access) -> Vec<Value> {
    let (b, address) = (Builder::before(*access), access.address());
    let (buffer, offset) = (address.buffer, index(b, address.offset));
    match access.kind() {
        Kind::Load => vec![b.simple(Kind::Other("memref.load"), &[buffer, offset], access.value().ty())],
        Kind::Store => b.effect(Kind::Other("memref.store"), &[access.operand(0), buffer, offset]).results(),
        _ => {
            let length =
                b.simple(Kind::Other("memref.dim"), &[buffer, b.integer(offset.ty(), 0)], offset.ty());
            let dynamic = Attribute::i64_array(&[i64::MIN]);
            let attributes = &[
                ("operandSegmentSizes", Attribute::i32_array(&[1, 1, 1, 0])),
                ("static_offsets", dynamic),
                ("static_sizes", dynamic),
                ("static_strides", Attribute::i64_array(&[1])),
            ];
            let operands = &[buffer, offset, b.sub(length, offset)];
            let new = NewOp { operands, results: &[buffer.ty()], attributes, regions: &[] };
            b.create(Kind::Other("memref.subview"), new).results()
        }
    }
}
