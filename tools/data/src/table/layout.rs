//! Finds the rectangle of data in a CSV file: its delimiter, and the headings and blank lines around it.

use super::cells::looks_like_data;
use crate::{Error, Place};
use csv::{ReaderBuilder, StringRecord, Trim};

pub(super) struct Table {
    pub(super) delimiter: u8,
    /// At least one.
    pub(super) rows: Vec<Row>,
    pub(super) width: usize,
    pub(super) notes: Vec<(usize, String)>,
}

pub(super) struct Row {
    pub(super) line: usize,
    cells: StringRecord,
}

impl Row {
    fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(unquoted)
    }

    /// How many cells it has, up to the last that is not empty.
    fn filled_width(&self) -> usize {
        self.cells().enumerate().filter(|(_, cell)| !cell.is_empty()).last().map_or(0, |(at, _)| at + 1)
    }

    /// Words are not columns, so where spaces delimit, a title may hold numbers.
    fn is_heading(&self, delimiter: u8) -> bool {
        let considered = if delimiter == b' ' { 1 } else { self.cells.len() };
        !self.cells().take(considered).any(looks_like_data)
    }

    fn error(&self, column: usize, message: impl Into<String>) -> Error {
        Error::At(Place { line: self.line, column }, message.into())
    }
}

/// `csv` sees a quote only at the very start of a cell, and not after `, `.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

impl Table {
    pub(super) fn find(text: &str) -> Result<Self, Error> {
        let declared = declared_delimiter(text);
        let delimiter = declared.unwrap_or_else(|| likely_delimiter(text));
        let mut rows = split(text, delimiter)?;
        let first = rows.iter().position(|row| !row.is_heading(delimiter));
        let first = first.ok_or_else(|| Error::Invalid("the file holds no numbers".into()))?;
        // Empty rows just above the numbers belong with them: in a single column they are missing values.
        let first = rows[..first].iter().rposition(|row| row.filled_width() > 0).map_or(0, |last| last + 1);
        let mut headings: Vec<_> = rows.drain(..first).skip(declared.is_some().into()).collect();
        headings.retain(|row| row.filled_width() > 0);
        let notes = headings.iter().map(|row| (row.line, "skipped as a heading".to_owned())).collect();
        let width = rows.iter().map(Row::filled_width).max().unwrap_or_default();
        let mut table = Self { delimiter, rows, width, notes };
        table.drop_blank_rows()?;
        table.check_rows()?;
        if let Some(header) = headings.last().filter(|_| delimiter != b' ') {
            table.check_header(header)?;
        } else {
            table.note_numbered_columns();
        }
        Ok(table)
    }

    /// The cells, row by row.
    pub(super) fn cells(&self) -> impl Iterator<Item = (Place, &str)> {
        self.rows
            .iter()
            .flat_map(|row| (1..=self.width).map(|column| Place { line: row.line, column }).zip(row.cells()))
    }

    fn drop_blank_rows(&mut self) -> Result<(), Error> {
        while self.rows.pop_if(|row| row.filled_width() == 0).is_some() {}
        for blank in self.rows.iter().filter(|row| row.filled_width() == 0) {
            if self.width == 1 {
                // As pandas writes a missing value in a single column.
                return Err(blank.error(1, super::cells::complaint("")));
            }
            self.notes.push((blank.line, "skipped, as every cell is empty".into()));
        }
        self.rows.retain(|row| row.filled_width() > 0);
        Ok(())
    }

    fn check_rows(&self) -> Result<(), Error> {
        // Empty cells beyond the data are only a delimiter at the end of the line.
        let width_of = |row: &Row| row.cells.len().min(self.width);
        let (first, expected) = (self.rows[0].line, width_of(&self.rows[0]));
        let Some(row) = self.rows.iter().find(|row| width_of(row) != expected) else { return Ok(()) };
        let found = width_of(row);
        Err(row.error(
            found.min(expected) + 1,
            format!("ragged row: it has {found} cells, and line {first} has {expected}"),
        ))
    }

    /// A heading of one cell may be a title, and says nothing about the columns.
    fn check_header(&self, header: &Row) -> Result<(), Error> {
        let (names, width) = (header.filled_width(), self.width);
        if names > 1 && names != width {
            let message =
                format!("the header on line {} has {names} cells, and the rows have {width}", header.line);
            Err(self.rows[0].error(names.min(width) + 1, message))
        } else if names > 1 && header.cells().next() == Some("") {
            Err(header.error(1, "this column has no name, so it may be row labels; remove it or name it"))
        } else {
            Ok(())
        }
    }

    /// pandas heads unnamed columns with their numbers.
    fn note_numbered_columns(&mut self) {
        let first = &self.rows[0];
        let is_numbered = first.cells().enumerate().all(|(column, cell)| cell == column.to_string());
        if is_numbered && self.rows.iter().skip(1).flat_map(Row::cells).any(|cell| cell.contains('.')) {
            self.notes.push((
                first.line,
                "read as data, though it may be a header that numbers the columns".into(),
            ));
        }
    }
}

/// Spreadsheets read and write a first line such as `sep=;`.
fn declared_delimiter(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches('"').strip_prefix("sep=")?.as_bytes() {
        &[delimiter] => Some(delimiter),
        _ => None,
    }
}

/// Goes by the last line of numbers, because a title may hold any punctuation. A comma is a delimiter only
/// if nothing that cannot be part of a number is.
fn likely_delimiter(text: &str) -> u8 {
    let is_numbers = |line: &&str| {
        line.split([',', ';', '\t', '|', ' ', '"']).find(|it| !it.is_empty()).is_some_and(looks_like_data)
    };
    let line = text.lines().rfind(is_numbers).unwrap_or_default();
    let outside_quotes: Vec<_> = line.trim().split('"').step_by(2).collect();
    let unquoted = outside_quotes.join("0").replace(",\t", ",");
    [b';', b'\t', b'|', b',', b' ']
        .into_iter()
        .find(|delimiter| unquoted.as_bytes().contains(delimiter))
        .unwrap_or(b',')
}

/// The rows, but for blank lines and comments.
fn split(text: &str, delimiter: u8) -> Result<Vec<Row>, Error> {
    // `csv` counts the blank lines before a record as part of it, so they go first and the numbers stay here.
    let (mut kept, mut line_numbers) = (String::new(), Vec::new());
    for (line, number) in
        text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty() && !line.starts_with("# "))
    {
        match delimiter {
            b' ' => kept += &line.split_whitespace().collect::<Vec<_>>().join(" "),
            _ => kept += line,
        }
        kept.push('\n');
        line_numbers.push(number);
    }
    let mut options = ReaderBuilder::new();
    options.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    let row = |record: csv::Result<StringRecord>| {
        let cells = record.map_err(|error| Error::Invalid(error.to_string()))?;
        let line = line_numbers[cells.position().map_or(0, |start| start.line() as usize - 1)];
        Ok(Row { line, cells })
    };
    options.from_reader(kept.as_bytes()).into_records().map(row).collect()
}
