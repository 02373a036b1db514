//! The source of ops with regions.

use super::blocks::Yielded;
use super::{Printer, Result, Text};
use dsmooth_dialects::fsmooth::{If, Loop, While};
use dsmooth_dialects::ir::{Block, Kind, Value};

impl Printer {
    pub(super) fn conditional(&mut self, op: If) -> Result<Text> {
        let then = self.scoped(|printer| printer.block(op.then()))?;
        let otherwise = self.scoped(|printer| printer.block(op.otherwise()))?;
        Ok(Text::conditional(&self.text(op.condition()), &then, &otherwise))
    }

    pub(super) fn counted_loop(&mut self, op: Loop) -> Result<Text> {
        let count = self.text(op.count());
        let function = match op.kind() {
            _ if op.result_count() == 0 => "forAll",
            Kind::Build => "build",
            Kind::Argmax => "argmax",
            Kind::Sum if op.result_count() == 1 => "sum",
            Kind::Sum => return self.scoped(|printer| printer.several_sums(op)),
            _ => {
                let step = self.lambda(op.body(), &op.states(), Some(op.index()))?;
                return Ok(Text::call("ifold", &[step, Text::tuple(&self.texts(&op.initial())), count]));
            }
        };
        Ok(Text::call(function, &[count, self.lambda(op.body(), &[], Some(op.index()))?]))
    }

    pub(super) fn while_loop(&mut self, op: While) -> Result<Text> {
        let test = self.lambda(op.test(), &op.test().arguments(), None)?;
        let step = self.lambda(op.body(), &op.body().arguments(), None)?;
        let initial =
            if op.operand_count() == 0 { Text::atom(true) } else { Text::tuple(&self.texts(&op.operands())) };
        Ok(Text::call("whileLoop", &[test, step, initial]))
    }

    /// `fun (states) index -> body`
    fn lambda(&mut self, body: Block, states: &[Value], index: Option<Value>) -> Result<Text> {
        self.scoped(|printer| {
            let states: Vec<_> = states.iter().map(|&state| printer.bind(state, "s")).collect();
            let mut parameters = if states.is_empty() { Vec::new() } else { vec![Text::tuple(&states)] };
            parameters.extend(index.map(|index| printer.bind(index, printer.names.index_stem())));
            if parameters.is_empty() {
                parameters.push(Text::atom("_"));
            }
            Ok(Text::lambda(&parameters, &printer.block(body)?))
        })
    }

    /// `sum` adds numbers only, so sums that share a loop are the states of an `ifold`.
    fn several_sums(&mut self, op: Loop) -> Result<Text> {
        let totals: Vec<_> = op.results().iter().map(|_| Text::atom(self.names.fresh("s"))).collect();
        let index = self.bind(op.index(), self.names.index_stem());
        let lines = self.lines(op.body(), Yielded::InExpression)?;
        let terms = self.texts(&op.body().yielded());
        let next: Vec<_> = totals.iter().zip(&terms).map(|(total, term)| total.plus(term)).collect();
        let zero = |value: Value| if value.ty().is_float() { Text::double(0.0) } else { Text::integer(0) };
        let zeros: Vec<_> = op.results().into_iter().map(zero).collect();
        let step = Text::lambda(&[Text::tuple(&totals), index], &Text::block(lines, Text::tuple(&next)));
        Ok(Text::call("ifold", &[step, Text::tuple(&zeros), self.text(op.count())]))
    }
}
