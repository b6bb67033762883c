//! What a knowledge base wants of text: the rules that its prototypes name, and its `@kb` lexicons.

use std::collections::btree_map::{BTreeMap, Entry};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::candidate::Candidate;
use super::extractors::{self, Version};
use super::names;
use crate::align;
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::extract::exports::{Bundle, Event, Extractor, Input, Options, Query, Search};
use crate::lisp::Interpreter;
use crate::store::Store;
use crate::syntax::unit_named;

/// All that is needed to find a knowledge base's candidates somewhere else: the rule files, the
/// rules that `ExtractedBy` names, and the `@kb` lexicons as they stood.
#[derive(Clone, Serialize, Deserialize)]
pub struct ReadingPlan(Vec<(Bundle, Wanted)>);

/// What is wanted of one extractor.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Wanted {
    /// Each rule, with the slots that its submatches may fill.
    pub rules: Vec<(String, Vec<String>)>,
    lexicons: BTreeMap<String, Vec<String>>,
}

/// A compiled [`ReadingPlan`]. It needs no runtime, and threads may share it.
pub struct Reader(pub(super) Vec<Search>);

impl ReadingPlan {
    pub(crate) fn of(lisp: &mut Interpreter) -> Result<ReadingPlan> {
        let parts =
            wanted(lisp)?.into_iter().map(|(version, wanted)| (version.extractor.bundle().clone(), wanted));
        Ok(ReadingPlan(parts.collect()))
    }

    /// Compiles the rules.
    pub fn reader(&self, options: &Options) -> Result<Reader> {
        let search = |(bundle, wanted): &(Bundle, Wanted)| {
            wanted.search(&Extractor::from_bundle(bundle.clone())?, options)
        };
        self.0.iter().map(search).collect::<Result<_>>().map(Reader)
    }
}

impl Wanted {
    pub fn search(&self, extractor: &Extractor, options: &Options) -> Result<Search> {
        let mut query = Query::new().options(options.clone());
        for (rule, slots) in &self.rules {
            query = query.rule_with_fields(rule, slots.clone());
        }
        for (name, phrases) in &self.lexicons {
            query = query.lexicon(name, phrases.clone());
        }
        extractor.search(&query)
    }
}

impl Reader {
    /// The candidates in some inputs, for [`Runtime::admit`](crate::Runtime::admit). An input that
    /// cannot be read is an error.
    pub fn candidates(&self, inputs: &[Input]) -> Result<Vec<Candidate>> {
        let mut candidates = Vec::new();
        for search in &self.0 {
            search.run(inputs, |event| {
                match event {
                    Event::Sentence(sentence) => {
                        candidates.extend(sentence.matches().map(|found| Candidate::from(&found)))
                    }
                    Event::Failed(error) => return Err(error),
                    _ => {}
                }
                Ok(())
            })?;
        }
        Ok(candidates)
    }
}

/// What is wanted of each loaded extractor that has a rule which some prototype names.
pub fn wanted(lisp: &mut Interpreter) -> Result<Vec<(Version, Wanted)>> {
    let mut parts: Vec<_> =
        extractors::loaded(lisp).into_iter().map(|version| (version, Wanted::default())).collect();
    let store = &lisp.store;
    let mut rules = IndexMap::<_, (_, Vec<String>)>::new();
    for (prototype, rule) in store.extracted() {
        let (_, slots) = rules.entry(rule).or_insert_with(|| (prototype, vec!["self".to_owned()]));
        let names = store.slot_names(prototype).into_iter().map(|slot| store.spelling(slot).to_owned());
        let new: Vec<_> = names.filter(|name| !slots.contains(name)).collect();
        slots.extend(new);
    }
    for (rule, (prototype, slots)) in rules {
        if !parts.iter().any(|part| part.0.extractor.has_rule(&rule)) {
            return Err(unknown_rule(&lisp.store, prototype, &rule, &parts));
        }
        for (version, wanted) in parts.iter_mut().filter(|part| part.0.extractor.has_rule(&rule)) {
            wanted.rules.push((rule.to_string(), slots.clone()));
            for name in version.extractor.rule(&rule)?.kb_names {
                if let Entry::Vacant(entry) = wanted.lexicons.entry(name.clone()) {
                    let phrases = lexicon(lisp, &name).map_err(|error| {
                        error.with_note(|| format!("the rule `{rule}` says `@kb.{name}`"))
                    })?;
                    entry.insert(phrases);
                }
            }
        }
    }
    parts.retain(|part| !part.1.rules.is_empty());
    Ok(parts)
}

/// What `@kb.NAME` matches: the names and aliases of the individuals that are instances of NAME.
pub fn lexicon(lisp: &mut Interpreter, name: &str) -> Result<Vec<String>> {
    let prototype = unit_named(&lisp.store, name)?;
    let units = align::individuals_of(lisp, prototype)?;
    Ok(units.into_iter().flat_map(|unit| names::spellings(&lisp.store, unit)).collect())
}

fn unknown_rule(
    store: &Store,
    prototype: crate::store::UnitId,
    rule: &str,
    parts: &[(Version, Wanted)],
) -> Error {
    let known: Vec<_> = parts.iter().flat_map(|part| part.0.extractor.rule_names()).collect();
    let help = match parts {
        [] => Some("load the rules first, as in `(Load \"news.vrules\")`".to_owned()),
        _ => suggest(rule, known.iter().map(String::as_str)),
    };
    let message =
        format!("{} says `ExtractedBy({rule})`, but no loaded file has that rule", store.name(prototype));
    Error::of(ErrorKind::Name, message).with_help(help)
}
