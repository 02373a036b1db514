//! Wrappers through which Rust calls functions whose parameters it learns only at run time.

use crate::shared::abi;
use inkwell::AddressSpace;
use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::builder::BuilderError;
use inkwell::module::{Linkage, Module};
use inkwell::values::{BasicMetadataValueEnum, FunctionValue};

/// Gives each exported function a wrapper that takes its arguments as an array of 64-bit words.
pub(super) fn wrap_exports(module: &Module<'_>) -> Result<(), BuilderError> {
    let is_export =
        |f: &FunctionValue<'_>| f.count_basic_blocks() > 0 && f.get_linkage() == Linkage::External;
    let exports: Vec<_> = module.get_functions().filter(is_export).collect();
    exports.into_iter().try_for_each(|export| wrap(module, export))
}

fn wrap<'a>(module: &Module<'a>, export: FunctionValue<'a>) -> Result<(), BuilderError> {
    let context = module.get_context();
    let (word, pointer) = (context.i64_type(), context.ptr_type(AddressSpace::default()));
    let name = abi::packed(&export.get_name().to_string_lossy());
    let wrapper = module.add_function(&name, context.i32_type().fn_type(&[pointer.into()], false), None);
    // Inlining would have the body optimised twice.
    let no_inline = context.create_enum_attribute(Attribute::get_named_enum_kind_id("noinline"), 0);
    export.add_attribute(AttributeLoc::Function, no_inline);

    let builder = context.create_builder();
    builder.position_at_end(context.append_basic_block(wrapper, ""));
    let words = wrapper.get_params()[0].into_pointer_value();
    let layout = context.struct_type(&vec![word.into(); export.count_params() as usize], false);
    let mut arguments: Vec<BasicMetadataValueEnum<'_>> = Vec::new();
    for (position, parameter) in (0..).zip(export.get_param_iter()) {
        let address = builder.build_struct_gep(layout, words, position, "")?;
        arguments.push(builder.build_load(parameter.get_type(), address, "")?.into());
    }
    let status = builder.build_call(export, &arguments, "")?.try_as_basic_value().unwrap_basic();
    builder.build_return(Some(&status)).map(drop)
}
