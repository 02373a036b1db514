//! What the functions of a lowered module share: helpers, strings, and knowledge of each other.

use super::syntax::{Llvm, attribute, parsed_type, pointer};
use crate::shared::workspace::functions_with_context;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::{
    Attribute, Block, Builder, Location, Mapping, Module, NewOp, Op, OwnedModule, Type, Value,
};
use dsmooth_passes::{FloatMode, Options};
use rustc_hash::{FxHashMap, FxHashSet};

/// The bytes from which a run bypasses the cache: about one core's share of a last-level one.
const STREAMED: i64 = 6 << 20;

/// The helpers that call another, and which.
const DEPENDENCIES: &[(&str, &str)] = &[
    ("dsmooth.lgamma", "lgamma_r"),
    ("dsmooth.allocate", "dsmooth.reserve"),
    ("dsmooth.copy", "dsmooth.outgrows_cache"),
    ("dsmooth.copy", "dsmooth.stream"),
    ("dsmooth.clear", "dsmooth.outgrows_cache"),
    ("dsmooth.clear", "dsmooth.stream"),
    ("dsmooth.clear", "dsmooth.zeros"),
];

/// An op in the function `models` of `support.mlir`.
#[derive(Clone, Copy)]
pub(super) enum Model {
    ElementAddress,
    AddWithoutOverflow,
}

pub(super) struct Support {
    module: Module,
    pub(super) float_mode: FloatMode,
    with_context: FxHashSet<String>,
    /// Owns the ops below.
    _source: OwnedModule,
    unused_helpers: FxHashMap<String, Op>,
    models: Vec<Op>,
    strings: FxHashMap<String, String>,
}

impl Support {
    pub(super) fn new(module: Module, options: &Options) -> Result<Self, Diagnostic> {
        let text =
            include_str!("support.mlir").replace("STREAMED", &options.threshold(STREAMED, 64).to_string());
        let source = OwnedModule::parse(text.as_bytes(), "support.mlir")?;
        let named = |op: Op| Some((op.attribute("sym_name")?.as_string()?, op));
        let unused_helpers: FxHashMap<_, _> = source.body().all_ops().into_iter().filter_map(named).collect();
        Ok(Self {
            module,
            float_mode: options.float_mode,
            with_context: functions_with_context(module),
            models: unused_helpers["models"].region(0).ops(),
            unused_helpers,
            strings: FxHashMap::default(),
            _source: source,
        })
    }

    /// Whether the function takes the context last, and returns a status first.
    pub(super) fn has_context(&self, function: &str) -> bool {
        self.with_context.contains(function)
    }

    /// Makes sure that the module has this helper.
    pub(super) fn import(&mut self, helper: &str) {
        if let Some(op) = self.unused_helpers.remove(helper) {
            self.end().adopt(op);
            DEPENDENCIES.iter().filter(|(user, _)| *user == helper).for_each(|(_, used)| self.import(used));
        }
    }

    /// A copy of a model with these operands.
    pub(super) fn instantiate(&self, b: Builder, model: Model, operands: &[Value]) -> Op {
        let copy = b.copy(self.models[model as usize], &mut Mapping::default());
        copy.set_operands(operands);
        copy.set_location(b.location());
        copy
    }

    /// The address of a constant C string.
    pub(super) fn string(&mut self, b: Builder, text: &str) -> Value {
        let (end, number) = (self.end(), self.strings.len());
        let name = self.strings.entry(text.into()).or_insert_with(|| {
            let name = format!("text.{number}");
            define_string(end, &name, text);
            name
        });
        b.value("llvm.mlir.addressof", &[], pointer(), &[("global_name", Attribute::symbol(name))])
    }

    /// The address of the element that is `count` after the one at `start`.
    pub(super) fn advance(&self, b: Builder, start: Value, count: Value, element: Type) -> Value {
        let address = self.instantiate(b, Model::ElementAddress, &[start, count]);
        address.set_attribute("elem_type", Attribute::of_type(element));
        address.value()
    }

    /// Appends to the module.
    pub(super) fn end(&self) -> Builder {
        Builder::at_end(self.module.body(), Location::unknown())
    }
}

fn define_string(b: Builder, name: &str, text: &str) {
    let attributes = &[
        ("sym_name", Attribute::string(name)),
        ("value", Attribute::string(&format!("{text}\0"))),
        ("global_type", Attribute::of_type(parsed_type(&format!("!llvm.array<{} x i8>", text.len() + 1)))),
        ("linkage", attribute("#llvm.linkage<private>")),
        ("constant", Attribute::unit()),
    ];
    // The op must have a region, and that must be empty.
    let regions = &[Block::new(&[], b.location())];
    b.op("llvm.mlir.global", NewOp { attributes, regions, ..NewOp::default() }, &[]).take_region(0).discard();
}
