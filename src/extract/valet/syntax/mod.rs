//! Reads the text of a `.vrules` file: its layout into statements, and each kind of expression.

mod coordinator;
mod list;
mod pattern;
mod statement;
mod test;

use std::sync::Arc;

use super::ast::Spelled;
use crate::error::{Result, Source};
use crate::extract::cursor::Cursor;
use crate::text::is_word_character;
pub use statement::{Block, Statement, is_blank, parse};

/// Reads the file that a statement names.
pub type Open<'a> = &'a mut dyn FnMut(&Spelled) -> Result<Arc<Source>>;

/// What has been taken since `start`.
fn spelled(cursor: &Cursor, start: usize) -> Spelled {
    Spelled { text: cursor.source.text[start..cursor.at].to_owned(), bytes: start..cursor.at }
}

/// Takes a mark and the word characters after it, if there are some.
fn extend_over(cursor: &mut Cursor, mark: char) -> bool {
    let goes_on = cursor.rest().strip_prefix(mark).is_some_and(|rest| rest.starts_with(is_word_character));
    if goes_on {
        cursor.take(1);
        cursor.take_while(is_word_character);
    }
    goes_on
}

/// A name that starts at once, and may have dots in it.
fn name_here(cursor: &mut Cursor) -> Result<Spelled> {
    let start = cursor.at;
    if cursor.take_while(is_word_character).is_empty() {
        return Err(cursor.expected("a name"));
    }
    while extend_over(cursor, '.') {}
    Ok(spelled(cursor, start))
}

fn name(cursor: &mut Cursor) -> Result<Spelled> {
    cursor.peek();
    name_here(cursor)
}

/// The one item of a list, or else the list joined.
fn joined<T>(mut items: Vec<T>, join: fn(Vec<T>) -> T) -> T {
    if items.len() == 1 { items.remove(0) } else { join(items) }
}

/// How the results of `not`, `and` and `or` are made, in token tests or in conditions.
struct Logic<T> {
    not: fn(Box<T>) -> T,
    and: fn(Vec<T>) -> T,
    or: fn(Vec<T>) -> T,
    /// Whether `not(` will do for `not (`.
    allows_tight_groups: bool,
}

impl<T> Logic<T> {
    fn parse(&self, cursor: &mut Cursor, atom: &mut dyn FnMut(&mut Cursor) -> Result<T>) -> Result<T> {
        let (mut choices, mut parts) = (Vec::new(), Vec::new());
        loop {
            let negates = self.keyword(cursor, "not");
            let operand = if cursor.eat("(") {
                let inner = cursor.nested(|cursor| self.parse(cursor, atom))?;
                cursor.expect(")").map(|()| inner)?
            } else {
                atom(cursor)?
            };
            parts.push(if negates { (self.not)(Box::new(operand)) } else { operand });
            if !self.keyword(cursor, "and") {
                choices.push(joined(std::mem::take(&mut parts), self.and));
                if !self.keyword(cursor, "or") {
                    return Ok(joined(choices, self.or));
                }
            }
        }
    }

    fn keyword(&self, cursor: &mut Cursor, word: &str) -> bool {
        cursor.peek();
        let ends = |c| crate::text::is_space(c) || (self.allows_tight_groups && c == '(');
        cursor.rest().strip_prefix(word).is_some_and(|rest| rest.starts_with(ends)) && cursor.eat(word)
    }
}
