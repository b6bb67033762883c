//! `krl.Runtime`. The doc comments here are Python's docstrings.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use krl::{ImportOptions, Pattern, Trigger, Value};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use crate::convert::{self, bad_json, data, dict, exception, to_python, to_value};
use crate::extract::{self, Reader, Rules};
use crate::natex;
use crate::options::{self, Keywords};
use crate::session::Session;
use crate::transaction::Transaction;

/// How many prepared patterns a runtime keeps.
const PATTERNS: usize = 512;

type Object<'py> = Bound<'py, PyAny>;

/// A knowledge base, with the demons and rules that work on it. It is in memory, or kept in a database.
///
/// Each call is a transaction. Threads may share a runtime, and take turns.
///
/// A datum, a pattern, a place or a description is KRL text, or any other value standing for itself.
/// Keyword arguments give the values of its parameters: `!name`, or `name` in quoted Lisp.
#[pyclass(frozen, weakref, module = "krl")]
pub struct Runtime {
    pub session: Arc<Session>,
    patterns: Mutex<HashMap<String, Pattern>>,
}

impl Runtime {
    fn pattern(&self, object: &Object<'_>, parameters: Option<&Keywords<'_>>) -> PyResult<Pattern> {
        let mut pattern = match to_value(object)? {
            Value::String(text) => {
                let mut patterns = self.patterns.lock().unwrap_or_else(PoisonError::into_inner);
                if patterns.len() >= PATTERNS {
                    patterns.clear();
                }
                patterns.entry(text).or_insert_with_key(|text| text.into()).clone()
            }
            value => return Ok(value.into()),
        };
        for (name, value) in parameters.into_iter().flatten() {
            pattern = pattern.with(name.extract()?, to_value(&value)?);
        }
        Ok(pattern)
    }

    /// Does some work on a datum or a place, and a pattern or a description.
    fn on_pair<T: Send>(
        &self,
        (first, second, parameters): (&Object<'_>, &Object<'_>, Option<&Keywords<'_>>),
        work: impl FnOnce(&mut krl::Runtime, Pattern, Pattern) -> krl::Result<T> + Send,
    ) -> PyResult<T> {
        let pair = (self.pattern(first, parameters)?, self.pattern(second, parameters)?);
        self.session.run(first.py(), |runtime| work(runtime, pair.0, pair.1))
    }

    fn report<'py>(
        &self,
        py: Python<'py>,
        work: impl FnOnce(&mut krl::Runtime) -> krl::Result<krl::Report> + Send,
    ) -> PyResult<Object<'py>> {
        convert::report(py, &self.session.run(py, work)?)
    }
}

#[pymethods]
impl Runtime {
    #[new]
    #[pyo3(signature = (database=None))]
    fn new(py: Python<'_>, database: Option<PathBuf>) -> PyResult<Runtime> {
        let runtime = Runtime { session: Session::new(py), patterns: Mutex::default() };
        database.map_or(Ok(()), |database| runtime.open(py, database, false)).map(|()| runtime)
    }

    /// Keeps a new runtime's knowledge in a database. With `copy`, only loads what that holds now.
    #[pyo3(signature = (database, *, copy=false))]
    fn open(&self, py: Python<'_>, database: PathBuf, copy: bool) -> PyResult<()> {
        self.session
            .run(py, |runtime| if copy { runtime.open_copy(database) } else { runtime.open(database) })
    }

    /// Frees the knowledge, and lets others open its database.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        self.session.close(py)
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (*_raised))]
    fn __exit__(&self, _raised: &Bound<'_, PyTuple>) -> PyResult<()> {
        self.close(_raised.py())
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.session.traverse(&visit)
    }

    fn __clear__(&self) {
        self.session.clear();
    }

    /// Loads a `.krl`, Valet, SRL or ontology file, unless it is loaded and unchanged.
    fn load(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let warnings =
            self.session.run(py, |runtime| runtime.load(path).map(|()| runtime.take_warnings()))?;
        crate::convert::warn(py, &warnings)
    }

    /// Defines the units of a text, evaluates its forms, and gives the last one's value. Indentation
    /// that all lines share is ignored. Errors and reasons call the text by `name`.
    #[pyo3(signature = (source, *, name="<input>"))]
    fn eval<'py>(&self, source: &Bound<'py, PyString>, name: &str) -> PyResult<Object<'py>> {
        let py = source.py();
        let source: String = data!(py, "dedent").call1((source,))?.extract()?;
        to_python(py, &self.session.run(py, |runtime| runtime.eval_named(name, &source))?.unwrap_or_default())
    }

    /// Calls a Lisp function by its name.
    #[pyo3(signature = (function, /, *arguments))]
    fn call<'py>(&self, function: &str, arguments: &Bound<'py, PyTuple>) -> PyResult<Object<'py>> {
        let py = arguments.py();
        let arguments: Vec<_> =
            arguments.iter().map(|argument| to_value(&argument)).collect::<PyResult<_>>()?;
        to_python(py, &self.session.run(py, |runtime| runtime.invoke(function, &arguments))?)
    }

    /// The variables of the first result, its actions done, or None. A result is always true.
    #[pyo3(name = "match", signature = (datum, pattern, /, **parameters))]
    fn matches<'py>(
        &self,
        datum: &Object<'py>,
        pattern: &Object<'py>,
        parameters: Option<&Keywords<'py>>,
    ) -> PyResult<Option<Object<'py>>> {
        let py = datum.py();
        let found = self.on_pair((datum, pattern, parameters), |runtime, datum, pattern| {
            runtime.matches(datum, pattern)
        })?;
        found.map(|found| data!(py, "Bindings").call1((dict(py, found.iter())?,))).transpose()
    }

    /// The variables of every result, the actions of each done.
    #[pyo3(signature = (datum, pattern, /, **parameters))]
    fn align<'py>(
        &self,
        datum: &Object<'py>,
        pattern: &Object<'py>,
        parameters: Option<&Keywords<'py>>,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let results = self
            .on_pair((datum, pattern, parameters), |runtime, datum, pattern| runtime.align(datum, pattern))?;
        results.iter().map(|found| dict(datum.py(), found.iter())).collect()
    }

    /// The results over all individuals. Patterns join on the variables that they share. A result with
    /// no variable has its individual as "self".
    #[pyo3(signature = (*patterns, **parameters))]
    fn find<'py>(
        &self,
        patterns: &Bound<'py, PyTuple>,
        parameters: Option<&Keywords<'py>>,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let py = patterns.py();
        let patterns: Vec<_> =
            patterns.iter().map(|pattern| self.pattern(&pattern, parameters)).collect::<PyResult<_>>()?;
        self.session
            .run(py, |runtime| runtime.find_all(patterns))?
            .iter()
            .map(|found| dict(py, found.iter()))
            .collect()
    }

    /// Does the datum fit the pattern, contradict it, or leave it open?
    #[pyo3(signature = (datum, pattern, /, **parameters))]
    fn verdict<'py>(
        &self,
        datum: &Object<'py>,
        pattern: &Object<'py>,
        parameters: Option<&Keywords<'py>>,
    ) -> PyResult<Object<'py>> {
        let verdict = self.on_pair((datum, pattern, parameters), |runtime, datum, pattern| {
            runtime.verdict(datum, pattern)
        })?;
        data!(datum.py(), "Verdict").call1((verdict.to_string(),))
    }

    /// The reasons for a YES, or else the goals that failed or stayed open.
    #[pyo3(signature = (datum, pattern, /, **parameters))]
    fn why<'py>(
        &self,
        datum: &Object<'py>,
        pattern: &Object<'py>,
        parameters: Option<&Keywords<'py>>,
    ) -> PyResult<Object<'py>> {
        let (_, reason) = self
            .on_pair((datum, pattern, parameters), |runtime, datum, pattern| runtime.why(datum, pattern))?;
        convert::reason(datum.py(), &reason)
    }

    /// Why a standing rule has no result, or none for one unit.
    #[pyo3(signature = (rule, unit=None))]
    fn explain_rule<'py>(&self, py: Python<'py>, rule: &str, unit: Option<&str>) -> PyResult<Object<'py>> {
        convert::reason(py, &self.session.run(py, |runtime| runtime.explain_rule(rule, unit))?)
    }

    /// The post at the end of a path such as "The age from a Person thatIs Ines", or None.
    #[pyo3(signature = (path, /, **parameters))]
    fn seek<'py>(&self, path: &Object<'py>, parameters: Option<&Keywords<'py>>) -> PyResult<Object<'py>> {
        let (py, path) = (path.py(), self.pattern(path, parameters)?);
        to_python(py, &self.session.run(py, |runtime| runtime.seek(path))?)
    }

    /// Adds to what is known of a unit, or of the end of a path. A conflict is an error.
    #[pyo3(signature = (place, description, /, **parameters))]
    fn describe(
        &self,
        place: &Object<'_>,
        description: &Object<'_>,
        parameters: Option<&Keywords<'_>>,
    ) -> PyResult<()> {
        self.on_pair((place, description, parameters), |runtime, place, new| runtime.describe(place, new))
    }

    /// As `describe`, but first removes what conflicts.
    #[pyo3(signature = (place, description, /, **parameters))]
    fn overwrite(
        &self,
        place: &Object<'_>,
        description: &Object<'_>,
        parameters: Option<&Keywords<'_>>,
    ) -> PyResult<()> {
        self.on_pair((place, description, parameters), |runtime, place, new| runtime.overwrite(place, new))
    }

    /// Makes an individual. If the name is None, it is named after its prototype.
    #[pyo3(signature = (name, description, /, **parameters))]
    fn create<'py>(
        &self,
        name: Option<&str>,
        description: &Object<'py>,
        parameters: Option<&Keywords<'py>>,
    ) -> PyResult<Object<'py>> {
        let (py, description) = (description.py(), self.pattern(description, parameters)?);
        convert::unit(py, &self.session.run(py, |runtime| runtime.create(name, description))?)
    }

    /// Removes a unit that no other refers to.
    fn forget(&self, py: Python<'_>, unit: &str) -> PyResult<()> {
        self.session.run(py, |runtime| runtime.forget(unit))
    }

    /// An individual's fillers by their slots, and itself as "self". Defaults and servants count.
    fn get<'py>(&self, py: Python<'py>, unit: &str) -> PyResult<Bound<'py, PyDict>> {
        let fillers: indexmap::IndexMap<String, Value> = self.session.run(py, |runtime| runtime.get(unit))?;
        dict(py, fillers.iter().map(|(slot, value)| (slot.as_str(), value)))
    }

    /// Stores a mapping or a dataclass as an instance of a prototype. "self" names the unit, whose
    /// fillers are overwritten if it exists. Where a slot wants an individual, a string names one.
    fn put<'py>(&self, prototype: &str, frame: &Object<'py>) -> PyResult<Object<'py>> {
        let (py, frame) = (frame.py(), convert::to_frame(frame, 0)?);
        convert::unit(py, &self.session.run(py, |runtime| runtime.put(prototype, &frame))?)
    }

    /// A unit as KRL text.
    fn show(&self, py: Python<'_>, unit: &str) -> PyResult<String> {
        self.session.run(py, |runtime| runtime.show(unit))
    }

    /// All units, in the order in which they were stored.
    fn units<'py>(&self, py: Python<'py>) -> PyResult<Vec<Object<'py>>> {
        let names: Vec<_> =
            self.session.apply(py, |runtime| runtime.units().into_iter().map(String::from).collect())?;
        convert::units(py, &names)
    }

    fn __contains__(&self, py: Python<'_>, unit: &str) -> PyResult<bool> {
        self.session.apply(py, |runtime| runtime.has_unit(unit))
    }

    /// For `with`: all of the block's changes are kept or, on an exception, none. Other threads wait.
    fn transaction(this: Py<Self>) -> Transaction {
        Transaction::new(this, true)
    }

    /// For `with`: all of the block's changes are undone at its end.
    fn suppose(this: Py<Self>) -> Transaction {
        Transaction::new(this, false)
    }

    /// Changes the bounds on one call. `seconds` is its time, and is None at first.
    #[pyo3(signature = (**limits))]
    fn set_limits(&self, py: Python<'_>, limits: Option<&Keywords<'_>>) -> PyResult<()> {
        let mut new = self.session.apply(py, |runtime| runtime.limits_mut().clone())?;
        options::set_limits(&mut new, limits)?;
        self.session.apply(py, |runtime| *runtime.limits_mut() = new)
    }

    /// Turns Lisp's `Load`, `Read` and `Import` on or off. Python's own calls are not affected.
    fn allow_files(&self, py: Python<'_>, allowed: bool) -> PyResult<()> {
        self.session.apply(py, |runtime| runtime.allow_files(allowed))
    }

    /// From another thread: makes the running call roll back and raise `Interrupted`.
    fn interrupt(&self) {
        self.session.interrupter.interrupt();
    }

    /// Lets Lisp, and so any trigger or rule, call a function by a name.
    fn define(&self, name: &str, function: Object<'_>) -> PyResult<()> {
        let (py, function) = (function.py(), self.session.keep(function)?);
        self.session
            .apply(py, |runtime| runtime.define(name, move |runtime, x| function.call(runtime, x, true)))
    }

    /// Calls `demon(instance, filler)` on an event, such as "WhenFilled", at a slot of a prototype's
    /// instances. It may use the runtime. If it raises, the call that woke it is rolled back.
    fn add_demon(&self, prototype: &str, slot: &str, event: &str, demon: Object<'_>) -> PyResult<()> {
        let py = demon.py();
        let trigger: Trigger = event.parse().map_err(|error| exception(py, &error))?;
        let demon = self.session.keep(demon)?;
        let demon = move |runtime: &mut _, instance: &Value, filler: &Value| {
            demon.call(runtime, &[instance.clone(), filler.clone()], false).map(drop)
        };
        self.session.run(py, |runtime| runtime.add_demon(prototype, slot, trigger, demon))
    }

    /// Calls `servant(instance)` for a filler that is sought and not stored. None is no answer.
    fn add_servant(&self, prototype: &str, slot: &str, servant: Object<'_>) -> PyResult<()> {
        let (py, servant) = (servant.py(), self.session.keep(servant)?);
        let servant = move |runtime: &mut _, instance: &Value| {
            servant.call(runtime, std::slice::from_ref(instance), true)
        };
        self.session.run(py, |runtime| runtime.add_servant(prototype, slot, servant))
    }

    /// In a Before demon: skips the change that woke it.
    fn veto(&self, py: Python<'_>) -> PyResult<()> {
        self.session.run(py, krl::Runtime::veto)
    }

    /// Defines `#name` for Natex, as `macro(ngrams, vars, args)`.
    fn define_macro(&self, name: &str, r#macro: Object<'_>) -> PyResult<()> {
        let (py, callable) = (r#macro.py(), self.session.keep(r#macro)?);
        self.session
            .apply(py, |runtime| runtime.define_macro(name, move |call| natex::run_macro(&callable, call)))
    }

    /// Loads an extractor's rules, for prototypes to name in `ExtractedBy`.
    fn add_extractor(&self, extractor: &Object<'_>) -> PyResult<()> {
        let rules =
            extractor.getattr_opt("_rules")?.ok_or_else(|| PyTypeError::new_err("expected an Extractor"))?;
        let rules = rules.cast::<Rules>()?.get().0.clone();
        self.session.run(extractor.py(), |runtime| runtime.add_extractor(rules))
    }

    /// Reads files and folders into frames. One that cannot be read is among the report's failures.
    #[pyo3(signature = (*paths, **options))]
    fn read<'py>(
        &self,
        paths: &Bound<'py, PyTuple>,
        options: Option<&Keywords<'py>>,
    ) -> PyResult<Object<'py>> {
        let (py, paths, options) = (paths.py(), paths.extract::<Vec<PathBuf>>()?, options::reading(options)?);
        self.report(py, |runtime| runtime.read(&paths, &options))
    }

    /// Reads a string or a spaCy Doc as the document of this name, in the place of any before it.
    #[pyo3(signature = (name, text, **options))]
    fn read_text<'py>(
        &self,
        name: &str,
        text: &Object<'py>,
        options: Option<&Keywords<'py>>,
    ) -> PyResult<Object<'py>> {
        let (py, options) = (text.py(), options::reading(options)?);
        if let Ok(text) = text.cast::<PyString>() {
            let text = extract::text_of(text)?;
            return self.report(py, |runtime| runtime.read_text(name, &text, &options));
        }
        let input = extract::input(name, text)?;
        self.report(py, |runtime| {
            match runtime.reading_plan()?.reader(&options.text)?.candidates(&[input])? {
                candidates if candidates.is_empty() => runtime.unread(name),
                candidates => runtime.admit(candidates, &options.notation),
            }
        })
    }

    /// Withdraws what rested alone on a document or a table.
    fn unread<'py>(&self, py: Python<'py>, name: PathBuf) -> PyResult<Object<'py>> {
        self.report(py, |runtime| runtime.unread(&name.to_string_lossy()))
    }

    /// What finds this knowledge base's candidates away from it, with `@kb` lexicons as they are now.
    #[pyo3(signature = (**options))]
    fn reader(&self, py: Python<'_>, options: Option<&Keywords<'_>>) -> PyResult<Reader> {
        let plan = self.session.run(py, krl::Runtime::reading_plan)?;
        Reader::new(py, serde_json::to_string(&plan).map_err(bad_json)?, options)
    }

    /// Takes in candidates, as reading their documents would. Give all of a document's in one call.
    #[pyo3(signature = (candidates, **options))]
    fn admit<'py>(&self, candidates: &Object<'py>, options: Option<&Keywords<'py>>) -> PyResult<Object<'py>> {
        let (py, notation) = (candidates.py(), options::reading(options)?.notation);
        let json: String = data!(py, "candidates_to_json").call1((candidates,))?.extract()?;
        let candidates: Vec<krl::Candidate> = serde_json::from_str(&json).map_err(bad_json)?;
        self.report(py, |runtime| runtime.admit(candidates, &notation))
    }

    /// Makes each row of a CSV, TSV, JSON or JSON Lines file an instance of a prototype.
    #[pyo3(signature = (path, prototype, *, key=None, skip_bad_rows=false, **options))]
    fn import_table<'py>(
        &self,
        py: Python<'py>,
        path: PathBuf,
        prototype: &str,
        key: Option<String>,
        skip_bad_rows: bool,
        options: Option<&Keywords<'py>>,
    ) -> PyResult<Object<'py>> {
        let (read, mut options) = (options::reading(options)?, ImportOptions::default());
        (options.key, options.skip_bad_rows) = (key, skip_bad_rows);
        (options.encoding, options.notation) = (read.text.encoding, read.notation);
        self.report(py, |runtime| runtime.import(path, prototype, &options))
    }

    /// The knowledge, or one prototype's instances, as "krl", "json", "jsonl", "csv" or "dot".
    #[pyo3(signature = (format="krl", prototype=None))]
    fn export(&self, py: Python<'_>, format: &str, prototype: Option<&str>) -> PyResult<String> {
        let (format, mut bytes) = (options::export_format(format)?, Vec::new());
        self.session.run(py, |runtime| runtime.export(format, prototype, &mut bytes))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}
