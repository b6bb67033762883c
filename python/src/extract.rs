//! Compiled extraction rules. They match without the GIL, and pickle as the text of their files.

use std::path::PathBuf;

use krl::{Bundle, Event, Extractor, Input, Query, ReadingPlan, Word};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};

use crate::convert::{bad_json, data, exception, warn};
use crate::options::{self, Keywords};
use crate::session::Signals;

type Object<'py> = Bound<'py, PyAny>;

/// A word as `krl._data.words_of` gives it.
type Annotated = (usize, usize, [Option<String>; 5], Option<usize>);

pub fn text_of(text: &Bound<'_, PyString>) -> PyResult<String> {
    text.extract().or_else(|_| data!(text.py(), "without_surrogates").call1((text,))?.extract())
}

/// A string or a spaCy `Doc`.
pub fn input(name: &str, document: &Object<'_>) -> PyResult<Input> {
    if let Ok(text) = document.cast::<PyString>() {
        return Ok(Input::text(name, text_of(text)?));
    }
    let (text, sentences): (Bound<'_, PyString>, Vec<Vec<Annotated>>) =
        data!(document.py(), "words_of").call1((document,))?.extract()?;
    let word = |(start, end, layers, head): Annotated| {
        let mut word = Word::new(start..end);
        ([word.pos, word.tag, word.lemma, word.ner, word.label], word.head) = (layers, head);
        word
    };
    let sentences = sentences.into_iter().map(|words| words.into_iter().map(word).collect());
    Ok(Input::words(name, text_of(&text)?, sentences.collect()))
}

fn inputs(documents: &Object<'_>) -> PyResult<Vec<Input>> {
    let named = documents.try_iter()?.map(|pair| pair?.extract::<(String, Object<'_>)>());
    named.map(|pair| pair.and_then(|(name, document)| input(&name, &document))).collect()
}

/// A rule file with all that it imports.
#[pyclass(frozen, module = "krl._krl")]
pub struct Rules(pub Extractor);

impl Rules {
    fn compile(py: Python<'_>, compile: impl FnOnce() -> krl::Result<Extractor> + Send) -> PyResult<Rules> {
        let extractor = py.detach(compile).map_err(|error| exception(py, &error))?;
        warn(py, extractor.warnings()).map(|()| Rules(extractor))
    }
}

#[pymethods]
impl Rules {
    #[new]
    fn new(py: Python<'_>, bundle: &str) -> PyResult<Rules> {
        let bundle: Bundle = serde_json::from_str(bundle).map_err(bad_json)?;
        py.detach(|| Extractor::from_bundle(bundle)).map(Rules).map_err(|error| exception(py, &error))
    }

    fn __getnewargs__(&self) -> PyResult<(String,)> {
        Ok((serde_json::to_string(self.0.bundle()).map_err(bad_json)?,))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Rules> {
        Rules::compile(py, || Extractor::load(path))
    }

    #[staticmethod]
    fn valet(py: Python<'_>, name: &str, text: &str) -> PyResult<Rules> {
        Rules::compile(py, || Extractor::from_valet(name, text))
    }

    #[staticmethod]
    fn srl(py: Python<'_>, name: &str, text: &str) -> PyResult<Rules> {
        Rules::compile(py, || Extractor::from_srl(name, text))
    }

    #[staticmethod]
    fn check_options(options: &Keywords<'_>) -> PyResult<()> {
        options::reading(Some(options)).map(drop)
    }

    fn names(&self) -> Vec<String> {
        self.0.rule_names()
    }

    fn search(
        &self,
        py: Python<'_>,
        rules: Vec<String>,
        lexicons: Lexicons,
        options: Option<&Keywords<'_>>,
    ) -> PyResult<Search> {
        let query = rules.into_iter().fold(query(lexicons, options)?, Query::rule);
        py.detach(|| self.0.search(&query)).map(Search).map_err(|error| exception(py, &error))
    }

    fn explain(
        &self,
        py: Python<'_>,
        rule: &str,
        text: &str,
        lexicons: Lexicons,
        options: Option<&Keywords<'_>>,
    ) -> PyResult<String> {
        let query = query(lexicons, options)?;
        py.detach(|| self.0.explain(rule, text, &query)).map_err(|error| exception(py, &error))
    }
}

type Lexicons = std::collections::BTreeMap<String, Vec<String>>;

fn query(lexicons: Lexicons, options: Option<&Keywords<'_>>) -> PyResult<Query> {
    let query = Query::new().options(options::reading(options)?.text);
    Ok(lexicons.into_iter().fold(query, |query, (name, phrases)| query.lexicon(name, phrases)))
}

/// Some rules, chosen and compiled.
#[pyclass(frozen, module = "krl._krl")]
pub struct Search(krl::Search);

/// The start, the end and the text of some words.
type Excerpt = (usize, usize, String);

/// A match that owns its text, so that it can wait for the GIL.
struct Found {
    rule: String,
    words: Excerpt,
    sentence: usize,
    fields: Vec<(String, Excerpt)>,
}

impl Found {
    fn of(found: krl::Match<'_>) -> Found {
        let field = |(name, words): (&str, krl::Excerpt<'_>)| {
            (name.into(), (words.span.start, words.span.end, words.text.into()))
        };
        Found {
            rule: found.rule().into(),
            words: (found.span().start, found.span().end, found.text().into()),
            sentence: found.sentence().number(),
            fields: found.fields().map(field).collect(),
        }
    }

    fn into_python(self, py: Python<'_>) -> PyResult<Object<'_>> {
        let (excerpt, fields) = (data!(py, "Excerpt"), PyDict::new(py));
        for field in self.fields.chunk_by(|a, b| a.0 == b.0) {
            let values: Vec<_> =
                field.iter().map(|value| excerpt.call1(&value.1)).collect::<PyResult<_>>()?;
            fields.set_item(&field[0].0, values)?;
        }
        let (start, end, text) = self.words;
        data!(py, "Match").call1((start, end, text, self.rule, self.sentence, fields))
    }
}

#[pymethods]
impl Search {
    /// The matches in each of some documents, which come with their names.
    fn run<'py>(&self, documents: &Object<'py>) -> PyResult<Vec<Bound<'py, PyList>>> {
        let (py, inputs) = (documents.py(), inputs(documents)?);
        let (mut all, mut warnings, mut raised) = (Vec::new(), Vec::new(), None);
        let done = py.detach(|| {
            let (mut found, signals) = (Vec::new(), Signals::new());
            self.0.run(&inputs, |event| {
                match event {
                    Event::Sentence(sentence) => found.extend(sentence.matches().map(Found::of)),
                    Event::End(_) => all.push(std::mem::take(&mut found)),
                    Event::Failed(error) => return Err(error),
                    Event::Warning(warning) => warnings.push(warning),
                    _ => {}
                }
                signals.check().map_err(|signal| {
                    raised = Some(signal);
                    krl::Error::new("interrupted")
                })
            })
        });
        done.map_err(|error| raised.unwrap_or_else(|| exception(py, &error)))?;
        warn(py, &warnings)?;
        let list = |found: Vec<Found>| {
            PyList::new(
                py,
                found.into_iter().map(|found| found.into_python(py)).collect::<PyResult<Vec<_>>>()?,
            )
        };
        all.into_iter().map(list).collect()
    }
}

/// Finds a knowledge base's candidates away from it. `Runtime.reader` gives one, and it pickles.
#[pyclass(frozen, module = "krl")]
pub struct Reader {
    compiled: krl::Reader,
    plan: String,
    options: Option<Py<PyDict>>,
}

#[pymethods]
impl Reader {
    #[new]
    pub fn new(py: Python<'_>, plan: String, options: Option<&Keywords<'_>>) -> PyResult<Reader> {
        let (parsed, text): (ReadingPlan, _) =
            (serde_json::from_str(&plan).map_err(bad_json)?, options::reading(options)?.text);
        let compiled = py.detach(|| parsed.reader(&text)).map_err(|error| exception(py, &error))?;
        Ok(Reader { compiled, plan, options: options.map(|options| options.clone().unbind()) })
    }

    fn __getnewargs__(&self) -> (&str, Option<&Py<PyDict>>) {
        (&self.plan, self.options.as_ref())
    }

    /// The candidates in some (name, text) pairs, for `Runtime.admit`. A text may be a spaCy Doc.
    fn candidates<'py>(&self, documents: &Object<'py>) -> PyResult<Object<'py>> {
        let (py, inputs) = (documents.py(), inputs(documents)?);
        let candidates =
            py.detach(|| self.compiled.candidates(&inputs)).map_err(|error| exception(py, &error))?;
        data!(py, "candidates_from_json").call1((serde_json::to_string(&candidates).map_err(bad_json)?,))
    }
}
