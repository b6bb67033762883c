//! Reads an expression into terms.
//!
//! What a character means depends on where it stands (in a regex, a quotation or a macro's
//! arguments), so this is a descent over characters, with no lexer.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::macros::{self, Builtin};
use super::{NatexValue, json};
use crate::error::{Error, ErrorKind, Place, Result, Source};
use crate::limits::{self, deeper};

/// How many bytes one expression may have.
const LONGEST: usize = 10_000_000;

/// Which of the two dialects an expression is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Matching,
    Generation,
}

/// Where the text of an expression came from.
#[derive(Clone, Debug)]
pub enum Origin {
    Given,
    /// It stands in a file, from this byte.
    File(Arc<Source>, usize),
    /// It is a string somewhere in a JSON file.
    Json(Arc<Source>),
}

impl Origin {
    fn place(&self, text: &str, span: Range<usize>) -> Place {
        let in_file = match self {
            Origin::Given => None,
            Origin::File(source, start) => Some(source.place(start + span.start..start + span.end)),
            Origin::Json(source) => json::place(source, text, span.clone()),
        };
        in_file.unwrap_or_else(|| Source::new("<natex>", text).place(span))
    }
}

#[derive(Debug)]
pub struct Expression {
    pub text: String,
    pub terms: Vec<Term>,
    /// Left to right, which is the order in which they are filled.
    pub holes: Vec<Hole>,
    origin: Origin,
}

#[derive(Debug)]
pub struct Term {
    pub kind: Kind,
    pub span: Range<usize>,
}

#[derive(Debug)]
pub enum Kind {
    Literal(String),
    Regex(String),
    Flexible(Vec<Term>),
    Rigid(Vec<Term>),
    Disjunction(Vec<Term>),
    Conjunction(Vec<Term>),
    Negation(Box<Term>),
    Optional(Box<Term>),
    Repetition { term: Box<Term>, may_be_absent: bool },
    Assignment(String, Box<Term>),
    BackReference(String),
    Hole(usize),
}

/// A term whose meaning is known only when there is a text, and variables.
#[derive(Debug)]
pub enum Hole {
    Reference(String),
    Call(Call),
}

#[derive(Debug)]
pub struct Call {
    pub name: String,
    pub builtin: Option<&'static Builtin>,
    pub operands: Vec<Operand>,
    pub span: Range<usize>,
}

#[derive(Debug)]
pub enum Operand {
    Written(NatexValue),
    Call(Call),
}

impl Expression {
    pub fn parse(text: &str, purpose: Purpose, origin: Origin) -> Result<Expression> {
        if text.len() > LONGEST {
            return Err(limits::exceeded(LONGEST, "bytes in a Natex expression"));
        }
        let (holes, assigned) = Default::default();
        let mut parser =
            Parser { text, at: 0, depth: 0, deepest: 0, purpose, origin: &origin, holes, assigned };
        let terms = parser.list(None, Parser::term)?;
        if terms.is_empty() {
            return Err(parser.error(0..text.len(), "the expression is empty"));
        }
        Ok(Expression { text: text.to_owned(), terms, holes: parser.holes, origin })
    }

    pub fn place(&self, span: &Range<usize>) -> Place {
        self.origin.place(&self.text, span.clone())
    }

    /// Every macro call, nested ones too.
    pub fn calls(&self) -> Vec<&Call> {
        let mut calls: Vec<_> = self.holes.iter().filter_map(Hole::call).collect();
        let mut next = 0;
        while let Some(&call) = calls.get(next) {
            calls.extend(call.operands.iter().filter_map(|operand| match operand {
                Operand::Call(inner) => Some(inner),
                Operand::Written(_) => None,
            }));
            next += 1;
        }
        calls
    }
}

impl Hole {
    pub fn call(&self) -> Option<&Call> {
        match self {
            Hole::Call(call) => Some(call),
            Hole::Reference(_) => None,
        }
    }

    /// The expression that a phrase macro stands for.
    pub fn phrase(&self) -> Option<Expression> {
        self.call()?.builtin?.phrase()
    }
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
    /// The depth of the current term's deepest part, which each postfix operator adds to.
    deepest: usize,
    purpose: Purpose,
    origin: &'a Origin,
    holes: Vec<Hole>,
    /// The variables whose assignments have ended, to which `$name` refers back.
    assigned: FxHashSet<&'a str>,
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '.')
}

fn is_in_literal(c: char) -> bool {
    is_in_name(c) || matches!(c, '@' | ':')
}

impl<'a> Parser<'a> {
    fn error(&self, span: Range<usize>, message: impl Into<String>) -> Error {
        Error::of(ErrorKind::Syntax, message).at(self.origin.place(self.text, span))
    }

    fn peek(&self) -> Option<char> {
        self.text[self.at..].chars().next()
    }

    fn eat(&mut self, wanted: char) -> bool {
        let found = self.peek() == Some(wanted);
        self.at += usize::from(found);
        found
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.text[self.at..];
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// Notes that the current term reaches one level deeper.
    fn deepen(&mut self) -> Result<()> {
        self.deepest += 1;
        if self.deepest > limits::NESTING {
            return Err(limits::too_deep().at(self.origin.place(self.text, self.at..self.at)));
        }
        Ok(())
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = std::mem::replace(&mut self.deepest, self.depth);
        self.deepen()?;
        self.depth += 1;
        let parsed = deeper(|| parse(self));
        self.depth -= 1;
        self.deepest = self.deepest.max(before);
        parsed
    }

    /// Items up to the end of the text, or to the closing bracket of the one just read.
    fn list<T>(&mut self, close: Option<char>, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let open = self.at.saturating_sub(1)..self.at;
        let mut items = Vec::new();
        loop {
            self.take_while(char::is_whitespace);
            let comma = self.at..self.at + 1;
            if self.eat(',') {
                self.take_while(char::is_whitespace);
                if items.is_empty() || self.peek() == Some(',') || self.peek() == close {
                    return Err(self.error(comma, "a comma must stand between two terms"));
                }
            }
            match (self.peek(), close) {
                (None, None) => return Ok(items),
                (None, Some(close)) => {
                    return Err(self.error(open, format!("this is never closed by `{close}`")));
                }
                (_, Some(close)) if self.eat(close) => return Ok(items),
                _ => items.push(item(self)?),
            }
        }
    }

    fn term(&mut self) -> Result<Term> {
        self.nested(|parser| {
            let term = parser.prefixed()?;
            parser.postfixed(term, &['?', '*', '+'])
        })
    }

    fn postfixed(&mut self, mut term: Term, operators: &[char]) -> Result<Term> {
        while let Some(operator) = self.peek().filter(|c| operators.contains(c)) {
            self.require_matching(&format!("`{operator}`"))?;
            self.deepen()?;
            self.at += 1;
            let (span, inner) = (term.span.start..self.at, Box::new(term));
            let kind = match operator {
                '?' => Kind::Optional(inner),
                _ => Kind::Repetition { term: inner, may_be_absent: operator == '*' },
            };
            term = Term { kind, span };
        }
        Ok(term)
    }

    /// Fails, at the next character, in an expression that is to be generated.
    fn require_matching(&self, what: &str) -> Result<()> {
        if self.purpose == Purpose::Matching {
            return Ok(());
        }
        let help = "generation has literals, `[!...]`, `{...}`, variables and macros; quote any punctuation";
        Err(self
            .error(self.at..self.at + 1, format!("{what} cannot be generated"))
            .with_help(help.to_owned()))
    }

    fn prefixed(&mut self) -> Result<Term> {
        let start = self.at;
        let kind = match self.peek() {
            Some('-') => self.negation()?,
            Some('$') => self.variable()?,
            Some('#') => self.call().map(|call| self.hole(Hole::Call(call)))?,
            Some('[') if self.text[start..].starts_with("[!") => Kind::Rigid(self.bracket("[!", ']')?),
            Some('{') => Kind::Disjunction(self.bracket("{", '}')?),
            Some('[') => {
                self.require_matching("a flexible sequence")?;
                Kind::Flexible(self.bracket("[", ']')?)
            }
            Some('<') => {
                self.require_matching("a conjunction")?;
                Kind::Conjunction(self.bracket("<", '>')?)
            }
            Some('/') => {
                self.require_matching("a regex")?;
                Kind::Regex(self.quoted('/')?.to_owned())
            }
            Some(quote @ ('"' | '`')) => Kind::Literal(self.quoted(quote)?.to_owned()),
            Some(c) if is_in_literal(c) => {
                let words = self.take_while(|c| is_in_literal(c) || c == ' ').trim_end();
                self.at = start + words.len();
                Kind::Literal(words.to_owned())
            }
            other => return Err(self.unexpected(other)),
        };
        Ok(Term { kind, span: start..self.at })
    }

    fn unexpected(&self, found: Option<char>) -> Error {
        let Some(c) = found else {
            return self.error(self.at..self.at, "expected a term, but the expression ends");
        };
        let error = |message| self.error(self.at..self.at + c.len_utf8(), message);
        match c {
            '?' | '*' | '+' => error(format!("`{c}` must directly follow a term")),
            ']' | '}' | '>' | ',' => error(format!("unexpected `{c}`")),
            _ if c.is_whitespace() => error("expected a term, found white space".to_owned()),
            _ => error(format!("`{c}` cannot stand outside quotes"))
                .with_help("put the words between two `\"` or two backticks".to_owned()),
        }
    }

    fn negation(&mut self) -> Result<Kind> {
        self.require_matching("a negation")?;
        self.at += 1;
        self.nested(|parser| {
            let term = parser.prefixed()?;
            Ok(Kind::Negation(Box::new(parser.postfixed(term, &['*', '+'])?)))
        })
    }

    fn bracket(&mut self, open: &str, close: char) -> Result<Vec<Term>> {
        let start = self.at;
        self.at += open.len();
        let terms = self.list(Some(close), Parser::term)?;
        if terms.is_empty() {
            return Err(self.error(start..self.at, "these brackets are empty"));
        }
        Ok(terms)
    }

    fn quoted(&mut self, quote: char) -> Result<&'a str> {
        let start = self.at;
        self.at += 1;
        let inside = self.take_while(|c| c != quote);
        let what = if quote == '/' { "regex" } else { "quotation" };
        if !self.eat(quote) {
            return Err(self.error(start..start + 1, format!("this {what} is never closed")));
        }
        if inside.is_empty() && (quote, self.purpose) != ('"', Purpose::Generation) {
            return Err(self.error(start..self.at, format!("this {what} is empty")));
        }
        Ok(inside)
    }

    /// The name after a `$` or a `#`.
    fn name(&mut self) -> Result<&'a str> {
        let sigil = self.at..self.at + 1;
        self.at += 1;
        match self.take_while(is_in_name) {
            "" => Err(self.error(sigil.clone(), format!("expected a name after `{}`", &self.text[sigil]))),
            name => Ok(name),
        }
    }

    fn variable(&mut self) -> Result<Kind> {
        let name = self.name()?;
        if self.eat('=') {
            let term = self.nested(Parser::prefixed)?;
            self.assigned.insert(name);
            Ok(Kind::Assignment(name.to_owned(), Box::new(term)))
        } else if self.purpose == Purpose::Matching && self.assigned.contains(name) {
            Ok(Kind::BackReference(name.to_owned()))
        } else {
            Ok(self.hole(Hole::Reference(name.to_owned())))
        }
    }

    fn hole(&mut self, hole: Hole) -> Kind {
        self.holes.push(hole);
        Kind::Hole(self.holes.len() - 1)
    }

    fn call(&mut self) -> Result<Call> {
        let start = self.at;
        let name = self.name()?;
        let operands = if self.eat('(') { self.list(Some(')'), Parser::operand)? } else { Vec::new() };
        Ok(Call { name: name.to_owned(), builtin: macros::builtin(name), operands, span: start..self.at })
    }

    fn operand(&mut self) -> Result<Operand> {
        Ok(match self.peek() {
            Some('#') => Operand::Call(self.nested(Parser::call)?),
            Some('`') => Operand::Written(self.quoted('`')?.into()),
            _ => Operand::Written(self.take_while(|c| !matches!(c, ',' | ')' | '#' | '`')).into()),
        })
    }
}
