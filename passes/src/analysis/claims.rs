//! Statements about integers, and the search by cases for a contradiction among them.

use super::affine::Affine;
use super::inequalities::{Row, UNKNOWNS, contradict};
use dsmooth_dialects::ir::Value;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// How many disjunctions a proof consults.
const MOST_CHOICES: usize = 10;
/// How many systems of inequalities a proof may try.
const FUEL: usize = 120;
/// How many outcomes of proofs are remembered.
const MOST_ANSWERS: usize = 10_000;

/// A statement about integers.
#[derive(Clone, Debug)]
pub(crate) enum Claim {
    NotNegative(Affine),
    All(Vec<Claim>),
    Any(Vec<Claim>),
}

impl Claim {
    pub(super) const UNKNOWN: Self = Self::All(Vec::new());

    pub(crate) fn at_most(low: &Affine, high: &Affine) -> Self {
        Self::NotNegative(high.minus(low))
    }

    pub(crate) fn less(low: &Affine, high: &Affine) -> Self {
        Self::at_most(&low.offset(1), high)
    }

    pub(super) fn equal(first: &Affine, second: &Affine) -> Self {
        Self::All(vec![Self::at_most(first, second), Self::at_most(second, first)])
    }

    pub(crate) fn unequal(first: &Affine, second: &Affine) -> Self {
        Self::Any(vec![Self::less(first, second), Self::less(second, first)])
    }

    /// Appends numbers that determine the claim, with each atom as its place among `atoms`.
    fn spell(&self, atoms: &[Value], out: &mut Vec<i64>) {
        match self {
            Self::NotNegative(form) => {
                out.extend([0, form.terms().len() as i64, form.constant]);
                for &(atom, coefficient) in form.terms() {
                    out.push(atoms.iter().position(|&known| known == atom).map_or(-1, |at| at as i64));
                    out.push(coefficient);
                }
            }
            Self::All(parts) | Self::Any(parts) => {
                out.extend([if matches!(self, Self::All(_)) { 1 } else { 2 }, parts.len() as i64]);
                parts.iter().for_each(|part| part.spell(atoms, out));
            }
        }
    }

    pub(super) fn atoms(&self, found: &mut Vec<Value>) {
        match self {
            Self::NotNegative(form) => {
                for atom in form.atoms() {
                    if !found.contains(&atom) {
                        found.push(atom);
                    }
                }
            }
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.atoms(found)),
        }
    }
}

/// Whether the claims cannot all hold, by what they say of `atoms`, of which there are at most [`UNKNOWNS`].
pub(super) fn contradict_each_other(claims: &[Rc<Claim>], atoms: &[Value]) -> bool {
    let mut question = Vec::new();
    claims.iter().for_each(|claim| claim.spell(atoms, &mut question));
    remembered(question, || {
        let mut case = Case::default();
        claims.iter().for_each(|claim| case.add(claim, atoms));
        case.contradicts_itself(atoms, &mut { FUEL })
    })
}

/// Each round of the optimiser asks most of the last round's questions again, and so do copies of one piece of code.
fn remembered(question: Vec<i64>, answer: impl FnOnce() -> bool) -> bool {
    thread_local!(static ANSWERS: RefCell<FxHashMap<Vec<i64>, bool>> = RefCell::default());
    ANSWERS.with_borrow_mut(|answers| {
        if answers.len() >= MOST_ANSWERS {
            answers.clear();
        }
        *answers.entry(question).or_insert_with(answer)
    })
}

/// One branch of a proof: inequalities that hold in it, and disjunctions not yet split.
#[derive(Clone, Default)]
struct Case<'a> {
    rows: Vec<Row>,
    choices: Vec<&'a [Claim]>,
}

impl<'a> Case<'a> {
    /// An inequality with an atom that is not among `atoms` is left out, which only weakens the case.
    fn add(&mut self, claim: &'a Claim, atoms: &[Value]) {
        match claim {
            Claim::NotNegative(form) => {
                let mut row = [0; UNKNOWNS + 1];
                row[UNKNOWNS] = form.constant;
                for &(atom, coefficient) in form.terms() {
                    let Some(unknown) = atoms.iter().position(|&known| known == atom) else { return };
                    row[unknown] = coefficient;
                }
                self.rows.push(row);
            }
            Claim::All(parts) => parts.iter().for_each(|part| self.add(part, atoms)),
            Claim::Any(options) if self.choices.len() < MOST_CHOICES => self.choices.push(options),
            Claim::Any(_) => {}
        }
    }

    fn with(&self, option: &'a Claim, atoms: &[Value]) -> Self {
        let mut case = self.clone();
        case.add(option, atoms);
        case
    }

    fn contradicts_itself(mut self, atoms: &[Value], fuel: &mut usize) -> bool {
        if contradict(&self.rows) {
            return true;
        }
        // Settle each disjunction that has at most one option left, then split the first of the others.
        let mut open: Vec<&[Claim]> = Vec::new();
        while !self.choices.is_empty() {
            let options = self.choices.remove(0);
            let Some(left) = fuel.checked_sub(options.len()) else { return false };
            *fuel = left;
            let mut possible = options.iter().filter(|option| !contradict(&self.with(option, atoms).rows));
            match (possible.next(), possible.next()) {
                (None, _) => return true,
                (Some(only), None) => {
                    self.add(only, atoms);
                    self.choices.append(&mut open);
                }
                _ => open.push(options),
            }
        }
        let Some((first, rest)) = open.split_first() else { return false };
        self.choices = rest.to_vec();
        first.iter().all(|option| self.with(option, atoms).contradicts_itself(atoms, fuel))
    }
}
