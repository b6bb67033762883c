//! SRL's tokenizers and its sentence splitter.
//!
//! The standard tokenizer takes the longest of several forms at each position. A form that reads
//! far ahead and then fails would do so again from each later word, so failures are remembered.

use icu_properties::props::GeneralCategory;
use icu_segmenter::WordSegmenter;

use super::token::{Token, category, char_at, is_space, run_end};

const SHIELDS: &[&str] = &[
    "Adm", "Brig", "Capt", "Cmdr", "Co", "Col", "Comdr", "Dr", "Fig", "Gen", "Gov", "Lt", "Ltd", "Maj", "Mr",
    "Mrs", "Ms", "Oy", "Prof", "Rep", "Sen", "Sgt", "SpA", "St",
];

fn is_digit(c: char) -> bool {
    match c as u32 {
        0x30..=0x39 | 0xFF10..=0xFF19 | 0x660..=0x669 | 0x6F0..=0x6F9 => true,
        0x966..=0xD6F | 0xE50..=0xED9 | 0x1040..=0x1049 => category(c) == GeneralCategory::DecimalNumber,
        _ => false,
    }
}

fn is_letter(c: char) -> bool {
    c.is_ascii_alphabetic()
        || matches!(c as u32, 0x2A | 0xC0..=0xD6 | 0xD8..=0xF6 | 0xF8..=0x1FFF | 0xFF21..=0xFF5A | 0xFFA0..=0xFFDC)
}

fn is_ideograph(c: char) -> bool {
    matches!(c as u32, 0x3040..=0x318F | 0x31F0..=0x31FF | 0x3300..=0x337F | 0x3400..=0x4DBF
        | 0x4E00..=0x9FFF | 0xAC00..=0xD7AF | 0xF900..=0xFAFF | 0xFF65..=0xFF9F)
}

fn is_mark(c: char) -> bool {
    matches!(c as u32, 0x21..=0x7E | 0xA0..=0xBF | 0x2000..=0x201B | 0x2E00..=0x2E30 | 0x3000..=0x3020
        | 0xFF00..=0xFF0F | 0xFF1A..=0xFF20 | 0xFF5B..=0xFF64 | 0xFFE0..=0xFFEE)
}

/// Where the characters of a kind that start at `at` end, if there are any.
fn run(text: &str, at: usize, is_of_kind: impl Fn(char) -> bool) -> Option<usize> {
    let mut end = at;
    while let Some(c) = char_at(text, end).filter(|&c| is_of_kind(c)) {
        end += c.len_utf8();
    }
    (end > at).then_some(end)
}

fn word(text: &str, at: usize) -> Option<usize> {
    run(text, at, |c| is_letter(c) || is_digit(c) || is_ideograph(c))
}

fn letters(text: &str, at: usize) -> Option<usize> {
    run(text, at, is_letter)
}

/// The byte after `at`, if one of the marks stands there.
fn past(text: &str, at: usize, marks: &[u8]) -> Option<usize> {
    text.as_bytes().get(at).filter(|byte| marks.contains(byte)).map(|_| at + 1)
}

/// The ends of the parts that follow `end`, each after one of the marks.
fn joined<'a>(
    text: &'a str,
    end: usize,
    marks: &'a [u8],
    part: fn(&str, usize) -> Option<usize>,
) -> impl Iterator<Item = usize> + 'a {
    std::iter::successors(Some(end), move |&end| part(text, past(text, end, marks)?)).skip(1)
}

pub fn tokenize(text: &str, mut at: usize, tokens: &mut Vec<Token>) {
    let mut no_mail_before = 0;
    while let Some(first) = char_at(text, at) {
        let plain = run_end(text, at, u8::is_ascii_alphanumeric);
        if plain > at && text.as_bytes().get(plain) == Some(&b' ') {
            tokens.push(Token::new(at..plain));
            at = plain + 1;
            continue;
        }
        let end = match word(text, at) {
            Some(end) if past(text, end, b"'.&@_-/,").is_some() => {
                compound(text, at, end, &mut no_mail_before)
            }
            Some(end) => end,
            None if is_mark(first) => {
                at + Tag::at_start(&text[at..]).map_or(first.len_utf8(), |(_, end)| end)
            }
            None => {
                at += first.len_utf8();
                continue;
            }
        };
        tokens.push(Token::new(at..end));
        at = end;
    }
}

/// The end of the longest form that starts with the word at `start..end`.
fn compound(text: &str, start: usize, end: usize, no_mail_before: &mut usize) -> usize {
    let mut longest = joined(text, end, b".", word).last().max(numeric(text, start, end));
    if letters(text, start) == Some(end) {
        let apostrophes = joined(text, end, b"'", letters).last();
        let initials = joined(text, end, b".", letters).filter_map(|end| past(text, end, b".")).last();
        let firm = joined(text, end, b"&@", letters).next();
        longest = longest.max(apostrophes).max(initials).max(firm);
    }
    if start >= *no_mail_before {
        let mailbox = joined(text, end, b".-_", word).last().unwrap_or(end);
        let host = past(text, mailbox, b"@").and_then(|at| word(text, at));
        longest = longest.max(host.and_then(|end| joined(text, end, b".-", word).last()));
        *no_mail_before = mailbox;
    }
    longest.unwrap_or(end)
}

/// The end of the most words of which every other one holds a digit.
fn numeric(text: &str, start: usize, end: usize) -> Option<usize> {
    let is_number = |word: &str| word.contains(is_digit) && !word.contains(is_ideograph);
    let mut holds = [is_number(&text[start..end]), true];
    let mut last = end;
    for (index, next) in joined(text, end, b"_-/.,", word).enumerate() {
        holds[(index + 1) % 2] &= is_number(&text[last + 1..next]);
        if holds == [false; 2] {
            break;
        }
        last = next;
    }
    (last > end).then_some(last)
}

/// An entity's tag, as it is written in tagged text.
#[derive(Clone, Copy)]
pub struct Tag<'a> {
    pub kind: &'a str,
    /// Only an opening tag has one.
    pub class: Option<&'a str>,
}

impl<'a> Tag<'a> {
    /// The tag that a text starts with, and its length.
    pub fn at_start(text: &'a str) -> Option<(Self, usize)> {
        let split_word = |text: &'a str| word(text, 0).map(|end| text.split_at(end));
        let rest = text.strip_prefix('<')?;
        let (tag, rest) = if let Some(rest) = rest.strip_prefix('/') {
            let (kind, rest) = split_word(rest)?;
            (Self { kind, class: None }, rest.strip_prefix('>')?)
        } else {
            let (kind, rest) = split_word(rest)?;
            let (class, rest) = split_word(rest.strip_prefix(" cl=\"")?)?;
            (Self { kind, class: Some(class) }, rest.strip_prefix("\">")?)
        };
        Some((tag, text.len() - rest.len()))
    }
}

/// Makes a token of each tag, and has `between` tokenize the bytes between them.
fn around_tags(
    text: &str,
    mut at: usize,
    tokens: &mut Vec<Token>,
    between: fn(&str, usize, &mut Vec<Token>),
) {
    let from = at;
    for start in memchr::memchr_iter(b'<', &text.as_bytes()[from..]).map(|offset| from + offset) {
        if let Some((_, length)) = Tag::at_start(&text[start..]) {
            between(&text[..start], at, tokens);
            at = start + length;
            tokens.push(Token::new(start..at));
        }
    }
    between(text, at, tokens);
}

pub fn at_spaces(text: &str, at: usize, tokens: &mut Vec<Token>) {
    around_tags(text, at, tokens, |text, mut at, tokens| {
        while at < text.len() {
            let end = run_end(text, at, |byte| !matches!(byte, b' ' | b'\n' | b'\r'));
            tokens.extend((end > at).then(|| Token::new(at..end)));
            at = end + 1;
        }
    });
}

pub fn segment(text: &str, at: usize, tokens: &mut Vec<Token>) {
    around_tags(text, at, tokens, |text, start, tokens| {
        let mut at = start;
        for end in WordSegmenter::new_dictionary(Default::default()).segment_str(&text[start..]) {
            let bytes = std::mem::replace(&mut at, start + end)..start + end;
            tokens.extend((!text[bytes.clone()].chars().all(is_space)).then(|| Token::new(bytes)));
        }
    });
}

/// The indexes of the tokens that start a sentence, but for the first.
pub fn sentence_starts(text: &str, tokens: &[Token]) -> Vec<usize> {
    let word = |at: usize| tokens.get(at).map_or("", |token| &text[token.bytes()]);
    let is_stop = |word: &str| matches!(word, "." | "。" | "．" | "｡");
    let is_cry = |word: &str| matches!(word, "?" | "!" | "？" | "！");
    let is_closer = |word: &str| {
        use GeneralCategory::{ClosePunctuation, FinalPunctuation};
        word.starts_with(|c| matches!(category(c), ClosePunctuation | FinalPunctuation))
    };
    let end_of = |at: usize, is_of_kind: &dyn Fn(&str) -> bool| {
        (at..tokens.len()).find(|&at| !is_of_kind(word(at))).unwrap_or(tokens.len())
    };

    let (mut starts, mut at) = (Vec::new(), 0);
    while at < tokens.len() {
        let current = word(at);
        at += 1;
        if is_shield(current) {
            at += 1;
        } else if is_stop(current) {
            let next = word(at);
            if is_stop(next) || next.starts_with(char::is_lowercase) || next.chars().all(char::is_uppercase) {
                at += 1;
            } else {
                at = end_of(at, &is_closer);
                starts.push(at);
            }
        } else if is_cry(current) {
            at = end_of(at, &is_cry);
            starts.push(at);
        }
    }
    starts
}

fn is_shield(word: &str) -> bool {
    match word.chars().next() {
        None | Some('a'..='z') => false,
        Some(first) if first.is_uppercase() => word.len() == first.len_utf8() || SHIELDS.contains(&word),
        Some(_) => word.chars().all(|c| category(c) == GeneralCategory::DecimalNumber),
    }
}
