//! NumPy's `.npy` files. `npyz` reads the header; the elements are converted here a block at a time.

use crate::Error;
use dsmooth_dialects::data::{Elements, Tensor};
use npyz::{AutoSerialize, DType, Endianness, NpyHeader, Order, TypeChar, WriteOptions, WriterBuilder};
use std::io::{self, Read};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// The array in a file of this many bytes.
pub(crate) fn read(file: &mut dyn Read, bytes: u64) -> Result<Tensor, Error> {
    let mut file = file.take(bytes);
    let header = NpyHeader::from_reader(&mut file)
        .map_err(|error| Error::Invalid(format!("not a .npy file: {error}")))?;
    let unsupported = || {
        let found = header.dtype().descr();
        Error::Invalid(format!(
            "elements of type {found} cannot be read; save float64, float32, float16, integers or bool"
        ))
    };
    let DType::Plain(ty) = header.dtype() else { return Err(unsupported()) };
    let shape: Vec<_> = header.shape().iter().map(|&length| length as usize).collect();
    let body = Body {
        bytes: file.limit() as usize,
        file: &mut file,
        shape: &shape,
        is_big_endian: ty.endianness() == Endianness::Big,
        is_column_major: header.order() == Order::Fortran,
    };
    let elements = match (ty.type_char(), ty.size_field()) {
        (TypeChar::Float, 8) => Elements::Double(body.read(f64::from_le_bytes)?),
        (TypeChar::Float, 4) => Elements::Double(body.read(|bytes| f32::from_le_bytes(bytes).into())?),
        (TypeChar::Float, 2) => {
            Elements::Double(body.read(|bytes| half_precision(u16::from_le_bytes(bytes)))?)
        }
        (TypeChar::Int, 8) => Elements::Index(body.read(i64::from_le_bytes)?),
        (TypeChar::Int, 4) => Elements::Index(body.read(|bytes| i32::from_le_bytes(bytes).into())?),
        (TypeChar::Int, 2) => Elements::Index(body.read(|bytes| i16::from_le_bytes(bytes).into())?),
        (TypeChar::Int, 1) => Elements::Index(body.read(|bytes| i8::from_le_bytes(bytes).into())?),
        (TypeChar::Uint, 8) => signed(body.read(u64::from_le_bytes)?)?,
        (TypeChar::Uint, 4) => Elements::Index(body.read(|bytes| u32::from_le_bytes(bytes).into())?),
        (TypeChar::Uint, 2) => Elements::Index(body.read(|bytes| u16::from_le_bytes(bytes).into())?),
        (TypeChar::Uint, 1) => Elements::Index(body.read(|[byte]| byte.into())?),
        (TypeChar::Bool, 1) => Elements::Bool(body.read(|[byte]| byte != 0)?),
        _ => return Err(unsupported()),
    };
    Ok(Tensor { shape, elements })
}

/// IEEE 754's binary16 has a sign, 5 bits of exponent with a bias of 15, and 10 bits of fraction.
fn half_precision(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 0x1f), f64::from(bits & 0x3ff) / 1024.0);
    let magnitude = match exponent {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

fn signed(naturals: Vec<u64>) -> Result<Elements, Error> {
    let signed =
        |n| i64::try_from(n).map_err(|_| Error::Invalid(format!("{n} is too large for a signed integer")));
    naturals.into_iter().map(signed).collect::<Result<_, _>>().map(Elements::Index)
}

/// What follows the header.
struct Body<'a> {
    file: &'a mut dyn Read,
    bytes: usize,
    shape: &'a [usize],
    is_big_endian: bool,
    is_column_major: bool,
}

impl Body<'_> {
    /// The elements in row-major order, each converted from `N` little-endian bytes.
    fn read<const N: usize, T: Copy>(self, convert: impl Fn([u8; N]) -> T) -> Result<Vec<T>, Error> {
        let (shape, bytes) = (self.shape, self.bytes);
        if shape.iter().try_fold(N, |size, &length| size.checked_mul(length)) != Some(bytes) {
            return Err(Error::Invalid(format!(
                "{bytes} bytes of data do not match the header's shape {shape:?}"
            )));
        }
        let (mut elements, mut buffer) = (Vec::new(), vec![[0; N]; 1 << 14]);
        elements.try_reserve_exact(bytes / N).map_err(|_| io::Error::from(io::ErrorKind::OutOfMemory))?;
        while elements.len() < bytes / N {
            let block = &mut buffer[..(bytes / N - elements.len()).min(1 << 14)];
            self.file.read_exact(block.as_flattened_mut())?;
            if self.is_big_endian {
                block.iter_mut().for_each(|element| element.reverse());
            }
            elements.extend(block.iter().map(|&element| convert(element)));
        }
        Ok(if self.is_column_major { row_major(&elements, shape) } else { elements })
    }
}

fn row_major<T: Copy>(column_major: &[T], shape: &[usize]) -> Vec<T> {
    // The two orders read the digits of an offset in opposite directions.
    let source = |offset| {
        let digits = shape.iter().rev();
        digits.fold((0, offset), |(source, rest), length| (source * length + rest % length, rest / length)).0
    };
    (0..column_major.len()).map(|offset| column_major[source(offset)]).collect()
}

pub(crate) fn write(array: &Tensor) -> io::Result<Vec<u8>> {
    fn encode<T: AutoSerialize + Copy>(shape: &[usize], elements: &[T]) -> io::Result<Vec<u8>> {
        let (mut bytes, shape) = (Vec::new(), shape.iter().map(|&length| length as u64).collect::<Vec<_>>());
        let mut writer = WriteOptions::new().default_dtype().shape(&shape).writer(&mut bytes).begin_nd()?;
        writer.extend(elements.iter().copied())?;
        writer.finish()?;
        Ok(bytes)
    }
    match &array.elements {
        Elements::Double(all) => encode(&array.shape, all),
        Elements::Index(all) => encode(&array.shape, all),
        Elements::Bool(all) => encode(&array.shape, all),
    }
}
