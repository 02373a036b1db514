//! Functions as definitions. The entry gets back the tuples that `--aos-to-soa` took out of its type.

use super::blocks::{Yielded, projection, whole_source};
use super::{Printer, Result, Text};
use dsmooth_dialects::data::DataType;
use dsmooth_dialects::func::{Function, SIGNATURE};
use dsmooth_dialects::ir::{Block, Kind, Op, Type, Value};
use dsmooth_dialects::with_stack;

impl Printer {
    /// A function with the parameters and results that it has in the IR.
    pub(super) fn helper(&mut self, function: Function, name: &str) -> Result<String> {
        let not_data =
            || function.error(format!("`{name}` takes or gives a function, so it cannot be printed"));
        let result = match function.returned_types()[..] {
            [] => Type::i1(),
            [only] => only,
            ref several => Type::tuple(several),
        };
        self.scoped(|printer| {
            let mut parameters = Vec::new();
            for argument in function.body().arguments() {
                parameters.push(
                    printer
                        .bind(argument, "x")
                        .annotated(written(&argument.ty().data_type().ok_or_else(not_data)?)),
                );
            }
            let body = printer.block(function.body())?;
            Ok(definition(name, parameters, &result.data_type().ok_or_else(not_data)?, &body))
        })
    }

    pub(super) fn entry(&mut self, function: Function) -> Result<String> {
        let (Some(signature), Some(_)) = (function.signature(), function.attribute(SIGNATURE)) else {
            return self.helper(function, &function.name());
        };
        let (mut parameters, mut lines) = (Vec::new(), Vec::new());
        let names: Vec<_> =
            signature.parameters.iter().map(|it| Text::atom(self.names.fresh(&it.name))).collect();
        let mut leaves = function.body().arguments().into_iter();
        for (parameter, name) in signature.parameters.iter().zip(names) {
            parameters.push(name.annotated(written(&parameter.data_type)));
            self.take_apart(name, &parameter.data_type, 0, &mut leaves, &mut lines);
        }
        let value = self.result(function.body(), &signature.result)?;
        Ok(definition(&function.name(), parameters, &signature.result, &Text::block(lines, value)))
    }

    /// A block that yields the leaves of a value of this type, as that value.
    fn result(&mut self, body: Block, ty: &DataType) -> Result<Text> {
        if let Some(builds) = builds_of_tuples(body, ty) {
            self.zipped = builds;
            return self.block(body);
        }
        let has_zips = |ty: &DataType| matches!(ty, DataType::Array(_)) && !is_leaf(ty);
        let yielded = if any_part(ty, has_zips) { Yielded::Repeatedly } else { Yielded::InExpression };
        let lines = self.lines(body, yielded)?;
        Ok(Text::block(lines, self.put_together(ty, &self.texts(&body.yielded()))))
    }

    /// Gives the next `leaves` their texts, from `whole`, which holds values of type `ty` inside `rank` arrays.
    fn take_apart(
        &mut self,
        whole: Text,
        ty: &DataType,
        rank: usize,
        leaves: &mut impl Iterator<Item = Value>,
        lines: &mut Vec<String>,
    ) {
        with_stack(|| match ty {
            DataType::Scalar(_) => self.texts.extend(leaves.next().map(|leaf| (leaf, whole))),
            DataType::Array(element) => self.take_apart(whole, element, rank + 1, leaves, lines),
            DataType::Tuple(parts) => {
                let names: Vec<_> =
                    parts.iter().map(|_| Text::atom(self.names.fresh(&whole.to_string()))).collect();
                if rank == 0 {
                    lines.push(Text::binding(&Text::tuple(&names), &whole));
                }
                for (position, (name, part)) in names.into_iter().zip(parts).enumerate() {
                    if rank > 0 {
                        lines.push(Text::binding(
                            &name,
                            &mapped(&whole, rank, projection(position, parts.len())),
                        ));
                    }
                    self.take_apart(name, part, rank, leaves, lines);
                }
            }
        });
    }

    /// The value of this type whose leaves these are.
    fn put_together(&mut self, ty: &DataType, mut leaves: &[Text]) -> Text {
        self.scoped(|printer| match ty {
            DataType::Tuple(parts) => {
                let mut next = |part: &DataType| leaves.split_off(..part.leaf_count()).unwrap_or_default();
                Text::tuple(&parts.iter().map(|part| printer.put_together(part, next(part))).collect::<Vec<_>>())
            }
            DataType::Array(element) if !is_leaf(element) => {
                if matches!(&**element, DataType::Tuple(parts) if parts.len() == 2 && parts.iter().all(is_leaf)) {
                    return Text::call("vectorZip", leaves);
                }
                let index = Text::atom(printer.names.fresh(printer.names.index_stem()));
                let rows: Vec<_> = leaves.iter().map(|leaf| leaf.index(&index)).collect();
                let row = Text::lambda(&[index], &printer.put_together(element, &rows));
                Text::call("build", &[Text::call("length", &leaves[..1]), row])
            }
            _ => leaves[0].clone(),
        })
    }
}

/// The nest of `build`s by which a block already makes a value of this type, as it is printed.
fn builds_of_tuples(mut block: Block, mut ty: &DataType) -> Option<Vec<Op>> {
    let mut builds = Vec::new();
    while let (DataType::Array(element), false) = (ty, is_leaf(ty)) {
        let build = whole_source(block).filter(|op| op.kind() == Kind::Build)?;
        builds.push(build);
        (block, ty) = (build.region(0), element);
    }
    let is_tuple_of_leaves =
        matches!(ty, DataType::Tuple(parts) if parts.len() > 1 && parts.iter().all(is_leaf));
    if !is_leaf(ty) && !is_tuple_of_leaves {
        return None;
    }
    Some(builds)
}

/// Whether the type passes the test, or a part of it that is reached through tuples does.
fn any_part(ty: &DataType, test: fn(&DataType) -> bool) -> bool {
    test(ty) || matches!(ty, DataType::Tuple(parts) if parts.iter().any(|part| any_part(part, test)))
}

/// `function` applied to everything that lies `rank` arrays deep in `array`.
fn mapped(array: &Text, rank: usize, function: Text) -> Text {
    let row = [Text::atom("row")];
    let on_rows = (1..rank)
        .fold(function, |inner, _| Text::lambda(&row, &Text::call("vectorMap", &[row[0].clone(), inner])));
    Text::call("vectorMap", &[array.clone(), on_rows])
}

/// Whether the type has no tuple in it.
fn is_leaf(ty: &DataType) -> bool {
    match ty {
        DataType::Scalar(_) => true,
        DataType::Array(element) => is_leaf(element),
        DataType::Tuple(_) => false,
    }
}

fn written(ty: &DataType) -> String {
    if *ty == DataType::Tuple(Vec::new()) { "Unit".to_owned() } else { ty.to_string() }
}

fn definition(name: &str, mut parameters: Vec<Text>, result: &DataType, body: &Text) -> String {
    if parameters.is_empty() {
        parameters.push(Text::tuple(&[]));
    }
    let head = format!("let {} : {} =", Text::heading(name, &parameters), written(result));
    format!("{head}{}\n", body.hanging(head.len()))
}
