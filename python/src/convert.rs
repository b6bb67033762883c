//! Values, errors and reports, between Rust and Python.

use std::ffi::CString;

use krl::{Diagnostic, ErrorKind, Reason, Report, Value};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyFrozenSet, PyList, PySet, PyString, PyTuple};
use serde_json::Value as Json;

/// How deep Python's containers may nest. One that holds itself passes it.
const NESTING: usize = 100;

/// Something that `krl._data` defines.
macro_rules! data {
    ($py:expr, $name:literal) => {{
        static FOUND: pyo3::sync::PyOnceLock<Py<PyAny>> = pyo3::sync::PyOnceLock::new();
        FOUND.import($py, "krl._data", $name)?
    }};
}
pub(crate) use data;

/// A description, a function, or anything else that only its runtime can look into.
#[pyclass(frozen, eq, module = "krl")]
#[derive(PartialEq)]
pub struct Opaque(Value);

#[pymethods]
impl Opaque {
    fn __repr__(&self) -> String {
        self.0.to_string()
    }
}

pub fn deeper(depth: usize) -> PyResult<usize> {
    if depth < NESTING {
        Ok(depth + 1)
    } else {
        Err(PyValueError::new_err(format!("more than {NESTING} levels of nesting")))
    }
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Nil => Ok(py.None().into_bound(py)),
        Value::True => true.into_bound_py_any(py),
        Value::Integer(n) => n.into_bound_py_any(py),
        Value::Float(x) => x.into_bound_py_any(py),
        Value::String(text) => text.into_bound_py_any(py),
        Value::Atom(name) => data!(py, "Atom").call1((name,)),
        Value::Unit(name) => unit(py, name),
        Value::List(elements) => all_to_python(py, elements)?.into_bound_py_any(py),
        _ => Opaque(value.clone()).into_bound_py_any(py),
    }
}

pub fn all_to_python<'py>(py: Python<'py>, values: &[Value]) -> PyResult<Vec<Bound<'py, PyAny>>> {
    values.iter().map(|value| to_python(py, value)).collect()
}

pub fn unit<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    data!(py, "Unit").call1((name,))
}

pub fn units<'py>(py: Python<'py>, names: &[String]) -> PyResult<Vec<Bound<'py, PyAny>>> {
    names.iter().map(|name| unit(py, name)).collect()
}

pub fn dict<'a, 'py>(
    py: Python<'py>,
    fields: impl Iterator<Item = (&'a str, &'a Value)>,
) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    for (name, value) in fields {
        dict.set_item(name, to_python(py, value)?)?;
    }
    Ok(dict)
}

pub fn to_value(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    value_within(object, 0)
}

fn value_within(object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Value> {
    let py = object.py();
    Ok(if object.is_none() {
        Value::Nil
    } else if let Ok(truth) = object.cast::<PyBool>() {
        truth.is_true().into()
    } else if object.is_instance_of::<PyFloat>() {
        Value::Float(object.extract()?)
    } else if object.is_instance(data!(py, "Unit"))? {
        Value::Unit(object.extract()?)
    } else if object.is_instance(data!(py, "Atom"))? {
        Value::Atom(object.extract()?)
    } else if object.is_instance_of::<PyString>() {
        Value::String(object.extract()?)
    } else if object.is_instance_of::<pyo3::types::PyInt>() {
        Value::Integer(object.extract()?)
    } else if let Ok(opaque) = object.cast::<Opaque>() {
        opaque.get().0.clone()
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        let depth = deeper(depth)?;
        Value::List(
            object.try_iter()?.map(|element| value_within(&element?, depth)).collect::<PyResult<_>>()?,
        )
    } else {
        value_within(&data!(py, "simpler").call1((object,))?, deeper(depth)?)?
    })
}

/// A dictionary or a dataclass, as `Runtime::put` takes it.
pub fn to_frame(object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Json> {
    let depth = deeper(depth)?;
    if let Ok(fields) = data!(object.py(), "fields_of").call1((object,))?.cast::<PyDict>() {
        return fields
            .iter()
            .map(|(name, value)| Ok((name.extract::<String>()?, to_frame(&value, depth)?)))
            .collect();
    }
    if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        return object.try_iter()?.map(|element| to_frame(&element?, depth)).collect();
    }
    match to_value(object)? {
        _ if object.is_instance_of::<PyBool>() => Ok(object.is_truthy()?.into()),
        Value::Float(x) if !x.is_finite() => {
            Err(PyValueError::new_err(format!("{x} is not a finite number")))
        }
        Value::Opaque(_) => Err(PyTypeError::new_err("an Opaque cannot be a field; use describe()")),
        value => serde_json::to_value(value).map_err(bad_json),
    }
}

pub fn is_set(object: &Bound<'_, PyAny>) -> bool {
    object.is_instance_of::<PySet>() || object.is_instance_of::<PyFrozenSet>()
}

pub fn bad_json(error: serde_json::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub fn exception(py: Python<'_>, error: &krl::Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Syntax => "ParseError",
        ErrorKind::Name => "NamingError",
        ErrorKind::Conflict => "ConflictError",
        ErrorKind::Limit => "LimitError",
        ErrorKind::Io | ErrorKind::OutputClosed => "FileError",
        ErrorKind::Interrupted => "Interrupted",
        _ => "EvaluationError",
    };
    let made = || {
        let diagnostics: Vec<_> =
            error.diagnostics().iter().map(|found| diagnostic(py, found)).collect::<PyResult<_>>()?;
        py.import("krl._data")?.getattr(class)?.call1((error.to_string(), diagnostics))
    };
    made().map_or_else(|failure| failure, PyErr::from_value)
}

fn diagnostic<'py>(py: Python<'py>, found: &Diagnostic) -> PyResult<Bound<'py, PyAny>> {
    let place = found.place();
    let (file, line, column) =
        (place.map(|at| at.file()), place.map(|at| at.line()), place.map(|at| at.column()));
    data!(py, "Diagnostic").call1((found.message(), file, line, column, found.help()))
}

pub fn warn(py: Python<'_>, warnings: &[Diagnostic]) -> PyResult<()> {
    warnings.iter().try_for_each(|warning| {
        let text =
            CString::new(warning.to_string().trim_start_matches("warning: ").replace('\0', "\u{FFFD}"))?;
        PyErr::warn(py, data!(py, "RuleWarning"), &text, 1)
    })
}

pub fn reason<'py>(py: Python<'py>, step: &Reason) -> PyResult<Bound<'py, PyAny>> {
    let kind = serde_json::to_value(step.kind).map_err(bad_json)?;
    let because: Vec<_> = step.because.iter().map(|inner| reason(py, inner)).collect::<PyResult<_>>()?;
    let (start, end) = step.span.map(|[start, end]| (start, end)).unzip();
    let fields = (
        kind.as_str(),
        &step.text,
        &step.file,
        step.line,
        start,
        end,
        &step.sentence,
        because,
        step.to_string(),
    );
    data!(py, "Reason").call1(fields)
}

pub fn report<'py>(py: Python<'py>, report: &Report) -> PyResult<Bound<'py, PyAny>> {
    warn(py, &report.warnings)?;
    let set_aside = report.set_aside.iter().map(|aside| {
        let (start, end) = aside.span.as_ref().map(|span| (span.start, span.end)).unzip();
        data!(py, "SetAside").call1((
            &aside.prototype,
            &aside.document,
            aside.line,
            start,
            end,
            &aside.text,
            &aside.reason,
        ))
    });
    let set_aside: Vec<_> = set_aside.collect::<PyResult<_>>()?;
    let failures: Vec<_> = report.failures.iter().map(|error| exception(py, error).into_value(py)).collect();
    let Report { added, known, documents, unchanged, .. } = *report;
    let (new, removed) = (units(py, &report.units)?, units(py, &report.removed)?);
    data!(py, "Report").call1((new, removed, added, known, documents, unchanged, set_aside, failures))
}
