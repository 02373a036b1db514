//! Tells LLVM's vectoriser about the vector forms of `exp` and its kin.
//!
//! `exp` and `tanh` are ours, in `exponentials.ll`, and are inlined. The rest are glibc's, in libmvec, and stay
//! scalar where this machine lacks them. LLVM's own table of those cannot be chosen through its C API, so each
//! call gets an attribute that names its vector forms.
#![allow(unsafe_code)]

use inkwell::AddressSpace;
use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::{Linkage, Module};
use inkwell::support::LLVMString;
use inkwell::types::BasicMetadataTypeEnum;
use inkwell::values::{
    AnyValueEnum, BasicValue, BasicValueUse, CallSiteValue, FastMathFlags, FunctionValue, InstructionValue,
    PointerValue,
};
use libloading::Library;
use std::sync::LazyLock;

/// The file that holds glibc's vector forms.
pub(super) const LIBRARY: &str = "libmvec.so.1";

/// The functions of `exponentials.ll`.
const OURS: [&str; 2] = ["exp", "tanh"];

/// The most scalar calls that are replaced with those.
const MOST_INLINED: usize = 200;

/// The letters of the x86 vector function ABI for SSE, AVX2 and AVX-512, by the doubles in a vector.
const INSTRUCTION_SETS: [(usize, char); 3] = [(2, 'b'), (4, 'd'), (8, 'e')];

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

fn our_symbol(function: &str, lanes: usize) -> String {
    format!("dsmooth.{function}.v{lanes}")
}

/// Offers vector forms of up to `lanes` doubles at each call of a maths function.
pub(super) fn offer(module: &Module<'_>, lanes: usize) {
    let context = module.get_context();
    let scalars: Vec<_> = module.get_functions().filter(|f| f.count_basic_blocks() == 0).collect();
    let mut declared = Vec::new();
    for scalar in scalars {
        let (mappings, addresses): (Vec<_>, Vec<_>) =
            declare_forms(module, scalar, lanes).into_iter().unzip();
        if !mappings.is_empty() {
            let attribute =
                context.create_string_attribute("vector-function-abi-variant", &mappings.join(","));
            uses_of(scalar)
                .filter_map(|used| CallSiteValue::try_from(as_instruction(used)?).ok())
                .for_each(|call| call.add_attribute(AttributeLoc::Function, attribute));
            declared.extend(addresses);
        }
    }
    if !declared.is_empty() {
        let list = context.ptr_type(AddressSpace::default()).const_array(&declared);
        let keep = module.add_global(list.get_type(), None, KEEP);
        keep.set_initializer(&list);
        keep.set_linkage(Linkage::Appending);
        keep.set_section(Some("llvm.metadata"));
    }
}

/// After the vectoriser: defines those of our forms that it took, ready to be inlined, and lets go of the rest.
pub(super) fn settle(module: &Module<'_>) -> Result<(), LLVMString> {
    let Some(keep) = module.get_global(KEEP) else { return Ok(()) };
    // SAFETY: nothing refers to this list.
    unsafe { keep.delete() };
    for (lanes, _) in INSTRUCTION_SETS {
        if ours(module, lanes).flat_map(uses_of).any(|used| used.get_user().is_vector_value()) {
            define(module, lanes, "")?;
        }
    }
    approximate_scalars(module)
}

fn ours<'a>(module: &Module<'a>, lanes: usize) -> impl Iterator<Item = FunctionValue<'a>> {
    OURS.into_iter().filter_map(move |function| module.get_function(&our_symbol(function, lanes)))
}

/// Links in our forms for this many lanes, and the `more` that uses them.
fn define(module: &Module<'_>, lanes: usize, more: &str) -> Result<(), LLVMString> {
    let text = include_str!("exponentials.ll").replace("LANES", &lanes.to_string()) + more;
    let text = MemoryBuffer::create_from_memory_range_copy(text.as_bytes(), "exponentials.ll");
    let definitions = module.get_context().create_module_from_ir(text)?;
    definitions.set_data_layout(&module.get_data_layout());
    module.link_in_module(definitions)?;
    ours(module, lanes).for_each(|function| function.set_linkage(Linkage::Internal));
    Ok(())
}

/// Sends the scalar calls that may be approximate to our forms, unless there are too many to inline.
fn approximate_scalars(module: &Module<'_>) -> Result<(), LLVMString> {
    let calls_of = |function: &str| -> Vec<_> {
        let calls = module.get_function(&format!("llvm.{function}.f64")).into_iter().flat_map(uses_of);
        let is_approximate = |call: &InstructionValue<'_>| {
            call.get_fast_math_flags().is_ok_and(|it| it.contains(FastMathFlags::ApproxFunc))
        };
        calls.filter_map(as_instruction).filter(is_approximate).collect()
    };
    let calls = OURS.map(calls_of);
    if !(1..=MOST_INLINED).contains(&calls.iter().map(Vec::len).sum()) {
        return Ok(());
    }
    define(module, 1, &OURS.map(|function| include_str!("one_lane.ll").replace("NAME", function)).concat())?;
    for (function, calls) in OURS.into_iter().zip(calls) {
        let scalar = module.get_function(&format!("dsmooth.{function}")).expect("it has just been defined");
        scalar.set_linkage(Linkage::Internal);
        calls
            .into_iter()
            .for_each(|call| _ = call.set_operand(1, scalar.as_global_value().as_pointer_value()));
    }
    Ok(())
}

/// Declares each vector form of `scalar`, and gives LLVM's notation for the pairing with its address.
fn declare_forms<'a>(
    module: &Module<'a>,
    scalar: FunctionValue<'a>,
    widest: usize,
) -> Vec<(String, PointerValue<'a>)> {
    let name = scalar.get_name().to_string_lossy();
    let in_c = name.trim_start_matches("llvm.").trim_end_matches(".f64");
    let arity = scalar.count_params() as usize;
    let form = |(lanes, letter): (usize, char)| {
        let shape = format!("N{lanes}{}", "v".repeat(arity));
        let symbol = match OURS.contains(&in_c) {
            true => our_symbol(in_c, lanes),
            false => Some(format!("_ZGV{letter}{shape}_{in_c}")).filter(|symbol| is_in_library(symbol))?,
        };
        Some((format!("_ZGV_LLVM_{shape}_{name}({symbol})"), declare(module, &symbol, lanes, arity)))
    };
    INSTRUCTION_SETS.into_iter().filter(|&(lanes, _)| lanes <= widest).filter_map(form).collect()
}

fn declare<'a>(module: &Module<'a>, symbol: &str, lanes: usize, arity: usize) -> PointerValue<'a> {
    let context = module.get_context();
    let vector = context.f64_type().vec_type(lanes as u32);
    let ty = vector.fn_type(&vec![BasicMetadataTypeEnum::from(vector); arity], false);
    let function = module.add_function(symbol, ty, None);
    // With the value 0, the first says that it touches no memory.
    for promise in ["memory", "nounwind", "willreturn"].map(Attribute::get_named_enum_kind_id) {
        function.add_attribute(AttributeLoc::Function, context.create_enum_attribute(promise, 0));
    }
    function.as_global_value().as_pointer_value()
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
