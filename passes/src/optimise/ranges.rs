//! Range reasoning: one walk over a function that simplifies each condition by the facts where it is used.

use crate::analysis::affine::Affine;
use crate::analysis::claims::Claim;
use crate::analysis::condition::{Connective, Literal};
use crate::analysis::facts::Facts;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Outcome, Value};
use rustc_hash::FxHashMap;

/// `c → true` or `c → false`, where the facts decide a comparison.
const KNOWN_CONDITION: &str = "known-condition";
/// `min a b → a`, and so for `max`, `%` and `select`, where the facts say so.
const KNOWN_VALUE: &str = "known-value";
/// `check (length a = n); .. length a .. → check (length a = n); .. n ..`
const EQUAL_LENGTH: &str = "equal-length";
/// `x % n → if x < n then x else x - n`, where the facts say that `0 <= x < 2 * n`.
const WRAP_ONCE: &str = "wrap-once";

pub(super) const RULES: [&str; 4] = [WRAP_ONCE, KNOWN_CONDITION, KNOWN_VALUE, EQUAL_LENGTH];

/// Simplifies the conditions in `function`, and says what it changed.
pub(super) fn simplify(function: Op, reduces_remainders: bool) -> Outcome {
    let mut walk = Walk { reduces_remainders, ..Walk::default() };
    function.blocks().for_each(|body| walk.block(body, &|_| ()));
    walk.outcome
}

#[derive(Default)]
struct Walk {
    facts: Facts,
    /// Lengths that a check has found equal to a constant or to another length.
    equals: FxHashMap<Value, Value>,
    reduces_remainders: bool,
    outcome: Outcome,
}

impl Walk {
    fn block(&mut self, block: Block, enter: &dyn Fn(&mut Facts)) {
        let (mark, mut equated) = (self.facts.mark(), Vec::new());
        enter(&mut self.facts);
        for op in block.all_ops() {
            self.operands(op);
            match op.kind() {
                Kind::Check => {
                    let passed = Literal::new(op.operand(0), true);
                    self.facts.assume(passed);
                    equated.extend(self.equate(passed));
                }
                Kind::If => op.blocks().zip([true, false]).for_each(|(branch, holds)| {
                    self.block(branch, &|facts| facts.assume(Literal::new(op.operand(0), holds)));
                }),
                Kind::Select | Kind::MinSI | Kind::MaxSI | Kind::RemSI if op.is_used() => {
                    if let Some(simpler) = self.integer(op.value()) {
                        self.fired(KNOWN_VALUE, op);
                        op.value().replace_uses(simpler);
                    } else if let Some(wrapped) = self.wrapped_once(op) {
                        self.fired(WRAP_ONCE, op);
                        op.value().replace_uses(wrapped);
                    }
                }
                _ => op.blocks().for_each(|body| {
                    self.block(body, &|facts| op.cast().into_iter().for_each(|it| facts.enter(it)))
                }),
            }
        }
        for length in equated {
            self.equals.remove(&length);
        }
        self.facts.forget_after(mark);
    }

    fn fired(&mut self, name: &'static str, op: Op) {
        self.outcome.fired.push((name, op.location()));
    }

    fn operands(&mut self, op: Op) {
        if matches!(op.kind(), Kind::AndI | Kind::OrI | Kind::XOrI) && op.value().ty().is_i1() {
            return;
        }
        for (position, operand) in op.operands().into_iter().enumerate() {
            let is_count = position == 0 && op.cast::<Loop>().is_some();
            let (name, simpler) = match self.equals.get(&operand) {
                Some(&equal) => (EQUAL_LENGTH, Some(equal)),
                None if operand.ty().is_i1() => {
                    (KNOWN_CONDITION, self.condition(Builder::before(op), Literal::new(operand, true), 0))
                }
                None if is_count && operand.block() != op.block() => (KNOWN_VALUE, self.integer(operand)),
                None => continue,
            };
            if let Some(simpler) = simpler {
                self.fired(name, op);
                op.set_operand(position, simpler);
            }
        }
    }

    /// After `check (length a = e)`, the later length stands for `e`, so that loops over the two are seen to agree.
    fn equate(&mut self, passed: Literal) -> Option<Value> {
        let Connective::Compare(Predicate::Eq, left, right) = passed.connective() else { return None };
        let is = |value: Value, kind| value.op().is_some_and(|op| op.kind() == kind);
        let (from, to) = [(right, left), (left, right)].into_iter().find(|&(from, to)| {
            is(from, Kind::Length) && (is(to, Kind::Length) || is(to, Kind::Constant)) && from != to
        })?;
        if self.equals.contains_key(&from) || self.equals.contains_key(&to) {
            return None;
        }
        self.equals.insert(from, to);
        Some(from)
    }

    /// Something simpler that is true exactly when the literal holds.
    fn condition(&mut self, b: Builder, literal: Literal, depth: usize) -> Option<Value> {
        let (first, second, is_and) = match literal.connective() {
            Connective::Constant(_) => return None,
            _ if let Some(known) = self.facts.recall(literal) => return Some(b.bool(known)),
            Connective::Compare(..) => return self.facts.decide(literal).map(|known| b.bool(known)),
            Connective::And(first, second) if depth < 6 => (first, second, true),
            Connective::Or(first, second) if depth < 6 => (first, second, false),
            _ => return None,
        };
        // The second matters only where the first has not settled the answer.
        let (simpler_first, mark) = (self.condition(b, first, depth + 1), self.facts.mark());
        self.facts.assume(if is_and { first } else { first.negated() });
        let simpler_second = self.condition(b, second, depth + 1);
        self.facts.forget_after(mark);
        simpler_first.or(simpler_second)?;
        let [x, y] = [(simpler_first, first), (simpler_second, second)]
            .map(|(new, old)| new.unwrap_or_else(|| old.emit(b, old.value)));
        // A known side either leaves the answer to the other, or is the answer.
        Some(match [(x, y), (y, x)].into_iter().find(|(side, _)| side.as_bool().is_some()) {
            Some((known, other)) if known.as_bool() == Some(is_and) => other,
            Some((known, _)) => known,
            None if is_and => b.and(x, y),
            None => b.or(x, y),
        })
    }

    fn wrapped_once(&self, op: Op) -> Option<Value> {
        let [x, n] = op.value().operands_of(Kind::RemSI)?;
        if !self.reduces_remainders || n.as_int().is_some() {
            return None;
        }
        let (dividend, modulus) = (self.facts.exact(x), self.facts.exact(n));
        let is_negative = Claim::less(&dividend, &Affine::default());
        let wraps_twice = Claim::at_most(&modulus.times(2), &dividend);
        if !self.facts.refutes(Claim::Any(vec![is_negative, wraps_twice])) {
            return None;
        }
        let b = Builder::before(op);
        Some(b.select(b.compare(Predicate::Lt, x, n), x, b.sub(x, n)))
    }

    /// The operand that a choice between integers, or a remainder, always equals here.
    fn integer(&self, value: Value) -> Option<Value> {
        if !value.ty().is_i64() {
            return None;
        }
        let op = value.op()?;
        let exact = |value| self.facts.exact(value);
        let never = |claim| self.facts.refutes(claim);
        let is_never_below = |x, y| never(Claim::less(&exact(x), &exact(y)));
        match (op.kind(), &op.operands()[..]) {
            (Kind::Select, &[_, x, y]) => {
                [x, y].into_iter().find(|&it| never(Claim::unequal(&exact(value), &exact(it))))
            }
            (Kind::MinSI, &[x, y]) if is_never_below(y, x) => Some(x),
            (Kind::MinSI, &[x, y]) if is_never_below(x, y) => Some(y),
            (Kind::MaxSI, &[x, y]) if is_never_below(x, y) => Some(x),
            (Kind::MaxSI, &[x, y]) if is_never_below(y, x) => Some(y),
            (Kind::RemSI, &[x, modulus]) => {
                let outside = vec![
                    Claim::at_most(&exact(x), &exact(modulus).times(-1)),
                    Claim::at_most(&exact(modulus), &exact(x)),
                ];
                if never(Claim::Any(outside)) { Some(x) } else { None }
            }
            _ => None,
        }
    }
}
