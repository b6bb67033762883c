//! The Unicode tokenizer and splitter: the words of UAX 29 with a possessive `'s` cut off, and
//! sentences that do not end at common abbreviations.

use unicode_segmentation::UnicodeSegmentation;

use super::token::{Token, char_at, is_space, run_end};

/// These come before a name or a number, so a sentence never ends at one.
const TITLES: &[&str] = &[
    "Adm", "Amb", "Brig", "Capt", "Cmdr", "Col", "Cpl", "Det", "Dr", "Drs", "Fig", "Fr", "Ft", "Gen", "Gov",
    "Hon", "Lt", "Maj", "Messrs", "Mlle", "Mme", "Mr", "Mrs", "Ms", "Mt", "Mx", "Pres", "Prof", "Rep", "Rev",
    "Sen", "Sgt", "Sra", "Supt", "approx", "ca", "cf", "e.g", "i.e", "pp", "v", "viz", "vs",
];

/// These may end a sentence too. The next word decides.
const ABBREVIATIONS: &[&str] = &[
    "Apr", "Assn", "Aug", "Ave", "Blvd", "Bros", "Calif", "Co", "Corp", "Dec", "Dept", "Esq", "Feb", "Fla",
    "Fri", "Inc", "Jan", "Jr", "Jul", "Jun", "Ltd", "Mar", "Mass", "Mon", "Nov", "Oct", "Plc", "Pty", "Rd",
    "Sat", "Sep", "Sept", "Sr", "St", "Thu", "Thurs", "Tue", "Tues", "Univ", "Wed", "al", "etc",
];

/// These are abbreviations only before a number.
const COUNTERS: &[&str] = &["Art", "Ch", "No", "Nos", "Sec", "Tel", "Vol", "ext", "fig", "no", "p", "vol"];

/// Words that have a capital only where a sentence starts.
const OPENERS: &[&str] = &[
    "A",
    "After",
    "All",
    "An",
    "And",
    "As",
    "At",
    "But",
    "By",
    "For",
    "He",
    "Her",
    "His",
    "How",
    "However",
    "I",
    "If",
    "In",
    "It",
    "Its",
    "Later",
    "Meanwhile",
    "My",
    "On",
    "Our",
    "She",
    "So",
    "That",
    "The",
    "Their",
    "Then",
    "There",
    "These",
    "They",
    "This",
    "Those",
    "We",
    "What",
    "When",
    "While",
    "Why",
    "You",
];

pub fn tokenize(text: &str, mut at: usize, tokens: &mut Vec<Token>) {
    let ends_here = |at: usize| text.as_bytes().get(at).is_none_or(u8::is_ascii_whitespace);
    while at < text.len() {
        // Nearly every stretch between spaces is a plain word, perhaps with one mark after it.
        let word = run_end(text, at, u8::is_ascii_alphanumeric);
        let has_mark = matches!(text.as_bytes().get(word), Some(b',' | b'.' | b';' | b':'));
        let mut end = word + usize::from(has_mark);
        if ends_here(end) {
            tokens
                .extend([at..word, word..end].into_iter().filter(|bytes| !bytes.is_empty()).map(Token::new));
        } else {
            end = run_end(text, end, |byte| !byte.is_ascii_whitespace());
            segment(text, at, end, tokens);
        }
        at = end + 1;
    }
}

/// The definition, of which `tokenize` is the fast form.
fn segment(text: &str, start: usize, end: usize, tokens: &mut Vec<Token>) {
    let is_blank = |c: char| is_space(c) || matches!(c, '\u{200B}' | '\u{FEFF}');
    for part in text[start..end].split(is_blank) {
        let start = part.as_ptr().addr() - text.as_ptr().addr();
        for (offset, word) in part.split_word_bound_indices() {
            let at = start + offset;
            let stem = ["'s", "’s", "'S", "’S"].iter().find_map(|ending| word.strip_suffix(ending));
            let cut = at + stem.unwrap_or(word).len();
            let parts = [at..cut, cut..at + word.len()];
            tokens.extend(parts.into_iter().filter(|bytes| !bytes.is_empty()).map(Token::new));
        }
    }
}

/// Where the sentence ends, if the mark at `at` ends one.
pub fn sentence_end(text: &str, at: usize) -> Option<usize> {
    let is_wide = |c| matches!(c, '。' | '！' | '？' | '｡');
    let is_final = |c| matches!(c, '.' | '?' | '!' | '…' | '।' | '؟') || is_wide(c);
    let is_closer = |c| matches!(c, '"' | '\'' | ')' | ']' | '”' | '’' | '»' | '」' | '』' | '）');

    let mark = char_at(text, at).filter(|&c| is_final(c))?;
    let after = &text[at + mark.len_utf8()..];
    if after.starts_with(is_final) {
        return None;
    }
    let rest = after.trim_start_matches(is_closer);
    let end = text.len() - rest.len();
    if is_wide(mark) {
        return Some(end);
    }
    let next = rest.strip_prefix(is_space)?.trim_start_matches(is_space);
    let goes_on = match mark {
        '.' if rest.len() == after.len() => {
            next.starts_with(char::is_lowercase) || abbreviates(&text[..at], next)
        }
        '?' | '!' if rest.len() == after.len() => false,
        _ => next.starts_with(char::is_lowercase),
    };
    (!goes_on).then_some(end)
}

/// Does the full stop between two texts only mark an abbreviation?
fn abbreviates(before: &str, next: &str) -> bool {
    let word = &before[before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '.').len()..];
    let next = next.trim_start_matches(['"', '“', '(']);
    let next_word = &next[..next.len() - next.trim_start_matches(char::is_alphabetic).len()];
    let is_short =
        |part: &str| (1..=2).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_alphabetic());
    let is_initial = word.chars().count() == 1 && word.starts_with(char::is_uppercase);
    if is_initial || ABBREVIATIONS.contains(&word) || (word.contains('.') && word.split('.').all(is_short)) {
        let opens = OPENERS.contains(&next_word) && !next[next_word.len()..].starts_with('.');
        return !opens || TITLES.contains(&word);
    }
    TITLES.contains(&word) || (COUNTERS.contains(&word) && next.starts_with(|c: char| c.is_ascii_digit()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_path_gives_the_tokens_of_the_definition() {
        let parts =
            ["a", "Z", "1", ".", ",", ";", ":", "'", "s", " ", " ", "\n", "é", "\u{301}", "_", "\u{A0}"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let text: String = (0..random.usize(..12)).map(|_| parts[random.usize(..parts.len())]).collect();
            let (mut fast, mut plain) = (Vec::new(), Vec::new());
            tokenize(&text, 0, &mut fast);
            segment(&text, 0, text.len(), &mut plain);
            assert_eq!(fast, plain, "{text:?}");
        }
    }
}
