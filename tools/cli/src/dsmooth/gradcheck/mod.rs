//! `dsmooth gradcheck`: compares forward mode, reverse mode and finite differences, for each double of the arguments.

mod elements;
mod probe;

use super::invocation::Invocation;
use crate::console;
use dsmooth_api::data::Tensor;
use dsmooth_api::{Error, Source};
use elements::{Element, doubles};
use probe::{Probe, Row};
use std::fmt::Write;

const ROWS_SHOWN: usize = 20;

#[derive(clap::Args, Debug)]
pub(super) struct Gradcheck {
    /// The greatest relative difference that passes
    #[arg(long, default_value_t = 1e-5)]
    tolerance: f64,

    /// Of more elements than this, check an evenly spaced sample
    #[arg(long, value_name = "N", default_value = "1000")]
    elements: std::num::NonZeroUsize,

    #[command(flatten)]
    pub(super) invocation: Invocation,
}

impl Gradcheck {
    pub(super) fn execute(&self, source: &Source) -> Result<(), Error> {
        let function = self.invocation.compile(source)?;
        let point = self.invocation.read_arguments(&function)?;
        let elements = self.choose(&point);
        let probe = Probe::new(&self.invocation, source, function, point)?;
        self.report(elements.into_iter().map(|element| probe.row(element)).collect::<Result<_, _>>()?)
    }

    fn choose(&self, point: &[Tensor]) -> Vec<Element> {
        let count = doubles(point).count();
        let stride = count.div_ceil(self.elements.get()).max(1);
        if stride > 1 {
            console::message(format_args!(
                "note: checking one in {stride} of the {count} elements; see --elements"
            ));
        }
        Element::sample(point, stride)
    }

    fn report(&self, mut rows: Vec<Row>) -> Result<(), Error> {
        let (count, by_difference) = (rows.len(), |a: &Row, b: &Row| b.difference.total_cmp(&a.difference));
        if count > ROWS_SHOWN {
            rows.sort_by(by_difference);
            rows.truncate(ROWS_SHOWN);
        }
        let mut table = format!(
            "{:<14}{:>21}{:>21}{:>21}{:>12}\n",
            "element", "forward", "reverse", "finite", "difference"
        );
        for Row { name, forward, reverse, finite, difference } in &rows {
            writeln!(
                table,
                "{name:<14}{forward:>21.12e}{reverse:>21.12e}{finite:>21.12e}{difference:>12.1e}"
            )
            .expect("a string grows");
        }
        let worst = rows.into_iter().min_by(by_difference).expect("there is an element");
        let verdict = format!(
            "the worst of {count} elements is {}, with a relative difference of {:.1e}",
            worst.name, worst.difference
        );
        if worst.difference <= self.tolerance {
            return Ok(console::output(format!("{table}ok: {verdict}\n"))?);
        }
        console::output(table)?;
        Err(Error::new(format!("the derivatives disagree: {verdict}")))
    }
}
