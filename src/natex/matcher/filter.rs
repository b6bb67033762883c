//! What a text must have for an expression to match it. Most expressions fit few texts, and a few
//! bits of the text's signature turn the rest away. It relies on this: a literal is always set
//! between boundaries or ends of the text, so each of its words is a whole word there.

use super::program::Plug;
use super::regex::required_characters;
use crate::limits::deeper;
use crate::natex::Utterance;
use crate::natex::syntax::{Kind, Term};
use crate::natex::words::utterance::{is_word_character, word_bit};

#[derive(Debug)]
pub enum Need {
    /// One of these words.
    Word(Vec<u16>),
    /// One of these characters, in the form of [`Utterance::has_character_among`].
    Character(u128),
    /// This hole must be able to match.
    Hole(usize),
    /// The cheapest to test come first.
    All(Vec<Need>),
    Any(Vec<Need>),
}

impl Need {
    pub fn of_all(terms: &[Term], plugs: &[Plug]) -> Need {
        Need::all(terms.iter().map(|term| Need::of(term, plugs)))
    }

    fn all(needs: impl Iterator<Item = Need>) -> Need {
        let mut all = Vec::new();
        for need in needs {
            match need {
                Need::All(inner) => all.extend(inner),
                other => all.push(other),
            }
        }
        all.sort_by_key(|need| match need {
            Need::Character(_) => 0,
            Need::Word(words) => words.len(),
            _ => usize::MAX,
        });
        if all.len() == 1 { all.remove(0) } else { Need::All(all) }
    }

    fn any(needs: impl Iterator<Item = Need>) -> Need {
        let (mut words, mut others) = (Vec::new(), Vec::new());
        for need in needs {
            match need {
                Need::Word(more) => words.extend(more),
                other => others.push(other),
            }
        }
        if others.is_empty() {
            return Need::Word(words);
        }
        others.insert(0, Need::Word(words));
        Need::Any(others)
    }

    fn of(term: &Term, plugs: &[Plug]) -> Need {
        deeper(|| match &term.kind {
            Kind::Literal(text) => {
                // Long words are rare, so they are tested first.
                let mut words: Vec<_> =
                    text.split(|c| !is_word_character(c)).filter(|it| !it.is_empty()).collect();
                words.sort_by_key(|word| std::cmp::Reverse(word.len()));
                Need::all(words.into_iter().map(|word| Need::Word(vec![word_bit(word)])))
            }
            Kind::Regex(pattern) => Need::all(required_characters(pattern).into_iter().map(Need::Character)),
            Kind::Flexible(terms) | Kind::Rigid(terms) | Kind::Conjunction(terms) => {
                Need::of_all(terms, plugs)
            }
            Kind::Assignment(_, term) | Kind::Repetition { term, may_be_absent: false } => {
                Need::of(term, plugs)
            }
            Kind::Disjunction(options) => Need::any(options.iter().map(|option| Need::of(option, plugs))),
            Kind::Hole(hole) => match &plugs[*hole] {
                Plug::Phrase(phrase) => Need::of_all(&phrase.terms, plugs),
                Plug::Value | Plug::Regex(_) => Need::Hole(*hole),
            },
            Kind::Negation(_) | Kind::Optional(_) | Kind::Repetition { .. } | Kind::BackReference(_) => {
                Need::All(Vec::new())
            }
        })
    }

    /// False only if the text cannot match, given which holes may.
    #[inline]
    pub fn is_met(&self, utterance: &Utterance, may_match: &impl Fn(usize) -> bool) -> bool {
        match self {
            Need::Word(words) => words.iter().any(|&bit| utterance.may_have_word(bit)),
            Need::Character(characters) => utterance.has_character_among(*characters),
            Need::Hole(hole) => may_match(*hole),
            Need::All(needs) => !Need::some_is(false, needs, utterance, may_match),
            Need::Any(needs) => Need::some_is(true, needs, utterance, may_match),
        }
    }

    fn some_is(met: bool, needs: &[Need], utterance: &Utterance, may_match: &impl Fn(usize) -> bool) -> bool {
        needs.iter().any(|need| need.is_met(utterance, may_match) == met)
    }
}
