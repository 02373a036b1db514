//! Attributes.

use super::{Type, context, text};

handle! {
    /// An MLIR attribute.
    Attribute(MlirAttribute), printed by mlirAttributePrint
}

impl Attribute {
    /// The attribute with this MLIR syntax.
    pub fn parse(syntax: &str) -> Result<Self, crate::Diagnostic> {
        let raw = ffi!(mlirAttributeParseGet(context::raw(), text::lent(syntax)));
        if raw.ptr.is_null() { Err(context::take_error()) } else { Ok(Self(raw)) }
    }

    /// A flag, which says something by being present.
    pub fn unit() -> Self {
        Self(ffi!(mlirUnitAttrGet(context::raw())))
    }

    /// An `f64`.
    pub fn double(value: f64) -> Self {
        Self::float(Type::f64(), value)
    }

    /// A number of the given floating-point type.
    pub fn float(ty: Type, value: f64) -> Self {
        assert!(ty.is_float(), "{ty} is not a floating-point type");
        Self(ffi!(mlirFloatAttrDoubleGet(context::raw(), ty.0, value)))
    }

    /// An integer of the given integer or index type.
    pub fn integer(ty: Type, value: i64) -> Self {
        assert!(ffi!(mlirTypeIsAInteger(ty.0)) || ffi!(mlirTypeIsAIndex(ty.0)), "{ty} is not an integer");
        Self(ffi!(mlirIntegerAttrGet(ty.0, value)))
    }

    /// A string.
    pub fn string(value: &str) -> Self {
        Self(ffi!(mlirStringAttrGet(context::raw(), text::lent(value))))
    }

    /// A reference to a function.
    pub fn symbol(name: &str) -> Self {
        Self(ffi!(mlirFlatSymbolRefAttrGet(context::raw(), text::lent(name))))
    }

    /// A type.
    pub fn of_type(ty: Type) -> Self {
        Self(ffi!(mlirTypeAttrGet(ty.0)))
    }

    /// A list of attributes.
    pub fn list(items: &[Self]) -> Self {
        let raws: Vec<_> = items.iter().map(|item| item.0).collect();
        Self(ffi!(mlirArrayAttrGet(context::raw(), raws.len() as isize, raws.as_ptr())))
    }

    /// `array<i32: items>`
    pub fn i32_array(items: &[i32]) -> Self {
        Self(ffi!(mlirDenseI32ArrayGet(context::raw(), items.len() as isize, items.as_ptr())))
    }

    /// `array<i64: items>`
    pub fn i64_array(items: &[i64]) -> Self {
        Self(ffi!(mlirDenseI64ArrayGet(context::raw(), items.len() as isize, items.as_ptr())))
    }

    /// A dictionary that holds the flag of this name, or nothing.
    pub fn flag_dictionary(flag: Option<&str>) -> Self {
        let entry = flag.map(|name| mlir_sys::MlirNamedAttribute {
            name: ffi!(mlirIdentifierGet(context::raw(), text::lent(name))),
            attribute: Self::unit().0,
        });
        let entries = entry.as_slice();
        Self(ffi!(mlirDictionaryAttrGet(context::raw(), entries.len() as isize, entries.as_ptr())))
    }

    /// The number in a floating-point attribute.
    pub fn as_double(self) -> Option<f64> {
        if !ffi!(mlirAttributeIsAFloat(self.0)) {
            return None;
        }
        Some(ffi!(mlirFloatAttrGetValueDouble(self.0)))
    }

    /// The number in an integer attribute, sign-extended: `true` is -1.
    pub fn as_integer(self) -> Option<i64> {
        if !ffi!(mlirAttributeIsAInteger(self.0)) {
            return None;
        }
        Some(ffi!(mlirIntegerAttrGetValueInt(self.0)))
    }

    /// The text of a string, or the name in a symbol reference.
    pub fn as_string(self) -> Option<String> {
        if ffi!(mlirAttributeIsAFlatSymbolRef(self.0)) {
            return Some(text::copied(ffi!(mlirFlatSymbolRefAttrGetValue(self.0))));
        }
        if !ffi!(mlirAttributeIsAString(self.0)) {
            return None;
        }
        Some(text::copied(ffi!(mlirStringAttrGetValue(self.0))))
    }

    /// The type in a type attribute.
    pub fn as_type(self) -> Option<Type> {
        if !ffi!(mlirAttributeIsAType(self.0)) {
            return None;
        }
        Some(Type(ffi!(mlirTypeAttrGetValue(self.0))))
    }

    /// The items of a list.
    pub fn as_list(self) -> Option<Vec<Self>> {
        if !ffi!(mlirAttributeIsAArray(self.0)) {
            return None;
        }
        let count = ffi!(mlirArrayAttrGetNumElements(self.0));
        Some((0..count).map(|at| Self(ffi!(mlirArrayAttrGetElement(self.0, at)))).collect())
    }
}
