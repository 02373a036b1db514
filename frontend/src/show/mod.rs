//! First-order IR as F-smooth source that computes the same thing.
//!
//! Each op becomes an expression. It is written where it is used if that is one place, or if it is a plain
//! read; otherwise it gets a `let`. Checks become `assert`s, so the source fails where the IR does.

mod blocks;
mod entry;
mod loops;
mod names;
mod ops;
mod text;

use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Module, Op, Value};
use dsmooth_dialects::{Diagnostic, with_stack};
use names::Names;
use rustc_hash::FxHashMap;
use text::Text;

type Result<T> = std::result::Result<T, Diagnostic>;

/// The function `entry`, after those that it calls, as source. Derivatives and lambdas must have been lowered.
pub fn show(module: Module, entry: &str) -> Result<String> {
    let functions = module.functions_by_name();
    let missing = || Diagnostic::error(None, format!("there is no function `{entry}`"));
    let function = *functions.get(entry).ok_or_else(missing)?;
    let mut printer = Printer {
        functions,
        printed: FxHashMap::default(),
        source: String::new(),
        names: Names::new(entry),
        texts: FxHashMap::default(),
        zipped: Vec::new(),
    };
    printer.callees(function)?;
    let definition = printer.entry(function)?;
    Ok(printer.source + &definition)
}

struct Printer {
    functions: FxHashMap<String, Function>,
    /// The source name of each function that has been reached.
    printed: FxHashMap<String, String>,
    /// The definitions so far.
    source: String,
    names: Names,
    /// How each value is written where it is used.
    texts: FxHashMap<Value, Text>,
    /// The `build`s of several arrays that can stay arrays of tuples, as that is what the entry gives.
    zipped: Vec<Op>,
}

impl Printer {
    /// Prints what `caller` calls, each function after those that it calls itself.
    fn callees(&mut self, caller: Function) -> Result<()> {
        for call in caller.walk().into_iter().filter_map(Op::cast::<Call>) {
            let symbol = call.callee();
            if !self.printed.contains_key(&symbol) {
                let defined =
                    self.functions.get(&symbol).filter(|function| function.blocks().next().is_some());
                let callee =
                    *defined.ok_or_else(|| call.error(format!("`{symbol}` has no body to print")))?;
                let name = self.names.fresh(&symbol);
                self.printed.insert(symbol, name.clone());
                with_stack(|| self.callees(callee))?;
                let definition = self.helper(callee, &name)?;
                self.source += &(definition + "\n");
            }
        }
        Ok(())
    }

    fn text(&self, value: Value) -> Text {
        self.texts[&value].clone()
    }

    fn texts(&self, values: &[Value]) -> Vec<Text> {
        values.iter().map(|&value| self.text(value)).collect()
    }

    /// Prints something whose names are free again afterwards.
    fn scoped<T>(&mut self, print: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.names.mark();
        let printed = with_stack(|| print(self));
        self.names.release(mark);
        printed
    }

    /// Names a value after the user's name for it, or else after `stem`. One that nothing uses is `_`.
    fn bind(&mut self, value: Value, stem: &str) -> Text {
        let name = match value.name() {
            _ if !value.is_used() => "_".to_owned(),
            Some(name) => self.names.fresh(&name),
            None => self.names.fresh(stem),
        };
        self.texts.entry(value).insert_entry(Text::atom(name)).get().clone()
    }
}
