//! A table as people save it, reduced to named columns and rows of cells. The prototype's slots tell
//! the header from any title above it, and so also which separator is the real one.

use std::ops::Range;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use super::table::unguarded;
use crate::error::{Error, ErrorKind, Result, Source};

const SEPARATORS: [u8; 4] = *b",;\t|";

/// How many rows may stand above the header.
const TITLE_ROWS: usize = 50;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Cell {
    #[default]
    Empty,
    Text(Box<str>),
    /// A number of JSON's, as that writes it.
    Number(Box<str>),
    List(Box<[Cell]>),
    /// A JSON object, which no slot can take.
    Nested,
}

pub struct Row {
    pub bytes: Range<usize>,
    /// Or what is wrong with it. It may lack its last columns.
    pub cells: Result<Vec<Cell>, String>,
}

#[derive(Default)]
pub struct Sheet {
    pub columns: Vec<String>,
    /// Where the columns are named.
    pub header: Range<usize>,
    pub rows: Vec<Row>,
    /// There is none in JSON.
    pub separator: Option<u8>,
}

/// What headers are compared by: `Unit Price`, `unit_price` and `unitPrice` are the same.
pub fn column_key(name: &str) -> String {
    name.nfkc().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A header's name and the unit in brackets after it, as in `Weight (kg)`.
pub fn name_and_unit(header: &str) -> (&str, &str) {
    let bracketed =
        header.trim_end().strip_suffix([')', ']', '）']).and_then(|rest| rest.rsplit_once(['(', '[', '（']));
    bracketed.unwrap_or((header, ""))
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

/// Reads delimited text. `is_wanted` tells whether a header names a slot.
pub fn delimited(source: &Arc<Source>, is_wanted: &dyn Fn(&str) -> bool) -> Result<Sheet> {
    let text = source.text.as_str();
    let (separator, titles) = find_header(text, is_wanted);
    let mut reader = reader(text, separator);
    let mut record = csv::StringRecord::new();
    let mut sheet = Sheet { separator: Some(separator), ..Sheet::default() };
    for number in 0.. {
        let start = reader.position().byte() as usize;
        let unreadable =
            |error| Error::of(ErrorKind::Syntax, format!("cannot read `{}`: {error}", source.name));
        if !reader.read_record(&mut record).map_err(unreadable)? {
            break;
        }
        let written = text[start..reader.position().byte() as usize].trim_start_matches('\n');
        let start = reader.position().byte() as usize - written.len();
        let bytes = start..start + written.trim_end_matches('\n').len();
        if number == titles {
            (sheet.columns, sheet.header) =
                (record.iter().map(|name| unquoted(name).to_owned()).collect(), bytes);
        } else if number > titles && !sheet.is_padding(&record) {
            sheet.rows.push(Row { bytes, cells: sheet.cells(&record, written) });
        }
    }
    sheet.refuse_long_rows(separator);
    Ok(sheet)
}

/// The separator and the number of the row with which the most slots are named.
fn find_header(text: &str, is_wanted: &dyn Fn(&str) -> bool) -> (u8, usize) {
    let rows = SEPARATORS.into_iter().flat_map(|separator| {
        let records = reader(text, separator).into_records().take(TITLE_ROWS).map_while(Result::ok);
        records.enumerate().map(move |(number, record)| {
            let named = record.iter().filter(|name| is_wanted(unquoted(name))).count();
            // Where no slot is named, the error should show the likeliest header.
            let width = if named == 0 { record.len() } else { 0 };
            (std::cmp::Reverse((named, width)), number, std::cmp::Reverse(record.len()), separator)
        })
    });
    rows.min_by_key(|row| (row.0, row.1, row.2)).map_or((b',', 0), |row| (row.3, row.1))
}

/// A field without the space around it, nor the quotes that a space before them hid from the reader.
fn unquoted(field: &str) -> &str {
    let trimmed = field.trim_matches(|c: char| c.is_whitespace() || c == '\0');
    let inner = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|_| field.starts_with(' ')).unwrap_or(trimmed)
}

impl Sheet {
    /// Is this an empty row, or the header again?
    fn is_padding(&self, record: &csv::StringRecord) -> bool {
        record.iter().all(|field| unquoted(field).is_empty())
            || record.len() > 1 && record.iter().map(unquoted).eq(&self.columns)
    }

    fn cells(&self, record: &csv::StringRecord, written: &str) -> Result<Vec<Cell>, String> {
        let cell = |field| match unguarded(unquoted(field)) {
            "" => Cell::Empty,
            text => Cell::Text(text.replace('\u{A0}', " ").into()),
        };
        let cells: Vec<_> = record.iter().map(cell).collect();
        let named = self.columns.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        if record.iter().any(|field| field.contains('\n')) && written.matches('"').count() % 2 == 1 {
            Err("a quote is opened and never closed".to_owned())
        } else if cells.len() < named {
            Err(format!("it has only {} of the header's {named} fields", cells.len()))
        } else {
            Ok(cells)
        }
    }

    /// A field too many has shifted the others, even if the last is empty, unless every row has it.
    fn refuse_long_rows(&mut self, separator: u8) {
        let width = self.columns.len();
        let shortest = self.rows.iter().filter_map(|row| row.cells.as_ref().ok().map(Vec::len)).min();
        for row in &mut self.rows {
            if let Ok(cells) = &row.cells
                && cells.len() > width
                && (Some(cells.len()) > shortest || cells[width..].iter().any(|cell| *cell != Cell::Empty))
            {
                let (count, separator) = (cells.len(), char::from(separator).escape_default());
                row.cells = Err(format!(
                    "it has {count} fields, and the header {width}; a field that holds `{separator}` needs quotes"
                ));
            }
        }
    }
}
