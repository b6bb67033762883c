//! Natex: expressions that understand utterances and generate them, and the dialogues made of those.
//!
//! Expressions and flows are compiled once and belong to no runtime. What they meet at run time
//! (the user's macros, the ontology, the random numbers) is in the [`State`] of an interpreter.

mod dialogue;
mod generate;
mod json;
mod lines;
mod lisp;
mod macros;
mod matcher;
mod ontology;
mod syntax;
mod value;
mod words;

use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Diagnostic, Result};
use crate::lisp::Interpreter;
use crate::load::{Files, Loader};
pub use dialogue::{Turn, load_flow};
use exports::*;
pub use macros::UsersMacro;
pub use ontology::load as load_ontology;

/// What `lib.rs` exports from here.
pub mod exports {
    pub use super::dialogue::{Conversation, Flow, Speaker};
    pub use super::generate::NatexNlg;
    pub use super::lines::Lines;
    pub use super::macros::MacroCall;
    pub use super::matcher::NatexNlu;
    pub use super::value::{HostValue, NatexValue, Variables};
    pub use super::words::utterance::Utterance;
}

/// How many distinct warnings are given. They can quote the input, so there is no other bound.
const MOST_WARNINGS: usize = 100;

/// Adds this layer's functions and loaders to the Lisp.
pub fn install(lisp: &mut Interpreter) {
    lisp.add_builtins(lisp::BUILTINS);
    lisp.extension::<Files>().loaders.push(Loader {
        accepts: |path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")),
        load: |lisp, path, _| ontology::load_file(lisp, path),
        check: |path| check_json(path).unwrap_or_else(|error| error.diagnostics().to_vec()),
    });
}

/// The errors and warnings of an ontology or a flow.
fn check_json(path: &Path) -> Result<Vec<Diagnostic>> {
    let mut guesses = Vec::new();
    let source = crate::text::read_source(path, &mut guesses)?;
    if ontology::is_ontology(&json::parse(&source)?) {
        return ontology::check(&source).map(|()| guesses);
    }
    // Its macros may be defined by forms, which checking does not run.
    Flow::parse(&source).map(|flow| [guesses, flow.dead_ends()].concat())
}

pub struct State {
    pub macros: FxHashMap<String, UsersMacro>,
    pub random: fastrand::Rng,
    pub on_warning: Box<dyn FnMut(&Diagnostic) + Send>,
    warned: FxHashSet<String>,
    lemmatizer: words::lemma::Lemmatizer,
    lexicons: macros::Lexicons,
    lisp: lisp::State,
}

impl Default for State {
    fn default() -> Self {
        State {
            macros: FxHashMap::default(),
            random: fastrand::Rng::with_seed(0),
            on_warning: Box::new(|warning| eprintln!("{warning}")),
            warned: FxHashSet::default(),
            lemmatizer: Default::default(),
            lexicons: Default::default(),
            lisp: Default::default(),
        }
    }
}

impl State {
    #[inline]
    pub fn of(lisp: &mut Interpreter) -> &mut State {
        lisp.extension()
    }

    pub fn use_wordnet(&mut self, folder: &Path) -> Result<()> {
        self.lemmatizer.wordnet = Some(Arc::new(words::wordnet::WordNet::open(folder)?));
        self.lexicons = Default::default();
        Ok(())
    }

    /// Has the user defined a macro of this name?
    fn defines(&self, name: &str) -> bool {
        !self.macros.is_empty() && self.macros.contains_key(name)
    }

    fn defines_any(&self, names: &[String]) -> bool {
        names.iter().any(|name| self.defines(name))
    }

    fn would_warn(&self, message: &str) -> bool {
        self.warned.len() < MOST_WARNINGS && !self.warned.contains(message)
    }

    fn warn(&mut self, warning: &Diagnostic) {
        if self.would_warn(warning.message()) {
            self.warned.insert(warning.message().to_owned());
            (self.on_warning)(warning);
        }
    }
}
