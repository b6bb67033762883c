//! Writes the knowledge base for other programs. Only `.krl` holds all of it; the other formats
//! hold the frames: what each unit is, and what fills its slots.

use std::io::Write;

use serde_json::{Map, Value as Json, json};

use super::query::{self, contents, kinds, stored};
use super::{ResultTable, TableFormat, dot, table};
use crate::Value;
use crate::align;
use crate::error::{Error, Result};
use crate::lisp::Interpreter;
use crate::read::aliases;
use crate::store::{Description, UnitId};
use crate::syntax::print;

/// What [`Runtime::export`](crate::Runtime::export) writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum ExportFormat {
    /// Units, functions and rules, as text that loads back.
    #[default]
    Krl,
    /// An array with an object for each unit.
    Json,
    /// The same objects, one a line.
    Jsonl,
    /// A row for each filler or, for one prototype, for each instance.
    Csv,
    /// A graph for Graphviz.
    Dot,
}

/// Writes every unit, or the instances of one prototype.
pub fn export(
    lisp: &mut Interpreter,
    format: ExportFormat,
    prototype: Option<UnitId>,
    output: &mut dyn Write,
) -> Result<()> {
    let units = match prototype {
        Some(prototype) => align::individuals_of(lisp, prototype)?,
        None => lisp.store.units(),
    };
    match (format, prototype) {
        (ExportFormat::Krl, _) => {
            write_krl(lisp, &units, prototype.is_none(), output).map_err(Error::from_output)
        }
        (ExportFormat::Dot, _) => dot::write(&lisp.store, &units, output).map_err(Error::from_output),
        (ExportFormat::Csv, None) => {
            facts(lisp, &units)?.write(TableFormat::Csv, output).map_err(Error::from_output)
        }
        (_, None) => write_objects(units.iter().map(|&unit| object(lisp, unit)), format, output),
        (_, Some(prototype)) => {
            let table = query::instances(lisp, &[prototype], &units)?;
            match format {
                ExportFormat::Csv => table.write(TableFormat::Csv, output).map_err(Error::from_output),
                _ => write_objects(table.objects().map(Ok), format, output),
            }
        }
    }
}

fn write_krl(
    lisp: &Interpreter,
    units: &[UnitId],
    is_whole: bool,
    output: &mut dyn Write,
) -> std::io::Result<()> {
    let units = units.iter().map(|&unit| print::unit(&lisp.store, unit));
    let definitions = if is_whole { lisp.definitions() } else { Vec::new() };
    for (index, text) in units.chain(definitions).enumerate() {
        writeln!(output, "{}{text}", if index > 0 { "\n" } else { "" })?;
    }
    Ok(())
}

fn write_objects(
    objects: impl Iterator<Item = Result<Json>>,
    format: ExportFormat,
    output: &mut dyn Write,
) -> Result<()> {
    let is_array = format == ExportFormat::Json;
    let mut is_first = true;
    for object in objects {
        match is_array {
            true => write!(output, "{}\n  {}", if is_first { "[" } else { "," }, object?),
            false => writeln!(output, "{}", object?),
        }
        .map_err(Error::from_output)?;
        is_first = false;
    }
    match is_array {
        true => writeln!(output, "{}", if is_first { "[]" } else { "\n]" }).map_err(Error::from_output),
        false => Ok(()),
    }
}

fn object(lisp: &Interpreter, unit: UnitId) -> Result<Json> {
    let store = &lisp.store;
    let mut is = Map::new();
    for kind in kinds(store, unit).chain(store.parents(unit)) {
        is.insert(store.name(kind).to_owned(), json!({}));
    }
    for (kind, filler) in stored(store, unit) {
        is[store.name(kind)][store.spelling(store.label(filler))] = linked_json(&contents(lisp, filler)?);
    }
    let slot = |&anchor| {
        let description = print::description(store, &Description::new(store.description(anchor).terms));
        (store.spelling(store.label(anchor)).to_owned(), Json::from(description))
    };
    Ok(json!({
        "name": store.name(unit),
        "prototype": store.is_prototype(unit),
        "aliases": aliases(store, unit).collect::<Vec<_>>(),
        "is": is,
        "slots": store.slots(unit).iter().map(slot).collect::<Map<_, _>>(),
        "krl": print::unit(store, unit),
    }))
}

/// A filler in JSON, with a unit told apart from a string.
fn linked_json(value: &Value) -> Json {
    match value {
        Value::Unit(name) => json!({ "unit": name }),
        Value::List(elements) => crate::limits::deeper(|| elements.iter().map(linked_json).collect()),
        _ => table::json(value),
    }
}

/// A row for each perspective, filler and element.
fn facts(lisp: &Interpreter, units: &[UnitId]) -> Result<ResultTable> {
    let store = &lisp.store;
    let mut table = ResultTable::default();
    table.columns.extend(["self", "prototype", "slot", "value"].map(String::from));
    for &unit in units {
        let named = |unit| Value::Unit(store.name(unit).to_owned());
        let before = table.rows.len();
        table.rows.extend(
            kinds(store, unit)
                .chain(store.parents(unit))
                .map(|kind| vec![named(unit), named(kind), Value::Nil, Value::Nil]),
        );
        if table.rows.len() == before {
            table.rows.push(vec![named(unit), Value::Nil, Value::Nil, Value::Nil]);
        }
        for (kind, filler) in stored(store, unit) {
            let values = match contents(lisp, filler)? {
                Value::List(elements) => elements,
                value => vec![value],
            };
            let slot = store.spelling(store.label(filler));
            table
                .rows
                .extend(values.into_iter().map(|value| vec![named(unit), named(kind), slot.into(), value]));
        }
    }
    Ok(table)
}
