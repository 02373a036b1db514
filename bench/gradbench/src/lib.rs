//! dsmooth as a GradBench tool.
//!
//! Each eval is an F-smooth file in `evals/`, whose entries have the names of the eval's functions and whose
//! parameters have the names of its input's fields. This crate only speaks the protocol and keeps the time.

mod evals;
mod tensors;

use dsmooth_api::data::Tensor;
use dsmooth_api::{Compiler, Function, Source};
use evals::{EVALS, Eval};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::time::{Duration, Instant};

/// Why a message could not be answered.
#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("there is no module {0}")]
    UnknownModule(Value),
    #[error("no function {function} of the module {module} has been defined")]
    Undefined { module: Value, function: Value },
    #[error("the input needs `{name}`, a {data_type}")]
    Input { name: String, data_type: String },
    #[error(transparent)]
    Program(#[from] dsmooth_api::Error),
}

/// The tool's side of a session.
pub struct Tool {
    compiler: Compiler,
    modules: HashMap<&'static str, Module>,
}

/// An eval, compiled.
struct Module {
    eval: &'static Eval,
    functions: HashMap<&'static str, Function>,
    arguments: Option<Function>,
}

impl Tool {
    /// A tool that has compiled nothing yet.
    pub fn new(compiler: Compiler) -> Self {
        Self { compiler, modules: HashMap::new() }
    }

    /// The response to one message of the protocol.
    pub fn respond(&mut self, message: &Value) -> Value {
        let response = match message["kind"].as_str() {
            Some("start") => Ok(json!({ "tool": "dsmooth" })),
            Some("define") => self.define(&message["module"]),
            Some("evaluate") => self.evaluate(message),
            _ => Ok(json!({})),
        };
        let mut response =
            response.unwrap_or_else(|error| json!({ "success": false, "error": error.to_string() }));
        response["id"] = message["id"].clone();
        response
    }

    fn define(&mut self, name: &Value) -> Result<Value, Error> {
        let eval =
            EVALS.iter().find(|eval| name == eval.name).ok_or_else(|| Error::UnknownModule(name.clone()))?;
        let start = Instant::now();
        let source = Source::read(format!("{}/evals/{}.fsm", env!("CARGO_MANIFEST_DIR"), eval.name))?;
        let compile = |entry| self.compiler.compile(&source, entry);
        let functions = eval.functions.iter().map(|&entry| Ok((entry, compile(entry)?)));
        let module = Module {
            eval,
            functions: functions.collect::<Result<_, Error>>()?,
            arguments: eval.arguments.map(compile).transpose()?,
        };
        self.modules.insert(eval.name, module);
        Ok(json!({ "success": true, "timings": [timing("compile", start.elapsed())] }))
    }

    fn evaluate(&self, message: &Value) -> Result<Value, Error> {
        let undefined =
            || Error::Undefined { module: message["module"].clone(), function: message["function"].clone() };
        let module =
            message["module"].as_str().and_then(|name| self.modules.get(name)).ok_or_else(undefined)?;
        let function =
            message["function"].as_str().and_then(|name| module.functions.get(name)).ok_or_else(undefined)?;
        let input = &message["input"];
        let arguments = match &module.arguments {
            Some(maker) => run(maker, &tensors::arguments(maker.signature(), input)?, &Value::Null)?.0,
            None => tensors::arguments(function.signature(), input)?,
        };
        let (results, times) = run(function, &arguments, input)?;
        let timings: Vec<_> = times.into_iter().map(|time| timing("evaluate", time)).collect();
        Ok(json!({ "success": true, "output": (module.eval.output)(&results), "timings": timings }))
    }
}

/// Runs the function at least once, and for at least the `min_runs` and `min_seconds` of `demand`.
fn run(
    function: &Function,
    arguments: &[Tensor],
    demand: &Value,
) -> Result<(Vec<Tensor>, Vec<Duration>), Error> {
    let min_runs = demand["min_runs"].as_u64().unwrap_or(1).max(1);
    let min_seconds = demand["min_seconds"].as_f64().unwrap_or(0.0);
    let views: Vec<_> = arguments.iter().map(Tensor::view).collect();
    let mut call = function.prepare(&views)?;
    let (mut times, mut total) = (Vec::new(), Duration::ZERO);
    while (times.len() as u64) < min_runs || total.as_secs_f64() < min_seconds {
        let start = Instant::now();
        call.run()?;
        let time = start.elapsed();
        times.push(time);
        total += time;
    }
    Ok((call.into_results(), times))
}

fn timing(name: &str, time: Duration) -> Value {
    json!({ "name": name, "nanoseconds": time.as_nanos() as u64 })
}
