//! The answers to the ontology macros, kept until the knowledge base changes. Matching looks the
//! text's few grams up in one, by hashes that the text already holds, so its size does not matter.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::align::Host as _;
use crate::error::{Error, Result};
use crate::lisp::Interpreter;
use crate::natex::ontology::Graph;
use crate::natex::syntax::{Call, Operand};
use crate::natex::words::utterance::{self, Form, LONGEST_GRAM};
use crate::natex::{NatexValue, State, Utterance};
use crate::store::AnchorId;

/// How many texts the kept lexicons may hold in all.
const MOST_KEPT: usize = 2_000_000;

/// What keeping a lexicon costs besides its texts, counted as texts.
const OVERHEAD: usize = 16;

/// The store's clock, and the world.
type Moment = (u64, Option<AnchorId>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Query {
    Words,
    Hyponyms,
    Subtrees,
    Descendants,
    Expressions,
    Path,
}

impl Query {
    fn reads_store(self) -> bool {
        !matches!(self, Query::Words | Query::Hyponyms)
    }
}

/// A set of texts, to be looked up by [`utterance::hash`].
pub struct Lexicon {
    texts: HashTable<String>,
    /// A sparse set of bits, by the hash of each text's first token. Its length is a power of two.
    openers: Vec<u64>,
    most_tokens: usize,
}

impl Lexicon {
    fn new(all: Vec<String>) -> Lexicon {
        let openers = vec![0; (4 * all.len()).next_power_of_two()];
        let mut lexicon = Lexicon { texts: HashTable::new(), openers, most_tokens: 0 };
        for text in all {
            let (word, bit) = lexicon.opener(utterance::hash(text.split(' ').next().unwrap_or_default()));
            lexicon.openers[word] |= bit;
            lexicon.most_tokens = lexicon.most_tokens.max(text.split(' ').count());
            let hash = utterance::hash(&text);
            lexicon.texts.entry(hash, |other| *other == text, |other| utterance::hash(other)).insert(text);
        }
        lexicon
    }

    #[inline]
    fn opener(&self, hash: u64) -> (usize, u64) {
        ((hash / 64) as usize & (self.openers.len() - 1), 1 << (hash % 64))
    }

    /// False only if none of these tokens starts a text.
    #[inline]
    fn may_open(&self, tokens: &[Form]) -> bool {
        tokens.iter().map(|token| self.opener(token.hash)).any(|(word, bit)| self.openers[word] & bit != 0)
    }

    pub fn texts(&self) -> impl Iterator<Item = &String> {
        self.texts.iter()
    }

    pub fn contains(&self, text: &str) -> bool {
        self.texts.find(utterance::hash(text), |other| other == text).is_some()
    }

    /// The grams that are listed here as they stand, or under one of the given lemmas.
    pub fn grams_in(&self, utterance: &Utterance, lemmas: &[Form]) -> NatexValue {
        let longest =
            if self.may_open(utterance.grams_of(1)) { self.most_tokens.min(LONGEST_GRAM) } else { 0 };
        let mut found = BTreeSet::new();
        for form in (1..=longest).flat_map(|length| utterance.grams_of(length)).chain(lemmas) {
            if self.texts.find(form.hash, |text| text == utterance.spelling(form)).is_some() {
                found.insert(utterance.gram(form).to_owned());
            }
        }
        NatexValue::Set(found)
    }
}

/// A query with its arguments.
#[derive(Debug)]
pub struct Question {
    hash: u64,
    query: Query,
    arguments: Vec<NatexValue>,
}

impl Question {
    fn new(query: Query, arguments: &[&NatexValue]) -> Question {
        let hash = FxBuildHasher.hash_one((query, arguments));
        Question { hash, query, arguments: arguments.iter().copied().cloned().collect() }
    }

    /// What a call asks, if it gives grams from a lexicon and its arguments are constants.
    pub fn of(call: &Call) -> Option<Question> {
        let query = match call.name.as_str() {
            "LEM" => Query::Words,
            "WN" => Query::Hyponyms,
            "ONT" | "ONTE" | "ONTUL" => Query::Subtrees,
            "ONTN" => Query::Descendants,
            "EXP" => Query::Expressions,
            "KBQ" | "KBE" => Query::Path,
            _ => return None,
        };
        let constants = call.operands.iter().map(|operand| match operand {
            Operand::Written(value) if !value.as_text()?.starts_with('$') => Some(value),
            _ => None,
        });
        Some(Question::new(query, &constants.collect::<Option<Vec<_>>>()?))
    }

    /// False only if the answer is at hand, and no gram of the text is in it.
    #[inline]
    pub fn may_find(&self, state: &State, now: Moment, utterance: &Utterance) -> bool {
        let kept =
            state.lexicons.find(now, utterance.is_normalized(), self.hash, self.query, self.arguments.iter());
        kept.is_none_or(|it| {
            it.may_open(utterance.grams_of(1)) || it.may_open(utterance.lemmas(&state.lemmatizer))
        })
    }
}

#[derive(Default)]
pub struct Lexicons {
    as_of: Moment,
    kept: HashTable<Kept>,
    size: usize,
}

struct Kept {
    question: Question,
    is_normalized: bool,
    lexicon: Arc<Lexicon>,
}

impl Lexicons {
    #[inline]
    fn find<'a>(
        &self,
        now: Moment,
        is_normalized: bool,
        hash: u64,
        query: Query,
        arguments: impl Iterator<Item = &'a NatexValue> + Clone,
    ) -> Option<&Arc<Lexicon>> {
        let is_same = |kept: &Kept| {
            (kept.question.query, kept.is_normalized) == (query, is_normalized)
                && kept.question.arguments.iter().eq(arguments.clone())
        };
        let is_current = self.as_of == now || !query.reads_store();
        self.kept.find(hash, is_same).filter(|_| is_current).map(|kept| &kept.lexicon)
    }

    fn keep(&mut self, now: Moment, kept: Kept) {
        if self.size > MOST_KEPT {
            *self = Lexicons::default();
        }
        if std::mem::replace(&mut self.as_of, now) != now {
            self.kept.retain(|kept| !kept.question.query.reads_store());
            self.size = self.kept.iter().map(|kept| kept.lexicon.texts.len() + OVERHEAD).sum();
        }
        self.size += kept.lexicon.texts.len() + OVERHEAD;
        self.kept.insert_unique(kept.question.hash, kept, |kept| kept.question.hash);
    }
}

pub fn lexicon(
    lisp: &mut Interpreter,
    query: Query,
    is_normalized: bool,
    arguments: &[&NatexValue],
) -> Result<Arc<Lexicon>> {
    let (now, hash) = ((lisp.store.clock(), lisp.world()), FxBuildHasher.hash_one((query, arguments)));
    if let Some(kept) =
        State::of(lisp).lexicons.find(now, is_normalized, hash, query, arguments.iter().copied())
    {
        return Ok(Arc::clone(kept));
    }
    let lexicon = Arc::new(Lexicon::new(answer(lisp, query, is_normalized, arguments)?));
    let kept =
        Kept { question: Question::new(query, arguments), is_normalized, lexicon: Arc::clone(&lexicon) };
    // Servants may have run, and moved the clock.
    let now = (lisp.store.clock(), lisp.world());
    State::of(lisp).lexicons.keep(now, kept);
    Ok(lexicon)
}

fn answer(
    lisp: &mut Interpreter,
    query: Query,
    is_normalized: bool,
    arguments: &[&NatexValue],
) -> Result<Vec<String>> {
    let (starts, path) =
        arguments.split_at(if query == Query::Path { arguments.len().min(1) } else { arguments.len() });
    let names: Vec<_> = starts.iter().flat_map(|value| value.members()).collect();
    let mut graph = Graph { lisp, is_normalized };
    Ok(match query {
        Query::Words => names.into_iter().map(str::to_owned).collect(),
        Query::Hyponyms => match &State::of(graph.lisp).lemmatizer.wordnet {
            Some(wordnet) => wordnet.hyponyms(&names)?,
            None => return Err(Error::new("it needs WordNet").with_help("give `--wordnet DIR`".to_owned())),
        },
        Query::Subtrees => graph.subtree_expressions(&names)?,
        Query::Descendants => graph.descendant_names(&names)?,
        Query::Expressions | Query::Path => graph.path_expressions(&names, path),
    })
}
