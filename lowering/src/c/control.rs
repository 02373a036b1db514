//! Loops and branches. Each state or result is one variable, declared before its statement.

use super::expression::{Expression, Level};
use super::text;
use super::writer::Writer;
use dsmooth_dialects::dps::REDUCTION;
use dsmooth_dialects::ir::{Block, Op, Value};
use dsmooth_dialects::scf::{For, Range};

impl Writer<'_> {
    pub(super) fn counted_loop(&mut self, op: Op) {
        let counted: For = op.cast().expect("the op is a counted loop");
        let Range { lower, upper, step } = counted.range();
        self.settle(upper);
        self.settle(step);
        let range = self.take(&[lower, upper, step]);
        let usual_name = if counted.is(REDUCTION) { "sum" } else { "state" };
        let states = self.start_states(op, &counted.initial(), &counted.states(), usual_name);
        self.open_with(|this| {
            let usual_name = ["i", "j", "k", "l", "m"].into_iter().find(|name| this.is_free(name));
            let index = this.name(counted.index(), usual_name.unwrap_or("i"));
            let advance =
                if step.as_int() == Some(1) { "++".into() } else { format!(" += {}", range[2].text) };
            let (lower, upper) = (&range[0].text, range[1].within(Level::Sum));
            format!("for (int64_t {index} = {lower}; {index} < {upper}; {index}{advance})")
        });
        self.block_into(counted.body(), &states, &op.results());
        self.close();
    }

    pub(super) fn while_loop(&mut self, op: Op) {
        let (test, body) = (op.region(0), op.region(1));
        let states = self.start_states(op, &op.operands(), &test.arguments(), "state");
        body.arguments().into_iter().zip(&states).for_each(|(state, name)| self.bind(state, name));
        self.open("for (;;)");
        let mut passed = self.block(test);
        let mut holds = passed.remove(0);
        if test.yielded()[1..] != test.arguments() {
            let name = self.fresh("holds");
            self.line(&format!("bool {name} = {};", holds.text));
            holds = Expression::atom(name);
            self.assign(&states, self.converted(passed, &test.yielded()[1..], &op.results()), &op.results());
        }
        self.line(&format!("if ({}) break;", holds.negated().text));
        self.block_into(body, &states, &op.results());
        self.close();
    }

    pub(super) fn branch(&mut self, op: Op) {
        let condition = self.take_for_statement(&op.operands()).remove(0);
        let results: Vec<_> =
            op.results().into_iter().map(|result| self.declare(result, "r", None)).collect();
        self.open(&format!("if ({})", condition.text));
        self.block_into(op.region(0), &results, &op.results());
        if let Some(second) =
            op.blocks().nth(1).filter(|block| !results.is_empty() || !block.ops().is_empty())
        {
            self.otherwise();
            self.block_into(second, &results, &op.results());
        }
        self.close();
    }

    /// Declares a loop's variables, which stand for its `states` and then for its results.
    fn start_states(&mut self, op: Op, initial: &[Value], states: &[Value], usual_name: &str) -> Vec<String> {
        let given = self.take_for_statement(initial);
        let given = self.converted(given, initial, states);
        let usual_name = op.location().name().unwrap_or(usual_name.into());
        let names: Vec<_> = states
            .iter()
            .zip(&given)
            .map(|(&state, first)| self.declare(state, &usual_name, Some(first)))
            .collect();
        op.results().into_iter().zip(&names).for_each(|(result, name)| self.bind(result, name));
        names
    }

    /// Writes a block, and assigns what it yields to the `variables` of `results`.
    fn block_into(&mut self, block: Block, variables: &[String], results: &[Value]) {
        let yielded = self.block(block);
        self.assign(variables, self.converted(yielded, &block.yielded(), results), results);
    }

    /// Assigns all at once: a value that reads a variable assigned before its own is computed first.
    fn assign(&mut self, variables: &[String], values: Vec<Expression>, results: &[Value]) {
        let mut changes: Vec<(&String, Expression)> = Vec::new();
        for ((variable, mut value), &result) in variables.iter().zip(values).zip(results) {
            if changes.iter().any(|(earlier, _)| text::mentions(&value.text, earlier)) {
                let next = self.fresh(&format!("next_{variable}"));
                self.line(&format!("{}{next} = {};", self.program.type_of(result), value.text));
                value = Expression::atom(next);
            }
            changes.extend((value.text != *variable).then_some((variable, value)));
        }
        changes.into_iter().for_each(|(variable, value)| self.line(&value.assigned_to(variable)));
    }
}
