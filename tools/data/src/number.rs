//! One scalar, between a file and a tensor.

use dsmooth_dialects::data::{Elements, Tensor};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Double(f64),
    Integer(i64),
    Bool(bool),
}

/// From here on, a double may be an integer that has been rounded.
const FIRST_INEXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

impl Number {
    pub(crate) fn at(tensor: &Tensor, offset: usize) -> Self {
        match &tensor.elements {
            Elements::Double(all) => Self::Double(all[offset]),
            Elements::Index(all) => Self::Integer(all[offset]),
            Elements::Bool(all) => Self::Bool(all[offset]),
        }
    }

    /// Appends it as the elements' type, or says why it is not of that type.
    pub(crate) fn push_to(self, elements: &mut Elements) -> Result<(), String> {
        match (elements, self) {
            (Elements::Double(all), Self::Double(x)) => all.push(x),
            (Elements::Double(all), Self::Integer(n)) => all.push(n as f64),
            (Elements::Double(_), Self::Bool(_)) => return Err(format!("expected a number, found {self}")),
            (Elements::Index(all), Self::Integer(n)) => all.push(n),
            (Elements::Index(all), Self::Double(x)) if x.fract() == 0.0 && x.abs() < FIRST_INEXACT => {
                all.push(x as i64)
            }
            (Elements::Index(_), _) => return Err(format!("expected a 64-bit integer, found {self}")),
            (Elements::Bool(all), Self::Bool(truth)) => all.push(truth),
            (Elements::Bool(_), _) => return Err(format!("expected true or false, found {self}")),
        }
        Ok(())
    }
}

impl From<u64> for Number {
    fn from(natural: u64) -> Self {
        i64::try_from(natural).map_or(Self::Double(natural as f64), Self::Integer)
    }
}

/// As Python's `json` writes it. A double has the fewest digits that read back as the same double.
impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Double(f64::INFINITY) => out.write_str("Infinity"),
            Self::Double(f64::NEG_INFINITY) => out.write_str("-Infinity"),
            Self::Double(x) => write!(out, "{x:?}"),
            Self::Integer(n) => write!(out, "{n}"),
            Self::Bool(truth) => write!(out, "{truth}"),
        }
    }
}
