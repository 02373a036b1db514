//! Source locations, and the user's names that ride on them.

use super::{context, text};
use crate::Position;

handle! {
    /// Where an op or an argument comes from, and what the user called it.
    Location(MlirLocation), printed by mlirLocationPrint
}

impl Location {
    /// Nowhere in particular.
    pub fn unknown() -> Self {
        Self(ffi!(mlirLocationUnknownGet(context::raw())))
    }

    /// A place in a file.
    pub fn new(file: &str, line: u32, column: u32) -> Self {
        Self(ffi!(mlirLocationFileLineColGet(context::raw(), text::lent(file), line, column)))
    }

    /// The same place, with this name in place of any other.
    pub fn named(self, name: &str) -> Self {
        Self(ffi!(mlirLocationNameGet(context::raw(), text::lent(name), self.unnamed().0)))
    }

    /// The same place, with no name.
    pub fn unnamed(self) -> Self {
        if ffi!(mlirLocationIsAName(self.0)) { Self(ffi!(mlirLocationNameGetChildLoc(self.0))) } else { self }
    }

    /// The user's name for the value defined here.
    pub fn name(self) -> Option<String> {
        ffi!(mlirLocationIsAName(self.0))
            .then(|| text::copied(ffi!(mlirIdentifierStr(mlir_sys::mlirLocationNameGetName(self.0)))))
    }

    /// The place to show the user: of a call site the caller, and of several places the first.
    pub fn position(self) -> Option<Position> {
        if ffi!(mlirLocationIsAFileLineColRange(self.0)) {
            let file = ffi!(mlirLocationFileLineColRangeGetFilename(self.0));
            Some(Position {
                file: text::copied(ffi!(mlirIdentifierStr(file))),
                line: ffi!(mlirLocationFileLineColRangeGetStartLine(self.0)).unsigned_abs(),
                column: ffi!(mlirLocationFileLineColRangeGetStartColumn(self.0)).unsigned_abs(),
            })
        } else if ffi!(mlirLocationIsAName(self.0)) {
            self.unnamed().position()
        } else if ffi!(mlirLocationIsACallSite(self.0)) {
            Self(ffi!(mlirLocationCallSiteGetCaller(self.0))).position()
        } else if ffi!(mlirLocationIsAFused(self.0)) {
            let mut parts = vec![self.0; ffi!(mlirLocationFusedGetNumLocations(self.0)) as usize];
            ffi!(mlirLocationFusedGetLocations(self.0, parts.as_mut_ptr()));
            parts.into_iter().find_map(|part| Self(part).position())
        } else {
            None
        }
    }
}
