//! Lines into statements, and the head of each: its name, operator and bindings.

use std::ops::Range;
use std::sync::Arc;

use super::{Open, coordinator, list, name, pattern, spelled, test};
use crate::error::{Result, Source};
use crate::extract::cursor::Cursor;
use crate::extract::engine::Case;
use crate::extract::valet::ast::{Body, Spelled, Test};
use crate::text::{Tokenizer, is_space, is_word_character};

pub enum Statement {
    Rule {
        bindings: Vec<(Spelled, Spelled)>,
        body: Body,
    },
    Import(Spelled),
    WordLists(Vec<(String, Test)>),
    /// The bytes of the lines under it.
    Namespace(Range<usize>),
}

/// The statements of a file or a namespace.
pub struct Block<'a> {
    source: &'a Arc<Source>,
    bytes: Range<usize>,
    is_namespace: bool,
    /// How far its first statement is indented.
    indent: Option<usize>,
}

/// Is a line empty, or a comment?
pub fn is_blank(line: &str) -> bool {
    matches!(line.trim_start_matches(is_space).chars().next(), None | Some('#'))
}

fn indent(line: &str) -> usize {
    line.chars().take_while(|&c| is_space(c)).count()
}

impl<'a> Block<'a> {
    pub fn new(source: &'a Arc<Source>, bytes: Range<usize>, is_namespace: bool) -> Self {
        Self { source, bytes, is_namespace, indent: None }
    }

    fn take_line(&mut self, is_wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let line = self.source.text[self.bytes.clone()]
            .split_inclusive('\n')
            .next()
            .filter(|line| is_wanted(line))?;
        self.bytes.start += line.len();
        Some(line)
    }
}

impl<'a> Iterator for Block<'a> {
    type Item = Result<Cursor<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.take_line(is_blank).is_some() {}
        let start = self.bytes.start;
        let first = self.take_line(|_| true)?;
        let depth = indent(first);
        let head = first.trim_matches(is_space).strip_suffix("<-");
        let opens_namespace =
            head.is_some_and(|name| name.trim_end_matches(is_space).chars().all(is_word_character));
        while self
            .take_line(|line| if is_blank(line) { opens_namespace } else { indent(line) > depth })
            .is_some()
        {}
        let cursor = Cursor::new(self.source, start..self.bytes.start);
        if self.is_namespace && *self.indent.get_or_insert(depth) != depth {
            let message = "the statements of a namespace must all be indented alike";
            return Some(Err(cursor.error(start..start + first.trim_end().len(), message)));
        }
        Some(Ok(cursor))
    }
}

enum Operator {
    Test,
    Phrase(Case),
    Lexicon { case: Case, column: Option<usize> },
    Path,
    Coordinator,
    Frame,
    Import,
}

/// A statement's name, which is given even if the rest of it is faulty, and that rest.
pub fn parse(mut cursor: Cursor, tokenizer: Tokenizer, open: Open) -> (Spelled, Result<Statement>) {
    cursor.peek();
    let start = cursor.at;
    cursor.take_while(is_word_character);
    let name = spelled(&cursor, start);
    let statement = if name.text.is_empty() {
        Err(cursor.expected("the name of a rule"))
    } else {
        statement(&mut cursor, tokenizer, open)
    };
    (name, statement)
}

fn statement(cursor: &mut Cursor, tokenizer: Tokenizer, open: Open) -> Result<Statement> {
    let operator = operator(cursor)?;
    cursor.take_while(|c| is_space(c) && c != '\n');
    let line = cursor.rest().split('\n').next().unwrap_or("");
    let bindings = if line.starts_with('[') && line.contains(']') { bindings(cursor)? } else { Vec::new() };
    let body = match operator {
        Operator::Import if line.is_empty() => return Ok(Statement::Namespace(cursor.at..cursor.end)),
        Operator::Import => match list::word_lists(cursor, open)? {
            Some(lists) => return finished(cursor, Statement::WordLists(lists)),
            None => return file_name(cursor).map(Statement::Import),
        },
        Operator::Test => Body::Test(test::parse(cursor, open)?),
        Operator::Phrase(case) => Body::Phrase(case, pattern::phrase(cursor, tokenizer)?),
        Operator::Lexicon { case, column } => {
            Body::Lexicon(case, list::entries(&*open(&file_name(cursor)?)?, column)?)
        }
        Operator::Path => Body::Path(pattern::path(cursor)?),
        Operator::Coordinator => Body::Coordinator(coordinator::stream(cursor)?),
        Operator::Frame => coordinator::frame(cursor)?,
    };
    finished(cursor, Statement::Rule { bindings, body })
}

fn finished(cursor: &mut Cursor, statement: Statement) -> Result<Statement> {
    match cursor.peek() {
        None => Ok(statement),
        Some(next) => {
            let help = (next == '#').then(|| "a comment must have a line to itself".to_owned());
            Err(cursor.expected("the end of the statement").with_help(help))
        }
    }
}

fn operator(cursor: &mut Cursor) -> Result<Operator> {
    cursor.take_while(|c| is_space(c) && c != '\n');
    let plain = [
        (":", Operator::Test),
        ("->", Operator::Phrase(Case::Exact)),
        ("i->", Operator::Phrase(Case::Ignored)),
        ("^", Operator::Path),
        ("~", Operator::Coordinator),
        ("$", Operator::Frame),
        ("<-", Operator::Import),
    ];
    if let Some((_, operator)) = plain.into_iter().find(|(text, _)| cursor.eat_here(text)) {
        return Ok(operator);
    }
    let mut before = cursor.clone();
    if cursor.eat_here("L") {
        let ignores_case = cursor.eat_here("i");
        let column = cursor.eat_here("c").then(|| cursor.take_while(|c| c.is_ascii_digit()).parse());
        let column = column.transpose().map_err(|_| cursor.expected("the number of a column"))?;
        let case = if ignores_case || cursor.eat_here("i") { Case::Ignored } else { Case::Exact };
        if cursor.eat_here("->") {
            return Ok(Operator::Lexicon { case, column });
        }
    }
    Err(before.expected("one of the operators `:` `->` `i->` `L->` `^` `~` `$` `<-`"))
}

fn bindings(cursor: &mut Cursor) -> Result<Vec<(Spelled, Spelled)>> {
    cursor.expect("[")?;
    let bindings = cursor.separated(",", |cursor| {
        let old = name(cursor)?;
        cursor.expect("=")?;
        Ok((old, name(cursor)?))
    });
    let help = "a `[` straight after the operator starts bindings, as in `[old=new]`";
    let closed = bindings.and_then(|bindings| cursor.expect("]").map(|()| bindings));
    closed.map_err(|error| error.with_help(help.to_owned()))
}

fn file_name(cursor: &mut Cursor) -> Result<Spelled> {
    if cursor.peek().is_none() {
        return Err(cursor.expected("the name of a file"));
    }
    let start = cursor.at;
    cursor.take(cursor.rest().split('\n').next().unwrap_or("").trim_end_matches(is_space).len());
    let name = spelled(cursor, start);
    if cursor.peek().is_some() { Err(cursor.expected("the end of the statement")) } else { Ok(name) }
}
