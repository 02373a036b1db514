//! The arguments of a call, from the words that compiled code stores them in.
#![allow(unsafe_code)]

use crate::{Kernel, Parameter, Scratch, Stop, Threads};
use faer::{MatMut, MatRef, Par};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::with_exposed_provenance_mut;

impl Kernel {
    /// Runs it. One that panics has declined.
    ///
    /// # Safety
    ///
    /// There is a word for each parameter: an integer, or the address of a buffer. Each buffer holds
    /// all that the function would read or write in it, and no destination overlaps another buffer or the scratch.
    pub unsafe fn call<'a>(
        &self,
        words: *const u64,
        scratch: Scratch<'a>,
        threads: Option<&'a mut dyn Threads>,
    ) -> Result<(), Stop> {
        // SAFETY: the caller promises this many.
        let words = unsafe { std::slice::from_raw_parts(words, self.parameters.len()) };
        let call = Call { words, parameters: self.parameters, scratch, threads };
        catch_unwind(AssertUnwindSafe(|| (self.run)(call))).unwrap_or(Err(Stop::Declined))
    }
}

/// One call of a kernel. Each method takes the next arguments, so none is handed out twice.
pub(crate) struct Call<'a> {
    words: &'a [u64],
    parameters: &'static [Parameter],
    scratch: Scratch<'a>,
    threads: Option<&'a mut dyn Threads>,
}

impl<'a> Call<'a> {
    #[inline]
    fn next(&mut self, expected: Parameter) -> u64 {
        assert!(self.parameters.split_off_first() == Some(&expected), "the kernel lists another parameter");
        *self.words.split_off_first().expect("each parameter has a word")
    }

    /// An empty buffer may have any address.
    fn buffer<T>(&mut self, expected: Parameter, is_empty: bool) -> *mut T {
        let address = self.next(expected) as usize;
        if is_empty { std::ptr::dangling_mut() } else { with_exposed_provenance_mut(address) }
    }

    /// An `Extent`. A negative one counts as zero.
    pub(crate) fn extent(&mut self) -> usize {
        self.next(Parameter::Extent).cast_signed().max(0) as usize
    }

    /// An `Integer`.
    pub(crate) fn integer(&mut self) -> i64 {
        self.next(Parameter::Integer).cast_signed()
    }

    /// A buffer and its extents.
    pub(crate) fn array<T, const RANK: usize>(&mut self, expected: Parameter) -> (&'a [T], [usize; RANK]) {
        let start: *mut T = self.buffer(expected, false);
        let extents = std::array::from_fn(|_| self.extent());
        match extents.iter().product() {
            0 => (&[], extents),
            // SAFETY: the buffer holds an array of these extents, which nothing writes during the call.
            length => (unsafe { std::slice::from_raw_parts(start, length) }, extents),
        }
    }

    /// `Doubles, Extent`
    pub(crate) fn vector(&mut self) -> &'a [f64] {
        self.array::<_, 1>(Parameter::Doubles).0
    }

    /// `Indices, Extent`
    pub(crate) fn indices(&mut self) -> &'a [i64] {
        self.array::<_, 1>(Parameter::Indices).0
    }

    /// `Doubles, Extent, Extent`
    pub(crate) fn matrix(&mut self) -> MatRef<'a, f64> {
        let (elements, [rows, columns]) = self.array(Parameter::Doubles);
        MatRef::from_row_major_slice(elements, rows, columns)
    }

    /// `Doubles, Integer, Integer`: a matrix, with the distances between its rows and between its columns.
    #[inline(always)]
    pub(crate) fn strided(&mut self, rows: usize, columns: usize) -> MatRef<'a, f64> {
        let start = self.buffer(Parameter::Doubles, rows == 0 || columns == 0);
        let (down, across) = (self.stride(rows), self.stride(columns));
        // SAFETY: the function reads each of these elements, and nothing writes them during the call.
        unsafe { MatRef::from_raw_parts(start, rows, columns, down, across) }
    }

    /// Along an axis with no second element, the stride that is given may be anything.
    fn stride(&mut self, extent: usize) -> isize {
        let given = self.integer() as isize;
        if extent > 1 { given } else { 1 }
    }

    fn destination<T>(&mut self, expected: Parameter, length: usize) -> &'a mut [T] {
        // SAFETY: the function writes this many elements, which no other argument overlaps.
        unsafe { std::slice::from_raw_parts_mut(self.buffer(expected, length == 0), length) }
    }

    /// `DoublesOut`
    pub(crate) fn vector_out(&mut self, length: usize) -> &'a mut [f64] {
        self.destination(Parameter::DoublesOut, length)
    }

    /// `IndicesOut`
    pub(crate) fn indices_out(&mut self, length: usize) -> &'a mut [i64] {
        self.destination(Parameter::IndicesOut, length)
    }

    /// `DoublesOut`
    pub(crate) fn matrix_out(&mut self, rows: usize, columns: usize) -> MatMut<'a, f64> {
        MatMut::from_row_major_slice_mut(self.vector_out(rows * columns), rows, columns)
    }

    /// `DoublesOut, Integer`: a matrix, with the distance between its rows. It declines if those overlap.
    #[inline(always)]
    pub(crate) fn strided_out(&mut self, rows: usize, columns: usize) -> Result<MatMut<'a, f64>, Stop> {
        let start = self.buffer(Parameter::DoublesOut, rows == 0 || columns == 0);
        let given = self.integer() as isize;
        let down = if rows > 1 { given } else { columns as isize };
        if down.unsigned_abs() < columns {
            return Err(Stop::Declined);
        }
        // SAFETY: the function writes each of these elements, which overlap neither each other nor another argument.
        Ok(unsafe { MatMut::from_raw_parts_mut(start, rows, columns, down, 1) })
    }

    /// Fails if the caller wants the call stopped. It is for between two long pieces of work.
    pub(crate) fn poll(&self) -> Result<(), Stop> {
        if self.threads.as_ref().is_some_and(|it| it.should_stop()) { Err(Stop::Interrupted) } else { Ok(()) }
    }

    /// Does `work`, of about this many multiplications, on as many threads as are allowed and worth waking.
    pub(crate) fn with_threads(
        &mut self,
        multiplications: usize,
        work: impl Send + FnOnce(Par, &mut Scratch<'a>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        crate::threads::run(self.threads.as_deref_mut(), multiplications, |par| work(par, &mut self.scratch))
    }
}
