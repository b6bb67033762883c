//! The files of words and phrases that statements name.

use indexmap::IndexMap;

use super::{Open, spelled};
use crate::error::{Error, ErrorKind, Result, Source};
use crate::extract::cursor::Cursor;
use crate::extract::engine::Case;
use crate::extract::valet::ast::{Spelled, Test};
use crate::text::is_space;

/// A file's name in braces, and the mark that ends it.
pub fn braced_name(cursor: &mut Cursor, close: char) -> Result<Spelled> {
    let start = cursor.at;
    cursor.take_while(|c| !is_space(c) && c != close);
    let name = spelled(cursor, start);
    if name.text.is_empty() || !cursor.eat_here(close.encode_utf8(&mut [0; 4])) {
        return Err(cursor.error(name.bytes, format!("expected a file's name with no spaces, and `{close}`")));
    }
    Ok(name)
}

/// Reads the flags `i` and `s`, and gives a maker of the test that they ask for.
pub fn flags(cursor: &mut Cursor) -> impl Fn(Vec<String>) -> Test + use<> {
    let start = cursor.at;
    let flags = cursor.take_while(|c| c == 'i' || c == 's');
    let case = if flags.contains('i') { Case::Ignored } else { Case::Exact };
    let layer = flags.contains('s').then(|| Spelled { text: "lemma".to_owned(), bytes: start..cursor.at });
    move |items| Test::Member { layer: layer.clone(), case, items }
}

pub fn lines(file: &Source) -> Vec<String> {
    file.text.lines().map(|line| line.trim_matches(is_space).to_owned()).collect()
}

/// The entries of a lexicon: its lines, or a column of its rows but the first.
pub fn entries(file: &Source, column: Option<usize>) -> Result<Vec<String>> {
    let Some(column) = column else { return Ok(lines(file)) };
    let rows = |delimiter| {
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(delimiter);
        builder.from_reader(file.text.as_bytes()).into_records().map_while(std::result::Result::ok)
    };
    // Spreadsheets also save with semicolons or tabs, which shows in a header with no commas.
    let width = |&delimiter: &u8| rows(delimiter).next().map_or(0, |header| header.len());
    let delimiter = [b',', b';', b'\t'].into_iter().find(|delimiter| width(delimiter) > 1).unwrap_or(b',');
    if rows(delimiter).next().is_some() && rows(delimiter).all(|row| row.len() <= column) {
        let message = format!("`{}` has no column {column}; they count from 0", file.name);
        return Err(Error::of(ErrorKind::Name, message));
    }
    Ok(rows(delimiter).skip(1).filter_map(|row| row.get(column).map(str::to_owned)).collect())
}

/// The tests of a word-list import, if this is one. A lone list has no name.
pub fn word_lists(cursor: &mut Cursor, open: Open) -> Result<Option<Vec<(String, Test)>>> {
    let (_, start) = (cursor.peek(), cursor.at);
    let lists = if cursor.eat_here("{") {
        vec![(String::new(), lines(&*open(&braced_name(cursor, '}')?)?))]
    } else if cursor.eat_here("j{") {
        let file = open(&braced_name(cursor, '}')?)?;
        let lists = json_lists(&file.text).map_err(|cause| {
            cursor.error(
                start..cursor.at,
                format!("`{}` is not an object of lists of strings: {cause}", file.name),
            )
        });
        lists?
    } else if cursor.eat_here("c{") {
        let words = lines(&*open(&braced_name(cursor, ';')?)?);
        let classes = lines(&*open(&braced_name(cursor, '}')?)?);
        let mut lists: IndexMap<String, Vec<String>> = IndexMap::new();
        for (word, class) in words.into_iter().zip(classes).filter(|(_, class)| !class.is_empty()) {
            lists.entry(class).or_default().push(word);
        }
        lists.into_iter().collect()
    } else {
        return Ok(None);
    };
    let member = flags(cursor);
    Ok(Some(lists.into_iter().map(|(name, items)| (name, member(items))).collect()))
}

fn json_lists(text: &str) -> serde_json::Result<Vec<(String, Vec<String>)>> {
    let lists: std::collections::BTreeMap<_, _> = serde_json::from_str(text)?;
    Ok(lists.into_iter().collect())
}
