//! Compiled Natex expressions, and the passage of their variables to and from Python's macros.
//!
//! A variable may hold any Python object. The engine sees a likeness of it, such as the text of a
//! number, and the object itself stays in the dictionary until the engine changes that likeness.

use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::sync::Arc;

use krl::{HostValue, MacroCall, NatexNlg, NatexNlu, NatexValue, Utterance, Variables};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PySet, PyString};

use crate::convert::{data, deeper, exception, is_set};
use crate::extract::text_of;
use crate::runtime::Runtime;
use crate::session::{Callable, Stdout};

type Object<'py> = Bound<'py, PyAny>;

#[pyclass(frozen, module = "krl._krl")]
pub struct Matcher(NatexNlu);

#[pymethods]
impl Matcher {
    #[new]
    fn new(py: Python<'_>, expression: &str) -> PyResult<Matcher> {
        NatexNlu::new(expression).map(Matcher).map_err(|error| exception(py, &error))
    }

    /// The variables after a match, or None.
    fn hear<'py>(
        &self,
        runtime: &Runtime,
        text: &Bound<'py, PyString>,
        normalize: bool,
        given: &Bound<'py, PyDict>,
        debugging: bool,
    ) -> PyResult<Option<Bound<'py, PyDict>>> {
        let utterance =
            if normalize { Utterance::normalized(&text_of(text)?) } else { Utterance::new(text_of(text)?) };
        let hear = |runtime: &mut krl::Runtime, variables: &mut _| {
            Ok(runtime.hear(&self.0, &utterance, variables)?.then_some(()))
        };
        Ok(with_variables(runtime, given, debugging, hear)?.map(|heard| heard.1))
    }
}

#[pyclass(frozen, module = "krl._krl")]
pub struct Generator(NatexNlg);

#[pymethods]
impl Generator {
    #[new]
    fn new(py: Python<'_>, expression: &str) -> PyResult<Generator> {
        NatexNlg::new(expression).map(Generator).map_err(|error| exception(py, &error))
    }

    /// An output and the variables after it, or None.
    fn say<'py>(
        &self,
        runtime: &Runtime,
        seed: Option<u64>,
        given: &Bound<'py, PyDict>,
        debugging: bool,
    ) -> PyResult<Option<(String, Bound<'py, PyDict>)>> {
        with_variables(runtime, given, debugging, |runtime, variables| {
            runtime.set_seed(seed.unwrap_or_else(|| RandomState::new().hash_one(())));
            runtime.say(&self.0, variables)
        })
    }
}

fn with_variables<'py, T: Send>(
    runtime: &Runtime,
    given: &Bound<'py, PyDict>,
    debugging: bool,
    work: impl FnOnce(&mut krl::Runtime, &mut Variables) -> krl::Result<Option<T>> + Send,
) -> PyResult<Option<(T, Bound<'py, PyDict>)>> {
    let (py, session, mut variables) = (given.py(), &runtime.session, likenesses(given)?);
    let run = || {
        // This fails within a macro, before its caller's variables are touched.
        let trace = |line: &str| drop(Stdout.write_all(format!("{line}\n").as_bytes()));
        session.apply(py, |runtime| runtime.set_trace(debugging.then(|| Box::new(trace) as _)))?;
        let working = session.variables.bind(py);
        working.clear();
        working.update(given.as_mapping())?;
        let done = session.run(py, |runtime| {
            let done = work(runtime, &mut variables);
            runtime.set_trace(None);
            done
        });
        done?.map(|value| Ok((value, update(working, &variables)?.copy()?))).transpose()
    };
    session.hold(py)?;
    let done = { run }();
    session.release();
    done
}

pub fn run_macro(callable: &Callable, call: MacroCall<'_>) -> krl::Result<NatexValue> {
    callable.with(|session, function| {
        let py = function.py();
        let ngrams = call
            .utterance
            .map(|heard| data!(py, "Ngrams").call1((heard.text(), heard.grams().collect::<Vec<_>>())));
        let arguments: Vec<_> =
            call.arguments.iter().map(|value| to_python(py, value)).collect::<PyResult<_>>()?;
        let working = update(session.variables.bind(py), call.variables)?;
        let result = function.call1((ngrams.transpose()?, working, arguments))?;
        *call.variables = likenesses(working)?;
        to_natex(&result, 0)
    })
}

fn likeness(object: &Object<'_>) -> PyResult<NatexValue> {
    let is_number = object.is_exact_instance_of::<PyInt>() || object.is_instance_of::<PyFloat>();
    if is_number { Ok(NatexValue::Text(object.str()?.extract()?)) } else { to_natex(object, 0) }
}

fn likenesses(variables: &Bound<'_, PyDict>) -> PyResult<Variables> {
    variables.iter().map(|(name, value)| Ok((name.extract()?, likeness(&value)?))).collect()
}

/// Brings a dictionary up to date with the engine's variables.
fn update<'a, 'py>(
    working: &'a Bound<'py, PyDict>,
    variables: &Variables,
) -> PyResult<&'a Bound<'py, PyDict>> {
    let before = likenesses(working)?;
    for name in before.keys().filter(|name| !variables.contains_key(*name)) {
        working.del_item(name)?;
    }
    for (name, value) in variables.iter().filter(|(name, value)| before.get(*name) != Some(value)) {
        working.set_item(name, to_python(working.py(), value)?)?;
    }
    Ok(working)
}

fn to_natex(object: &Object<'_>, depth: usize) -> PyResult<NatexValue> {
    let texts = || object.try_iter()?.map(|member| member?.extract::<String>()).collect::<PyResult<_>>();
    Ok(if object.is_none() {
        NatexValue::Nothing
    } else if let Ok(truth) = object.cast::<PyBool>() {
        truth.is_true().into()
    } else if let Ok(text) = object.cast::<PyString>() {
        text_of(text)?.into()
    } else if let Some(set) = is_set(object).then(texts).and_then(Result::ok) {
        NatexValue::Set(set)
    } else if let Ok(list) = object.cast::<PyList>() {
        let depth = deeper(depth)?;
        NatexValue::List(list.iter().map(|element| to_natex(&element, depth)).collect::<PyResult<_>>()?)
    } else {
        NatexValue::Host(HostValue(Arc::new(object.clone().unbind())))
    })
}

fn to_python<'py>(py: Python<'py>, value: &NatexValue) -> PyResult<Object<'py>> {
    match value {
        NatexValue::Bool(truth) => truth.into_bound_py_any(py),
        NatexValue::Text(text) => text.into_bound_py_any(py),
        NatexValue::Set(members) => PySet::new(py, members).map(Bound::into_any),
        NatexValue::List(list) => list
            .iter()
            .map(|element| to_python(py, element))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py),
        NatexValue::Host(HostValue(object)) => object.downcast_ref::<Py<PyAny>>().into_bound_py_any(py),
        _ => Ok(py.None().into_bound(py)),
    }
}
