//! The layer over melior: MLIR through small copyable handles.
//!
//! Each thread has one MLIR context, which lives as long as the thread does. So [`Type`], [`Attribute`] and
//! [`Location`] are always valid and need no lifetime, and no handle is `Send`. An [`Op`], [`Block`] or
//! [`Value`] is valid until its op is erased or its [`OwnedModule`] dropped: using it after that is a panic.
//!
//! Every change made through these handles is reported to the greedy driver, if one is running, so the same
//! code serves in a [`Rule`] and in a plain pass.
#![allow(unsafe_code)]

/// Calls MLIR's C API.
macro_rules! ffi {
    ($function:ident($($argument:expr),* $(,)?)) => {
        // SAFETY: a handle gives its pointer only while it is valid, and callers check each position and each
        // kind of type or attribute that the function presumes.
        unsafe { mlir_sys::$function($($argument),*) }
    };
}

/// Declares a handle to something that the context owns. It compares and hashes by identity.
macro_rules! handle {
    ($(#[$doc:meta])* $name:ident($raw:ident), printed by $print:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name(pub(super) mlir_sys::$raw);

        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.0.ptr == other.0.ptr
            }
        }

        impl Eq for $name {}

        impl std::hash::Hash for $name {
            fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
                self.0.ptr.hash(state);
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str(&super::text::printed(|write, to| ffi!($print(self.0, write, to))))
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, out)
            }
        }
    };
}

/// Declares a handle to something that can be erased. It compares and hashes by identity, even when it is stale.
macro_rules! checked_handle {
    ($(#[$doc:meta])* $name:ident($raw:ident), called $what:literal, printed by $print:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name {
            address: std::ptr::NonNull<std::ffi::c_void>,
            /// By the clock of [`super::erasures`].
            made_at: u64,
        }

        impl $name {
            /// The handle of what MLIR has just returned, unless that is null.
            #[inline(always)]
            pub(super) fn present(raw: mlir_sys::$raw) -> Option<Self> {
                let address = std::ptr::NonNull::new(raw.ptr as *mut std::ffi::c_void)?;
                Some(Self { address, made_at: super::erasures::now() })
            }

            #[inline(always)]
            pub(super) fn from_raw(raw: mlir_sys::$raw) -> Self {
                Self::present(raw).expect(concat!("the ", $what, " exists"))
            }

            #[inline(always)]
            pub(super) fn is_valid(self) -> bool {
                self.made_at == super::erasures::now() || self.made_at >= self.freed_at()
            }

            #[inline(always)]
            fn freed_at(self) -> u64 {
                super::erasures::freed_at(self.address.addr().get())
            }

            /// The only way to its pointer.
            #[inline(always)]
            pub(super) fn raw(self) -> mlir_sys::$raw {
                if !self.is_valid() {
                    super::erasures::stale($what);
                }
                mlir_sys::$raw { ptr: self.address.as_ptr() }
            }

            /// Of two handles with one address, whether one is from before it was freed and one from after.
            #[cold]
            fn straddles_erasure(self, other: Self) -> bool {
                let freed_at = self.freed_at();
                (self.made_at < freed_at) != (other.made_at < freed_at)
            }
        }

        impl PartialEq for $name {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                self.address == other.address
                    && (self.made_at == other.made_at || !self.straddles_erasure(*other))
            }
        }

        impl Eq for $name {}

        impl std::hash::Hash for $name {
            #[inline]
            fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
                self.address.hash(state);
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str(&super::text::printed(|write, to| ffi!($print(self.raw(), write, to))))
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self.is_valid() {
                    true => std::fmt::Display::fmt(self, out),
                    false => out.write_str(concat!("<erased ", $what, ">")),
                }
            }
        }
    };
}

mod attribute;
mod block;
mod builder;
mod context;
mod erasures;
mod flags;
mod float;
mod glue;
mod kind;
pub mod llvm;
mod location;
mod module;
mod op;
pub mod opt;
mod pass_manager;
mod rewrite;
mod sharing;
mod text;
mod types;
mod value;

pub use attribute::Attribute;
pub use block::Block;
pub use builder::{Builder, Mapping, NewOp};
pub use context::{report, take_reports, with_context};
pub use flags::FastMathFlags;
pub use float::Float;
pub use kind::Kind;
pub use location::Location;
pub use module::{Module, OwnedModule};
pub use op::Op;
pub use pass_manager::PassManager;
pub use rewrite::{Outcome, Rewritten, Rule, RuleSet};
pub use types::Type;
pub use value::{Use, Value, types_of};

/// A typed view of the ops of some kinds.
pub trait View: Copy {
    /// The view of `op`, if it is of such a kind.
    fn of(op: Op) -> Option<Self>;
}

/// Declares a [`View`] that dereferences to its [`Op`].
#[macro_export]
macro_rules! view {
    ($(#[$doc:meta])* $name:ident: $kinds:pat) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $name($crate::ir::Op);

        impl $crate::ir::View for $name {
            fn of(op: $crate::ir::Op) -> Option<Self> {
                if matches!(op.kind(), $kinds) { Some(Self(op)) } else { None }
            }
        }

        impl std::ops::Deref for $name {
            type Target = $crate::ir::Op;

            fn deref(&self) -> &$crate::ir::Op {
                &self.0
            }
        }
    };
}
