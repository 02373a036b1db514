//! Blank lines and rows of empty cells, which are either spacing or missing values.

use super::cells::is_double;
use super::layout::Table;

use crate::{Error, Place};

const ADVICE: &str = "write NaN for a missing value, or remove the line";

/// Drops the rows of empty cells around the data. One that may be a row of missing values is an error.
pub(super) fn drop_empty_rows(table: &mut Table) -> Result<(), Error> {
    let (rows, width) = (&table.rows, table.columns.end);
    let first = rows.iter().position(|row| !row.is_empty()).unwrap_or_default();
    let last = rows.iter().rposition(|row| !row.is_empty()).unwrap_or_default();
    let has_header = table.header().is_some();
    // Spreadsheets pad the end with such rows. pandas writes them only under a header, and in columns of doubles.
    let has_numbered_header = !has_header && rows[first].is_numbered();
    let values = &rows[first + usize::from(has_numbered_header)..=last];
    let are_doubles = values.iter().all(|row| row.cells().all(is_double));
    let may_end_with_missing = (has_header || has_numbered_header) && are_doubles;
    for (at, row) in rows.iter().enumerate().filter(|(_, row)| row.is_empty()) {
        if row.width() == 1 && width == 1 {
            return Err(row.error(0, format!("the cell is empty; {ADVICE}")));
        }
        let is_spacing = (at < first && !has_header) || (at > last && !may_end_with_missing);
        if !is_spacing {
            return Err(row.error(0, format!("every cell of the row is empty; {ADVICE}")));
        }
        table.notes.push((row.line, "skipped, as every cell is empty; write NaN for missing values".into()));
    }
    table.rows.retain(|row| !row.is_empty());
    Ok(())
}

/// A delimiter at the end of every line may be a column of missing values.
pub(super) fn note_empty_column(table: &mut Table) {
    let width = table.columns.end;
    if table.header().is_none() && table.rows.iter().all(|row| row.width() > width) {
        let note =
            format!("column {} is skipped, as every cell is empty; write NaN for missing values", width + 1);
        table.notes.push((table.rows[0].line, note));
    }
}

/// In a single column, a blank line is how a spreadsheet writes an empty cell.
pub(super) fn check_blank_lines(table: &mut Table, blank_lines: &[usize]) -> Result<(), Error> {
    if table.rows.iter().any(|row| row.width() > 1) {
        return Ok(());
    }
    let start = table.headings.last().unwrap_or(&table.rows[0]).line;
    let end = table.rows.last().map_or(start, |row| row.line);
    if let Some(&line) = blank_lines.iter().find(|line| (start..end).contains(line)) {
        let message = format!("a blank line in a single column may be an empty cell; {ADVICE}");
        return Err(Error::At(Place { line, column: 1 }, message));
    }
    if table.headings.is_empty() && blank_lines.first() == Some(&1) {
        table.notes.push((1, "skipped as a blank line; write NaN for a missing value".into()));
    }
    Ok(())
}
