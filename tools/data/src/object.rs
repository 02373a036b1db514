//! A JSON object, whose members are values with names.

use crate::Error;
use crate::json::{Reader, read_whole};
use dsmooth_dialects::data::{DataType, Tensor};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use std::collections::HashSet;
use std::fmt;

/// Skipping recurses, and no type bounds it.
const DEEPEST_SKIPPED: usize = 100;

/// The names of the members, in order, if the text is an object.
pub(crate) fn names(text: &str) -> Result<Option<Vec<String>>, Error> {
    let mut names = None;
    match read_whole(text, Members { names: &mut names, wanted: None }) {
        Err(error) if names.is_some() => Err(error),
        _ => Ok(names),
    }
}

/// The leaves of a member that the object has.
pub(crate) fn member(text: &str, name: &str, data_type: &DataType) -> Result<Vec<Tensor>, Error> {
    let mut leaves = data_type.empty_tensors();
    read_whole(
        text,
        Members { names: &mut None, wanted: Some((name, Reader::new(data_type, &mut leaves))) },
    )?;
    Ok(leaves)
}

/// Lists the members of an object, and reads the one that is wanted.
struct Members<'a> {
    /// `None` until the text turns out to be an object.
    names: &'a mut Option<Vec<String>>,
    wanted: Option<(&'a str, Reader<'a>)>,
}

impl<'de> DeserializeSeed<'de> for Members<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Members<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut object: A) -> Result<(), A::Error> {
        let (names, mut seen) = (self.names.insert(Vec::new()), HashSet::new());
        while let Some(name) = object.next_key::<String>()? {
            if !seen.insert(name.clone()) {
                return Err(de::Error::custom(format!("the object has `{name}` twice")));
            }
            match self.wanted.take_if(|(wanted, _)| *wanted == name) {
                Some((_, reader)) => object.next_value_seed(reader)?,
                None => object.next_value_seed(Skip { depth: 0 })?,
            }
            names.push(name);
        }
        Ok(())
    }
}

/// Passes over any value that is not nested too deeply.
#[derive(Clone, Copy)]
struct Skip {
    depth: usize,
}

impl<'de> DeserializeSeed<'de> for Skip {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        if self.depth > DEEPEST_SKIPPED {
            return Err(de::Error::custom(format!("the value is nested more than {DEEPEST_SKIPPED} deep")));
        }
        json.deserialize_any(Self { depth: self.depth + 1 })
    }
}

macro_rules! skip_scalars {
    ($($method:ident($($scalar:ty)?)),*) => {$(
        fn $method<E: de::Error>(self $(, _: $scalar)?) -> Result<(), E> {
            Ok(())
        }
    )*};
}

impl<'de> Visitor<'de> for Skip {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "any value")
    }

    skip_scalars!(
        visit_unit(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while list.next_element_seed(self)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        while object.next_key::<String>()?.is_some() {
            object.next_value_seed(self)?;
        }
        Ok(())
    }
}
