//! Runs the scanner, the layout pass and the grammar over a source, a unit or form at a time, and
//! words their errors for the file's author.

use std::convert::Infallible;
use std::sync::Arc;

use lalrpop_util::ParseError;

use super::ast::Item;
use super::grammar::ItemParser;
use super::layout::Layout;
use super::plain;
use super::scan::Scanner;
use super::token::{Fault, Lexeme, Span, Token};
use crate::error::{Error, ErrorKind, Result, Source};
use crate::limits;

/// The units and forms of a source that are well formed. [`Parser::finish`] reports the others.
pub struct Parser<'s> {
    source: &'s Arc<Source>,
    scanner: Scanner<'s>,
    tokens: Vec<Lexeme<'s>>,
    layout: Layout<'s>,
    faults: Vec<Fault>,
    /// A form need not be a list, as at the REPL.
    bare_forms: bool,
}

impl<'s> Parser<'s> {
    pub fn new(source: &'s Arc<Source>, bare_forms: bool) -> Result<Self> {
        if u32::try_from(source.text.len()).is_err() {
            return Err(limits::exceeded("4 GiB", &format!("in `{}`", source.name)));
        }
        Ok(Parser {
            source,
            scanner: Scanner::new(&source.text, 0),
            tokens: Vec::new(),
            layout: Layout::default(),
            faults: Vec::new(),
            bare_forms,
        })
    }

    /// The unit or form that starts at a byte, if it is well formed.
    pub fn item_at(source: &'s Arc<Source>, at: u32) -> Option<Item> {
        Parser { scanner: Scanner::new(&source.text, at as usize), ..Parser::new(source, false).ok()? }.next()
    }

    /// Passes over the next unit or form without parsing it. Was there one?
    pub fn skip_item(&mut self) -> bool {
        self.scanner.item(&mut self.tokens, &mut self.faults) && self.faults.len() < limits::ERRORS
    }

    /// The next unit, if it is a plain one.
    pub fn next_plain(&mut self) -> Option<plain::Frame<'s>> {
        let frame = plain::frame(&self.source.text, self.scanner.next_start())?;
        self.scanner.resume_at(frame.next);
        Some(frame)
    }

    /// Was the last unit or form cut short by the end of the text, within a bracket or a string?
    pub fn is_unfinished(&self) -> bool {
        self.scanner.unfinished
    }

    /// Fails with all the errors met so far.
    pub fn finish(mut self) -> Result<()> {
        self.faults.sort_by_key(|fault| fault.span.start);
        self.faults.truncate(100 * limits::ERRORS);
        self.faults.dedup_by_key(|fault| self.source.line_of(fault.span.start as usize));
        Error::gather(self.faults.into_iter().take(limits::ERRORS).map(|fault| {
            let error = Error::of(ErrorKind::Syntax, fault.message);
            error.at(self.source.place(fault.span)).with_help(fault.help)
        }))
    }

    fn parse_item(&mut self) -> Option<Item> {
        let first = *self.tokens.first()?;
        if !self.bare_forms && !matches!(first.token, Token::Hash | Token::ListOpen) {
            let fault = Fault::new(first.span, format!("expected a unit or a form, found {}", first.token));
            self.faults
                .push(fault.with_help("a unit starts with `# Name`, a form with `(`, a comment with `--`"));
            self.scanner.resume_after(first.span.start as usize);
            return None;
        }
        self.layout.run(&self.tokens);
        self.faults.append(&mut self.layout.faults);
        self.layout.output.first()?;
        let mut recovered = Vec::new();
        let tokens = self.layout.output.iter().copied().map(Ok);
        let item = ItemParser::new().parse(&self.source.text, &mut recovered, tokens);
        let errors = recovered.into_iter().map(|recovery| recovery.error);
        match item {
            Ok(item) => {
                self.faults.extend(errors.map(|error| explain(error, &self.tokens)));
                Some(item)
            }
            Err(error) => {
                self.faults.extend(errors.chain([error]).map(|error| explain(error, &self.tokens)));
                None
            }
        }
    }
}

impl Iterator for Parser<'_> {
    type Item = Item;

    fn next(&mut self) -> Option<Item> {
        while self.faults.len() < limits::ERRORS {
            let known = self.faults.len();
            if !self.scanner.item(&mut self.tokens, &mut self.faults) {
                break;
            }
            if let Some(item) = self.parse_item().filter(|_| self.faults.len() == known) {
                return Some(item);
            }
        }
        None
    }
}

fn explain(error: ParseError<u32, Token<'_>, Infallible>, tokens: &[Lexeme<'_>]) -> Fault {
    let (span, found, expected) = match error {
        ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
            (Span::new(start, end), Some(token), expected)
        }
        ParseError::ExtraToken { token: (start, token, end) } => {
            (Span::new(start, end), Some(token), Vec::new())
        }
        ParseError::UnrecognizedEof { location, expected } => (Span::new(location, location), None, expected),
        ParseError::InvalidToken { location } => (Span::new(location, location), None, Vec::new()),
    };
    let expects = |terminal: &str| expected.iter().any(|name| name.trim_matches('"') == terminal);
    let wanted = [
        ("atom", "a Lisp form"),
        ("My", "a descriptor"),
        ("name", "a name"),
        ("close", "the end of the descriptor"),
        ("name =", "a pair, as in `slot = filler`"),
        ("name:", "a slot, as in `name:`"),
        ("from", "`from` or `inUnit`"),
        ("A", "`a` or `an` and a prototype"),
        ("then", "`then`"),
        ("=>", "`=>`"),
        ("open", "an arm, as in `pattern => result`"),
    ];
    let wanted = wanted.iter().find(|entry| expects(entry.0)).map(|entry| entry.1);
    let shown = found.map_or_else(|| "the end of the unit".to_owned(), |token| token.to_string());
    let fault = Fault::new(
        span,
        match wanted {
            Some(wanted) => format!("expected {wanted}, found {shown}"),
            None => format!("did not expect {shown} here"),
        },
    );
    let on_first_line =
        tokens[1..].iter().take_while(|lexeme| !lexeme.starts_line).any(|lexeme| lexeme.span == span);
    match found {
        Some(Token::Word(_) | Token::Keyword(_)) if on_first_line && tokens[0].token == Token::Hash => {
            fault.with_help("`#` starts a unit, whose name is one word; a comment starts with `--`")
        }
        Some(Token::Pair(name)) if expects("name:") => {
            fault.with_help(format!("a slot is written `{name}:`"))
        }
        Some(Token::Pair(_)) => {
            fault.with_help("pairs follow `A Prototype with`, one a line or separated by `;`")
        }
        Some(Token::Slot(name)) if expects("name =") => {
            fault.with_help(format!("a pair is written `{name} =`"))
        }
        Some(Token::Slot(_)) => fault.with_help("slots go one a line, or are separated by `;`"),
        Some(Token::Comma) => fault.with_help("descriptors and pairs are separated by `;` or by new lines"),
        Some(token) if token.starts_descriptor() && expects("close") => {
            fault.with_help("descriptors go one a line, or are separated by `;`")
        }
        _ => fault,
    }
}

/// Could more lines belong to the last unit or form of this text? A blank line ends a unit.
pub fn is_incomplete(text: &str) -> bool {
    let source = Source::new("", text);
    let Ok(mut parser) = Parser::new(&source, true) else {
        return false;
    };
    let mut in_unit = false;
    while parser.faults.len() < limits::ERRORS && parser.scanner.item(&mut parser.tokens, &mut parser.faults)
    {
        in_unit = parser.tokens.first().is_some_and(|first| first.token == Token::Hash);
    }
    let ends_blank = text.rsplit_once('\n').is_some_and(|(_, last)| last.trim().is_empty());
    parser.is_unfinished() || in_unit && !ends_blank
}

/// The forms that a text consists of.
pub fn parse_forms(source: &Arc<Source>) -> Result<Vec<super::ast::Form>> {
    let mut parser = Parser::new(source, true)?;
    let forms =
        parser.by_ref().map(|item| match item {
            Item::Form(form) => Ok(form),
            Item::Unit(unit) => Err(Error::of(ErrorKind::Syntax, "expected a form, found a unit")
                .at(source.place(unit.name.span))),
        });
    let forms: Vec<_> = forms.collect();
    parser.finish().and_then(|()| forms.into_iter().collect())
}
