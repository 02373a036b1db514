//! The columns that label the rows, such as pandas' index and R's row names, and are not data.

use super::cells::{complaint, count_from, is_digits, is_label};
use super::layout::Table;
use super::rows::{Quoted, Row, column};
use crate::Error;

/// Leaves the labels out of the table's columns, and notes a column that only may be labels.
pub(super) fn drop_labels(table: &mut Table) -> Result<(), Error> {
    let count = match table.headings.last() {
        _ if table.columns.len() == 1 => 0,
        Some(last) if last.width() + 1 == table.columns.end && is_r_header(table, last)? => 1,
        _ if let Some(header) = table.header() => count_under(header, table)?,
        _ => usize::from(has_quoted_labels(&table.rows)),
    };
    let line = table.rows[0].line;
    match count {
        0 if may_have_labels(table) => {
            table.notes.push((line, "column 1 is read as data, though it may be row labels".into()));
        }
        0 => {}
        1 => table.notes.push((line, "column 1 is dropped, as it is an index of row labels".into())),
        _ => table
            .notes
            .push((line, format!("columns 1 to {count} are dropped, as they are an index of row labels"))),
    }
    table.columns.start = count;
    if count > 0 {
        note_summaries(table);
    }
    Ok(())
}

/// Its label was all that told such a row from the others.
fn note_summaries(table: &mut Table) {
    const SUMMARIES: [&str; 6] = ["total", "grand total", "sum", "all", "mean", "average"];
    for row in &table.rows {
        let label = row.cell(0);
        if SUMMARIES.iter().any(|summary| summary.eq_ignore_ascii_case(label)) {
            table
                .notes
                .push((row.line, format!("`{label}` is read as data, though it may sum up the other rows")));
        }
    }
}

/// Whether a heading that is one cell short leaves out the row labels, as R's `write.table` does.
fn is_r_header(table: &Table, heading: &Row) -> Result<bool, Error> {
    let rows = &table.rows;
    // One cell, or any number of words, may be a title.
    let has_several_cells = heading.width() > 1;
    let is_named = has_several_cells && column(rows, 0).all(is_label);
    let is_numbered = has_several_cells && table.delimiter == b'\t' && column(rows, 0).all(is_digits);
    if has_quoted_labels(rows) || is_named || is_numbered {
        return Ok(true);
    }
    if table.delimiter.is_ascii_whitespace() && rows.len() > 1 && counts_rows(rows) {
        let line = heading.line;
        let message = format!(
            "this column has no name on line {line}, so it may be row labels; remove it, or remove that line to keep it"
        );
        return Err(rows[0].error(0, message));
    }
    Ok(false)
}

/// How many columns at the start have no name in the header, or hold only names or dates.
fn count_under(header: &Row, table: &Table) -> Result<usize, Error> {
    // pandas makes up this name when it reads an index as data.
    let is_unnamed = |at: usize| header.cell(at).is_empty() || header.cell(at).starts_with("Unnamed: 0");
    let holds_labels = |&at: &usize| is_unnamed(at) || column(&table.rows, at).all(is_label);
    let count = (0..table.columns.end - 1).take_while(holds_labels).count();
    if count == 0 {
        return Ok(0);
    }
    // A label with no values passes for a heading.
    if let Some(row) = table.headings.iter().find(|row| row.line > header.line && row.filled_width() <= count)
    {
        return Err(row.error(count, complaint("")));
    }
    let first = &table.rows[0];
    if first.cell(0).is_empty() && column(&table.rows, 0).any(|label| !label.is_empty()) {
        return Err(
            first.error(0, "this row has no label, so it may be a second header; remove it or label it")
        );
    }
    Ok(count)
}

/// R quotes its row labels, and nothing else in a row of numbers.
fn has_quoted_labels(rows: &[Row]) -> bool {
    rows.iter().all(|row| row.quoted == Quoted::FirstButNotAll && !is_decimal(row.cell(0)))
}

/// Such as `1,5` or `1,234.5`, which need quotes among commas.
fn is_decimal(cell: &str) -> bool {
    cell.contains([',', '.']) && !is_label(cell)
}

fn counts_rows(rows: &[Row]) -> bool {
    count_from(0, column(rows, 0)) || count_from(1, column(rows, 0))
}

/// An index of integers that has a name, or that lacks quotes, looks like any other column.
fn may_have_labels(table: &Table) -> bool {
    let (rows, width) = (&table.rows, table.columns.end);
    let lacks_a_name = table.headings.last().is_some_and(|last| last.width() + 1 == width);
    let is_called_an_index =
        table.header().is_some_and(|header| ["id", "index"].contains(&&*header.cell(0).to_lowercase()));
    let is_counter = rows.len() > 2 && counts_rows(rows);
    width > 1 && (is_called_an_index || is_counter || (lacks_a_name && column(rows, 0).all(is_digits)))
}
