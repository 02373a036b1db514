//! What is known of the integers at a point, and proofs from it.
//!
//! Facts come from the enclosing loops and branches and from the checks passed. A claim is proved by showing
//! that its negation contradicts the facts nearest to it. Arithmetic that might wrap is not looked into.

use super::affine::{Affine, can_bound, is_small};
use super::claims::{Claim, contradict_each_other};
use super::condition::{Connective, Literal};
use super::inequalities::UNKNOWNS;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Kind, Value};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How many facts about one atom a proof consults, the latest first.
const FACTS_PER_ATOM: usize = 8;

/// A stack of facts.
#[derive(Default)]
pub(crate) struct Facts {
    entries: Vec<Entry>,
    claims_on: FxHashMap<Value, Vec<Rc<Claim>>>,
    truths: FxHashMap<Value, bool>,
    /// For values of unknown origin: how many facts bound each from below, and from above.
    bounds: FxHashMap<Value, BoundCounts>,
}

#[derive(Clone, Copy)]
enum Side {
    Below,
    Above,
}

#[derive(Default)]
struct BoundCounts {
    below: usize,
    above: usize,
}

impl BoundCounts {
    fn on(&mut self, side: Side) -> &mut usize {
        match side {
            Side::Below => &mut self.below,
            Side::Above => &mut self.above,
        }
    }
}

enum Entry {
    Claim(Vec<Value>),
    Truth(Value),
    Bound(Value, Side),
}

impl Facts {
    /// The height of the stack, for [`Self::forget_after`].
    pub(crate) fn mark(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn forget_after(&mut self, mark: usize) {
        for entry in self.entries.split_off(mark) {
            match entry {
                Entry::Claim(atoms) => atoms.into_iter().for_each(|atom| {
                    self.claims_on.entry(atom).or_default().pop();
                }),
                Entry::Truth(value) => _ = self.truths.remove(&value),
                Entry::Bound(value, side) => *self.bounds.entry(value).or_default().on(side) -= 1,
            }
        }
    }

    pub(crate) fn assume(&mut self, literal: Literal) {
        for part in literal.conjuncts().into_iter().chain([literal]) {
            if self.recall(part).is_none() {
                self.truths.insert(part.value, part.holds);
                self.entries.push(Entry::Truth(part.value));
            }
        }
        for part in literal.conjuncts() {
            self.note_bounds(part);
            self.assume_claim(self.claim(part, 0));
        }
    }

    /// Assumes what holds inside the body of a loop.
    pub(crate) fn enter(&mut self, repeated: Loop) {
        self.assume_claim(Claim::less(&Affine::atom(repeated.index()), &self.exact(repeated.count())));
    }

    fn assume_claim(&mut self, claim: Claim) {
        let mut atoms = Vec::new();
        claim.atoms(&mut atoms);
        let claim = Rc::new(claim);
        atoms.iter().for_each(|&atom| self.claims_on.entry(atom).or_default().push(Rc::clone(&claim)));
        self.entries.push(Entry::Claim(atoms));
    }

    fn note_bounds(&mut self, literal: Literal) {
        let Connective::Compare(predicate, left, right) = literal.connective() else { return };
        // The sides from which each operand is bounded, when the other is small.
        let both = &[Side::Below, Side::Above];
        let (of_left, of_right): (&[Side], &[Side]) = match predicate {
            Predicate::Eq => (both, both),
            Predicate::Below if right.op().is_some_and(|op| op.kind() == Kind::Length) => (both, &[]),
            Predicate::Lt | Predicate::Le => (&[Side::Above], &[Side::Below]),
            Predicate::Gt | Predicate::Ge => (&[Side::Below], &[Side::Above]),
            _ => return,
        };
        for (value, other, sides) in [(left, right, of_left), (right, left, of_right)] {
            if !self.is_small(value) && can_bound(other) {
                for &side in sides {
                    *self.bounds.entry(value).or_default().on(side) += 1;
                    self.entries.push(Entry::Bound(value, side));
                }
            }
        }
    }

    fn is_small(&self, value: Value) -> bool {
        is_small(value, &|value| self.bounds.get(&value).is_some_and(|it| it.below > 0 && it.above > 0))
    }

    /// A form that equals `value` without wrapping.
    pub(crate) fn exact(&self, value: Value) -> Affine {
        let form = Affine::of(value);
        if form.is_exact(|atom| self.is_small(atom)) { form } else { Affine::atom(value) }
    }

    /// Whether the literal holds or fails, if that can be proved.
    pub(crate) fn decide(&self, literal: Literal) -> Option<bool> {
        match self.recall(literal) {
            Some(known) => Some(known),
            None if self.refutes(self.claim(literal.negated(), 0)) => Some(true),
            None if self.refutes(self.claim(literal, 0)) => Some(false),
            None => None,
        }
    }

    /// Whether the literal itself was assumed, or its negation.
    pub(crate) fn recall(&self, literal: Literal) -> Option<bool> {
        self.truths.get(&literal.value).map(|&truth| truth == literal.holds)
    }

    /// Something that the literal implies.
    pub(crate) fn claim(&self, literal: Literal, depth: usize) -> Claim {
        let both = |a, b| vec![self.claim(a, depth + 1), self.claim(b, depth + 1)];
        match literal.connective() {
            Connective::And(a, b) if depth < 6 => Claim::All(both(a, b)),
            Connective::Or(a, b) if depth < 6 => Claim::Any(both(a, b)),
            Connective::Constant(false) => Claim::Any(Vec::new()),
            Connective::Compare(predicate, left, right) => {
                let (left, right, zero) = (&self.exact(left), &self.exact(right), &Affine::default());
                match predicate {
                    Predicate::Eq => Claim::equal(left, right),
                    Predicate::Ne => Claim::unequal(left, right),
                    Predicate::Lt => Claim::less(left, right),
                    Predicate::Le => Claim::at_most(left, right),
                    Predicate::Gt => Claim::less(right, left),
                    Predicate::Ge => Claim::at_most(right, left),
                    Predicate::Below => {
                        let inside = Claim::All(vec![Claim::at_most(zero, left), Claim::less(left, right)]);
                        Claim::Any(vec![Claim::less(right, zero), inside])
                    }
                    _ => Claim::Any(vec![Claim::less(left, zero), Claim::at_most(right, left)]),
                }
            }
            _ => Claim::UNKNOWN,
        }
    }

    /// What holds of an atom by the op that makes it.
    fn definition(&self, atom: Value) -> Claim {
        let (it, zero) = (&Affine::atom(atom), &Affine::default());
        let Some(op) = atom.op() else {
            return Loop::indexed_by(atom).map_or(Claim::UNKNOWN, |_| Claim::at_most(zero, it));
        };
        let operand = |position| self.exact(op.operand(position));
        let between = |low: &Affine, x: &Affine, high: &Affine| {
            Claim::All(vec![Claim::at_most(low, x), Claim::at_most(x, high)])
        };
        let either_operand =
            || Claim::Any(vec![Claim::equal(it, &operand(0)), Claim::equal(it, &operand(1))]);
        Claim::All(match op.kind() {
            Kind::Length => vec![between(zero, it, &Affine::constant(MAX_LENGTH))],
            Kind::Argmax => {
                vec![
                    Claim::at_most(zero, it),
                    Claim::Any(vec![Claim::less(it, &operand(0)), Claim::at_most(it, zero)]),
                ]
            }
            Kind::MinSI => {
                vec![Claim::at_most(it, &operand(0)), Claim::at_most(it, &operand(1)), either_operand()]
            }
            Kind::MaxSI => {
                vec![Claim::at_most(&operand(0), it), Claim::at_most(&operand(1), it), either_operand()]
            }
            Kind::Select => {
                let branch = |holds, position| {
                    let taken = self.claim(Literal::new(op.operand(0), holds), 3);
                    Claim::All(vec![taken, Claim::equal(it, &operand(position))])
                };
                vec![Claim::Any(vec![branch(true, 1), branch(false, 2)])]
            }
            Kind::DivSI if let Some(divisor @ 1..4096) = op.operand(1).as_int() => {
                let (x, most) = (&operand(0), &Affine::constant(divisor - 1));
                let rest = &x.plus(-divisor, it);
                let upward = Claim::All(vec![Claim::at_most(zero, x), Claim::at_most(zero, rest)]);
                let downward = Claim::All(vec![Claim::less(x, zero), Claim::at_most(rest, zero)]);
                vec![between(&most.times(-1), rest, most), Claim::Any(vec![upward, downward])]
            }
            Kind::RemSI => {
                let (x, modulus) = (&operand(0), &operand(1));
                let bounded = between(&modulus.times(-1).offset(1), it, &modulus.offset(-1));
                let signed = Claim::Any(vec![Claim::less(x, zero), between(zero, it, x)]);
                vec![Claim::Any(vec![Claim::at_most(modulus, zero), Claim::All(vec![bounded, signed])])]
            }
            _ => Vec::new(),
        })
    }

    /// Whether `claim` cannot hold here.
    pub(crate) fn refutes(&self, claim: Claim) -> bool {
        let mut atoms = Vec::new();
        claim.atoms(&mut atoms);
        let mut claims = vec![Rc::new(claim)];
        let mut next = 0;
        while next < atoms.len().min(UNKNOWNS) {
            let atom = atoms[next];
            next += 1;
            let known = self.claims_on.get(&atom).into_iter().flatten().rev().take(FACTS_PER_ATOM).cloned();
            for related in [Rc::new(self.definition(atom))].into_iter().chain(known) {
                if !claims.iter().any(|seen| Rc::ptr_eq(seen, &related)) {
                    related.atoms(&mut atoms);
                    claims.push(related);
                }
            }
        }
        atoms.truncate(UNKNOWNS);
        contradict_each_other(&claims, &atoms)
    }
}
