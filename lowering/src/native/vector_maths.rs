//! Gives `exp` and its kin vector forms, and each of them one implementation in a module.
//!
//! Two implementations differ in the last bit, so equal arguments would give unequal results in a vector lane and in
//! the remainder of its loop. So while LLVM optimises, each function is only a name, with a name for each width of
//! vector. Afterwards the names are defined:
//!
//! | the vectoriser took | every width, and the scalar, is |
//! |---|---|
//! | no vector form | the C library's function |
//! | a form of `exp` or `tanh` | the inlined code of `exponentials.ll` |
//! | a form of another | the widest such form in glibc's libmvec, with the spare lanes filled |
#![allow(unsafe_code)]

use dsmooth_dialects::ir::Float;
use dsmooth_dialects::maths::{FUNCTIONS, VectorForm};
use inkwell::AddressSpace;
use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::{Linkage, Module};
use inkwell::support::LLVMString;
use inkwell::types::{BasicMetadataTypeEnum, BasicType, BasicTypeEnum};
use inkwell::values::{
    AnyValueEnum, BasicValue, BasicValueUse, CallSiteValue, FastMathFlags, FunctionValue, InstructionValue,
};
use libloading::Library;
use std::collections::BTreeSet;
use std::sync::LazyLock;

/// The file that holds glibc's vector forms.
pub(super) const LIBRARY: &str = "libmvec.so.1";

/// The most scalar calls of a function of `exponentials.ll` that are inlined.
const MOST_INLINED: usize = 200;

/// The letters of the x86 vector function ABI for SSE, AVX2 and AVX-512, by the doubles in a vector.
const INSTRUCTION_SETS: [(usize, char); 3] = [(2, 'b'), (4, 'd'), (8, 'e')];

/// The one type for which there are vector forms.
const FLOAT: Float = Float::Double;

/// Keeps declarations that nothing calls yet from being dropped before the vectoriser runs.
const KEEP: &str = "llvm.compiler.used";

static LIBMVEC: LazyLock<Option<Library>> = LazyLock::new(|| {
    // SAFETY: part of the C library, which is safe to load.
    cfg!(target_arch = "x86_64").then(|| unsafe { Library::new(LIBRARY) }.ok()).flatten()
});

/// Whether this machine has [`LIBRARY`].
pub(super) fn is_installed() -> bool {
    LIBMVEC.is_some()
}

fn is_in_library(symbol: &str) -> bool {
    // SAFETY: the address is not used.
    LIBMVEC.as_ref().is_some_and(|library| unsafe { library.get::<*const ()>(symbol) }.is_ok())
}

/// A maths function that has vector forms.
pub(super) struct Offered {
    /// As in C.
    name: String,
    /// The intrinsic or the function that the module called.
    original: String,
    arity: usize,
    /// The widths on offer, narrowest first.
    widths: Vec<usize>,
}

/// Offers vector forms of up to `widest` doubles at each call of a maths function that may be approximate.
pub(super) fn offer(module: &Module<'_>, widest: usize) -> Vec<Offered> {
    let declared: Vec<_> = module.get_functions().filter(|f| f.count_basic_blocks() == 0).collect();
    let (mut offers, mut forms) = (Vec::new(), Vec::new());
    for original in declared {
        let calls: Vec<_> = uses_of(original).filter_map(as_instruction).filter(may_be_approximate).collect();
        let offered = Offered::of(original, widest);
        if !calls.is_empty() && !offered.widths.is_empty() {
            forms.extend(offered.widths.iter().map(|&lanes| offered.declare(module, lanes)));
            offered.take_over(module, &calls);
            offers.push(offered);
        }
    }
    if !forms.is_empty() {
        let addresses: Vec<_> = forms.iter().map(|form| form.as_global_value().as_pointer_value()).collect();
        let list = module.get_context().ptr_type(AddressSpace::default()).const_array(&addresses);
        let keep = module.add_global(list.get_type(), None, KEEP);
        keep.set_initializer(&list);
        keep.set_linkage(Linkage::Appending);
        keep.set_section(Some("llvm.metadata"));
    }
    offers
}

/// After the vectoriser: defines the names that are in use, ready to be inlined.
pub(super) fn settle(module: &Module<'_>, offers: &[Offered]) -> Result<(), LLVMString> {
    let Some(keep) = module.get_global(KEEP) else { return Ok(()) };
    // SAFETY: nothing refers to this list.
    unsafe { keep.delete() };
    let (mut definitions, mut our_widths) = (String::new(), BTreeSet::<usize>::new());
    for offered in offers {
        let widths = [1].into_iter().chain(offered.widths.iter().copied());
        let used: Vec<_> = widths.filter(|&lanes| offered.calls(module, lanes) > 0).collect();
        let Some(&widest) = used.last() else { continue };
        if widest == 1 {
            definitions += &offered.through(&offered.original, 1, &used);
        } else if offered.is_ours() {
            our_widths.extend(&used);
            definitions += &offered.scalar_of_ours(offered.calls(module, 1));
        } else {
            definitions += &offered.through(&offered.in_library(widest), widest, &used);
        }
    }
    for lanes in our_widths {
        link(module, &include_str!("exponentials.ll").replace("LANES", &lanes.to_string()))?;
    }
    link(module, &definitions)?;
    for function in module.get_functions().filter(|function| function.count_basic_blocks() > 0) {
        if function.get_name().to_bytes().starts_with(b"dsmooth.maths.") {
            function.set_linkage(Linkage::Internal);
        }
    }
    Ok(())
}

fn link(module: &Module<'_>, text: &str) -> Result<(), LLVMString> {
    let text = MemoryBuffer::create_from_memory_range_copy(text.as_bytes(), "maths.ll");
    let definitions = module.get_context().create_module_from_ir(text)?;
    definitions.set_data_layout(&module.get_data_layout());
    module.link_in_module(definitions)
}

impl Offered {
    fn of(original: FunctionValue<'_>, widest: usize) -> Self {
        let (arity, original) = (original.count_params() as usize, original.get_name().to_string_lossy());
        let name = original.trim_start_matches("llvm.").trim_end_matches(FLOAT.intrinsic_suffix()).to_owned();
        let mut offered = Self { name, original: original.into(), arity, widths: Vec::new() };
        let widths = INSTRUCTION_SETS.into_iter().map(|(lanes, _)| lanes).filter(|&lanes| lanes <= widest);
        offered.widths =
            widths.filter(|&lanes| offered.is_ours() || is_in_library(&offered.in_library(lanes))).collect();
        offered
    }

    fn is_ours(&self) -> bool {
        FUNCTIONS.iter().any(|it| it.c_name == self.name && it.vector_form == VectorForm::Inlined)
    }

    /// The name that stands for it at a width, where 1 is the scalar.
    fn symbol(&self, lanes: usize) -> String {
        match lanes {
            1 => format!("dsmooth.maths.{}", self.name),
            _ => format!("dsmooth.maths.{}.v{lanes}", self.name),
        }
    }

    /// The part of a name in the vector function ABI that gives the width and the parameters.
    fn shape(&self, lanes: usize) -> String {
        format!("N{lanes}{}", "v".repeat(self.arity))
    }

    fn in_library(&self, lanes: usize) -> String {
        let (_, letter) = INSTRUCTION_SETS.into_iter().find(|set| set.0 == lanes).expect("a listed width");
        format!("_ZGV{letter}{}_{}", self.shape(lanes), self.name)
    }

    fn calls(&self, module: &Module<'_>, lanes: usize) -> usize {
        let users = module.get_function(&self.symbol(lanes)).into_iter().flat_map(uses_of);
        users
            .map(|used| used.get_user())
            .filter(|user| user.is_float_value() || user.is_vector_value())
            .count()
    }

    fn declare<'a>(&self, module: &Module<'a>, lanes: usize) -> FunctionValue<'a> {
        let context = module.get_context();
        let ty: BasicTypeEnum<'_> = match lanes {
            1 => context.f64_type().into(),
            _ => context.f64_type().vec_type(lanes as u32).into(),
        };
        let signature = ty.fn_type(&vec![BasicMetadataTypeEnum::from(ty); self.arity], false);
        let function = module.add_function(&self.symbol(lanes), signature, None);
        // With the value 0, the first says that it touches no memory.
        for promise in ["memory", "nounwind", "willreturn", "speculatable"] {
            let promise = context.create_enum_attribute(Attribute::get_named_enum_kind_id(promise), 0);
            function.add_attribute(AttributeLoc::Function, promise);
        }
        function
    }

    /// Sends `calls` to the scalar name. LLVM's own table of vector forms cannot be chosen through its C API, so each
    /// call gets an attribute that lists them.
    fn take_over(&self, module: &Module<'_>, calls: &[InstructionValue<'_>]) {
        let pairing = |&lanes: &usize| {
            format!("_ZGV_LLVM_{}_{}({})", self.shape(lanes), self.symbol(1), self.symbol(lanes))
        };
        let pairings = self.widths.iter().map(pairing).collect::<Vec<_>>().join(",");
        let forms = module.get_context().create_string_attribute("vector-function-abi-variant", &pairings);
        let scalar = self.declare(module, 1).as_global_value().as_pointer_value();
        for &call in calls {
            call.set_operand(self.arity as u32, scalar);
            CallSiteValue::try_from(call)
                .iter()
                .for_each(|call| call.add_attribute(AttributeLoc::Function, forms));
        }
    }

    /// Defines the names of the `used` widths by `function`, which takes `width` doubles, and no fewer than they.
    fn through(&self, function: &str, width: usize, used: &[usize]) -> String {
        let wide = type_text(width);
        let arguments = |ty: &str, stem: &str| {
            (0..self.arity).map(|at| format!("{ty} %{stem}{at}")).collect::<Vec<_>>().join(", ")
        };
        let mut text =
            format!("declare {wide} @{function}({}) nounwind memory(none)\n", arguments(&wide, "x"));
        for &lanes in used {
            let (narrow, symbol) = (type_text(lanes), self.symbol(lanes));
            text += &format!("define {narrow} @{symbol}({}) alwaysinline {{\n", arguments(&narrow, "x"));
            for at in 0..self.arity {
                text += &resize(&format!("%x{at}"), lanes, &format!("%wide{at}"), width);
            }
            text += &format!("%y = call {wide} @{function}({})\n", arguments(&wide, "wide"));
            text += &resize("%y", width, "%result", lanes);
            text += &format!("ret {narrow} %result\n}}\n");
        }
        text
    }

    /// Defines the scalar name by our form of one lane, if it has any of these `calls`.
    fn scalar_of_ours(&self, calls: usize) -> String {
        if calls == 0 {
            return String::new();
        }
        let (symbol, inlining) = (self.symbol(1), if calls <= MOST_INLINED { "alwaysinline" } else { "" });
        let (scalar, vector) = (type_text(1), vector_text(1));
        format!(
            "declare {vector} @{symbol}.v1({vector})
            define {scalar} @{symbol}({scalar} %x) {inlining} {{
              %lane = bitcast {scalar} %x to {vector}
              %y = call {vector} @{symbol}.v1({vector} %lane)
              %result = bitcast {vector} %y to {scalar}
              ret {scalar} %result
            }}\n"
        )
    }
}

fn type_text(lanes: usize) -> String {
    if lanes == 1 { FLOAT.llvm_name().into() } else { vector_text(lanes) }
}

fn vector_text(lanes: usize) -> String {
    format!("<{lanes} x {}>", FLOAT.llvm_name())
}

/// Instructions that make `to` of the first lanes of `from`, repeated as often as it takes.
fn resize(from: &str, from_lanes: usize, to: &str, to_lanes: usize) -> String {
    let (source, shuffled) = (vector_text(from_lanes), vector_text(to_lanes));
    let mask: Vec<_> = (0..to_lanes).map(|lane| format!("i32 {}", lane % from_lanes)).collect();
    format!(
        "{to}.in = bitcast {} {from} to {source}
        {to}.out = shufflevector {source} {to}.in, {source} poison, <{to_lanes} x i32> <{}>
        {to} = bitcast {shuffled} {to}.out to {}\n",
        type_text(from_lanes),
        mask.join(", "),
        type_text(to_lanes)
    )
}

fn uses_of(function: FunctionValue<'_>) -> impl Iterator<Item = BasicValueUse<'_>> {
    let first = function.as_global_value().as_pointer_value().get_first_use();
    std::iter::successors(first, |used| used.get_next_use())
}

fn as_instruction(used: BasicValueUse<'_>) -> Option<InstructionValue<'_>> {
    match used.get_user() {
        AnyValueEnum::FloatValue(result) => result.as_instruction(),
        _ => None,
    }
}

fn may_be_approximate(call: &InstructionValue<'_>) -> bool {
    call.get_fast_math_flags().is_ok_and(|flags| flags.contains(FastMathFlags::ApproxFunc))
}
