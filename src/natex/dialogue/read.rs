//! Reads a flow from Emora's nested JSON. What Emora takes as arguments in Python (update rules,
//! global transitions, the end state) stands here under further keys of the outermost object.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use serde_json::{Map, Value as Json};

use super::flow::{Graph, Natex, Rule, State, StateId, Transition};
use super::{Flow, Speaker};
use crate::error::{Error, Result, Source};
use crate::limits;
use crate::natex::syntax::Origin;
use crate::natex::{NatexNlg, NatexNlu, json};

type Object = Map<String, Json>;

/// The keys that only an outermost object may have.
const SETTINGS: [&str; 5] =
    ["end_state", "global_transitions", "initial_speaker", "load_files", "update_rules"];

/// A transition as it is written. It is compiled once its target's `prepend` is sure to be known.
struct Written<'a> {
    /// There is none for a global transition.
    from: Option<StateId>,
    speaker: Speaker,
    natex: &'a str,
    target: StateId,
    score: f64,
}

struct Reader<'a> {
    graph: Graph,
    written: Vec<Written<'a>>,
    prepends: FxHashMap<StateId, &'a str>,
    end: Option<&'a str>,
    errors: Vec<Error>,
}

impl Flow {
    pub(crate) fn parse(source: &Arc<Source>) -> Result<Flow> {
        let json = json::parse(source)?;
        let (states, globals, rules, files) = (IndexMap::new(), Vec::new(), Vec::new(), Vec::new());
        let graph = Graph {
            source: Arc::clone(source),
            states,
            first_speaker: Speaker::System,
            globals,
            rules,
            files,
        };
        let mut reader = Reader {
            graph,
            written: Vec::new(),
            prepends: FxHashMap::default(),
            end: None,
            errors: Vec::new(),
        };
        // Several objects are as several calls of Emora's `load_transitions`.
        let parts = json.as_array().map_or(std::slice::from_ref(&json), Vec::as_slice);
        let parts: Option<Vec<_>> = parts.iter().map(Json::as_object).collect();
        let parts = parts.filter(|parts| !parts.is_empty());
        for part in
            parts.ok_or_else(|| json::error(source, "", "a flow is a JSON object, or a list of them"))?
        {
            reader.outermost(part)?;
        }
        reader.finish().map(|graph| Flow(Arc::new(graph)))
    }
}

/// Splits off the number of `natex (0.5)`.
fn numbered(text: &str) -> (&str, Option<f64>) {
    let split = text.strip_suffix(')').and_then(|text| text.rsplit_once(" ("));
    let split = split.filter(|(_, number)| number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'));
    split.and_then(|(natex, number)| Some((natex, Some(number.parse().ok()?)))).unwrap_or((text, None))
}

impl<'a> Reader<'a> {
    fn origin(&self) -> Origin {
        Origin::Json(Arc::clone(&self.graph.source))
    }

    fn expected(&self, key: &str, what: &str) -> Error {
        json::error(&self.graph.source, key, format!("`{key}` must be followed by {what}"))
    }

    fn string(&self, key: &str, value: &'a Json) -> Result<&'a str> {
        value.as_str().ok_or_else(|| self.expected(key, "a string"))
    }

    fn object(&self, key: &str, value: &'a Json) -> Result<&'a Object> {
        value.as_object().ok_or_else(|| self.expected(key, "an object"))
    }

    /// Keeps an expression's error for later, so that one run shows them all.
    fn compiled<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.errors.extend((self.errors.len() < limits::ERRORS).then_some(error))).ok()
    }

    fn state(&mut self, name: String) -> StateId {
        let entry = self.graph.states.entry(name);
        let id = entry.index();
        entry.or_default();
        id
    }

    fn state_of(&mut self, object: &'a Object) -> Result<StateId> {
        let name = object.get("state").map(|name| self.string("state", name)).transpose()?;
        Ok(self.state(name.map_or_else(|| format!("#{}", self.graph.states.len() + 1), str::to_owned)))
    }

    fn outermost(&mut self, object: &'a Object) -> Result<()> {
        let id = self.state_of(object)?;
        for (key, value) in SETTINGS.iter().filter_map(|&key| Some((key, object.get(key)?))) {
            match key {
                "end_state" => self.end = Some(self.string(key, value)?),
                "initial_speaker" => {
                    let speaker = serde_json::from_value(value.clone());
                    self.graph.first_speaker =
                        speaker.map_err(|_| self.expected(key, "\"system\" or \"user\""))?;
                }
                "load_files" => {
                    let files = serde_json::from_value::<Vec<String>>(value.clone());
                    self.graph.files.extend(files.map_err(|_| self.expected(key, "a list of paths"))?);
                }
                "update_rules" => {
                    self.object(key, value)?.iter().try_for_each(|(pre, post)| self.rule(pre, post))?;
                }
                _ => {
                    for (natex, target) in self.object(key, value)?.iter().filter(|entry| entry.0 != "state")
                    {
                        self.transition(None, Speaker::User, natex, target)?;
                    }
                }
            }
        }
        let entries = object.iter().filter(|entry| !SETTINGS.contains(&entry.0.as_str()));
        self.contents(id, object, entries, self.graph.first_speaker)
    }

    fn contents(
        &mut self,
        id: StateId,
        object: &Object,
        entries: impl Iterator<Item = (&'a String, &'a Json)>,
        speaker: Speaker,
    ) -> Result<()> {
        let hops =
            object.get("hop").is_some_and(|hop| !matches!(hop, Json::Null | Json::Bool(false)) && hop != 0);
        let speaker = if hops { speaker.other() } else { speaker };
        for (key, value) in entries {
            match key.as_str() {
                "state" | "score" | "hop" | "switch" | "root" => {}
                "prepend" => drop(self.prepends.insert(id, self.string(key, value)?)),
                "enter" => {
                    let enter = NatexNlg::compile(self.string(key, value)?, self.origin());
                    self.graph.states[id].enter = self.compiled(enter);
                }
                "transitions" => {
                    for pair in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
                        let Some([Json::String(natex), target]) = pair.as_array().map(Vec::as_slice) else {
                            return Err(self.expected(key, "a list of [natex, target] pairs"));
                        };
                        self.transition(Some(id), speaker, natex, target)?;
                    }
                }
                natex => self.transition(Some(id), speaker, natex, value)?,
            }
        }
        Ok(())
    }

    fn transition(
        &mut self,
        from: Option<StateId>,
        speaker: Speaker,
        natex: &'a str,
        to: &'a Json,
    ) -> Result<()> {
        let target = match to {
            Json::String(name) => self.state(name.clone()),
            Json::Object(object) => self.state_of(object)?,
            _ => return Err(self.expected(natex, "the name of a state, or an object")),
        };
        let score = match to.get("score") {
            Some(score) => score.as_f64().ok_or_else(|| self.expected("score", "a number"))?,
            None if from.is_none() => 0.5,
            None => 1.0,
        };
        match from {
            Some(from) if natex == "error" => self.graph.states[from].error = Some(target),
            _ => self.written.push(Written { from, speaker, natex, target, score }),
        }
        to.as_object().map_or(Ok(()), |object| self.contents(target, object, object.iter(), speaker.other()))
    }

    fn rule(&mut self, key: &'a str, value: &'a Json) -> Result<()> {
        let (precondition, priority) = numbered(key.strip_prefix('*').unwrap_or(key));
        let (postcondition, score) = numbered(self.string(key, value)?);
        let precondition = self.compiled(NatexNlu::compile(precondition, self.origin()));
        let postcondition =
            (!postcondition.is_empty()).then(|| NatexNlg::compile(postcondition, self.origin()));
        let postcondition = postcondition.and_then(|compiled| self.compiled(compiled));
        let (priority, repeats) = (priority.unwrap_or(1.0), key.starts_with('*'));
        let rule = |precondition| Rule { precondition, postcondition, priority, score, repeats };
        self.graph.rules.extend(precondition.map(rule));
        Ok(())
    }

    fn compile(&self, written: &Written<'_>) -> Result<Natex> {
        let compile = |text: &str| match written.speaker {
            Speaker::User => NatexNlu::compile(text, self.origin()).map(Natex::User),
            Speaker::System => NatexNlg::compile(text, self.origin()).map(Natex::System),
        };
        // Emora lets the system pass in silence.
        let is_silent = written.natex.is_empty() && written.speaker == Speaker::System;
        let text = if is_silent { "\"\"" } else { written.natex };
        let natex = compile(text)?;
        match self.prepends.get(&written.target) {
            Some(prepend) => compile(prepend).and_then(|_| compile(&format!("[!{prepend}, {text}]"))),
            None => Ok(natex),
        }
    }

    fn finish(mut self) -> Result<Graph> {
        for written in std::mem::take(&mut self.written) {
            let Some(natex) = self.compiled(self.compile(&written)) else { continue };
            let list =
                written.from.map_or(&mut self.graph.globals, |from| &mut self.graph.states[from].transitions);
            list.push(Transition { natex, target: written.target, score: written.score });
        }
        for name in self.end.map_or(vec!["end", "__end__"], |name| vec![name]) {
            let id = self.state(name.to_owned());
            let State { transitions, is_end, .. } = &mut self.graph.states[id];
            *is_end = self.end.is_some() || transitions.is_empty();
        }
        self.graph.rules.sort_by(|a, b| b.priority.total_cmp(&a.priority));
        Error::gather(self.errors).map(|()| self.graph)
    }
}
