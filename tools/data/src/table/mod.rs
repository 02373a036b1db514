//! CSV files and their kin, as people, spreadsheets, pandas and R save them.

mod cells;
mod decimals;
mod gaps;
mod headings;
mod labels;
mod layout;
mod rows;

use crate::number::Number;
use crate::{Error, Loaded, Place, dense};
use dsmooth_dialects::data::{DataType, Tensor};
use layout::Table;
use rows::Sheet;
use std::fmt::Write;

pub(crate) fn read(text: &str, data_type: &DataType) -> Result<Loaded, Error> {
    let sheet = Sheet::split(text)?;
    if sheet.rows.is_empty() && matches!(data_type, DataType::Array(_)) {
        let notes = vec![(1, "there are no rows, so the array is empty".into())];
        return Ok(Loaded { leaves: data_type.empty_tensors(), notes });
    }
    let table = find_table(sheet)?;
    let decimal_mark = decimals::decimal_mark(&table)?;
    let mut cells = table.cells();
    let leaves = dense::assemble(data_type, &shape_for(&table, data_type)?, |elements| {
        let (place, cell) = cells.next().expect("the shape is the table's");
        let number = cells::parse(cell, decimal_mark).ok_or_else(|| not_a_number(&table, place, cell))?;
        number.push_to(elements).map_err(|reason| Error::At(place, reason))
    })?;
    drop(cells);
    Ok(Loaded { leaves, notes: table.notes })
}

fn not_a_number(table: &Table, place: Place, cell: &str) -> Error {
    let mut message = cells::complaint(cell);
    let may_be_label = cells::is_label(cell) || (cell.is_empty() && place.line == table.rows[0].line);
    if may_be_label && place.column == 1 && table.columns.len() > 1 && table.header().is_none() {
        message += "; row labels are dropped only under a header of names";
    }
    Error::At(place, message)
}

/// Takes away all that is not data.
fn find_table(Sheet { delimiter, mut rows, blank_lines }: Sheet) -> Result<Table, Error> {
    let headings = rows.drain(..headings::count(&rows, delimiter)).collect();
    let mut table = Table::new(delimiter, headings, rows)?;
    gaps::drop_empty_rows(&mut table)?;
    gaps::check_blank_lines(&mut table, &blank_lines)?;
    table.check_rows()?;
    labels::drop_labels(&mut table)?;
    table.check_header()?;
    table.note_header_of_numbers();
    gaps::note_empty_column(&mut table);
    table.notes.sort_by_key(|&(line, _)| line);
    Ok(table)
}

/// The table as an array with as many axes as the type has. A vector is one row or one column.
fn shape_for(table: &Table, data_type: &DataType) -> Result<Vec<usize>, Error> {
    let (rows, columns) = (table.rows.len(), table.columns.len());
    match axes(data_type) {
        0 if rows * columns == 1 => Ok(Vec::new()),
        1 if rows == 1 || columns == 1 => Ok(vec![rows * columns]),
        1 if let Some((place, cell)) = table.cells().find(|(_, cell)| cells::parse(cell, ',').is_none()) => {
            Err(not_a_number(table, place, cell))
        }
        1 => {
            let mut message = format!(
                "a {data_type} needs one row or one column, but there are {rows} rows of {columns} columns"
            );
            if table.delimiter == b',' && table.columns == (0..2) {
                message += "; if those are decimal commas, put `sep=;` on the first line";
            }
            if table.columns == (0..2) && rows::column(&table.rows, 0).all(cells::is_digits) {
                message += "; if the first column is an index, save without it";
            }
            Err(table.rows[1].error(table.columns.start + 1, message))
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
pub(crate) fn write(array: &Tensor, delimiter: char) -> Result<String, Error> {
    let width = match array.shape[..] {
        [] | [_] => 1,
        [rows, 0] if rows > 0 => {
            return Err(Error::Invalid(format!(
                "a table cannot hold {rows} empty rows; write .npy or .json"
            )));
        }
        [_, columns] => columns,
        _ => {
            let axes = array.shape.len();
            return Err(Error::Invalid(format!("a table cannot hold {axes} axes; write .npy or .json")));
        }
    };
    let mut text = String::new();
    for offset in 0..array.elements.view().count() {
        let end = if (offset + 1) % width == 0 { '\n' } else { delimiter };
        write!(text, "{}{end}", Number::at(array, offset)).expect("a string grows");
    }
    Ok(text)
}
