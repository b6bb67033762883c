//! JSON as a table: an array of objects, objects one after another, or an object around such an array.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexSet;
use serde_json::{Deserializer, Value as Json};

use super::sheet::{Cell, Row, Sheet};
use crate::error::{Error, ErrorKind, Result, Source};

/// How many different keys the objects of one file may have.
const KEYS: usize = 1000;

/// Reads JSON or JSON Lines. `is_wanted` tells whether a key names a slot.
pub fn sheet(source: &Arc<Source>, is_wanted: &dyn Fn(&str) -> bool) -> Result<Sheet> {
    let mut reader = Reader { source, at: 0, columns: IndexSet::new(), rows: Vec::new() };
    while let Some(next) = reader.next_byte() {
        if next == b'[' {
            reader.array()?;
        } else {
            reader.record(is_wanted)?;
        }
    }
    let header = reader.rows.first().map(|row| row.bytes.clone()).unwrap_or_default();
    Ok(Sheet { columns: reader.columns.into_iter().collect(), header, rows: reader.rows, separator: None })
}

/// It steps over the outer array itself, since `serde_json` does not say where an element lies.
struct Reader<'s> {
    source: &'s Arc<Source>,
    at: usize,
    columns: IndexSet<String>,
    rows: Vec<Row>,
}

impl Reader<'_> {
    fn next_byte(&mut self) -> Option<u8> {
        let rest = self.source.text[self.at..].trim_start();
        self.at = self.source.text.len() - rest.len();
        rest.bytes().next()
    }

    fn array(&mut self) -> Result<()> {
        self.at += 1;
        while self.next_byte() != Some(b']') {
            let (value, bytes) = self.value()?;
            self.add_row(value, bytes);
            match self.next_byte() {
                Some(b',') => self.at += 1,
                Some(b']') => {}
                _ => return Err(self.fault(self.at, "expected `,` or `]`")),
            }
        }
        self.at += 1;
        Ok(())
    }

    fn record(&mut self, is_wanted: &dyn Fn(&str) -> bool) -> Result<()> {
        let start = self.at;
        let (value, bytes) = match self.value() {
            Ok(found) => found,
            // A line that was meant to be a whole object spoils only itself.
            Err(error) => {
                let line = self.source.text[start..].lines().next().unwrap_or("");
                let next = self.source.text[start + line.len()..].trim_start_matches('\n');
                if !line.starts_with('{')
                    || !(line.ends_with('}') || next.is_empty() || next.starts_with('{'))
                {
                    return Err(error);
                }
                self.at = start + line.len();
                self.rows.push(Row {
                    bytes: start..self.at,
                    cells: Err(error.diagnostics()[0].message().to_owned()),
                });
                return Ok(());
            }
        };
        let is_table =
            |value: &Json| value.as_array().is_some_and(|rows| rows.first().is_some_and(Json::is_object));
        let wrapper = value
            .as_object()
            .filter(|object| self.rows.is_empty() && !object.keys().any(|key| is_wanted(key)));
        match wrapper.and_then(|object| object.values().position(is_table)) {
            Some(place) => self.wrapped_array(bytes, place),
            None => {
                self.add_row(value, bytes);
                Ok(())
            }
        }
    }

    /// Reads the array that is the value at this place in a well-formed object.
    fn wrapped_array(&mut self, object: Range<usize>, place: usize) -> Result<()> {
        self.at = object.start + 1;
        for _ in 0..2 * place + 1 {
            self.value()?;
            self.next_byte();
            self.at += 1;
        }
        self.next_byte();
        self.array()?;
        self.at = object.end;
        Ok(())
    }

    fn value(&mut self) -> Result<(Json, Range<usize>)> {
        self.next_byte();
        let (start, rest) = (self.at, &self.source.text[self.at..]);
        let mut values = Deserializer::from_str(rest).into_iter();
        match values.next() {
            Some(Ok(value)) => {
                self.at += values.byte_offset();
                Ok((value, start..self.at))
            }
            Some(Err(error)) => Err(self.source.json_error(start, &error)),
            None => Err(self.fault(start, "the file ends too soon")),
        }
    }

    fn fault(&self, at: usize, cause: &str) -> Error {
        let at = self.source.text.floor_char_boundary(at);
        Error::of(ErrorKind::Syntax, format!("this is not JSON: {cause}")).at(self.source.place(at..at))
    }

    fn add_row(&mut self, value: Json, bytes: Range<usize>) {
        let Json::Object(object) = value else {
            return self.rows.push(Row { bytes, cells: Err("it is not an object".to_owned()) });
        };
        let mut cells = Vec::new();
        for (key, value) in object {
            // Where keys are data, a row would otherwise be as long as all the rows before it.
            if self.columns.len() >= KEYS && !self.columns.contains(&key) {
                let fault = format!("the objects have more than {} different keys", KEYS);
                return self.rows.push(Row { bytes, cells: Err(fault) });
            }
            let column = self.columns.insert_full(key).0;
            cells.resize(cells.len().max(column + 1), Cell::Empty);
            cells[column] = cell(value);
        }
        self.rows.push(Row { bytes, cells: Ok(cells) });
    }
}

pub fn cell(value: Json) -> Cell {
    match value {
        Json::Null => Cell::Empty,
        Json::String(text) if text.trim().is_empty() => Cell::Empty,
        Json::String(text) => Cell::Text(text.into()),
        Json::Bool(truth) => Cell::Text(truth.to_string().into()),
        Json::Number(number) => Cell::Number(number.to_string().into()),
        Json::Array(elements) => Cell::List(elements.into_iter().map(cell).collect()),
        // As `krl export` writes a unit.
        Json::Object(mut object) if object.len() == 1 => object.remove("unit").map_or(Cell::Nested, cell),
        Json::Object(_) => Cell::Nested,
    }
}
