//! Token tests.

use super::{Logic, Open, list, name_here, spelled};
use crate::error::Result;
use crate::extract::cursor::Cursor;
use crate::extract::engine::Case;
use crate::extract::regex::Regex;
use crate::extract::valet::ast::{Spelled, Test};
use crate::text::{is_space, is_word_character};

pub fn parse(cursor: &mut Cursor, open: Open) -> Result<Test> {
    let logic = Logic { not: Test::Not, and: Test::And, or: Test::Or, allows_tight_groups: false };
    logic.parse(cursor, &mut |cursor| atom(cursor, open))
}

fn atom(cursor: &mut Cursor, open: Open) -> Result<Test> {
    let (first, start) = (cursor.peek(), cursor.at);
    match first {
        Some('{') => words(cursor),
        Some('<') => substring(cursor),
        Some('/') => regex(cursor),
        Some('&' | '@') => {
            cursor.take(1);
            name_here(cursor).map(Test::Reference)
        }
        Some('!') => Err(cursor.error(start..start + 1, "tests by a trained classifier are not supported")),
        _ if cursor.eat_here("f{") => {
            let file = list::braced_name(cursor, '}')?;
            let member = list::flags(cursor);
            Ok(member(list::lines(&*open(&file)?)))
        }
        _ => lookup(cursor),
    }
}

fn case(cursor: &mut Cursor) -> Case {
    if cursor.eat_here("i") { Case::Ignored } else { Case::Exact }
}

/// The blank-separated items from an opening bracket to the first `close`.
fn items(cursor: &mut Cursor, close: char) -> Result<Vec<Spelled>> {
    let (opening, mut items) = (cursor.at, Vec::new());
    cursor.take(1);
    loop {
        match cursor.peek() {
            None => return Err(cursor.error(opening..opening + 1, format!("no `{close}` closes this"))),
            Some(next) if next == close => break,
            Some(_) => {
                let start = cursor.at;
                cursor.take_while(|c| !is_space(c) && c != close);
                items.push(spelled(cursor, start));
            }
        }
    }
    cursor.take(1);
    Ok(items)
}

fn words(cursor: &mut Cursor) -> Result<Test> {
    let (items, case, start) = (items(cursor, '}')?, case(cursor), cursor.at);
    if !cursor.take_while(|c| c.is_ascii_digit() || c == '.').is_empty() {
        return Err(cursor.error(start..cursor.at, "tests by the distance of embeddings are not supported"));
    }
    Ok(Test::Words(case, items))
}

fn substring(cursor: &mut Cursor) -> Result<Test> {
    let (start, run) = (cursor.at, cursor.clone().take_while(|c| !is_space(c)));
    let Some(close) = run.rfind('>').filter(|&close| close > 1) else {
        return Err(cursor.error(start..start + run.len(), "a substring test looks like `<ing>`"));
    };
    cursor.take(close + 1);
    Ok(Test::Substring(case(cursor), run[1..close].to_owned()))
}

fn regex(cursor: &mut Cursor) -> Result<Test> {
    let (start, rest) = (cursor.at, cursor.rest());
    let close = rest.char_indices().take_while(|&(_, c)| !is_space(c)).skip(2).find(|&(_, c)| c == '/');
    let Some((close, _)) = close else {
        let help = r"a regex cannot hold white space or `/`; write `\s` or `\x2f`";
        return Err(cursor.error(start..start + 1, "no `/` closes this regex").with_help(help.to_owned()));
    };
    cursor.take(close + 1);
    let regex = Regex::python(&rest[1..close], case(cursor) == Case::Ignored);
    regex.map(Test::Regex).map_err(|error| error.at(cursor.source.place(start..cursor.at)))
}

fn lookup(cursor: &mut Cursor) -> Result<Test> {
    let mut before = cursor.clone();
    cursor.take_while(is_word_character);
    let layer = spelled(cursor, before.at);
    if layer.text.is_empty() || !cursor.rest().starts_with('[') {
        let help = "a test is `{ words }`, `<part>`, `/regex/`, `layer[values]`, `f{file}` or `&name`";
        return Err(before.expected("a token test").with_help(help.to_owned()));
    }
    let items = items(cursor, ']')?.into_iter().map(|item| item.text).collect();
    Ok(Test::Member { layer: Some(layer), case: Case::Exact, items })
}
