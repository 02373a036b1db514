//! Which buffers of one function may be the same memory.

use crate::shared::flow::sent_to;
use crate::shared::marks::MAY_ALIAS;
use dsmooth_dialects::ir::{Kind, Value};

/// The allocations, destinations and parameters that a buffer may be a part of.
///
/// No two of those overlap where either is written: callers promise that of an entry, and the plan of the others.
pub(super) struct Origins(Vec<Value>);

impl Origins {
    pub(super) fn of(buffer: Value) -> Self {
        let (mut origins, mut seen, mut pending) = (Vec::new(), Vec::new(), vec![buffer]);
        while let Some(buffer) = pending.pop() {
            if buffer.ty().buffer_element().is_none() || seen.contains(&buffer) {
                continue;
            }
            seen.push(buffer);
            let owner = buffer.op().or(buffer.block().parent()).expect("a buffer is in a function");
            match owner.kind() {
                Kind::Alloc | Kind::Result => origins.push(buffer),
                Kind::Func if owner.attribute(MAY_ALIAS).is_some() => {
                    origins.extend(buffer.block().arguments())
                }
                Kind::Func => origins.push(buffer),
                Kind::For | Kind::ScfWhile | Kind::ScfIf | Kind::Scope => pending.extend(sent_to(buffer)),
                // A view, a choice or a call gives a part of one of its operands, or workspace that its results share.
                _ => {
                    origins.extend(owner.results());
                    pending.extend(owner.operands());
                }
            }
        }
        Self(origins)
    }

    pub(super) fn may_overlap(&self, other: &Self) -> bool {
        self.0.iter().any(|origin| other.0.contains(origin))
    }
}
