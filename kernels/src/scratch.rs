//! A kernel's temporary memory, which is the free part of the call's workspace.

use crate::Stop;
use faer::dyn_stack::{MemStack, StackReq};
use std::mem::MaybeUninit;

/// Memory that is handed out piece by piece, until the kernel returns.
#[derive(Debug)]
pub struct Scratch<'a> {
    free: &'a mut [MaybeUninit<u8>],
    wanted: &'a mut usize,
}

impl<'a> Scratch<'a> {
    /// Every byte that is asked for is added to `wanted`, even if `free` lacks it.
    pub fn new(free: &'a mut [MaybeUninit<u8>], wanted: &'a mut usize) -> Self {
        Self { free, wanted }
    }

    /// A stack that meets `request`. `faer::linalg::temp_mat_zeroed` and `MemStack::make_with` make arrays on it.
    pub(crate) fn stack(&mut self, request: StackReq) -> Result<&'a mut MemStack, Stop> {
        let bytes = request.layout().map_or(usize::MAX, |layout| layout.size() + layout.align());
        *self.wanted = self.wanted.saturating_add(bytes);
        self.free.split_off_mut(..bytes).map(MemStack::new).ok_or(Stop::OutOfScratch)
    }
}
