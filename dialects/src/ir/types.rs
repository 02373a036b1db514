//! Types.

use super::{Float, context, glue, text};
use crate::data::{DataType, Scalar};

handle! {
    /// An MLIR type.
    Type(MlirType), printed by mlirTypePrint
}

impl Type {
    /// `Double`.
    pub fn f64() -> Self {
        Float::Double.ty()
    }

    /// `Index` and `Card`.
    pub fn i64() -> Self {
        Self::integer(64)
    }

    /// `Bool`.
    pub fn i1() -> Self {
        Self::integer(1)
    }

    /// A signless integer of this many bits.
    pub fn integer(bits: u32) -> Self {
        Self(ffi!(mlirIntegerTypeGet(context::raw(), bits)))
    }

    /// `index`, which upstream's `memref` ops take. The language's `Index` is [`Self::i64`].
    pub fn index() -> Self {
        Self(ffi!(mlirIndexTypeGet(context::raw())))
    }

    /// The type with this MLIR syntax.
    pub fn parse(syntax: &str) -> Result<Self, crate::Diagnostic> {
        let raw = ffi!(mlirTypeParseGet(context::raw(), text::lent(syntax)));
        if raw.ptr.is_null() { Err(context::take_error()) } else { Ok(Self(raw)) }
    }

    /// An array of this type, which must be data.
    pub fn array(self) -> Self {
        Self(glue::dsmoothArrayType(self.0))
    }

    /// A tuple.
    pub fn tuple(parts: &[Self]) -> Self {
        Self(ffi!(mlirTupleTypeGet(context::raw(), parts.len() as isize, raws(parts).as_ptr())))
    }

    /// A function.
    pub fn function(inputs: &[Self], results: &[Self]) -> Self {
        let (from, to) = (raws(inputs), raws(results));
        let (inputs, results) = (from.len() as isize, to.len() as isize);
        Self(ffi!(mlirFunctionTypeGet(context::raw(), inputs, from.as_ptr(), results, to.as_ptr())))
    }

    /// Whether this is `f64`.
    pub fn is_f64(self) -> bool {
        self.float() == Some(Float::Double)
    }

    /// Whether this is `i64`.
    pub fn is_i64(self) -> bool {
        self == Self::i64()
    }

    /// Whether this is `i1`.
    pub fn is_i1(self) -> bool {
        self == Self::i1()
    }

    /// Whether this is an array.
    pub fn is_array(self) -> bool {
        self.element().is_some()
    }

    /// What an array holds.
    pub fn element(self) -> Option<Self> {
        let raw = glue::dsmoothArrayElement(self.0);
        if raw.ptr.is_null() { None } else { Some(Self(raw)) }
    }

    /// How many arrays deep the type is.
    pub fn rank(self) -> usize {
        self.element().map_or(0, |element| 1 + element.rank())
    }

    /// What is inside all the arrays.
    pub fn innermost(self) -> Self {
        self.element().map_or(self, Self::innermost)
    }

    /// The parts of a tuple.
    pub fn parts(self) -> Option<Vec<Self>> {
        if !ffi!(mlirTypeIsATuple(self.0)) {
            return None;
        }
        let count = ffi!(mlirTupleTypeGetNumTypes(self.0));
        Some((0..count).map(|at| Self(ffi!(mlirTupleTypeGetType(self.0, at)))).collect())
    }

    /// What a function takes and gives.
    pub fn inputs_and_results(self) -> Option<(Vec<Self>, Vec<Self>)> {
        if !ffi!(mlirTypeIsAFunction(self.0)) {
            return None;
        }
        let inputs = 0..ffi!(mlirFunctionTypeGetNumInputs(self.0));
        let results = 0..ffi!(mlirFunctionTypeGetNumResults(self.0));
        Some((
            inputs.map(|at| Self(ffi!(mlirFunctionTypeGetInput(self.0, at)))).collect(),
            results.map(|at| Self(ffi!(mlirFunctionTypeGetResult(self.0, at)))).collect(),
        ))
    }

    /// The type itself or, for a function, all that it takes and gives, seen through functions in turn.
    pub fn through_functions(self) -> Vec<Self> {
        match self.inputs_and_results() {
            Some((inputs, results)) => {
                inputs.into_iter().chain(results).flat_map(Self::through_functions).collect()
            }
            None => vec![self],
        }
    }

    /// Which of the three scalar types this is.
    pub fn scalar(self) -> Option<Scalar> {
        [Scalar::Double, Scalar::Index, Scalar::Bool].into_iter().find(|&scalar| Self::from(scalar) == self)
    }

    /// The type in source terms, if it is data.
    pub fn data_type(self) -> Option<DataType> {
        if let Some(element) = self.element() {
            Some(DataType::Array(Box::new(element.data_type()?)))
        } else if let Some(parts) = self.parts() {
            parts.into_iter().map(Self::data_type).collect::<Option<_>>().map(DataType::Tuple)
        } else {
            self.scalar().map(DataType::Scalar)
        }
    }
}

impl DataType {
    /// Whether these are the types of its leaves.
    pub fn has_leaves(&self, types: &[Type]) -> bool {
        types.iter().map(|ty| ty.data_type()).eq(self.leaves().into_iter().map(|leaf| Some(leaf.into())))
    }
}

impl From<Scalar> for Type {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Double => Self::f64(),
            Scalar::Index => Self::i64(),
            Scalar::Bool => Self::i1(),
        }
    }
}

pub(super) fn raws(types: &[Type]) -> Vec<mlir_sys::MlirType> {
    types.iter().map(|ty| ty.0).collect()
}
