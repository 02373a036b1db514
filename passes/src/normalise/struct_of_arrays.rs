//! Removes tuples. A value becomes its *leaves*, one for each scalar type inside it, so that an array of pairs is
//! a pair of arrays. An op on arrays is repeated for each leaf; any other takes and gives all the leaves at once.

use super::AOS_TO_SOA;
use super::call_graph::Functions;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::fsmooth::Project;
use dsmooth_dialects::func::{Function, SIGNATURE};
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, Module, NewOp, Op, Type, Value};
use rustc_hash::FxHashMap;

pub(super) fn holds_tuples(value: Value) -> bool {
    value.ty().innermost().parts().is_some()
}

pub(super) fn run(module: Module) -> Result<(), Diagnostic> {
    Functions::of(module)?;
    for function in module.functions() {
        if function.walk().into_iter().any(AOS_TO_SOA.applies_to) {
            let flat = Flattener::default().all_at_once(Builder::before(*function), *function)?;
            let flat: Function = flat.cast().expect("a copy of a function");
            flat.update_type();
            if function.is_public() && flat.ty() != function.ty() && flat.attribute(SIGNATURE).is_none() {
                flat.set_attribute(SIGNATURE, Attribute::of_type(function.ty()));
            }
            function.erase();
        }
    }
    Ok(())
}

fn leaf_types(ty: Type) -> Vec<Type> {
    match (ty.element(), ty.parts()) {
        (Some(element), _) => leaf_types(element).into_iter().map(Type::array).collect(),
        (_, Some(parts)) => parts.into_iter().flat_map(leaf_types).collect(),
        _ => vec![ty],
    }
}

#[derive(Default)]
struct Flattener {
    leaves: FxHashMap<Value, Vec<Value>>,
}

impl Flattener {
    fn leaves(&self, values: &[Value]) -> Vec<Value> {
        values
            .iter()
            .flat_map(|value| self.leaves.get(value).cloned().unwrap_or_else(|| vec![*value]))
            .collect()
    }

    /// Shares out `leaves` among `values`.
    fn bind(&mut self, values: &[Value], leaves: Vec<Value>) {
        let mut leaves = leaves.into_iter();
        for &value in values {
            self.leaves.insert(value, leaves.by_ref().take(leaf_types(value.ty()).len()).collect());
        }
    }

    fn region(&mut self, block: Block) -> Result<Block, Diagnostic> {
        let location = block.terminator().location();
        let flat = Block::new(&[], location);
        for argument in block.arguments() {
            for ty in leaf_types(argument.ty()) {
                flat.insert_argument(flat.argument_count(), ty, argument.location());
            }
        }
        self.bind(&block.arguments(), flat.arguments());
        for op in block.all_ops() {
            let leaves = self.flatten(Builder::at_end(flat, location), op)?;
            self.bind(&op.results(), leaves);
        }
        Ok(flat)
    }

    /// The leaves of the results of `op`.
    fn flatten(&mut self, b: Builder, op: Op) -> Result<Vec<Value>, Diagnostic> {
        if let Some(project) = op.cast::<Project>() {
            let parts = project.tuple().ty().parts().unwrap_or_default();
            let before = parts[..project.position()].iter().map(|&part| leaf_types(part).len()).sum();
            let count = leaf_types(op.value().ty()).len();
            let part = self.leaves(&[project.tuple()]).split_off(before)[..count].to_vec();
            name_if_unnamed(&part, op);
            return Ok(part);
        }
        Ok(match op.kind() {
            Kind::Tuple => self.leaves(&op.operands()),
            Kind::Length if self.leaves(&op.operands()).is_empty() => {
                return Err(op.error("an array of empty tuples has no length"));
            }
            Kind::Length | Kind::Get | Kind::Array | Kind::Update | Kind::Select | Kind::StopGradient => {
                self.leaf_by_leaf(b, op)
            }
            _ => self.all_at_once(b, op)?.results(),
        })
    }

    /// An operand with one leaf, such as an index, serves for every leaf of the result.
    fn leaf_by_leaf(&self, b: Builder, op: Op) -> Vec<Value> {
        let operands: Vec<_> = op.operands().into_iter().map(|operand| self.leaves(&[operand])).collect();
        let one_leaf = |(position, ty)| {
            let operands: Vec<_> = operands.iter().map(|leaves| leaves[position % leaves.len()]).collect();
            b.create_like(op, NewOp { operands: &operands, results: &[ty], ..NewOp::default() }).value()
        };
        leaf_types(op.value().ty()).into_iter().enumerate().map(one_leaf).collect()
    }

    fn all_at_once(&mut self, b: Builder, op: Op) -> Result<Op, Diagnostic> {
        let regions = op.blocks().map(|block| crate::with_stack(|| self.region(block)));
        let regions = &regions.collect::<Result<Vec<_>, _>>()?;
        let results = &op.result_types().into_iter().flat_map(leaf_types).collect::<Vec<_>>();
        Ok(b.create_like(
            op,
            NewOp { operands: &self.leaves(&op.operands()), results, attributes: &[], regions },
        ))
    }
}

/// Keeps the name that a pattern gave to a part of a tuple, where that part is the only result of an op.
fn name_if_unnamed(part: &[Value], project: Op) {
    if let ([leaf], Some(name)) = (part, project.location().name())
        && leaf.name().is_none()
        && leaf.op().is_none_or(|op| op.result_count() == 1)
    {
        leaf.set_name(&name);
    }
}
