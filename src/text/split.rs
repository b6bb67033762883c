//! Cuts text into sentences, and finds where a stream may be cut without changing them.

use std::ops::Range;

use icu_properties::props::GeneralCategoryGroup;

use super::token::{Token, Tokenizer, category, char_at, is_space};
use super::{standard, unicode};
use crate::error::Result;

/// What counts as a sentence in plain text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// What the tokenizer's own splitter finds.
    #[default]
    Sentences,
    /// Each line, taken whole. A blank line keeps its number.
    Lines,
}

impl Tokenizer {
    /// Gives the tokens of each sentence of a text, which may be only a piece of its document.
    pub(crate) fn sentences(
        self,
        split: Split,
        text: &str,
        ends_document: bool,
        mut each: impl FnMut(&[Token]) -> Result<()>,
    ) -> Result<()> {
        let mut tokens = Vec::new();
        let mut give = |bytes: Range<usize>| {
            tokens.clear();
            self.tokenize(text, bytes, &mut tokens);
            each(&tokens)
        };
        match (split, self) {
            (Split::Lines, _) => lines(text).try_for_each(give),
            (_, Self::Valet | Self::Unicode) => {
                let counts = |c: char| is_letter(c) || (self == Self::Unicode && c.is_numeric());
                let mut pieces = between(self.cuts(text), text.len());
                pieces.try_for_each(
                    |bytes| if text[bytes.clone()].contains(counts) { give(bytes) } else { Ok(()) },
                )
            }
            _ => {
                self.tokenize(text, 0..text.len(), &mut tokens);
                let mut starts = standard::sentence_starts(text, &tokens);
                starts.retain(|&start| start + usize::from(ends_document) < tokens.len());
                between(starts, tokens.len())
                    .filter(|run| !run.is_empty())
                    .try_for_each(|run| each(&tokens[run]))
            }
        }
    }

    /// The bytes at which the splitter cuts a text.
    fn cuts(self, text: &str) -> Vec<usize> {
        match self {
            Self::Valet => cuts_at_marks(text, |byte| matches!(byte, b'.' | b'?' | b'!' | b';'), valet_end),
            Self::Unicode => {
                cuts_at_marks(text, |byte| matches!(byte, b'.' | b'?' | b'!' | 0xC0..), unicode::sentence_end)
            }
            _ => {
                let mut tokens = Vec::new();
                self.tokenize(text, 0..text.len(), &mut tokens);
                let starts = standard::sentence_starts(text, &tokens);
                starts
                    .iter()
                    .filter_map(|&start| tokens.get(start))
                    .map(|token| token.start as usize)
                    .collect()
            }
        }
    }

    /// A byte near the end of a text where a sentence starts, whatever text may follow.
    pub(crate) fn last_cut(self, split: Split, text: &str) -> Option<usize> {
        if split == Split::Lines {
            return last_line_start(text);
        }
        // Every splitter has found its stride after two cuts, and looks no further ahead than two.
        let mut tail = 2048;
        loop {
            let start = text.floor_char_boundary(text.len().saturating_sub(tail));
            match self.cuts(&text[start..])[..] {
                [.., _, _, cut, _, _] => return Some(start + cut),
                _ if start == 0 => return None,
                _ => tail *= 4,
            }
        }
    }
}

/// The stretches that cuts make of `0..end`.
fn between(cuts: Vec<usize>, end: usize) -> impl Iterator<Item = Range<usize>> {
    cuts.into_iter().chain([end]).scan(0, |start, cut| Some(std::mem::replace(start, cut)..cut))
}

/// The bytes of each line, without its LF, CRLF or CR.
pub fn lines(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let (start, rest) = (at, text.as_bytes().get(at..).filter(|rest| !rest.is_empty())?);
        let length = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        at += length + 1 + usize::from(rest[length..].starts_with(b"\r\n"));
        Some(start..start + length)
    })
}

/// Where the last line starts, unless it is the first. A CR at the very end may be half a line end.
pub fn last_line_start(text: &str) -> Option<usize> {
    let bytes = text.strip_suffix('\r').unwrap_or(text).as_bytes();
    memchr::memrchr2(b'\n', b'\r', bytes).map(|at| at + 1)
}

fn is_letter(c: char) -> bool {
    c.is_ascii_alphabetic() || GeneralCategoryGroup::Letter.contains(category(c))
}

/// The cuts at blank lines, and after the marks that `end` takes for the end of a sentence.
fn cuts_at_marks(
    text: &str,
    may_be_mark: impl Fn(u8) -> bool,
    end: impl Fn(&str, usize) -> Option<usize>,
) -> Vec<usize> {
    let (bytes, mut cuts, mut at) = (text.as_bytes(), Vec::new(), 0);
    while let Some(offset) = bytes[at..].iter().position(|&b| may_be_mark(b) || b == b'\n' || b == b'\r') {
        at += offset;
        if matches!(bytes[at], b'\n' | b'\r') {
            let next = at + 1 + usize::from(bytes[at..].starts_with(b"\r\n"));
            let rest = text[next..].trim_start_matches(|c| is_space(c) && c != '\n' && c != '\r');
            cuts.extend(rest.starts_with(['\n', '\r']).then_some(next));
            at = next;
        } else {
            cuts.extend(end(text, at));
            at += 1;
        }
    }
    cuts
}

fn valet_end(text: &str, at: usize) -> Option<usize> {
    let is_title = || ["Dr", "Mr", "Mrs", "Ms"].iter().any(|title| text[..at].ends_with(title));
    (char_at(text, at + 1).is_some_and(is_space) && !is_title()).then_some(at + 1)
}
