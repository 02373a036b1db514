//! Tells LLVM's vectoriser about the vector forms of `exp` and its kin in glibc's libmvec.
//!
//! LLVM's own table of them cannot be chosen through its C API, so each call gets an attribute that names its
//! vector forms. A function that this machine's libmvec lacks stays scalar.
#![allow(unsafe_code)]

use inkwell::attributes::AttributeLoc;
use inkwell::module::{Linkage, Module};
use inkwell::values::{AnyValue, AnyValueEnum, BasicValue, CallSiteValue, FunctionValue, PointerValue};
use inkwell::{AddressSpace, types::BasicMetadataTypeEnum};
use libloading::Library;
use std::sync::LazyLock;

/// The file that holds the vector forms.
pub(super) const LIBRARY: &str = "libmvec.so.1";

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

fn is_defined(symbol: &str) -> bool {
    // SAFETY: the address is not used.
    LIBMVEC.as_ref().is_some_and(|library| unsafe { library.get::<*const ()>(symbol) }.is_ok())
}

/// Offers vector forms of up to `lanes` doubles at each call of a maths function.
pub(super) fn offer(module: &Module<'_>, lanes: usize) {
    let context = module.get_context();
    let scalars: Vec<_> = module.get_functions().filter(|f| f.count_basic_blocks() == 0).collect();
    let mut declared = Vec::new();
    for scalar in scalars {
        let forms = declare_forms(module, scalar, lanes);
        if forms.is_empty() {
            continue;
        }
        let names: Vec<_> = forms.iter().map(|(mapping, _)| mapping.as_str()).collect();
        let attribute = context.create_string_attribute("vector-function-abi-variant", &names.join(","));
        calls_of(scalar).for_each(|call| call.add_attribute(AttributeLoc::Function, attribute));
        declared.extend(forms.into_iter().map(|(_, address)| address));
    }
    if !declared.is_empty() {
        let list = context.ptr_type(AddressSpace::default()).const_array(&declared);
        let keep = module.add_global(list.get_type(), None, KEEP);
        keep.set_initializer(&list);
        keep.set_linkage(Linkage::Appending);
        keep.set_section(Some("llvm.metadata"));
    }
}

/// Lets go of the vector forms that the vectoriser did not take.
pub(super) fn withdraw(module: &Module<'_>) {
    if let Some(keep) = module.get_global(KEEP) {
        // SAFETY: nothing refers to this list.
        unsafe { keep.delete() };
    }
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
        let symbol = format!("_ZGV{letter}{shape}_{in_c}");
        (lanes <= widest && is_defined(&symbol)).then(|| {
            let vector = module.get_context().f64_type().vec_type(lanes as u32);
            let ty = vector.fn_type(&vec![BasicMetadataTypeEnum::from(vector); arity], false);
            let address = module.add_function(&symbol, ty, None).as_global_value().as_pointer_value();
            (format!("_ZGV_LLVM_{shape}_{name}({symbol})"), address)
        })
    };
    INSTRUCTION_SETS.into_iter().filter_map(form).collect()
}

fn calls_of(function: FunctionValue<'_>) -> impl Iterator<Item = CallSiteValue<'_>> {
    let first = function.as_global_value().as_pointer_value().get_first_use();
    std::iter::successors(first, |used| used.get_next_use()).filter_map(|used| {
        match used.get_user().as_any_value_enum() {
            AnyValueEnum::FloatValue(result) => result.as_instruction()?.try_into().ok(),
            _ => None,
        }
    })
}
