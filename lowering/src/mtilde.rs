//! `--expand-library` and `--lower-mtilde`: each library op becomes the F-smooth text that defines it.
//!
//! The first leaves the primitives, for differentiation and the optimiser. The second gives each of those the code
//! that suits it:
//!
//! | primitive | code |
//! |---|---|
//! | a product or a transpose | a nest of loops in its place |
//! | any other, of a small constant shape | a call of a function for that shape, in scalars unless it iterates |
//! | any other | a call of the one function for all such ops, which may hand its work to a kernel |
//!
//! So copies of one factorisation or solve run the same code, and round alike.

use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::dps::KERNEL;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{
    Attribute, Block, Builder, Kind, Location, Module, Op, OwnedModule, Value, types_of,
};
use dsmooth_dialects::mtilde::Primitive;
use dsmooth_passes::{FloatMode, Options, Pass, Registry, constant_shape, open_products, scalarise};
use rustc_hash::FxHashMap;

pub(crate) const EXPAND_LIBRARY: Pass = Pass {
    name: "expand-library",
    summary: "Replace each mtilde op by its definition, but for products, factorisations and solves",
    after: &[],
    applies_to: |op| op.kind().dialect() == "mtilde" && op.cast::<Primitive>().is_none(),
    run: |module, _| dsmooth_frontend::expand_to_primitives(module),
};

pub(crate) const LOWER_MTILDE: Pass = Pass {
    name: "lower-mtilde",
    summary: "Replace each mtilde op by its definition in the library",
    after: &[],
    applies_to: |op| op.kind().dialect() == "mtilde",
    run,
};

/// The longest axis of an operand for which a primitive gets code of its own.
const TINY: i64 = 6;

/// What one function is made for.
#[derive(PartialEq, Eq, Hash)]
struct Variant {
    kind: Kind,
    /// That of the last operand.
    rank: usize,
    /// Those of the operands, if they are tiny.
    shapes: Option<Vec<Vec<i64>>>,
}

fn run(module: Module, options: &Options) -> Result<(), Diagnostic> {
    dsmooth_frontend::expand_to_primitives(module)?;
    open_products(module);
    let mut functions = FxHashMap::default();
    // Users come first, as a call would hide the shapes of their operands.
    for op in module.walk().into_iter().rev().filter_map(Op::cast::<Primitive>) {
        let (variant, operands) = (Variant::of(op), read_operands(op));
        let function = match functions.get(&variant) {
            Some(&function) => function,
            None => define(module, op, &variant, options)?,
        };
        functions.insert(variant, function);
        let call = Builder::before(*op).at(op.location()).call(function, &operands);
        call.set_unchecked();
        op.replace(&call.results());
    }
    Ok(())
}

/// Whether its first operand is a matrix that only its derivative needs, as the next two are the factors of that.
fn has_factors(op: Primitive) -> bool {
    matches!(op.kind(), Kind::SolveFactored | Kind::SolveFactoredTransposed)
}

/// Whether the number of its steps depends on its doubles.
fn iterates(op: Primitive) -> bool {
    matches!(op.kind(), Kind::MatrixEigh | Kind::MatrixSVD)
}

fn read_operands(op: Primitive) -> Vec<Value> {
    op.operands().split_off(usize::from(has_factors(op)))
}

impl Variant {
    fn of(op: Primitive) -> Self {
        let operands = read_operands(op);
        let tiny_shape = |&operand: &Value| {
            constant_shape(operand).filter(|shape| shape.iter().all(|length| (1..=TINY).contains(length)))
        };
        // Another copy of it may not be known to be tiny.
        let shapes = if op.is_as_written() { None } else { operands.iter().map(tiny_shape).collect() };
        Self { kind: op.kind(), rank: operands[operands.len() - 1].ty().rank(), shapes }
    }

    /// The name of its kernel, such as `matrix_solve_lower.vector`.
    fn name(&self) -> String {
        let op = self.kind.name().trim_start_matches("mtilde.");
        match (self.kind.is_solve(), self.rank) {
            (false, _) => op.to_owned(),
            (true, 1) => format!("{op}.vector"),
            (true, _) => format!("{op}.matrix"),
        }
    }
}

/// Adds the function for `op` to `module`. It is optimised in a module of its own, as the rest has been already.
fn define(
    module: Module,
    op: Primitive,
    variant: &Variant,
    options: &Options,
) -> Result<Function, Diagnostic> {
    let apart = OwnedModule::new(Location::unknown());
    let body = Block::new(&types_of(&read_operands(op)), Location::unknown());
    let b = Builder::at_end(body, Location::unknown());
    let mut operands = body.arguments();
    for (operand, shape) in operands.iter_mut().zip(variant.shapes.iter().flatten()) {
        *operand = with_shape(b, *operand, shape);
    }
    if has_factors(op) {
        operands.insert(0, operands[0]);
    }
    b.return_values(&dsmooth_frontend::emit_definition(*apart, b, *op, &operands)?);
    let name = unused_name(module, variant);
    let function = apart.add_function(&name, body, Location::unknown());
    function.set_public(true);
    function.drop_checks();
    // A core's tests of its pivots and of NaN rely on the arithmetic as written.
    let options = &mut options.clone();
    if options.float_mode == FloatMode::Fast {
        options.float_mode = FloatMode::Default;
    }
    Registry::default().run(&["ad"], *apart, options)?;
    if options.optimise {
        if variant.shapes.is_some() && !iterates(op) {
            scalarise(*apart, options);
        }
        Registry::default().run(&["fuse"], *apart, options)?;
    }

    let function = apart.function(&name).expect("an entry is kept");
    function.set_public(false);
    if variant.shapes.is_none() {
        function.set_attribute(KERNEL, Attribute::string(&variant.name()));
        function.set_attribute("no_inline", Attribute::unit());
    }
    Builder::at_end(module.body(), Location::unknown()).adopt(*function);
    Ok(function)
}

/// A copy of `array`, whose shape is seen to be `shape`.
fn with_shape(b: Builder, array: Value, shape: &[i64]) -> Value {
    let Some((&length, inner)) = shape.split_first() else { return array };
    let elements: Vec<_> =
        (0..length).map(|at| with_shape(b, b.get(array, b.int(at)).unchecked(), inner)).collect();
    b.array(elements[0].ty(), &elements)
}

fn unused_name(module: Module, variant: &Variant) -> String {
    let mut name = variant.name().replace('.', "_");
    while module.function(&name).is_some() {
        name.push('_');
    }
    name
}
