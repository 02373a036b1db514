//! Source locations, and the user's names that ride on them.

use super::{Attribute, Type, context, text};
use crate::Position;

/// The first item in the metadata of a stamped location. The numbers follow.
const STAMP: &str = "stamp";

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
        if !ffi!(mlirLocationIsAName(self.0)) {
            return None;
        }
        Some(text::copied(ffi!(mlirIdentifierStr(mlir_sys::mlirLocationNameGetName(self.0)))))
    }

    /// The same place and name, with these numbers in place of any others. Copies of an op keep its location, so a
    /// stamp tells which ops they are copies of, and unlike an attribute it keeps no two ops from being merged.
    pub fn stamped(self, numbers: &[i64]) -> Self {
        let numbers = numbers.iter().map(|&number| Attribute::integer(Type::i64(), number));
        let metadata =
            Attribute::list(&[Attribute::string(STAMP)].into_iter().chain(numbers).collect::<Vec<_>>());
        let place = [self.unstamped().unnamed().0];
        Self(ffi!(mlirLocationFusedGet(context::raw(), 1, place.as_ptr(), metadata.0))).named_as(self)
    }

    /// The numbers that it was stamped with.
    pub fn stamp(self) -> Option<Vec<i64>> {
        let place = self.unnamed();
        if !ffi!(mlirLocationIsAFused(place.0)) {
            return None;
        }
        let metadata = ffi!(mlirLocationFusedGetMetadata(place.0));
        if metadata.ptr.is_null() {
            return None;
        }
        match &Attribute(metadata).as_list()?[..] {
            [first, numbers @ ..] if *first == Attribute::string(STAMP) && !numbers.is_empty() => {
                numbers.iter().map(|number| number.as_integer()).collect()
            }
            _ => None,
        }
    }

    /// The same place and name, with no stamp.
    pub fn unstamped(self) -> Self {
        let place = self.stamp().and_then(|_| self.unnamed().parts().pop());
        place.map_or(self, |place| place.named_as(self))
    }

    fn named_as(self, other: Self) -> Self {
        other.name().map_or(self, |name| self.named(&name))
    }

    /// The places of a fused location.
    fn parts(self) -> Vec<Self> {
        let mut parts = vec![self.0; ffi!(mlirLocationFusedGetNumLocations(self.0)) as usize];
        ffi!(mlirLocationFusedGetLocations(self.0, parts.as_mut_ptr()));
        parts.into_iter().map(Self).collect()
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
            self.parts().into_iter().find_map(Self::position)
        } else {
            None
        }
    }
}
