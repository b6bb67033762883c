//! Phrases and parse expressions, which share their operators and differ in their literals.

use super::{extend_over, joined, name_here, spelled};
use crate::error::Result;
use crate::extract::cursor::Cursor;
use crate::extract::valet::ast::{Pattern, Repeat, Way};
use crate::text::{Tokenizer, is_space, is_word_character};

#[derive(Clone, Copy, PartialEq)]
enum Literals {
    /// Runs of word characters, as Valet reads them.
    Words,
    /// What this tokenizer makes of the text between operators.
    Tokens(Tokenizer),
    Labels,
}

pub fn phrase(cursor: &mut Cursor, tokenizer: Tokenizer) -> Result<Pattern> {
    choice(cursor, if tokenizer == Tokenizer::Valet { Literals::Words } else { Literals::Tokens(tokenizer) })
}

pub fn path(cursor: &mut Cursor) -> Result<Pattern> {
    choice(cursor, Literals::Labels)
}

fn choice(cursor: &mut Cursor, literals: Literals) -> Result<Pattern> {
    Ok(joined(cursor.separated("|", |cursor| sequence(cursor, literals))?, Pattern::Choice))
}

fn sequence(cursor: &mut Cursor, literals: Literals) -> Result<Pattern> {
    let mut items = Vec::new();
    loop {
        match cursor.peek() {
            None | Some('|' | ')') if !items.is_empty() => return Ok(joined(items, Pattern::Sequence)),
            None | Some('|' | ')' | '?' | '*' | '+') => {
                let help = "to match one of `( ) | ? * +`, name a test such as `{ + }`".to_owned();
                return Err(cursor.expected("a literal, a reference or a group").with_help(help));
            }
            Some('(') => {
                cursor.take(1);
                items.push(cursor.nested(|cursor| choice(cursor, literals))?);
                cursor.expect(")")?;
            }
            Some(_) if is_reference(cursor.rest()) => {
                cursor.take(1);
                items.push(Pattern::Reference(way(cursor), name_here(cursor)?));
            }
            Some(first) => literal(cursor, first, literals, &mut items),
        }
        let repeats = [("?", Repeat::Optional), ("*", Repeat::Star), ("+", Repeat::Plus)];
        if let Some((_, repeat)) = repeats.into_iter().find(|(mark, _)| cursor.eat(mark))
            && let Some(last) = items.pop()
        {
            items.push(Pattern::Repeat(repeat, Box::new(last), cursor.at - 1));
        }
    }
}

fn is_reference(text: &str) -> bool {
    text.strip_prefix(['&', '@']).is_some_and(starts_word)
}

/// Do word characters come next, perhaps after a direction?
fn starts_word(text: &str) -> bool {
    text.strip_prefix(['/', '\\']).unwrap_or(text).starts_with(is_word_character)
}

fn way(cursor: &mut Cursor) -> Way {
    [("/", Way::Up), ("\\", Way::Down)]
        .into_iter()
        .find(|(mark, _)| cursor.eat_here(mark))
        .map_or(Way::Either, |(_, way)| way)
}

fn literal(cursor: &mut Cursor, first: char, literals: Literals, items: &mut Vec<Pattern>) {
    let (mut start, mut direction) = (cursor.at, Way::Either);
    if let Literals::Tokens(tokenizer) = literals {
        let rest = cursor.rest();
        let ends =
            |&(at, c): &(usize, char)| is_space(c) || "()|?*+".contains(c) || is_reference(&rest[at..]);
        let run = cursor.take(rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at));
        let mut tokens = Vec::new();
        tokenizer.tokenize(run, 0..run.len(), &mut tokens);
        // What the tokenizer drops stays a literal, which never matches, and `check` says so.
        let words = tokens.iter().map(|token| token.bytes()).chain(tokens.is_empty().then_some(0..run.len()));
        return items.extend(words.map(|word| {
            let end = Cursor::new(cursor.source, start + word.end..cursor.end);
            Pattern::Literal(direction, spelled(&end, start + word.start))
        }));
    }
    if starts_word(cursor.rest()) {
        let written = way(cursor);
        if literals == Literals::Labels {
            (start, direction) = (cursor.at, written);
        }
        cursor.take_while(is_word_character);
        extend_over(cursor, '.');
        while literals == Literals::Labels && extend_over(cursor, ':') {}
    } else {
        cursor.take(first.len_utf8());
    }
    items.push(Pattern::Literal(direction, spelled(cursor, start)));
}
