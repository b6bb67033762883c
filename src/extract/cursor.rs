//! A place in one statement of a rule file, for the parsers of both languages.
//!
//! They descend by hand: what a character means depends on where it stands (`/` opens a regex, gives
//! a direction, or is a literal), which a lexer apart from the grammar could not know.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result, Source};
use crate::limits::{NESTING, deeper, too_deep};
use crate::text::is_space;

#[derive(Clone)]
pub struct Cursor<'a> {
    pub source: &'a Arc<Source>,
    pub at: usize,
    pub end: usize,
    depth: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(source: &'a Arc<Source>, bytes: Range<usize>) -> Self {
        Self { source, at: bytes.start, end: bytes.end, depth: 0 }
    }

    pub fn rest(&self) -> &'a str {
        &self.source.text[self.at..self.end]
    }

    pub fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.at += length;
        taken
    }

    pub fn take_while(&mut self, is_of_kind: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest().find(|c| !is_of_kind(c)).unwrap_or(self.end - self.at))
    }

    /// Skips white space, and gives the character after it.
    pub fn peek(&mut self) -> Option<char> {
        self.take_while(is_space);
        self.rest().chars().next()
    }

    /// Takes a text if it comes at once.
    pub fn eat_here(&mut self, text: &str) -> bool {
        self.rest().starts_with(text).then(|| self.take(text.len())).is_some()
    }

    /// Takes a text if it comes after any white space.
    pub fn eat(&mut self, text: &str) -> bool {
        self.peek();
        self.eat_here(text)
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expected(&mut self, what: &str) -> Error {
        let Some(next) = self.peek() else {
            let end = self.source.text[..self.end].trim_end().len();
            return self.error(end..end, format!("expected {what}, but the statement ends"));
        };
        let word = self.rest().chars().take_while(|&c| c.is_alphanumeric() || c == '_').take(40);
        let length = word.map(char::len_utf8).sum::<usize>().max(next.len_utf8());
        self.error(self.at..self.at + length, format!("expected {what}, found `{}`", &self.rest()[..length]))
    }

    pub fn error(&self, bytes: Range<usize>, message: impl Into<String>) -> Error {
        Error::of(ErrorKind::Syntax, message).at(self.source.place(bytes))
    }

    /// Parses one level further down.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == NESTING {
            return Err(too_deep().at(self.source.place(self.at..self.at)));
        }
        self.depth += 1;
        let parsed = deeper(|| parse(self));
        self.depth -= 1;
        parsed
    }

    /// One item or more, with a separator between them.
    pub fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }
}
