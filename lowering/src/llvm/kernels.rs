//! The start of a function that has a kernel. Its arguments are stored as words, and handed to the runtime.

use super::function::Emitter;
use super::ops::Llvm;
use super::types::status_type;
use crate::shared::abi::{Status, WORKSPACE_TOO_SMALL};
use crate::shared::kernels::KernelNumber;
use crate::shared::marks::ONE_THREAD;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Type, Value};

impl Emitter<'_> {
    /// Returns, unless the arguments are too small for the kernel or it declines.
    pub(super) fn try_kernel(&mut self, function: Function, kernel: KernelNumber, arguments: &[Value]) {
        let (large, body) = (self.new_block(&[]), self.new_block(&[]));
        let least = self.b.int(kernel.least_size(&self.support.options));
        let size = kernel.extents(arguments).fold(self.b.int(0), |size, extent| self.b.max(size, extent));
        self.b.fork(self.b.compare(Predicate::Ge, size, least), large, body);

        self.enter(large);
        let (b, words) = (self.b, self.stack_array(Type::i64(), arguments.len() as i64));
        for (position, &argument) in (0..).zip(arguments) {
            b.write(argument, b.advance(words, b.int(position), Type::i64()));
        }
        let may_share = b.bool(function.attribute(ONE_THREAD).is_none());
        let request = [self.context(), b.int(kernel.0 as i64), words, may_share];
        let status = self.helper("dsmooth.kernel", &request, &[status_type()])[0];
        let has_room = b.compare(Predicate::Ne, status, self.status(Status::WorkspaceTooSmall));
        self.return_unless(has_room, |this| {
            this.report(*function, WORKSPACE_TOO_SMALL, &[]);
            status
        });
        self.return_unless(self.b.compare(Predicate::Eq, status, self.status(Status::Declined)), |_| status);
        self.b.jump(body, &[]);
        self.enter(body);
    }
}
