//! The macros that draw on the ontology and on lemmas.
//!
//! Each asks for a [`Lexicon`], which is kept until the knowledge base changes. Matching looks the
//! text's few grams up in it, by hashes that the text already holds, so its size does not matter.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::{Argument, Builtin, Scope, text_of, usage, values};
use crate::align::Host as _;
use crate::error::{Error, Result};
use crate::lisp::Interpreter;
use crate::natex::ontology::Graph;
use crate::natex::value::lookup;
use crate::natex::words::utterance::{self, Form, LONGEST_GRAM};
use crate::natex::{NatexValue, State, Utterance};
use crate::store::AnchorId;

/// How many texts the kept lexicons may hold in all.
const MOST_KEPT: usize = 2_000_000;

pub const BUILTINS: &[Builtin] = &[
    Builtin::new("ONT", |scope, x| ask(scope, Query::Subtrees, x)),
    Builtin::new("ONTE", |scope, x| ask(scope, Query::Subtrees, x)),
    Builtin::new("ONTN", |scope, x| ask(scope, Query::Descendants, x)),
    Builtin::new("EXP", |scope, x| ask(scope, Query::Expressions, x)),
    Builtin::new("KBQ", |scope, x| ask(scope, Query::Path, x)),
    Builtin::new("KBE", |scope, x| ask(scope, Query::Path, x)),
    Builtin::new("WN", |scope, x| ask(scope, Query::Hyponyms, x)),
    Builtin::new("LEM", |scope, x| match scope.utterance {
        Some(_) => ask(scope, Query::Words, x),
        None => Ok(NatexValue::Nothing),
    }),
    Builtin::new("ONTUL", unlemmatized),
    Builtin::new("ONT_NEG", |scope, x| Ok(unlemmatized(scope, x)?.members().next().is_none().into())),
    Builtin::new("EXTR", extract),
    Builtin::new("ISP", |scope, x| Ok(is_plural(noun(scope, x)?).into())),
    Builtin::new("FPP", |scope, x| pronoun(scope, x, ["they", "she", "he", "it"])),
    Builtin::new("TPP", |scope, x| pronoun(scope, x, ["them", "her", "him", "it"])),
    Builtin::new("PSP", |scope, x| pronoun(scope, x, ["their", "her", "his", "its"])),
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Query {
    Words,
    Hyponyms,
    Subtrees,
    Descendants,
    Expressions,
    Path,
}

/// A set of texts, to be looked up by [`utterance::hash`].
struct Lexicon {
    texts: HashTable<String>,
    most_tokens: usize,
}

impl Lexicon {
    fn new(all: Vec<String>) -> Lexicon {
        let (mut texts, mut most_tokens) = (HashTable::<String>::new(), 0);
        for text in all {
            most_tokens = most_tokens.max(text.split(' ').count());
            texts
                .entry(utterance::hash(&text), |other| *other == text, |other| utterance::hash(other))
                .insert(text);
        }
        Lexicon { texts, most_tokens }
    }

    fn contains(&self, text: &str) -> bool {
        self.texts.find(utterance::hash(text), |other| other == text).is_some()
    }

    /// The grams that are listed here as they stand, or under one of the given lemmas.
    fn grams_in(&self, utterance: &Utterance, lemmas: &[Form]) -> NatexValue {
        let mut found = std::collections::BTreeSet::new();
        let grams = (1..=self.most_tokens.min(LONGEST_GRAM)).map(|length| utterance.grams_of(length));
        for forms in grams.chain([lemmas]) {
            for form in forms {
                if self.texts.find(form.hash, |text| text == utterance.spelling(form)).is_some() {
                    found.insert(utterance.gram(form).to_owned());
                }
            }
        }
        NatexValue::Set(found)
    }
}

#[derive(Default)]
pub struct Lexicons {
    /// The store's clock, and the world, for which they hold.
    as_of: (u64, Option<AnchorId>),
    kept: HashTable<Kept>,
    size: usize,
}

struct Kept {
    hash: u64,
    question: (Query, bool),
    arguments: Vec<NatexValue>,
    lexicon: Arc<Lexicon>,
}

fn lexicon(
    lisp: &mut Interpreter,
    query: Query,
    is_normalized: bool,
    arguments: &[&NatexValue],
) -> Result<Arc<Lexicon>> {
    let (question, now) = ((query, is_normalized), (lisp.store.clock(), lisp.world()));
    let hash = FxBuildHasher.hash_one((question, arguments));
    let lexicons = &State::of(lisp).lexicons;
    let is_same =
        |kept: &Kept| kept.question == question && kept.arguments.iter().eq(arguments.iter().copied());
    let needs_no_store = matches!(query, Query::Words | Query::Hyponyms);
    if let Some(kept) = lexicons.kept.find(hash, is_same).filter(|_| needs_no_store || lexicons.as_of == now)
    {
        return Ok(Arc::clone(&kept.lexicon));
    }
    let lexicon = Arc::new(Lexicon::new(answer(lisp, query, is_normalized, arguments)?));
    let now = (lisp.store.clock(), lisp.world());
    let lexicons = &mut State::of(lisp).lexicons;
    if lexicons.size > MOST_KEPT {
        *lexicons = Lexicons::default();
    }
    if std::mem::replace(&mut lexicons.as_of, now) != now {
        lexicons.kept.retain(|kept| matches!(kept.question.0, Query::Words | Query::Hyponyms));
        lexicons.size = lexicons.kept.iter().map(|kept| kept.lexicon.texts.len() + 16).sum();
    }
    lexicons.size += lexicon.texts.len() + 16;
    let arguments = arguments.iter().copied().cloned().collect();
    let kept = Kept { hash, question, arguments, lexicon: Arc::clone(&lexicon) };
    lexicons.kept.insert_unique(hash, kept, |kept| kept.hash);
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

/// In matching, the grams that have a lemma in the answer; in generation, the answer.
fn ask(scope: &mut Scope<'_>, query: Query, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let is_normalized = scope.utterance.is_some_and(Utterance::is_normalized);
    let lexicon = lexicon(scope.lisp, query, is_normalized, &values(arguments, &scope.variables)?)?;
    Ok(match scope.utterance {
        Some(utterance) => lexicon.grams_in(utterance, utterance.lemmas(&State::of(scope.lisp).lemmatizer)),
        None => lexicon.texts.iter().collect(),
    })
}

fn heard<'a>(scope: &Scope<'a>) -> Result<&'a Utterance> {
    scope.utterance.ok_or_else(|| Error::new("it matches, and cannot be generated"))
}

fn unlemmatized(scope: &mut Scope<'_>, nodes: &[Argument<'_>]) -> Result<NatexValue> {
    let (utterance, nodes) = (heard(scope)?, values(nodes, &scope.variables)?);
    Ok(lexicon(scope.lisp, Query::Subtrees, utterance.is_normalized(), &nodes)?.grams_in(utterance, &[]))
}

fn extract(scope: &mut Scope<'_>, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let (utterance, [name, nodes @ ..]) = (heard(scope)?, arguments) else {
        return Err(usage("name, node, ..."));
    };
    let (name, listed) = (name.text()?, ask(scope, Query::Subtrees, nodes)?);
    let themselves = values(nodes, &scope.variables)?.into_iter().flat_map(NatexValue::members);
    let found: NatexValue =
        themselves.filter(|node| utterance.has_gram(node)).chain(listed.members()).collect();
    let before = lookup(&scope.variables, name).into_iter().flat_map(NatexValue::members);
    let all: NatexValue = before.chain(found.members()).collect();
    scope.set(name, all);
    Ok(found)
}

fn noun<'a>(scope: &'a Scope<'_>, arguments: &'a [Argument<'_>]) -> Result<&'a str> {
    let [noun] = arguments else { return Err(usage("noun")) };
    text_of(noun.value(&scope.variables)?)
}

/// Does the last word look like a plural noun? There is no tagger, so this goes by its spelling.
fn is_plural(phrase: &str) -> bool {
    const IRREGULAR: &[&str] =
        &["cattle", "children", "feet", "geese", "men", "mice", "oxen", "people", "police", "teeth", "women"];
    const SINGULAR: &[&str] = &["atlas", "canvas", "chaos", "gas", "lens", "mathematics", "news", "physics"];
    let word = phrase.split_whitespace().next_back().unwrap_or_default().to_lowercase();
    let has_ending =
        word.ends_with('s') && !["ss", "us", "is", "'s"].iter().any(|ending| word.ends_with(ending));
    IRREGULAR.contains(&word.as_str()) || has_ending && !SINGULAR.contains(&word.as_str())
}

fn pronoun(
    scope: &mut Scope<'_>,
    arguments: &[Argument<'_>],
    [they, she, he, it]: [&str; 4],
) -> Result<NatexValue> {
    let noun = noun(scope, arguments)?.to_owned();
    // The ontology comes first, since a name such as James only looks plural.
    for (node, pronoun) in [("female", she), ("male", he), ("person", they)] {
        if lexicon(scope.lisp, Query::Subtrees, false, &[&node.into()])?.contains(&noun) {
            return Ok(pronoun.into());
        }
    }
    Ok(if is_plural(&noun) { they } else { it }.into())
}
