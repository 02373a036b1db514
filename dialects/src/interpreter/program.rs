//! The IR with each value resolved to a slot of its function's frame, so that running it never calls MLIR.

use crate::arith::Predicate;
use crate::fsmooth::Guard;
use crate::ir::Kind;
use crate::{Diagnostic, Position};

/// What running an instruction gives. The error is boxed, so that the result of each op stays small.
pub(super) type Outcome<T> = Result<T, Box<Diagnostic>>;

pub(super) type Slot = usize;

/// An entry and all that it calls, each function after its callees.
#[derive(Debug)]
pub(super) struct Program {
    pub(super) functions: Vec<Function>,
}

#[derive(Debug)]
pub(super) struct Function {
    pub(super) body: Region,
    pub(super) slot_count: usize,
}

#[derive(Debug)]
pub(super) struct Region {
    pub(super) arguments: Vec<Slot>,
    pub(super) instructions: Vec<Instruction>,
    pub(super) yielded: Vec<Operand>,
}

#[derive(Debug)]
pub(super) struct Instruction {
    pub(super) kind: Kind,
    pub(super) detail: Detail,
    pub(super) operands: Vec<Operand>,
    pub(super) regions: Vec<Region>,
    pub(super) results: Vec<Slot>,
    /// The slots that its regions read and that nothing reads afterwards.
    pub(super) released: Vec<Slot>,
    pub(super) unchecked: bool,
    pub(super) position: Option<Position>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    pub(super) slot: Slot,
    /// Whether nothing reads the slot afterwards.
    pub(super) is_last: bool,
}

/// What an op's attributes and types say, where its kind is not enough.
#[derive(Debug)]
pub(super) enum Detail {
    None,
    Double(f64),
    Integer(i64),
    Compare(Predicate),
    Scale(Guard),
    Length {
        axis: usize,
    },
    Project {
        position: usize,
    },
    Check {
        message: String,
    },
    /// For each result, whether it is a double.
    Sum(Vec<bool>),
    /// The index of the function. An `mtilde` op is a call too.
    Call(usize),
    /// The index of a function that takes the captured values, which are the operands, before its own.
    Lambda(usize),
}

impl Program {
    pub(super) fn entry(&self) -> usize {
        self.functions.len() - 1
    }
}

impl Instruction {
    /// A failure of the program.
    pub(super) fn failure(&self, message: String) -> Box<Diagnostic> {
        Diagnostic::error(self.position.clone(), message).into()
    }

    /// A failure of the op's own check, which is the compiler's fault if it promised that there would be none.
    pub(super) fn failed_check(&self, message: String) -> Box<Diagnostic> {
        if !self.unchecked {
            return self.failure(message);
        }
        let message = format!("an unchecked {} failed: {message}", self.kind.name());
        Diagnostic::internal(self.position.clone(), message).into()
    }

    /// A failure inside the op, placed at the op if it is in the library or has no place of its own.
    pub(super) fn blamed_for(&self, mut failure: Box<Diagnostic>) -> Box<Diagnostic> {
        if self.kind.dialect() == "mtilde" || failure.position.is_none() {
            failure.position.clone_from(&self.position);
        }
        failure
    }
}
