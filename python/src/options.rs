//! Keyword arguments as the library's options.

use std::time::Duration;

use krl::{DateOrder, DecimalMark, ExportFormat, Limits, ReadOptions, Split};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::exception;

pub type Keywords<'py> = Bound<'py, PyDict>;

pub fn reading(keywords: Option<&Keywords<'_>>) -> PyResult<ReadOptions> {
    let mut options = ReadOptions::default();
    let ReadOptions { text, notation, .. } = &mut options;
    for (name, value) in keywords.into_iter().flatten() {
        match name.extract()? {
            "jobs" => text.jobs = value.extract()?,
            "encoding" => text.encoding = value.extract()?,
            "text_field" => text.text_field = value.extract()?,
            "tokenizer" => {
                text.tokenizer =
                    Some(value.extract::<&str>()?.parse().map_err(|error| exception(name.py(), &error))?)
            }
            "split" => {
                text.split =
                    choice(value.extract()?, &[("sentences", Split::Sentences), ("lines", Split::Lines)])?
            }
            "max_sentence" => text.max_sentence = value.extract()?,
            "max_steps" => text.max_steps = value.extract()?,
            "max_matches" => text.max_matches = value.extract()?,
            "dates" => {
                let orders = [("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)];
                notation.dates = Some(choice(value.extract()?, &orders)?);
            }
            "decimal" => {
                let marks = [("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];
                notation.decimal = Some(choice(value.extract()?, &marks)?);
            }
            "years_from" => notation.years_from = value.extract()?,
            name => return Err(PyTypeError::new_err(format!("unknown option '{name}'"))),
        }
    }
    Ok(options)
}

pub fn set_limits(limits: &mut Limits, keywords: Option<&Keywords<'_>>) -> PyResult<()> {
    for (name, value) in keywords.into_iter().flatten() {
        match name.extract()? {
            "seconds" => {
                let time = value.extract::<Option<f64>>()?.map(Duration::try_from_secs_f64).transpose();
                limits.time = time.map_err(|error| PyValueError::new_err(error.to_string()))?;
            }
            "steps" => limits.steps = value.extract()?,
            "results" => limits.results = value.extract()?,
            "recursion" => limits.recursion = value.extract()?,
            "cascade" => limits.cascade = value.extract()?,
            "chain" => limits.chain = value.extract()?,
            "firings" => limits.firings = value.extract()?,
            "length" => limits.length = value.extract()?,
            "memory" => limits.memory = value.extract()?,
            name => return Err(PyTypeError::new_err(format!("unknown limit '{name}'"))),
        }
    }
    Ok(())
}

pub fn export_format(name: &str) -> PyResult<ExportFormat> {
    use ExportFormat::*;
    choice(name, &[("krl", Krl), ("json", Json), ("jsonl", Jsonl), ("csv", Csv), ("dot", Dot)])
}

fn choice<T: Copy>(name: &str, known: &[(&str, T)]) -> PyResult<T> {
    known.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or_else(|| {
        let names: Vec<_> = known.iter().map(|entry| entry.0).collect();
        PyValueError::new_err(format!("'{name}' is not one of: {}", names.join(", ")))
    })
}
