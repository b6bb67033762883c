//! Results as rows and columns, and the formats that they print in. In each, text stays text.

use std::borrow::Cow;
use std::io::{self, Write};

use serde_json::Value as Json;
use unicode_width::UnicodeWidthStr;

use crate::Value;
use crate::limits::deeper;

/// A cell wider than this does not widen its column, so that one long text cannot spread a table.
const WIDEST_COLUMN: usize = 60;

const PAGE: &str = "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n<title>krl results</title>\n<style>\n\
    :root { color-scheme: light dark; font: 15px system-ui, sans-serif }\n\
    table { border-collapse: collapse; margin: 1.5em }\n\
    th, td { padding: .3em .8em; border-bottom: 1px solid #8884; text-align: left; white-space: pre-wrap }\n\
    th { position: sticky; top: 0; background: Canvas }\n\
    td.number { text-align: right; font-variant-numeric: tabular-nums }\n</style>\n";

/// How a [`ResultTable`] is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum TableFormat {
    /// Aligned columns, for a terminal.
    #[default]
    Table,
    /// One JSON object a row.
    Jsonl,
    /// Comma-separated values, with a header.
    Csv,
    /// One self-contained page.
    Html,
    /// The number of rows.
    Count,
}

/// The results of a query, or some instances: named columns, and a row for each.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ResultTable {
    pub(super) columns: Vec<String>,
    pub(super) rows: Vec<Vec<Value>>,
}

impl ResultTable {
    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The rows, each with a value for every column. [`Value::Nil`] stands where there is none.
    pub fn rows(&self) -> &[Vec<Value>] {
        &self.rows
    }

    /// Writes the table.
    pub fn write(&self, format: TableFormat, mut output: impl Write) -> io::Result<()> {
        match format {
            TableFormat::Table => self.write_aligned(&mut output),
            TableFormat::Jsonl => self.objects().try_for_each(|object| writeln!(output, "{object}")),
            TableFormat::Csv => self.write_csv(&mut output),
            TableFormat::Html => self.write_html(&mut output),
            TableFormat::Count => writeln!(output, "{}", self.rows.len()),
        }
    }

    pub(super) fn objects(&self) -> impl Iterator<Item = Json> {
        self.rows
            .iter()
            .map(|row| Json::Object(self.columns.iter().cloned().zip(row.iter().map(json)).collect()))
    }

    fn write_aligned(&self, output: &mut dyn Write) -> io::Result<()> {
        let header: Vec<_> = self.columns.iter().map(|name| printable(name)).collect();
        let cells = |row: &Vec<Value>| row.iter().map(|value| printable(&text(value))).collect();
        let rows: Vec<Vec<_>> = self.rows.iter().map(cells).collect();
        let width = |column: usize| {
            let widths = rows.iter().chain([&header]).map(|row| row[column].width());
            widths.max().unwrap_or(0).min(WIDEST_COLUMN)
        };
        let widths: Vec<_> = (0..header.len()).map(width).collect();
        let is_numeric = |column: usize| {
            let mut values =
                self.rows.iter().map(|row| &row[column]).filter(|value| **value != Value::Nil).peekable();
            values.peek().is_some() && values.all(is_number)
        };
        let numeric: Vec<_> = (0..header.len()).map(is_numeric).collect();
        let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
        for row in [&header, &rule].into_iter().chain(&rows) {
            let mut line = String::new();
            for (column, cell) in row.iter().enumerate() {
                let padding = &" ".repeat(widths[column].saturating_sub(cell.width()));
                line.extend::<[&str; 3]>(if numeric[column] {
                    [padding, cell, "  "]
                } else {
                    [cell, padding, "  "]
                });
            }
            writeln!(output, "{}", line.trim_end())?;
        }
        Ok(())
    }

    fn write_csv(&self, output: &mut dyn Write) -> io::Result<()> {
        // Converting the writer's error with `?` would hide that a pipe was closed.
        let cause = |error: csv::Error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        };
        let mut writer = csv::Writer::from_writer(output);
        writer.write_record(self.columns.iter().map(|name| guarded(name.clone()))).map_err(cause)?;
        for row in &self.rows {
            writer.write_record(row.iter().map(csv_cell)).map_err(cause)?;
        }
        writer.flush()
    }

    fn write_html(&self, output: &mut dyn Write) -> io::Result<()> {
        write!(output, "{PAGE}<table>\n<tr>")?;
        self.columns.iter().try_for_each(|name| write!(output, "<th>{}</th>", html(name)))?;
        for row in &self.rows {
            write!(output, "</tr>\n<tr>")?;
            for value in row {
                let class = if is_number(value) { " class=\"number\"" } else { "" };
                write!(output, "<td{class}>{}</td>", html(&text(value)))?;
            }
        }
        writeln!(output, "</tr>\n</table>")
    }
}

fn is_number(value: &Value) -> bool {
    matches!(value, Value::Integer(_) | Value::Float(_))
}

fn text(value: &Value) -> String {
    match value {
        Value::Nil => String::new(),
        Value::List(elements) => elements.iter().map(Value::to_string).collect::<Vec<_>>().join("; "),
        _ => value.to_string(),
    }
}

pub(super) fn json(value: &Value) -> Json {
    match value {
        Value::Nil => Json::Null,
        Value::True => true.into(),
        Value::Integer(n) => (*n).into(),
        Value::Float(x) => (*x).into(),
        Value::List(elements) => deeper(|| elements.iter().map(json).collect()),
        _ => value.to_string().into(),
    }
}

fn csv_cell(value: &Value) -> String {
    let would_split = |element: &Value| element.to_string().contains([';', '|', ',', '[', '\n']);
    match value {
        _ if is_number(value) => value.to_string(),
        Value::List(elements) if elements.is_empty() || elements.iter().any(would_split) => {
            json(value).to_string()
        }
        _ => guarded(text(value)),
    }
}

/// Would a spreadsheet run this as a formula, were it not for any apostrophes before it?
fn is_formula(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// Text behind the apostrophe that keeps a spreadsheet from running it, if it needs one.
fn guarded(text: String) -> String {
    if is_formula(&text) { format!("'{text}") } else { text }
}

/// Undoes [`guarded`].
pub(super) fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
}

/// Text with escapes for the characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    let reorders = |c| matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || reorders(c) { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}

fn html(text: &str) -> Cow<'_, str> {
    let is_unprintable = |c: char| c.is_control() && !matches!(c, '\n' | '\t');
    if !text.contains(|c| matches!(c, '&' | '<' | '>') || is_unprintable(c)) {
        return text.into();
    }
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(is_unprintable, "\u{FFFD}")
        .into()
}
