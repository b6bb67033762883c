//! What a text must have for an expression to match it. Most expressions fit few texts, and a few
//! bits of the text's signature turn the rest away. It relies on this: a literal is always set
//! between boundaries or ends of the text, so each of its words is a whole word there.

use super::machine::Filling;
use super::program::Plug;
use crate::limits::deeper;
use crate::natex::Utterance;
use crate::natex::syntax::{Kind, Term};
use crate::natex::words::utterance::{is_word_character, word_bit};

/// A need with more words than this is met by chance too often to be worth testing.
const MOST_WORDS: usize = 200;

/// One of these words must occur, or one of these holes be able to match.
#[derive(Debug, Default)]
struct Need {
    words: Vec<u16>,
    holes: Vec<usize>,
    /// The length of its shortest word. Long words are rare.
    rarity: usize,
}

#[derive(Debug)]
pub struct Filter {
    /// The needs that can be tested before any macro runs, the rarest first.
    early: Vec<Need>,
    late: Vec<Need>,
}

impl Filter {
    pub fn new(terms: &[Term], plugs: &[Plug]) -> Filter {
        let mut needs = needs_of_all(terms, plugs);
        needs.sort_by_key(|need| std::cmp::Reverse(need.rarity));
        let (early, late) = needs.into_iter().partition(|need| need.holes.is_empty());
        Filter { early, late }
    }

    #[inline]
    pub fn admits_words(&self, utterance: &Utterance) -> bool {
        self.early.iter().all(|need| need.has_word_in(utterance))
    }

    pub fn admits_fillings(&self, utterance: &Utterance, fillings: &[Filling]) -> bool {
        let can_match = |&hole: &usize| !matches!(fillings[hole], Filling::Fail);
        self.late.iter().all(|need| need.holes.iter().any(can_match) || need.has_word_in(utterance))
    }
}

impl Need {
    #[inline]
    fn has_word_in(&self, utterance: &Utterance) -> bool {
        self.words.iter().any(|&bit| utterance.may_have_word(bit))
    }
}

fn needs_of_all(terms: &[Term], plugs: &[Plug]) -> Vec<Need> {
    terms.iter().flat_map(|term| needs(term, plugs)).collect()
}

fn needs(term: &Term, plugs: &[Plug]) -> Vec<Need> {
    deeper(|| match &term.kind {
        Kind::Literal(text) => {
            let words = text.split(|c| !is_word_character(c)).filter(|word| !word.is_empty());
            words
                .map(|word| Need { words: vec![word_bit(word)], holes: Vec::new(), rarity: word.len() })
                .collect()
        }
        Kind::Flexible(terms) | Kind::Rigid(terms) | Kind::Conjunction(terms) => needs_of_all(terms, plugs),
        Kind::Assignment(_, term) | Kind::Repetition { term, may_be_absent: false } => needs(term, plugs),
        Kind::Disjunction(options) => need_of_any(options, plugs).into_iter().collect(),
        Kind::Hole(hole) => match &plugs[*hole] {
            Plug::Value => vec![Need { holes: vec![*hole], rarity: usize::MAX, ..Need::default() }],
            Plug::Phrase(phrase) => needs_of_all(&phrase.terms, plugs),
            Plug::Regex(_) => Vec::new(),
        },
        Kind::Regex(_)
        | Kind::Negation(_)
        | Kind::Optional(_)
        | Kind::Repetition { .. }
        | Kind::BackReference(_) => Vec::new(),
    })
}

/// The rarest need of each option, as one.
fn need_of_any(options: &[Term], plugs: &[Plug]) -> Option<Need> {
    let mut any = Need { rarity: usize::MAX, ..Need::default() };
    for option in options {
        let need = needs(option, plugs).into_iter().max_by_key(|need| need.rarity)?;
        any.words.extend(need.words);
        any.holes.extend(need.holes);
        any.rarity = any.rarity.min(need.rarity);
    }
    (any.words.len() <= MOST_WORDS).then_some(any)
}
