//! Symbolic sizes: small expressions that cannot fail, so that they may be computed before the program does.

use super::timeline::Time;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::ir::{Kind, Value};
use rustc_hash::FxHashMap;

/// The most terms in a size. It keeps the code that computes sizes linear in the program.
const MAX_TERMS: u32 = 48;

/// An integer or a truth value. Equal expressions are the same `Size`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::dps) struct Size(usize);

/// The outermost step of a [`Size`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::dps) enum Term {
    Constant(i64),
    /// A scalar of the program, known once it has been computed.
    Scalar(Value),
    /// An array's extent along an axis, known once the array has been computed.
    Extent(Value, usize),
    Binary(Kind, Size, Size),
    Compare(Predicate, Size, Size),
    Select(Size, Size, Size),
    /// The second, but zero unless the first is positive: an axis inside an empty one is empty.
    Inside(Size, Size),
}

impl Term {
    fn parts(self) -> Vec<Size> {
        match self {
            Self::Constant(_) | Self::Scalar(_) | Self::Extent(..) => vec![],
            Self::Binary(_, a, b) | Self::Compare(_, a, b) | Self::Inside(a, b) => vec![a, b],
            Self::Select(condition, a, b) => vec![condition, a, b],
        }
    }
}

struct Entry {
    term: Term,
    /// When the last of the values in it comes to be.
    ready: Time,
    terms: u32,
}

#[derive(Default)]
pub(in crate::dps) struct Sizes {
    entries: Vec<Entry>,
    known: FxHashMap<Term, Size>,
}

impl Sizes {
    pub(in crate::dps) fn term(&self, size: Size) -> Term {
        self.entries[size.0].term
    }

    pub(super) fn ready(&self, size: Size) -> Time {
        self.entries[size.0].ready
    }

    pub(super) fn is_small(&self, size: Size) -> bool {
        self.entries[size.0].terms <= MAX_TERMS
    }

    pub(super) fn as_constant(&self, size: Size) -> Option<i64> {
        if let Term::Constant(constant) = self.term(size) { Some(constant) } else { None }
    }

    /// The size that is exactly `term`, and is not ready before `birth`.
    pub(super) fn intern(&mut self, term: Term, birth: Time) -> Size {
        *self.known.entry(term).or_insert_with(|| {
            let parts = term.parts().into_iter().map(|part| &self.entries[part.0]);
            let (ready, terms) = parts.fold((birth, 1u32), |(ready, terms), part| {
                (ready.max(part.ready), terms.saturating_add(part.terms))
            });
            self.entries.push(Entry { term, ready, terms });
            Size(self.entries.len() - 1)
        })
    }

    /// The size that `term` simplifies to.
    pub(super) fn of(&mut self, term: Term) -> Size {
        let zero = Term::Constant(0);
        match term {
            Term::Binary(kind, a, b) => match (kind, self.term(a), self.term(b)) {
                (Kind::AddI, Term::Constant(a), Term::Constant(b)) => {
                    self.of(Term::Constant(a.wrapping_add(b)))
                }
                (Kind::SubI, Term::Constant(a), Term::Constant(b)) => {
                    self.of(Term::Constant(a.wrapping_sub(b)))
                }
                (Kind::MulI, Term::Constant(a), Term::Constant(b)) => {
                    self.of(Term::Constant(a.wrapping_mul(b)))
                }
                // The length of a slice, from `start` to `start + n`.
                (Kind::SubI, Term::Binary(Kind::AddI, start, n), _) if start == b => n,
                (Kind::MinSI | Kind::MaxSI, ..) if a == b => a,
                _ => self.intern(term, 0),
            },
            Term::Select(_, a, b) if a == b => a,
            Term::Select(condition, a, b) => match self.term(condition) {
                Term::Compare(Predicate::Gt, outer, bound)
                    if [bound, b].map(|it| self.term(it)) == [zero; 2] =>
                {
                    self.of(Term::Inside(outer, a))
                }
                _ => self.intern(term, 0),
            },
            Term::Inside(outer, inner) => match self.term(outer) {
                Term::Constant(1..) => inner,
                Term::Inside(first, second) => {
                    let rest = self.of(Term::Inside(second, inner));
                    self.of(Term::Inside(first, rest))
                }
                _ => self.intern(term, 0),
            },
            _ => self.intern(term, 0),
        }
    }

    /// `size`, simplified for where `outer` is positive.
    pub(super) fn given_positive(&mut self, outer: Size, size: Size) -> Size {
        match (self.term(outer), self.term(size)) {
            (Term::Inside(first, second), _) => {
                let size = self.given_positive(first, size);
                self.given_positive(second, size)
            }
            (_, Term::Inside(around, inner)) => {
                let inner = self.given_positive(outer, inner);
                if around == outer { inner } else { self.of(Term::Inside(around, inner)) }
            }
            _ => size,
        }
    }

    /// `size`, with what `leaf` gives for each scalar and extent in it.
    pub(super) fn substitute(&mut self, size: Size, leaf: &impl Fn(Term) -> Size) -> Size {
        let term = self.term(size);
        let mut part = |part| self.substitute(part, leaf);
        let term = match term {
            Term::Constant(_) => term,
            Term::Scalar(_) | Term::Extent(..) => return leaf(term),
            Term::Binary(kind, a, b) => Term::Binary(kind, part(a), part(b)),
            Term::Compare(predicate, a, b) => Term::Compare(predicate, part(a), part(b)),
            Term::Select(condition, a, b) => Term::Select(part(condition), part(a), part(b)),
            Term::Inside(outer, inner) => Term::Inside(part(outer), part(inner)),
        };
        self.of(term)
    }
}
