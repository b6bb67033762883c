//! Tokens, which are spans of the input, and the choice of tokenizer.

use std::ops::Range;
use std::str::FromStr;

use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup};

use super::{standard, unicode};
use crate::error::{Error, ErrorKind};

/// The bytes of a token in the text that it was cut from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub start: u32,
    pub end: u32,
}

impl Token {
    /// Texts are cut into pieces far below 4 GiB before they are tokenized.
    #[inline]
    pub fn new(bytes: Range<usize>) -> Self {
        Self { start: bytes.start as u32, end: bytes.end as u32 }
    }

    #[inline]
    pub fn bytes(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A way to cut text into tokens, with the sentence splitter that goes with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tokenizer {
    /// Valet's: runs of ASCII letters, runs of ASCII digits, and single other characters.
    #[default]
    Valet,
    /// Unicode words, with a splitter that knows common abbreviations.
    Unicode,
    /// SRL's standard tokenizer.
    Srl,
    /// Cuts at spaces and line ends only, as SRL's `Pre-tokenized` does.
    Spaces,
    /// ICU's word segmenter, for Chinese, Japanese and Thai.
    Icu,
}

const NAMES: [(&str, Tokenizer); 5] = [
    ("valet", Tokenizer::Valet),
    ("unicode", Tokenizer::Unicode),
    ("srl", Tokenizer::Srl),
    ("spaces", Tokenizer::Spaces),
    ("icu", Tokenizer::Icu),
];

impl FromStr for Tokenizer {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|&(_, tokenizer)| tokenizer).ok_or_else(|| {
            let help = format!("the tokenizers are {}", NAMES.map(|(name, _)| name).join(", "));
            Error::of(ErrorKind::Name, format!("unknown tokenizer `{name}`")).with_help(help)
        })
    }
}

impl Tokenizer {
    /// Appends the tokens in some bytes of a text.
    pub(crate) fn tokenize(self, text: &str, bytes: Range<usize>, tokens: &mut Vec<Token>) {
        let (text, start) = (&text[..bytes.end], bytes.start);
        match self {
            Self::Valet => valet(text, start, tokens),
            Self::Unicode => unicode::tokenize(text, start, tokens),
            Self::Srl => standard::tokenize(text, start, tokens),
            Self::Spaces => standard::at_spaces(text, start, tokens),
            Self::Icu => standard::segment(text, start, tokens),
        }
    }

    /// The tokens of a short text, such as an entry of a lexicon.
    pub(crate) fn words(self, text: &str) -> impl Iterator<Item = &str> {
        let mut tokens = Vec::new();
        self.tokenize(text, 0..text.len(), &mut tokens);
        tokens.into_iter().map(|token| &text[token.bytes()])
    }
}

/// White space as Python counts it.
pub fn is_space(c: char) -> bool {
    c.is_whitespace() || ('\x1C'..='\x1F').contains(&c)
}

/// What Python's `\w` matches.
pub fn is_word_character(c: char) -> bool {
    let words = GeneralCategoryGroup::Letter.union(GeneralCategoryGroup::Number);
    c == '_' || words.contains(category(c))
}

pub fn category(c: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(c)
}

/// The character that starts at a byte.
#[inline]
pub fn char_at(text: &str, at: usize) -> Option<char> {
    match *text.as_bytes().get(at)? {
        byte @ 0..0x80 => Some(byte as char),
        _ => text[at..].chars().next(),
    }
}

/// Where the bytes of a kind that start at `at` end.
#[inline]
pub fn run_end(text: &str, at: usize, is_of_kind: impl Fn(&u8) -> bool) -> usize {
    let rest = &text.as_bytes()[at..];
    at + rest.iter().position(|byte| !is_of_kind(byte)).unwrap_or(rest.len())
}

fn valet(text: &str, mut at: usize, tokens: &mut Vec<Token>) {
    // The last four are what Python's `(?i)[a-z]` also matches.
    let is_letter = |c: char| c.is_ascii_alphabetic() || matches!(c, 'İ' | 'ı' | 'ſ' | '\u{212A}');
    while let Some(first) = char_at(text, at) {
        let start = at;
        at += first.len_utf8();
        if is_letter(first) {
            at = run_end(text, at, u8::is_ascii_alphabetic);
            while let Some(odd) = char_at(text, at).filter(|&c| !c.is_ascii() && is_letter(c)) {
                at = run_end(text, at + odd.len_utf8(), u8::is_ascii_alphabetic);
            }
        } else if first.is_ascii_digit() {
            at = run_end(text, at, u8::is_ascii_digit);
        } else if is_space(first) {
            continue;
        }
        tokens.push(Token::new(start..at));
        at += usize::from(text.as_bytes().get(at) == Some(&b' '));
    }
}
