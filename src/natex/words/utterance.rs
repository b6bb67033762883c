//! A text, with all that expressions ask of it worked out once, however many of them there are.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxBuildHasher;
use smol_str::SmolStr;

use super::lemma::Lemmatizer;
use super::normalize::normalize;

/// How many tokens a gram may have.
pub const LONGEST_GRAM: usize = 4;

/// How many bits sum up the words of a text.
const SIGNATURE_BITS: usize = 4096;

/// A text to be matched. Making one costs more than a typical match does, so make it once and give
/// it to every expression.
#[derive(Clone, Debug)]
pub struct Utterance {
    text: String,
    is_normalized: bool,
    /// A bit for each position, set at the boundaries of words.
    boundaries: Vec<u64>,
    /// The [`word_bit`] of each word is set.
    signature: [u64; SIGNATURE_BITS / 64],
    /// A bit for each ASCII character that occurs; that of NUL stands for all the others too.
    characters: u128,
    tokens: OnceLock<Tokens>,
    /// The grams of each length.
    grams: [OnceLock<Vec<Form>>; LONGEST_GRAM],
    /// The tokens under their other lemmas: without WordNet, and with it.
    lemmas: [OnceLock<Vec<Form>>; 2],
}

#[derive(Clone, Debug)]
struct Tokens {
    /// The tokens joined by single spaces, of which every gram is a slice.
    joined: String,
    spans: Vec<Range<usize>>,
}

/// A spelling under which a gram is looked up: its own, or a lemma.
#[derive(Clone, Debug)]
pub struct Form {
    pub hash: u64,
    gram: Range<usize>,
    lemma: Option<SmolStr>,
}

pub fn hash(text: &str) -> u64 {
    FxBuildHasher.hash_one(text.as_bytes())
}

/// The bit of a text's signature that stands for a word, and for some others.
pub fn word_bit(word: &str) -> u16 {
    (hash(word) % SIGNATURE_BITS as u64) as u16
}

#[inline]
pub fn is_word_character(c: char) -> bool {
    if c.is_ascii() { c.is_ascii_alphanumeric() || c == '_' } else { regex_syntax::is_word_character(c) }
}

impl Utterance {
    /// The text exactly as it is given.
    pub fn new(text: impl Into<String>) -> Utterance {
        let text = text.into();
        let mut boundaries = vec![0; text.len() / 64 + 1];
        let mut signature = [0; SIGNATURE_BITS / 64];
        let set = |bits: &mut [u64], bit: usize| bits[bit / 64] |= 1 << (bit % 64);
        let mut word_start = None;
        for (at, c) in text.char_indices().chain([(text.len(), ' ')]) {
            if is_word_character(c) != word_start.is_some() {
                set(&mut boundaries, at);
                match word_start.take() {
                    Some(start) => set(&mut signature, word_bit(&text[start..at]).into()),
                    None => word_start = Some(at),
                }
            }
        }
        let characters = text.bytes().fold(0, |all, byte| all | 1 << if byte.is_ascii() { byte } else { 0 });
        let (tokens, grams, lemmas) = Default::default();
        Utterance { text, is_normalized: false, boundaries, signature, characters, tokens, grams, lemmas }
    }

    /// The text as a dialogue hears it: contractions expanded, punctuation deleted, in lower case.
    pub fn normalized(text: &str) -> Utterance {
        Utterance::already_normalized(normalize(text))
    }

    pub(crate) fn already_normalized(text: String) -> Utterance {
        Utterance { is_normalized: true, ..Utterance::new(text) }
    }

    /// The text that is matched.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Every run of one to four tokens, joined by single spaces; the shortest first.
    pub fn grams(&self) -> impl Iterator<Item = &str> {
        (1..=LONGEST_GRAM).flat_map(|length| self.grams_of(length)).map(|form| self.gram(form))
    }

    pub(crate) fn is_normalized(&self) -> bool {
        self.is_normalized
    }

    #[inline]
    pub(crate) fn is_boundary(&self, at: usize) -> bool {
        self.boundaries[at / 64] >> (at % 64) & 1 == 1
    }

    /// The first boundary after a position, or else the end of the text.
    #[inline]
    pub(crate) fn next_boundary(&self, after: usize) -> usize {
        let mut index = after / 64;
        let mut bits = self.boundaries[index] & (!1 << (after % 64));
        while bits == 0 {
            index += 1;
            match self.boundaries.get(index) {
                Some(&next) => bits = next,
                None => return self.text.len(),
            }
        }
        index * 64 + bits.trailing_zeros() as usize
    }

    /// False only if no word of the text has this [`word_bit`].
    #[inline]
    pub(crate) fn may_have_word(&self, bit: u16) -> bool {
        self.signature[usize::from(bit) % SIGNATURE_BITS / 64] >> (bit % 64) & 1 == 1
    }

    /// Does it have a character of a set, given as a bit for each of ASCII, and bit 0 for any other?
    #[inline]
    pub(crate) fn has_character_among(&self, set: u128) -> bool {
        self.characters & set != 0
    }

    fn tokens(&self) -> &Tokens {
        self.tokens.get_or_init(|| {
            let mut joined = String::with_capacity(self.text.len() + 1);
            let mut spans = Vec::with_capacity(self.text.len() / 4);
            for token in self.text.split_whitespace() {
                spans.push(joined.len()..joined.len() + token.len());
                joined.push_str(token);
                joined.push(' ');
            }
            Tokens { joined, spans }
        })
    }

    pub(crate) fn has_gram(&self, text: &str) -> bool {
        let (length, wanted) = (text.split(' ').count(), hash(text));
        length <= LONGEST_GRAM
            && self.grams_of(length).iter().any(|form| form.hash == wanted && self.gram(form) == text)
    }

    pub(crate) fn token_count(&self) -> usize {
        self.tokens().spans.len()
    }

    /// The grams of so many tokens.
    pub(crate) fn grams_of(&self, length: usize) -> &[Form] {
        self.grams[length - 1].get_or_init(|| {
            let Tokens { joined, spans } = self.tokens();
            let grams = spans.windows(length).map(|run| run[0].start..run[length - 1].end);
            grams.map(|gram| Form { hash: hash(&joined[gram.clone()]), gram, lemma: None }).collect()
        })
    }

    /// The tokens under each lemma but their own spelling. Longer grams have no other lemma.
    pub(crate) fn lemmas(&self, lemmatizer: &Lemmatizer) -> &[Form] {
        self.lemmas[usize::from(lemmatizer.wordnet.is_some())].get_or_init(|| {
            let Tokens { joined, spans } = self.tokens();
            let mut forms = Vec::with_capacity(spans.len());
            for span in spans {
                lemmatizer.for_each_lemma(&joined[span.clone()], |lemma| {
                    forms.push(Form { hash: hash(&lemma), gram: span.clone(), lemma: Some(lemma) });
                });
            }
            forms
        })
    }

    pub(crate) fn gram(&self, form: &Form) -> &str {
        &self.tokens().joined[form.gram.clone()]
    }

    pub(crate) fn spelling<'a>(&'a self, form: &'a Form) -> &'a str {
        form.lemma.as_deref().unwrap_or_else(|| self.gram(form))
    }
}
