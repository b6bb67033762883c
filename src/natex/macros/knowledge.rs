//! The macros that draw on the ontology and on lemmas.

use super::lexicon::{Query, lexicon};
use super::{Argument, Builtin, Scope, text_of, usage, values};
use crate::error::{Error, Result};
use crate::natex::value::lookup;
use crate::natex::{NatexValue, State, Utterance};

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

/// In matching, the grams that have a lemma in the answer; in generation, the answer.
fn ask(scope: &mut Scope<'_>, query: Query, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let is_normalized = scope.utterance.is_some_and(Utterance::is_normalized);
    let lexicon = lexicon(scope.lisp, query, is_normalized, &values(arguments, &scope.variables)?)?;
    Ok(match scope.utterance {
        Some(utterance) => lexicon.grams_in(utterance, utterance.lemmas(&State::of(scope.lisp).lemmatizer)),
        None => lexicon.texts().collect(),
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
