//! The order in which the rules are tried.
//!
//! Rules come in tiers. The first is cheap and local, and runs after anything changes. Each later tier runs only
//! when all before it are done, so a rule that grows or reorders code sees code that is otherwise as simple as it
//! gets. Rounds and firings are bounded, so every strategy ends. The rewrite log says when a bound ended it.

use super::ranges;
use super::rules::{accumulation, products, rank_one, ring, small_arrays, solves, sparse, stencil, tuple};
use super::rules::{
    checks, conditional, fission, fusion, gather, hoist, iteration, lambda, linear, merge, mtilde, one_hot,
};
use crate::analysis::effects::Purity;
use crate::{FloatMode, Options};
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Module, Op, Outcome, Rule, RuleSet};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;

/// How many times one phase may start again from its first tier: fewer, the larger the function.
const ROUNDS: RangeInclusive<usize> = 6..=80;
/// Between those limits, rounds times ops.
const EFFORT: usize = 200_000;
/// A function may grow to this many times its size, plus [`GROWTH_ALLOWANCE`] ops, before the rules stop.
const GROWTH_FACTOR: usize = 8;
const GROWTH_ALLOWANCE: usize = 20_000;

/// Rules that look at a few ops, and make the code smaller.
pub(super) const LOCAL: &[Rule] = &[
    ring::ADD_ZERO,
    ring::SCALE_ONE,
    ring::SCALE_ZERO,
    ring::SCALE_CONSTANTS,
    ring::ADD_OPPOSITE,
    ring::FACTOR,
    ring::SCALE_SEED,
    ring::FAST_MATH,
    ring::SMALL_POWER,
    ring::COLLECT_INTEGERS,
    ring::DECIDE_EQUATION,
    lambda::BETA,
    lambda::UNUSED_CALL,
    tuple::PROJECT_TUPLE,
    conditional::IF_CONSTANT,
    conditional::IF_SAME,
    conditional::IF_KNOWN,
    conditional::IF_TO_SELECT,
    conditional::SELECT_TO_LOGIC,
    conditional::DISTRIBUTE,
    conditional::SPLIT_GATE,
    iteration::NO_TRIPS,
    iteration::CONSTANT_STATE,
    iteration::SUM_OF_ZEROS,
    fusion::LENGTH_KNOWN,
    fusion::FUSE_CHEAP,
    small_arrays::GET_LITERAL,
    small_arrays::WRITE_LITERAL,
    checks::CHECK_TRUE,
    hoist::HOIST_SCALAR,
];

/// Rules that remove whole arrays, states and checks.
const REMOVAL: &[Rule] = &[
    iteration::UNUSED_RESULTS,
    iteration::ONE_HOT_IFOLD,
    accumulation::IFOLD_TO_BUILD,
    accumulation::NEST_TO_BUILD,
    lambda::REPEATED_CALL,
    checks::CHECK_OUT_OF_IF,
    checks::CHECK_OUT_OF_LOOP,
    hoist::HOIST_INDEX,
    solves::FACTORISE_ONCE,
    fusion::BUILD_COPY,
];

const FUSION: &[Rule] = &[
    products::OPEN_TRANSPOSE,
    products::OPEN_PRODUCT,
    fusion::FUSE_ONCE,
    fusion::FUSE_TOGETHER,
    fusion::FUSE_UPDATE,
    fusion::FUSE_BRANCHES,
    conditional::GET_OF_CHOICE,
    fusion::FUSE_WINNER,
];

const SCALARS: &[Rule] = &[
    small_arrays::UNROLL,
    small_arrays::IF_OF_LITERALS,
    small_arrays::STATE_OF_LITERALS,
    small_arrays::SHORT_WHILE_STATE,
    iteration::PEEL,
];

const SOLVES: &[Rule] = &[solves::HOIST_BESIDE_SOLVE, solves::SOLVE_TOGETHER];

const ONE_HOT: &[Rule] = &[
    fission::SPLIT_INVARIANT,
    fusion::FUSE_ONE_HOT,
    one_hot::TABULATE_SHARED,
    one_hot::ONE_HOT_SUM,
    one_hot::SPLIT_SUM,
    one_hot::ISOLATE_SUM,
];

const LINEAR: &[Rule] = &[
    one_hot::NARROW_SUM,
    linear::FACTOR_SUM,
    linear::INTERCHANGE_SUMS,
    linear::ISOLATE_LINEAR,
    fusion::FUSE_SEEDED,
    sparse::SCATTER,
    gather::GATHER,
    stencil::GATHER_NEIGHBOURS,
];

const REORDERING: &[Rule] = &[iteration::IFOLD_TO_SUM, iteration::SUM_OF_CONSTANT];

const HOISTING: &[Rule] = &[hoist::HOIST_WORK];

const GATING: &[Rule] = &[sparse::GATE_TRIPS, iteration::INVARIANT_GATE, accumulation::INVARIANT_GATE];

const BLOCKING: &[Rule] = &[rank_one::RANK_ONE_UPDATES];

const MERGING: &[Rule] = &[merge::MERGE_LOOPS, merge::MERGE_IFS, iteration::UNUSED_RESULTS];

const MTILDE: &[Rule] = &[mtilde::TRANSPOSE_TWICE, mtilde::SCALE_BY_ONE, mtilde::SUM_OF_PRODUCTS];

/// The rules for a function that is not proved pure, each in place of the rule of its name. None drops, copies,
/// merges or moves an op that it has not proved pure, or changes how often one runs.
const BESIDE_EFFECTS: &[Rule] = &[
    ring::ADD_ZERO,
    ring::SCALE_ONE,
    ring::SCALE_ZERO,
    ring::SCALE_CONSTANTS,
    ring::ADD_OPPOSITE,
    ring::FACTOR,
    ring::FAST_MATH,
    ring::SMALL_POWER,
    ring::COLLECT_INTEGERS,
    ring::DECIDE_EQUATION,
    lambda::BETA,
    lambda::UNUSED_PURE_CALL,
    lambda::REPEATED_PURE_CALL,
    tuple::PROJECT_TUPLE,
    conditional::IF_CONSTANT,
    conditional::IF_SAME,
    conditional::IF_KNOWN,
    conditional::IF_TO_SELECT,
    conditional::SELECT_TO_LOGIC,
    conditional::DISTRIBUTE,
    iteration::NO_TRIPS,
    iteration::CONSTANT_STATE,
    iteration::SUM_OF_ZEROS,
    fusion::LENGTH_KNOWN,
    checks::CHECK_TRUE,
    hoist::HOIST_SCALAR,
];

/// The name of every rule.
pub fn rule_names() -> BTreeSet<&'static str> {
    let alone = &[fission::FISSION, linear::COLLECT_COEFFICIENT, hoist::TABULATE, merge::SHARE_WORK];
    let groups = [
        LOCAL, REMOVAL, FUSION, SCALARS, SOLVES, ONE_HOT, LINEAR, HOISTING, GATING, BLOCKING, MERGING,
        MTILDE, REORDERING, alone,
    ];
    groups.into_iter().flatten().map(|rule| rule.name).chain(ranges::RULES).collect()
}

/// The rules that may reorder the user's sums, unless that is forbidden.
fn sums(options: &Options) -> &'static [Rule] {
    match options.float_mode {
        FloatMode::Strict => &[iteration::EXACT_IFOLD_TO_SUM],
        _ => REORDERING,
    }
}

/// One step of a phase.
enum Tier {
    Rules(RuleSet),
    Ranges,
    /// Range reasoning that also replaces remainders, which the one-hot rules must have seen first.
    Remainders,
}

/// Tiers that run until none changes anything.
pub(super) struct Phase {
    local: RuleSet,
    /// The names of the rules in `local`.
    local_names: Vec<&'static str>,
    has_upstream: bool,
    tiers: Vec<Tier>,
}

fn tier(groups: &[&[Rule]]) -> Tier {
    Tier::Rules(RuleSet::new(groups.iter().copied().flatten()))
}

impl Phase {
    fn new(tiers: Vec<Tier>) -> Self {
        Self::create(LOCAL, false, tiers)
    }

    fn create(local: &[Rule], has_upstream: bool, tiers: Vec<Tier>) -> Self {
        let local_names = local.iter().map(|rule| rule.name).collect();
        let local = if has_upstream { RuleSet::with_upstream(local) } else { RuleSet::new(local) };
        Self { local, local_names, has_upstream, tiers }
    }

    /// What is left of it for a function that is not proved pure. Upstream's patterns heed effects themselves.
    fn beside_effects(&self) -> Self {
        let kept = BESIDE_EFFECTS.iter().filter(|rule| self.local_names.contains(&rule.name));
        let tiers = match self.tiers.is_empty() {
            true => Vec::new(),
            false => vec![tier(&[&[lambda::REPEATED_PURE_CALL]]), Tier::Ranges],
        };
        Self::create(&kept.copied().collect::<Vec<_>>(), self.has_upstream, tiers)
    }

    /// `--canonicalize`: the paper's figure of rules, and upstream's patterns.
    pub(super) fn canonicalize(options: &Options) -> Self {
        let tiers = vec![
            tier(&[REMOVAL, FUSION, sums(options)]),
            Tier::Ranges,
            tier(&[SCALARS, &[one_hot::ONE_HOT_SUM, fission::FISSION]]),
        ];
        Self::create(&[LOCAL, MTILDE].concat(), true, tiers)
    }

    /// What differentiation benefits from: sums that are seen to be sums, short arrays as scalars, checks and
    /// factorisations out of loops.
    pub(super) fn prepare(options: &Options) -> Self {
        Self::new(vec![
            tier(&[REMOVAL, FUSION, sums(options)]),
            Tier::Ranges,
            tier(&[SCALARS]),
            tier(&[SOLVES]),
        ])
    }

    /// Just these rules, with no help but folding.
    pub(super) fn only(rules: &[Rule]) -> Self {
        Self::create(rules, false, Vec::new())
    }

    /// `--fuse`: expose and solve the one-hots; hoist what that leaves invariant; merge what is left side by side.
    pub(super) fn fuse(options: &Options) -> [Self; 3] {
        let removal = || tier(&[REMOVAL, FUSION, sums(options)]);
        [
            Self::new(vec![
                removal(),
                Tier::Ranges,
                tier(&[ONE_HOT]),
                tier(&[SCALARS]),
                tier(&[SOLVES]),
                tier(&[LINEAR]),
            ]),
            Self::new(vec![
                tier(&[REMOVAL, FUSION, &[linear::COLLECT_COEFFICIENT]]),
                tier(&[HOISTING]),
                tier(&[GATING]),
                tier(&[&[hoist::TABULATE]]),
                Tier::Ranges,
                tier(&[BLOCKING]),
            ]),
            Self::new(vec![tier(&[MERGING]), tier(&[&[merge::SHARE_WORK]]), Tier::Remainders]),
        ]
    }

    pub(super) fn run(&self, module: Module, options: &Options) {
        Self::run_all(std::slice::from_ref(self), module, options);
    }

    /// Takes each function through these phases, which have the same local rules.
    pub(super) fn run_all(phases: &[Self], module: Module, options: &Options) {
        let purity = Purity::of(module);
        let (pure, others): (Vec<Function>, _) =
            module.functions().into_iter().partition(|&function| purity.holds_of(function));
        for function in pure {
            phases.iter().fold(false, |is_settled, phase| phase.settle(*function, options, is_settled));
        }
        if !others.is_empty() {
            let careful = phases[0].beside_effects();
            others.into_iter().for_each(|function| _ = careful.settle(*function, options, false));
        }
    }

    /// Says whether no rule applies any more. If that held of the phase before, the local rules have nothing to do.
    fn settle(&self, function: Op, options: &Options, is_settled: bool) -> bool {
        let size = function.walk().len();
        let most = GROWTH_FACTOR * size + GROWTH_ALLOWANCE;
        let stop = |why| {
            options.record(&Outcome { fired: vec![(why, function.location())], exhausted: true });
            false
        };
        let changed = |outcome: Outcome| {
            options.record(&outcome);
            !outcome.fired.is_empty()
        };
        for round in 0..(EFFORT / size).clamp(*ROUNDS.start(), *ROUNDS.end()) {
            if round > 0 || !is_settled {
                changed(self.local.apply(function, 20 * most));
                if !self.tiers.is_empty() && function.share_common_subexpressions() {
                    changed(self.local.apply(function, 20 * most));
                }
            }
            let run = |tier: &Tier| match tier {
                Tier::Rules(rules) => changed(rules.apply(function, 200 + size)),
                Tier::Ranges => changed(ranges::simplify(function, false)),
                Tier::Remainders => changed(ranges::simplify(function, true)),
            };
            if function.walk().len() > most {
                return stop("stopped-by-growth");
            }
            if !self.tiers.iter().any(run) {
                return true;
            }
        }
        stop("stopped-by-rounds")
    }
}
