//! What the functions of a lowered module share: helpers, strings, and knowledge of each other.

use super::ops::Llvm;
use crate::shared::workspace::functions_with_context;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::llvm::{self, Linkage};
use dsmooth_dialects::ir::{
    Attribute, Block, Builder, Location, Module, NewOp, Op, OwnedModule, Type, Value,
};
use dsmooth_passes::Options;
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

pub(super) struct Support {
    module: Module,
    pub(super) options: Options,
    with_context: FxHashSet<String>,
    /// Owns the ops below.
    _source: OwnedModule,
    unused_helpers: FxHashMap<String, Op>,
    declared: FxHashSet<&'static str>,
    strings: FxHashMap<String, String>,
}

impl Support {
    pub(super) fn new(module: Module, options: &Options) -> Result<Self, Diagnostic> {
        let text =
            include_str!("support.mlir").replace("STREAMED", &options.threshold(STREAMED, 64).to_string());
        let source = OwnedModule::parse(text.as_bytes(), "support.mlir")?;
        let named = |op: Op| Some((op.attribute("sym_name")?.as_string()?, op));
        let unused_helpers = source.body().all_ops().into_iter().filter_map(named).collect();
        Ok(Self {
            module,
            options: options.clone(),
            with_context: functions_with_context(module),
            unused_helpers,
            declared: FxHashSet::default(),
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

    /// Makes sure that the module declares this function of the C library, which has no effect.
    pub(super) fn declare_pure(&mut self, name: &'static str, parameters: &[Type], result: Type) {
        if self.declared.insert(name) {
            let attributes = &[
                ("sym_name", Attribute::string(name)),
                ("function_type", Attribute::of_type(llvm::function(parameters, Some(result)))),
                ("memory_effects", llvm::no_memory_effects()),
                ("no_unwind", Attribute::unit()),
                ("will_return", Attribute::unit()),
            ];
            create_without_body(self.end(), "llvm.func", attributes);
        }
    }

    /// The address of a constant C string.
    pub(super) fn string(&mut self, b: Builder, text: &str) -> Value {
        let (end, number) = (self.end(), self.strings.len());
        let name = self.strings.entry(text.into()).or_insert_with(|| {
            let name = format!("text.{number}");
            define_string(end, &name, text);
            name
        });
        b.address_of(name)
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
        ("global_type", Attribute::of_type(llvm::bytes(text.len() as u32 + 1))),
        ("linkage", Linkage::Private.attribute()),
        ("constant", Attribute::unit()),
    ];
    create_without_body(b, "llvm.mlir.global", attributes);
}

/// Makes an op that must have a region, which is left empty.
fn create_without_body(b: Builder, name: &'static str, attributes: &[(&str, Attribute)]) {
    let regions = &[Block::new(&[], b.location())];
    b.op(name, NewOp { attributes, regions, ..NewOp::default() }, &[]).take_region(0).discard();
}
