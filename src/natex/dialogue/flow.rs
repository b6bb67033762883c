//! A compiled dialogue: its states, transitions and update rules.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;

use super::{Conversation, Speaker};
use crate::error::{Diagnostic, Error, ErrorKind, Result, Source, suggest};
use crate::lisp::Interpreter;
use crate::load::{self, Mode};
use crate::natex::syntax::Expression;
use crate::natex::{self, NatexNlg, NatexNlu, json, macros};

/// The place of a state in its flow. The first is where conversations start.
pub type StateId = usize;

/// A compiled dialogue in Emora's JSON form; see [`Runtime::load_flow`](crate::Runtime::load_flow).
///
/// It is immutable and cheap to clone, and any number of conversations and threads may share it.
#[derive(Clone, Debug)]
pub struct Flow(pub(super) Arc<Graph>);

#[derive(Debug)]
pub struct Graph {
    pub source: Arc<Source>,
    pub states: IndexMap<String, State>,
    pub first_speaker: Speaker,
    pub globals: Vec<Transition>,
    /// In the order in which they are scanned.
    pub rules: Vec<Rule>,
    pub files: Vec<String>,
}

#[derive(Debug, Default)]
pub struct State {
    pub transitions: Vec<Transition>,
    pub error: Option<StateId>,
    pub enter: Option<NatexNlg>,
    pub is_end: bool,
}

#[derive(Debug)]
pub struct Transition {
    pub natex: Natex,
    pub target: StateId,
    pub score: f64,
}

#[derive(Debug)]
pub enum Natex {
    User(NatexNlu),
    System(NatexNlg),
}

#[derive(Debug)]
pub struct Rule {
    pub precondition: NatexNlu,
    pub postcondition: Option<NatexNlg>,
    pub priority: f64,
    /// With a score, the postcondition is a reply.
    pub score: Option<f64>,
    pub repeats: bool,
}

impl Natex {
    pub fn expression(&self) -> &Expression {
        match self {
            Natex::User(natex) => natex.expression(),
            Natex::System(natex) => natex.expression(),
        }
    }
}

impl State {
    pub fn transitions_of(&self, speaker: Speaker) -> impl Iterator<Item = &Transition> {
        let is_users = speaker == Speaker::User;
        self.transitions
            .iter()
            .filter(move |transition| matches!(transition.natex, Natex::User(_)) == is_users)
    }

    /// Does a speaker who has just arrived here go on?
    pub fn continues(&self, speaker: Speaker) -> bool {
        let has_only_error = self.transitions.is_empty() && self.error.is_some();
        !self.is_end
            && (self.transitions_of(speaker).next().is_some() || speaker == Speaker::User && has_only_error)
    }
}

impl Flow {
    /// Compiles a flow. Its `load_files` are not loaded, and its macros are not looked for.
    pub fn from_json(json: &str) -> Result<Flow> {
        Flow::parse(&Source::new("<flow>", json))
    }

    /// A new conversation, whose random choices follow from the seed.
    pub fn start(&self, seed: u64) -> Conversation {
        let (variables, gates, interjection, random) = Default::default();
        let (state, speaker) = (self.name(0).to_owned(), Some(self.0.first_speaker));
        let mut conversation = Conversation { state, speaker, variables, gates, interjection, random };
        conversation.set_seed(seed);
        conversation
    }

    pub(crate) fn state(&self, id: StateId) -> &State {
        &self.0.states[id]
    }

    pub(crate) fn name(&self, id: StateId) -> &str {
        self.0.states.get_index(id).map_or("", |entry| entry.0)
    }

    pub(crate) fn state_named(&self, name: &str) -> Result<StateId> {
        self.0.states.get_index_of(name).ok_or_else(|| {
            Error::of(ErrorKind::Name, format!("`{}` has no state `{name}`", self.0.source.name))
                .with_help(suggest(name, self.0.states.keys().map(String::as_str)))
        })
    }

    /// An error that points at a state: at its name or, if it has none, its first transition.
    pub(super) fn error_at(&self, id: StateId, message: String) -> Error {
        let (name, first) = (self.name(id), self.state(id).transitions.first());
        let place = json::place(&self.0.source, name, 0..name.len());
        let place = place.or_else(|| first.map(|transition| transition.natex.expression().place(&(0..0))));
        place.into_iter().fold(Error::new(message), Error::at)
    }

    /// A warning for each state that is not the end and has no way out, as a misspelt target would be.
    pub(crate) fn dead_ends(&self) -> Vec<Diagnostic> {
        let is_dead = |state: &State| !state.is_end && state.transitions.is_empty() && state.error.is_none();
        let states = &self.0.states;
        let warning = |id| {
            let live = states.iter().filter(|(_, state)| !is_dead(state)).map(|(name, _)| name.as_str());
            let help =
                suggest(self.name(id), live).unwrap_or("name it as the `end_state` if it is that".into());
            let error = self.error_at(id, format!("the state `{}` has no transitions", self.name(id)));
            error.with_help(help).diagnostics()[0].clone().into_warning()
        };
        (0..states.len())
            .filter(|&id| is_dead(&states[id]))
            .take(crate::limits::ERRORS)
            .map(warning)
            .collect()
    }

    fn expressions(&self) -> impl Iterator<Item = &Expression> {
        let Graph { states, globals, rules, .. } = &*self.0;
        let transitions = states.values().flat_map(|state| &state.transitions).chain(globals);
        let entries = states.values().filter_map(|state| state.enter.as_ref());
        let generated = entries.chain(rules.iter().filter_map(|rule| rule.postcondition.as_ref()));
        let conditions = rules.iter().map(|rule| rule.precondition.expression());
        transitions
            .map(|it| it.natex.expression())
            .chain(conditions)
            .chain(generated.map(NatexNlg::expression))
    }
}

/// Compiles a flow, loads the files that it lists, and warns of unknown macros and dead ends.
pub fn load_flow(lisp: &mut Interpreter, path: &Path) -> Result<Flow> {
    let mut guesses = Vec::new();
    let flow = Flow::parse(&crate::text::read_source(path, &mut guesses)?)?;
    for file in &flow.0.files {
        let place = json::place(&flow.0.source, file, 0..file.len());
        load::load(lisp, &path.parent().unwrap_or(Path::new("")).join(file), Mode::Once)
            .map_err(|error| place.into_iter().fold(error, Error::at))?;
    }
    guesses.append(load::warnings(lisp));
    let state = natex::State::of(lisp);
    guesses.iter().for_each(|guess| state.warn(guess));
    for expression in flow.expressions() {
        for call in expression.calls() {
            if call.builtin.is_none() && !state.defines(&call.name) {
                macros::warn_of_unknown(state, expression, call);
            }
        }
    }
    flow.dead_ends().iter().for_each(|warning| state.warn(warning));
    Ok(flow)
}
