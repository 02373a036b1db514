//! CSV files as people and spreadsheets save them.

mod cells;
mod layout;

use crate::number::Number;
use crate::{Error, Loaded, Place, dense};
use dsmooth_dialects::data::{DataType, Tensor};
use layout::Table;
use std::fmt::Write;

pub(crate) fn read(text: &str, data_type: &DataType) -> Result<Loaded, Error> {
    let table = Table::find(text)?;
    let decimal_mark = cells::decimal_mark(&table)?;
    let mut cells = table.cells();
    let leaves = dense::assemble(data_type, &shape_for(&table, data_type)?, |elements| {
        let (place, cell) = cells.next().expect("the shape is the table's");
        let number = cells::parse(cell, decimal_mark).ok_or_else(|| cells::complaint(cell));
        number.and_then(|number| number.push_to(elements)).map_err(|reason| Error::At(place, reason))
    })?;
    drop(cells);
    Ok(Loaded { leaves, notes: table.notes })
}

/// The table as an array with as many axes as the type has. A vector is one row or one column.
fn shape_for(table: &Table, data_type: &DataType) -> Result<Vec<usize>, Error> {
    let (rows, columns) = (table.rows.len(), table.width);
    match axes(data_type) {
        0 if rows * columns == 1 => Ok(Vec::new()),
        1 if rows == 1 || columns == 1 => Ok(vec![rows * columns]),
        1 => {
            let mut message = format!(
                "a {data_type} needs one row or one column, but there are {rows} rows of {columns} columns"
            );
            if table.delimiter == b',' && columns == 2 {
                message += "; if those are decimal commas, put `sep=;` on the first line";
            }
            Err(Error::At(Place { line: table.rows[1].line, column: 2 }, message))
        }
        _ => Ok(vec![rows, columns]),
    }
}

fn axes(data_type: &DataType) -> usize {
    match data_type {
        DataType::Scalar(_) => 0,
        DataType::Array(element) => 1 + axes(element),
        DataType::Tuple(parts) => 1 + parts.first().map_or(0, axes),
    }
}

/// A line for each row of a matrix or each element of a vector, with no header.
pub(crate) fn write(array: &Tensor) -> Result<String, Error> {
    let width = match array.shape[..] {
        [] | [_] => 1,
        [_, columns] => columns,
        _ => {
            let axes = array.shape.len();
            return Err(Error::Invalid(format!("a .csv file cannot hold {axes} axes; write .npy or .json")));
        }
    };
    let mut text = String::new();
    for offset in 0..array.elements.view().count() {
        let end = if (offset + 1) % width == 0 { '\n' } else { ',' };
        write!(text, "{}{end}", Number::at(array, offset)).expect("a string grows");
    }
    Ok(text)
}
