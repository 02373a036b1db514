//! JSON, in which arrays and tuples are both lists. It is read as JSON5, which has `NaN` and `Infinity`.

use crate::number::Number;
use crate::walk::{Step, check_length, walk};
use crate::{Error, Place};
use dsmooth_dialects::data::{DataType, Scalar, Tensor};
use json5::ErrorCode;
use serde::de::{self, DeserializeSeed, Deserializer, SeqAccess, Visitor};
use std::fmt::{self, Write};

/// The JSON text of a value, on one line.
pub fn to_json(data_type: &DataType, leaves: &[Tensor]) -> String {
    let mut text = String::new();
    walk(data_type, leaves, &mut |step| {
        if !(text.is_empty() || text.ends_with('[') || matches!(step, Step::Close)) {
            text.push_str(", ");
        }
        match step {
            Step::Open(_) => text.push('['),
            Step::Number(number) => write!(text, "{number}").expect("a string grows"),
            Step::Close => text.push(']'),
        }
    });
    text
}

/// As [`to_json`], but an array of more empty rows than could be printed is an error.
pub fn try_to_json(data_type: &DataType, leaves: &[Tensor]) -> Result<String, Error> {
    check_length(leaves)?;
    Ok(to_json(data_type, leaves))
}

/// The leaves of the value of this type that the text holds.
pub fn from_json(text: &str, data_type: &DataType) -> Result<Vec<Tensor>, Error> {
    let mut leaves = data_type.empty_tensors();
    read_whole(text, Reader::new(data_type, &mut leaves))?;
    Ok(leaves)
}

/// Gives the reader the text's value, after which the text must end.
pub(crate) fn read_whole<'de>(text: &'de str, reader: impl DeserializeSeed<'de>) -> Result<(), Error> {
    let mut json = json5::Deserializer::from_str(text);
    reader.deserialize(&mut json).map_err(|error| located(&error, text))?;
    match Surplus.deserialize(&mut json) {
        Err(end) if end.code() == Some(ErrorCode::EofParsingValue) => Ok(()),
        Err(more) => Err(Error::At(place(&more, text), "the text goes on after the value".into())),
    }
}

fn place(error: &json5::Error, text: &str) -> Place {
    let position =
        error.position().unwrap_or_else(|| json5::Position::from_offset(text.trim_end().len(), text));
    Place { line: position.line + 1, column: position.column + 1 }
}

fn located(error: &json5::Error, text: &str) -> Error {
    let suffix = error.position().map(|position| format!(" at {position}")).unwrap_or_default();
    let message =
        error.to_string().trim_end_matches(&suffix).replace("EOF parsing", "the text ends inside the");
    Error::At(place(error, text), message)
}

/// Reads one value into its leaves. The type bounds the recursion, however deep the text is.
pub(crate) struct Reader<'a> {
    data_type: &'a DataType,
    leaves: &'a mut [Tensor],
    /// How many arrays enclose the value.
    depth: usize,
    /// Whether it is first in all of them, and so decides the lengths of its own arrays.
    is_first: bool,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(data_type: &'a DataType, leaves: &'a mut [Tensor]) -> Self {
        Self { data_type, leaves, depth: 0, is_first: true }
    }

    fn number<E: de::Error>(self, number: Number) -> Result<(), E> {
        match self.data_type {
            DataType::Scalar(_) => number.push_to(&mut self.leaves[0].elements).map_err(E::custom),
            expected => Err(E::custom(format!("expected a list for {expected}, found {number}"))),
        }
    }

    fn array<'de, A: SeqAccess<'de>>(self, element: &DataType, mut list: A) -> Result<(), A::Error> {
        let Self { leaves, depth, is_first, .. } = self;
        let mut length = 0;
        loop {
            let reader =
                Reader { data_type: element, leaves, depth: depth + 1, is_first: is_first && length == 0 };
            if list.next_element_seed(reader)?.is_none() {
                break;
            }
            length += 1;
        }
        if is_first {
            leaves.iter_mut().for_each(|leaf| leaf.shape[depth] = length);
        }
        match leaves.first().map(|leaf| leaf.shape[depth]).filter(|&first| first != length) {
            Some(first) => Err(de::Error::custom(format!(
                "ragged array: this row has length {length}, the first {first}"
            ))),
            None => Ok(()),
        }
    }

    fn tuple<'de, A: SeqAccess<'de>>(self, parts: &[DataType], mut list: A) -> Result<(), A::Error> {
        let Self { data_type, mut leaves, depth, is_first } = self;
        let wrong_length =
            |found: &str| format!("expected {} items for {data_type}, found {found}", parts.len());
        for (found, part) in parts.iter().enumerate() {
            let own;
            (own, leaves) = leaves.split_at_mut(part.leaf_count());
            let read = list.next_element_seed(Reader { data_type: part, leaves: own, depth, is_first })?;
            read.ok_or_else(|| de::Error::custom(wrong_length(&found.to_string())))?;
        }
        list.next_element_seed(Surplus).map(drop).map_err(|_| de::Error::custom(wrong_length("more")))
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.data_type {
            DataType::Scalar(Scalar::Double) => write!(out, "a number"),
            DataType::Scalar(Scalar::Index) => write!(out, "an integer"),
            DataType::Scalar(Scalar::Bool) => write!(out, "true or false"),
            other => write!(out, "a list for {other}"),
        }
    }

    fn visit_bool<E: de::Error>(self, truth: bool) -> Result<(), E> {
        self.number(Number::Bool(truth))
    }

    fn visit_i64<E: de::Error>(self, integer: i64) -> Result<(), E> {
        self.number(Number::Integer(integer))
    }

    fn visit_u64<E: de::Error>(self, natural: u64) -> Result<(), E> {
        self.number(natural.into())
    }

    fn visit_f64<E: de::Error>(self, double: f64) -> Result<(), E> {
        self.number(Number::Double(double))
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Err(E::custom(format!("expected {}, found null", &self as &dyn de::Expected)))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<(), A::Error> {
        match self.data_type {
            DataType::Array(element) => self.array(element, list),
            DataType::Tuple(parts) => self.tuple(parts, list),
            DataType::Scalar(_) => {
                Err(de::Error::custom(format!("expected {}, found a list", &self as &dyn de::Expected)))
            }
        }
    }
}

/// Refuses any value, without reading into it.
struct Surplus;

impl<'de> DeserializeSeed<'de> for Surplus {
    type Value = std::convert::Infallible;

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Self::Value, D::Error> {
        json.deserialize_any(self)
    }
}

impl Visitor<'_> for Surplus {
    type Value = std::convert::Infallible;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "nothing more")
    }
}
