//! One call of an entry: its arguments packed, its results allocated, and a workspace that grows to fit.
#![allow(unsafe_code)]

use super::resources::Resources;
use super::team::{Extended, Team};
use super::{Executable, Packed, Watch};
use crate::shared::abi::{self, Context, Status};
use dsmooth_dialects::data::{Elements, ElementsView, Scalar, Tensor, TensorView};
use dsmooth_dialects::{Diagnostic, Position};
use std::ffi::CStr;

/// A call whose results are allocated, which can be run many times.
#[derive(Debug)]
pub struct Call<'a> {
    executable: &'a Executable,
    /// The ABI's arguments but for the context. They point into the caller's tensors and into `results`.
    words: Vec<u64>,
    results: Vec<Tensor>,
    resources: Resources,
    /// What the results leave of the memory limit.
    limit: usize,
    peak: usize,
}

impl<'a> Call<'a> {
    pub(super) fn new(
        executable: &'a Executable,
        arguments: &[TensorView<'a>],
        watch: Option<&Watch<'_>>,
    ) -> Result<Self, Diagnostic> {
        executable.arguments.admits(arguments).map_err(|mismatch| {
            Diagnostic::error(None, format!("in the arguments of `{}`: {mismatch}", executable.name()))
        })?;
        let words = pack(arguments);
        let (resources, limit) = (executable.share.take(), executable.memory_limit);
        let mut call = Self { executable, words, results: Vec::new(), resources, limit, peak: 0 };
        let mut lengths = call.result_lengths(watch)?.into_iter();
        for leaf in &executable.results {
            let result = call.allocate(leaf.scalar, lengths.by_ref().take(leaf.rank).collect())?;
            call.results.push(result);
        }
        for result in &mut call.results {
            call.words.push(match &mut result.elements {
                Elements::Double(elements) => word(elements.as_mut_ptr()),
                Elements::Index(elements) => word(elements.as_mut_ptr()),
                Elements::Bool(elements) => word(elements.as_mut_ptr()),
            });
            call.words.extend(result.shape.iter().map(|&length| length as u64));
        }
        Ok(call)
    }

    /// Computes the results.
    pub fn run(&mut self) -> Result<(), Diagnostic> {
        self.invoke(&self.executable.run, None)
    }

    /// How much of the workspace the last run used.
    pub fn workspace_bytes(&self) -> usize {
        self.peak
    }

    /// The leaves of the last run's result.
    pub fn results(&self) -> &[Tensor] {
        &self.results
    }

    /// The same, for the caller to keep.
    pub fn into_results(mut self) -> Vec<Tensor> {
        std::mem::take(&mut self.results)
    }

    /// The length along each axis of each leaf of the result.
    fn result_lengths(&mut self, watch: Option<&Watch<'_>>) -> Result<Vec<usize>, Diagnostic> {
        let mut lengths = vec![0; self.executable.results.iter().map(|leaf| leaf.rank).sum()];
        if !lengths.is_empty() {
            self.words.push(word(lengths.as_mut_ptr()));
            self.invoke(&self.executable.shapes, watch)?;
            self.words.pop();
        }
        Ok(lengths)
    }

    fn allocate(&mut self, scalar: Scalar, shape: Vec<usize>) -> Result<Tensor, Diagnostic> {
        let count = shape.iter().fold(1usize, |count, &length| count.saturating_mul(length));
        let bytes = count.saturating_mul(abi::size_of(scalar));
        let elements = match scalar {
            _ if bytes > self.limit => None,
            Scalar::Double => zeros(count).map(Elements::Double),
            Scalar::Index => zeros(count).map(Elements::Index),
            Scalar::Bool => zeros(count).map(Elements::Bool),
        };
        let Some(elements) = elements else {
            let shape = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" by ");
            let message = format!("not enough memory for a result of {shape} elements");
            return Err(Diagnostic::error(self.executable.entry.position.clone(), message));
        };
        self.limit -= bytes;
        Ok(Tensor { shape, elements })
    }

    /// Calls `wrapper`, again with a larger workspace for as long as it asks for one.
    pub(super) fn invoke(&mut self, wrapper: &Packed, watch: Option<&Watch<'_>>) -> Result<(), Diagnostic> {
        let size = self.executable.helpers;
        loop {
            let Resources { own, helpers, pool } = &mut self.resources;
            let limit = self.limit / size.max(1);
            let mut team = Team { pool, size, workspaces: helpers, watch, limit, busy: 0, peak: 0 };
            let mut extended = Extended::of_caller(own, self.limit, &mut team);
            self.words.push(word(&raw mut extended));
            // SAFETY: the words are the wrapper's arguments. They point to arguments, which `'a` keeps alive,
            // and to results, all of the sizes given.
            let status = unsafe { (wrapper.function)(self.words.as_ptr()) };
            self.words.pop();
            let (context, Team { peak, busy, .. }) = (extended.context, team);
            self.peak = (context.peak as usize).saturating_add(peak.saturating_mul(busy));
            if let Some(watch) = watch.filter(|watch| watch.is_stopped()) {
                watch.resume_panic();
                return Err(Diagnostic::interrupted());
            }
            if status == Status::Ok as i32 {
                return Ok(());
            }
            if status != Status::WorkspaceTooSmall as i32 {
                return Err(failure(&context));
            }
            if !(own.grow(context.peak as usize, self.limit)
                && helpers[..busy].iter_mut().all(|it| it.grow(peak, limit)))
            {
                let message = format!("not enough memory: at least {} bytes are needed", self.peak);
                return Err(Diagnostic { message, ..failure(&context) });
            }
        }
    }
}

impl Drop for Call<'_> {
    fn drop(&mut self) {
        self.executable.share.put_back(std::mem::take(&mut self.resources));
    }
}

fn word<T>(pointer: *const T) -> u64 {
    pointer.expose_provenance() as u64
}

/// The ABI's words for the arguments: a scalar's bits, or an array's address and shape.
fn pack(arguments: &[TensorView<'_>]) -> Vec<u64> {
    let mut words = Vec::with_capacity(3 * arguments.len() + 8);
    for &TensorView { shape, elements } in arguments {
        words.push(match (elements, shape) {
            (ElementsView::Double(one), []) => one[0].to_bits(),
            (ElementsView::Index(one), []) => one[0].cast_unsigned(),
            (ElementsView::Bool(one), []) => one[0].into(),
            (ElementsView::Double(all), _) => word(all.as_ptr()),
            (ElementsView::Index(all), _) => word(all.as_ptr()),
            (ElementsView::Bool(all), _) => word(all.as_ptr()),
        });
        words.extend(shape.iter().map(|&length| length as u64));
    }
    words
}

/// An element type whose zero has every bit clear.
trait Zeroable {}
impl Zeroable for f64 {}
impl Zeroable for i64 {}
impl Zeroable for bool {}

/// As `vec![0; count]`, which would abort if the memory could not be had.
fn zeros<T: Zeroable>(count: usize) -> Option<Vec<T>> {
    if count == 0 {
        return Some(Vec::new());
    }
    let layout = std::alloc::Layout::array::<T>(count).ok()?;
    // SAFETY: the size is not zero, the layout is a vector's, and zero bits are a valid `T`.
    unsafe {
        let elements = std::alloc::alloc_zeroed(layout);
        (!elements.is_null()).then(|| Vec::from_raw_parts(elements.cast(), count, count))
    }
}

fn failure(context: &Context) -> Diagnostic {
    // SAFETY: a call that fails points both at constants of the code, which is still loaded.
    let [position, message] = [context.position, context.message].map(|text| unsafe { CStr::from_ptr(text) });
    let position = parse_position(&position.to_string_lossy());
    Diagnostic::failed_check(position, &message.to_string_lossy(), &context.numbers)
}

fn parse_position(text: &str) -> Option<Position> {
    let (rest, column) = text.rsplit_once(':')?;
    let (file, line) = rest.rsplit_once(':')?;
    Some(Position { file: file.into(), line: line.parse().ok()?, column: column.parse().ok()? })
}
