//! Named functions: views and builders for upstream's `func`.

use crate::data::{DataType, Parameter, Signature};
use crate::ir::{Attribute, Block, Builder, Kind, Location, Module, NewOp, Op, Type, Value, types_of};
use crate::view;
use rustc_hash::FxHashMap;

/// On an entry whose tuples have been flattened: its type before that.
pub const SIGNATURE: &str = "fsmooth.signature";

/// On an entry: for each parameter, the length that its callers promise along each axis, or -1.
pub const FIXED_LENGTHS: &str = "fsmooth.lengths";

view! {
    /// A named function.
    Function: Kind::Func
}

impl Function {
    /// Its name.
    pub fn name(self) -> String {
        self.attribute("sym_name").and_then(Attribute::as_string).unwrap_or_default()
    }

    /// Its body, whose arguments are its parameters.
    pub fn body(self) -> Block {
        self.region(0)
    }

    /// Whether it is an entry, which callers outside the module may use.
    pub fn is_public(self) -> bool {
        self.attribute("sym_visibility").and_then(Attribute::as_string).is_none_or(|is| is == "public")
    }

    /// Makes it an entry, or not.
    pub fn set_public(self, public: bool) {
        match public {
            true => self.remove_attribute("sym_visibility"),
            false => self.set_attribute("sym_visibility", Attribute::string("private")),
        }
    }

    /// Its type.
    pub fn ty(self) -> Type {
        self.attribute("function_type").and_then(Attribute::as_type).expect("a function has a type")
    }

    /// The types that it returns.
    pub fn returned_types(self) -> Vec<Type> {
        self.ty().inputs_and_results().unwrap_or_default().1
    }

    /// Makes its type that of its body, after the parameters or the returned values have changed.
    pub fn update_type(self) {
        self.set_attribute("function_type", Attribute::of_type(type_of(self.body())));
    }

    /// Promises these lengths, for each parameter and axis. An array that has one is not empty along any axis.
    pub fn set_fixed_lengths(self, lengths: &[Vec<Option<i64>>]) {
        let length = |length: &Option<i64>| Attribute::integer(Type::i64(), length.unwrap_or(-1));
        let shape = |shape: &Vec<_>| Attribute::list(&shape.iter().map(length).collect::<Vec<_>>());
        self.set_attribute(FIXED_LENGTHS, Attribute::list(&lengths.iter().map(shape).collect::<Vec<_>>()));
    }

    /// What it takes and gives in source terms, if that is all data. Several results count as a tuple.
    pub fn signature(self) -> Option<Signature> {
        let source = self.attribute(SIGNATURE).and_then(Attribute::as_type);
        let (inputs, results) = source.unwrap_or(self.ty()).inputs_and_results()?;
        let arguments = self.blocks().next()?.arguments();
        let (mut parameters, mut first_leaf) = (Vec::new(), 0);
        for (position, input) in inputs.into_iter().enumerate() {
            let data_type = input.data_type()?;
            let name = arguments.get(first_leaf).and_then(|argument| argument.name());
            first_leaf += if source.is_some() { data_type.leaf_count() } else { 1 };
            parameters.push(Parameter { name: name.unwrap_or_else(|| format!("arg{position}")), data_type });
        }
        let mut results: Vec<_> = results.into_iter().map(Type::data_type).collect::<Option<_>>()?;
        let result = if results.len() == 1 { results.remove(0) } else { DataType::Tuple(results) };
        Some(Signature { parameters, result })
    }
}

impl Value {
    /// The length that is promised of an entry's parameter along this axis.
    pub fn fixed_length(self, axis: usize) -> Option<i64> {
        let entry =
            self.block().parent().filter(|parent| parent.kind() == Kind::Func && self.op().is_none())?;
        let shape = entry.attribute(FIXED_LENGTHS)?.as_list()?.get(self.position())?.as_list()?;
        shape.get(axis)?.as_integer().filter(|&length| length > 0)
    }
}

fn type_of(body: Block) -> Type {
    Type::function(&types_of(&body.arguments()), &types_of(&body.yielded()))
}

view! {
    /// A call of a named function.
    Call: Kind::Call
}

impl Call {
    /// The name of the function called.
    pub fn callee(self) -> String {
        self.attribute("callee").and_then(Attribute::as_string).unwrap_or_default()
    }
}

impl Module {
    /// Its functions, in order.
    pub fn functions(self) -> Vec<Function> {
        self.body().all_ops().into_iter().filter_map(Op::cast).collect()
    }

    /// The function of this name. To look up many, use [`Self::functions_by_name`].
    pub fn function(self, name: &str) -> Option<Function> {
        self.functions().into_iter().find(|function| function.name() == name)
    }

    /// Its functions, by name.
    pub fn functions_by_name(self) -> FxHashMap<String, Function> {
        self.functions().into_iter().map(|function| (function.name(), function)).collect()
    }

    /// Appends a private function. `body` belongs to no op yet, and ends with [`Builder::return_values`].
    pub fn add_function(self, name: &str, body: Block, location: Location) -> Function {
        let attributes = &[
            ("sym_name", Attribute::string(name)),
            ("sym_visibility", Attribute::string("private")),
            ("function_type", Attribute::of_type(type_of(body))),
        ];
        let new = NewOp { attributes, regions: &[body], ..NewOp::default() };
        Function(Builder::at_end(self.body(), location).create(Kind::Func, new))
    }
}

impl Builder {
    /// Calls `function`.
    pub fn call(self, function: Function, arguments: &[Value]) -> Call {
        let attributes = &[("callee", Attribute::symbol(&function.name()))];
        let results = &function.returned_types();
        Call(self.create(Kind::Call, NewOp { operands: arguments, results, attributes, regions: &[] }))
    }

    /// Ends the body of a function.
    pub fn return_values(self, values: &[Value]) -> Op {
        self.effect(Kind::Return, values)
    }
}
