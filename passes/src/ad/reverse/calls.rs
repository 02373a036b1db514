//! The transposes of named functions, which stay functions so that code grows linearly, and of custom rules.

use super::Reverse;
use crate::ad::activity::varying_parameters;
use crate::ad::arrays::check_same_shape;
use crate::ad::custom::Linearity;
use crate::ad::primal::{Known, Run, pick};
use crate::ad::{Pattern, Program};
use dsmooth_dialects::diff::Custom;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Builder, Mapping, Value};
use std::rc::Rc;

/// One transpose of a function: `(parameters, their cotangents so far, the results') -> the varying parameters'`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::ad) struct Transposition {
    pattern: Pattern,
    /// The array parameters whose cotangents it takes, to add to in place.
    threaded: Vec<usize>,
    /// The results that have cotangents.
    seeded: Vec<usize>,
    /// Whether it also gives the function's own results, last.
    with_values: bool,
}

impl Reverse<'_> {
    pub(super) fn call(&mut self, b: Builder, call: Call) {
        let (arguments, results) = (call.operands(), call.results());
        let active = self.activity.positions(&arguments);
        let (mut threaded, mut given) = (Vec::new(), self.primal.get_all(&arguments));
        for &at in active.iter().filter(|&&at| arguments[at].ty().is_array()) {
            if let Some(cotangent) = self.cotangents.remove(&arguments[at]) {
                threaded.push(at);
                given.push(cotangent);
            }
        }
        let seeded: Vec<_> =
            (0..results.len()).filter(|&at| self.cotangents.contains_key(&results[at])).collect();
        given.extend(self.cotangents(b, &pick(&results, &seeded)));
        let with_values = self.may_share(b, *call) && self.is_free_of(*call, &given);
        let pattern = self.activity.pattern(self.program, call);
        let wanted = Transposition { pattern, threaded, seeded, with_values };
        let transposed = b.call(self.program.cotangent_function(&wanted), &given);
        if !self.program.has_custom_rules {
            transposed.set_unchecked();
        }
        if with_values {
            self.share(b, *call, *transposed);
        }
        let (sums, terms): (Vec<_>, Vec<_>) =
            active.into_iter().zip(transposed.results()).partition(|(at, _)| wanted.threaded.contains(at));
        sums.into_iter().chain(terms).for_each(|(at, found)| self.contribute(b, arguments[at], found));
    }

    /// A rule is linear in the tangents, so its transpose is its own reverse-mode derivative by them, taken anywhere.
    pub(super) fn custom(&mut self, b: Builder, custom: Custom) {
        let (rule, results) = (custom.rule(), custom.results());
        let (point, values) = (self.primal.get_all(&custom.operands()), self.primal.get_all(&results));
        let analysed = self.activity.rule(custom);
        if let Linearity::Lost(op) = analysed.linearity {
            self.program.refusal.get_or_insert_with(|| op.error(Custom::NOT_LINEAR));
            return;
        }
        let anywhere = analysed.generic_tangents(b, &point);
        let mut primal = std::mem::take(&mut self.primal);
        primal.set_all(&rule.arguments(), &[&point[..], &values, &anywhere].concat());
        let mut reverse = Reverse::new(self.program, &analysed.activity, primal);
        reverse.advance(b, &rule.ops(), Run::First, &Known::default());
        let mut seeds = Vec::new();
        for (at, tangent) in rule.yielded().into_iter().enumerate() {
            check_same_shape(b, reverse.primal.get(tangent), values[at], Custom::MISSHAPEN);
            seeds.extend(self.cotangents.get(&results[at]).map(|&seed| (tangent, seed)));
        }
        reverse.retreat(b, rule, &seeds);
        let found = reverse.cotangents;
        self.primal = reverse.primal;
        for (operand, tangent) in custom.operands().into_iter().zip(custom.tangents()) {
            if let Some(&term) = found.get(&tangent) {
                self.contribute(b, operand, term);
            }
        }
    }
}

impl Program {
    fn cotangent_function(&mut self, wanted: &Transposition) -> Function {
        if let Some(&function) = self.cotangent_functions.get(wanted) {
            return function;
        }
        let (original, activity) = (wanted.pattern.function, Rc::clone(&self.activities[&wanted.pattern]));
        let (body, parameters) = (original.body(), original.body().arguments());
        let (threaded, seeded) = (pick(&parameters, &wanted.threaded), pick(&body.yielded(), &wanted.seeded));
        let models: Vec<Value> = [&parameters[..], &threaded, &seeded].concat();
        let region = Builder::before(*original).region_like(&models, |b, given| {
            let (values, given) = given.split_at(parameters.len());
            let (sums, seeds) = given.split_at(threaded.len());
            let mut reverse = Reverse::new(self, &activity, Mapping::of(&parameters, values));
            reverse.cotangents.extend(threaded.iter().copied().zip(sums.iter().copied()));
            reverse.advance(b, &body.ops(), Run::Again, &Known::default());
            reverse.retreat(b, body, &seeded.iter().copied().zip(seeds.iter().copied()).collect::<Vec<_>>());
            let values =
                if wanted.with_values { reverse.primal.get_all(&body.yielded()) } else { Vec::new() };
            [reverse.cotangents(b, &varying_parameters(&wanted.pattern)), values].concat()
        });
        let function = self.functions.add_region(&format!("{}_vjp", original.name()), region, *original);
        self.cotangent_functions.insert(wanted.clone(), function);
        function
    }
}
