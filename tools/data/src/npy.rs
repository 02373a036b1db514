//! NumPy's `.npy` files. `npyz` reads the header; the elements are converted here a block at a time.

use crate::Error;
use dsmooth_dialects::data::{Elements, Tensor};
use npyz::{AutoSerialize, DType, Endianness, NpyHeader, Order, TypeChar, WriteOptions, WriterBuilder};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

pub(crate) fn read(path: &Path) -> Result<Tensor, Error> {
    let mut file = BufReader::new(File::open(path)?);
    let header = NpyHeader::from_reader(&mut file)
        .map_err(|error| Error::Invalid(format!("not a .npy file: {error}")))?;
    let unsupported = || {
        let found = header.dtype().descr();
        Error::Invalid(format!(
            "elements of type {found} cannot be read; save float64, float32, integers or bool"
        ))
    };
    let DType::Plain(ty) = header.dtype() else { return Err(unsupported()) };
    let shape: Vec<_> = header.shape().iter().map(|&length| length as usize).collect();
    let body = Body {
        bytes: file.get_ref().metadata()?.len().saturating_sub(file.stream_position()?) as usize,
        file,
        shape: &shape,
        is_big_endian: ty.endianness() == Endianness::Big,
        is_column_major: header.order() == Order::Fortran,
    };
    let elements = match (ty.type_char(), ty.size_field()) {
        (TypeChar::Float, 8) => Elements::Double(body.read(f64::from_le_bytes)?),
        (TypeChar::Float, 4) => Elements::Double(body.read(|bytes| f32::from_le_bytes(bytes).into())?),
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

fn signed(naturals: Vec<u64>) -> Result<Elements, Error> {
    let signed =
        |n| i64::try_from(n).map_err(|_| Error::Invalid(format!("{n} is too large for a signed integer")));
    naturals.into_iter().map(signed).collect::<Result<_, _>>().map(Elements::Index)
}

/// What follows the header.
struct Body<'a> {
    file: BufReader<File>,
    bytes: usize,
    shape: &'a [usize],
    is_big_endian: bool,
    is_column_major: bool,
}

impl Body<'_> {
    /// The elements in row-major order, each converted from `N` little-endian bytes.
    fn read<const N: usize, T: Copy>(mut self, convert: impl Fn([u8; N]) -> T) -> Result<Vec<T>, Error> {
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
