//! Which slot each column of a table fills, and how its cells are spelled.
//!
//! One `31/01/2024` shows how a column's `03/04/2024` is meant, and one `12,5` what its `1.234` is.

use super::json;
use super::sheet::{Cell, Sheet, column_key, name_and_unit};
use crate::read::exports::{DecimalMark, Notation};
use crate::read::{Filler, Fillers, Shape, Slot, date, number};
use crate::store::{BuiltIn, Value};

/// What people put in a column of numbers or dates to say that there is none.
const NO_VALUE: &[&str] = &["n/a", "#n/a", "na", "nan", "null", "none", "-", "–", "—"];

const NUMBERS: &[BuiltIn] = &[BuiltIn::Number, BuiltIn::Integer];

/// A column that fills a slot.
pub struct Column<'s> {
    /// Its place in a row.
    pub index: usize,
    /// Its slot's place in the shape.
    pub place: usize,
    slot: &'s Slot,
    /// The unit that its header names, which a cell may repeat.
    unit: String,
    notation: Notation,
}

/// The place of the slot that a header names: exactly, or but for case, spacing and a unit.
pub fn slot_named(shape: &Shape, header: &str) -> Option<usize> {
    let alike = |name: &str| {
        let key = column_key(name);
        shape.slots.iter().position(|slot| !key.is_empty() && column_key(&slot.name) == key)
    };
    shape.position(header).or_else(|| alike(header)).or_else(|| alike(name_and_unit(header).0))
}

impl<'s> Column<'s> {
    pub fn new(sheet: &Sheet, index: usize, shape: &'s Shape, place: usize, given: &Notation) -> Self {
        let unit = name_and_unit(&sheet.columns[index]).1.trim().to_owned();
        let mut column = Column { index, place, slot: &shape.slots[place], unit, notation: *given };
        let texts = |column: &Self| {
            let cells = sheet.rows.iter().filter_map(|row| row.cells.as_ref().ok()?.get(index));
            let is_single = column.slot.collection.is_none();
            cells.filter_map(move |cell| match cell {
                Cell::Text(text) if is_single => Some(&**text),
                _ => None,
            })
        };
        if column.slot.takes(NUMBERS) && given.decimal.is_none() {
            column.notation.decimal =
                texts(&column).find_map(|text| number::mark_shown_by(column.without_unit(text)));
        }
        if column.slot.takes(&[BuiltIn::Date]) && given.dates.is_none() {
            // A column that shows both orders is no evidence for either.
            column.notation.dates = agreed(texts(&column).filter_map(date::order_shown_by));
        }
        column
    }

    fn without_unit<'t>(&self, text: &'t str) -> &'t str {
        text.strip_suffix(&self.unit).filter(|_| self.slot.takes(NUMBERS)).unwrap_or(text)
    }

    /// Adds the fillers of one of its cells.
    pub fn fill(&self, cell: &Cell, fillers: &mut Fillers) -> Result<(), String> {
        match cell {
            Cell::Text(text) if self.slot.collection.is_some() => {
                self.elements(text).iter().try_for_each(|cell| self.fill_one(cell, fillers))
            }
            Cell::List(cells) if self.slot.collection.is_some() => {
                cells.iter().try_for_each(|cell| self.fill_one(cell, fillers))
            }
            _ => self.fill_one(cell, fillers),
        }
    }

    /// The elements of a cell: a JSON array, or a list with the first of these separators that it has.
    fn elements(&self, text: &str) -> Box<[Cell]> {
        if let Some(Cell::List(cells)) =
            text.starts_with('[').then(|| serde_json::from_str(text).ok().map(json::cell)).flatten()
        {
            return cells;
        }
        // A comma may be part of a number or a date.
        let is_whole = self.slot.takes(&[BuiltIn::Number, BuiltIn::Integer, BuiltIn::Date])
            && self.slot.filler(text, &self.notation).is_ok();
        let separator = [';', '|', '\n'].into_iter().find(|&c| text.contains(c)).unwrap_or(if is_whole {
            ';'
        } else {
            ','
        });
        text.split(separator)
            .map(str::trim)
            .filter(|part| !part.is_empty())
            .map(|part| Cell::Text(part.into()))
            .collect()
    }

    fn fill_one(&self, cell: &Cell, fillers: &mut Fillers) -> Result<(), String> {
        let in_json = Notation { decimal: Some(DecimalMark::Point), ..self.notation };
        let filler = match cell {
            Cell::Empty => return Ok(()),
            Cell::Text(text) => match self.parse(text) {
                Err(_) if NO_VALUE.iter().any(|none| none.eq_ignore_ascii_case(text)) => return Ok(()),
                parsed => parsed?,
            },
            Cell::Number(text) => match number::parse(text, DecimalMark::Point) {
                Some(number) if self.slot.types.is_empty() => Filler::Pointer(number),
                _ => self.slot.filler(text, &in_json)?,
            },
            Cell::List(_) => {
                return Err(format!(
                    "{} is a list, which only a `SetOf` or `SequenceOf` slot takes",
                    self.slot.name
                ));
            }
            Cell::Nested => return Err(format!("{} is an object, which no slot takes", self.slot.name)),
        };
        if self.slot.collection.is_none() && fillers.last().is_some_and(|last| last.0 == self.place) {
            return Err(format!("it gives {} twice", self.slot.name));
        }
        fillers.push((self.place, filler));
        Ok(())
    }

    fn parse(&self, text: &str) -> Result<Filler, String> {
        let text = self.without_unit(text);
        let is_open =
            self.notation.decimal.is_none() && self.slot.takes(NUMBERS) && text.contains([',', '.']);
        if is_open && number::parse(text, DecimalMark::Point) != number::parse(text, DecimalMark::Comma) {
            return Err(self.slot.refusal(
                text,
                "is ambiguous; say which mark is the decimal one with `--decimal point` or `--decimal comma`",
            ));
        }
        self.slot.filler(text, &self.notation)
    }
}

/// Gives the columns that show no notation of their own that of the others, if those agree.
pub fn share_notation(columns: &mut [Column<'_>], separator: Option<u8>) {
    let dates = agreed(columns.iter().filter_map(|column| column.notation.dates));
    // Spreadsheets separate with semicolons where the comma is the decimal mark, so there it stays open.
    let usual = (separator != Some(b';')).then_some(DecimalMark::Point);
    let decimal = agreed(columns.iter().filter_map(|column| column.notation.decimal)).or(usual);
    for column in columns {
        column.notation.dates = column.notation.dates.or(dates);
        column.notation.decimal = column.notation.decimal.or(decimal);
    }
}

/// Does the last row say "Total" and, in some column, hold the sum of the rows above?
pub fn ends_in_totals(sheet: &Sheet, columns: &[Column<'_>]) -> bool {
    let Some((Ok(last), above)) = sheet.rows.split_last().map(|(last, above)| (&last.cells, above)) else {
        return false;
    };
    let says_total = |cell: &Cell| matches!(cell, Cell::Text(text) if ["total", "totals", "grandtotal", "sum"].contains(&column_key(text).as_str()));
    let is_sum = |column: &Column<'_>| {
        let number = |cells: &[Cell]| match cells.get(column.index)? {
            Cell::Text(text) => match column.parse(text).ok()? {
                Filler::Pointer(Value::Integer(n)) => Some(n as f64),
                Filler::Pointer(Value::Float(x)) => Some(x),
                _ => None,
            },
            _ => None,
        };
        let sum: f64 = above.iter().filter_map(|row| number(row.cells.as_ref().ok()?)).sum();
        number(last).is_some_and(|total| (total - sum).abs() <= 1e-9 * total.abs())
    };
    above.len() > 1
        && last.iter().find(|cell| **cell != Cell::Empty).is_some_and(says_total)
        && columns.iter().any(is_sum)
}

fn agreed<T: PartialEq>(mut shown: impl Iterator<Item = T>) -> Option<T> {
    shown.next().filter(|first| shown.all(|other| other == *first))
}
