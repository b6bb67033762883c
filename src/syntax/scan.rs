//! Cuts a source into its units and forms, and each of those into tokens.
//!
//! KRL text and Lisp nest within each other and spell their words differently, so the scanner keeps
//! the stack of open brackets, which tells it which of the two it is reading. After a mistake that
//! leaves the brackets in doubt it starts again at the next unit or form at the left margin.

use super::token::{Fault, Keyword, Lexeme, Span, Token, is_name_char, is_symbol_char};
use crate::limits;

/// What opened a stretch that must be closed.
#[derive(Clone, Copy, PartialEq)]
enum Opener {
    List,
    Nexus,
    Bracket(char),
}

impl Opener {
    fn closer(self) -> char {
        match self {
            Opener::List | Opener::Bracket('(') => ')',
            Opener::Nexus => '/',
            Opener::Bracket('[') => ']',
            Opener::Bracket('{') => '}',
            Opener::Bracket(_) => '>',
        }
    }
}

pub struct Scanner<'s> {
    text: &'s str,
    at: usize,
    /// A byte of the current line, and its column.
    measured: (usize, u32),
    starts_line: bool,
    open: Vec<(Opener, Span)>,
    /// The next token is Lisp, after a quote or a surrogate's `!`.
    wants_datum: bool,
    /// The last unit or form was cut short by the end of the text.
    pub unfinished: bool,
}

impl<'s> Scanner<'s> {
    /// A scanner that starts at a byte where a unit or form does.
    pub fn new(text: &'s str, at: usize) -> Self {
        let line = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
        Scanner {
            text,
            at,
            measured: (line, 0),
            starts_line: true,
            open: Vec::new(),
            wants_datum: false,
            unfinished: false,
        }
    }

    /// Scans the next unit or form into `tokens`. Is there one?
    pub fn item(&mut self, tokens: &mut Vec<Lexeme<'s>>, faults: &mut Vec<Fault>) -> bool {
        tokens.clear();
        self.open.clear();
        self.wants_datum = false;
        if self.skip_blanks().is_none() {
            return false;
        }
        let start = self.at;
        if let Err(fault) = self.fill(tokens, faults) {
            faults.push(fault);
            tokens.clear();
            self.resume_after(start);
        }
        true
    }

    fn fill(&mut self, tokens: &mut Vec<Lexeme<'s>>, faults: &mut Vec<Fault>) -> Result<(), Fault> {
        let is_unit = self.rest().starts_with('#');
        let margin = self.column();
        while let Some(c) = self.skip_blanks() {
            if self.starts_line && !tokens.is_empty() {
                let is_form = is_unit && c == '(' && self.column() <= margin;
                let in_list = self.open.iter().any(|open| open.0 == Opener::List);
                if c == '#' || is_form && !in_list {
                    return self.check_closed();
                }
            }
            let (start, column) = (self.at, self.column());
            let starts_line = std::mem::take(&mut self.starts_line);
            let in_lisp = self.open.last().map_or(!is_unit, |open| open.0 == Opener::List);
            let embedded = std::mem::take(&mut self.wants_datum) && !in_lisp;
            let token = if in_lisp || embedded {
                self.lisp(c, embedded, faults)?
            } else {
                let mut before = tokens.iter().rev().map(|lexeme| lexeme.token);
                self.krl(c, before.find(|token| !matches!(token, Token::Mark(_))), faults)?
            };
            let Some(token) = token else { continue };
            if token == Token::Equals {
                mark_computed_slot(tokens);
            }
            tokens.push(Lexeme { token, span: self.span_from(start), column, starts_line });
            let nested_quotes = || tokens.iter().rev().take_while(|t| t.token == Token::Quote).count();
            if self.open.len() > limits::NESTING || token == Token::Quote && nested_quotes() > limits::NESTING
            {
                return Err(Fault::too_deep(self.span_from(start)));
            }
            if !is_unit && self.open.is_empty() && token != Token::Quote {
                return Ok(());
            }
        }
        self.unfinished = !self.open.is_empty();
        self.check_closed()
    }

    fn check_closed(&self) -> Result<(), Fault> {
        let Some(&(opener, span)) = self.open.last() else {
            return Ok(());
        };
        let written = &self.text[std::ops::Range::from(span)];
        let fault = Fault::new(span, format!("this `{written}` is never closed"));
        Err(fault.with_help(format!("a `{}` is missing", opener.closer())))
    }

    /// Moves to the first unit or form at the left margin after the one that starts at `start`.
    pub fn resume_after(&mut self, start: usize) {
        let breaks = memchr::memchr_iter(b'\n', &self.text.as_bytes()[start..]);
        let mut lines = breaks.map(|newline| start + newline + 1);
        self.at = lines.find(|&line| self.text[line..].starts_with(['#', '('])).unwrap_or(self.text.len());
        self.resume_at(self.at);
    }

    /// Moves to the start of a line.
    pub fn resume_at(&mut self, line: usize) {
        (self.at, self.measured, self.starts_line) = (line, (line, 0), true);
    }

    /// Where the next unit or form starts.
    pub fn next_start(&mut self) -> usize {
        self.skip_blanks();
        self.at
    }

    fn lisp(&mut self, c: char, embedded: bool, faults: &mut Vec<Fault>) -> Result<Option<Token<'s>>, Fault> {
        let start = self.at;
        Ok(Some(match c {
            '(' => self.opener(Opener::List, Token::ListOpen),
            ')' if !embedded => self.closer(c, Token::ListClose)?,
            '$' => self.handle(1)?,
            '\\' if self.rest().starts_with("\\$") => self.handle(2)?,
            '\\' => self.opener(Opener::Nexus, Token::NexusOpen),
            '?' if self.rest()[1..].starts_with(is_name_char) => {
                self.at += 1;
                Token::Variable(self.take(if embedded { is_name_char } else { is_symbol_char }))
            }
            '|' => Token::Atom(self.delimited(c, &['|'])?),
            _ => match self.shared(c, faults)? {
                Some(token) if embedded || !self.runs_on(token) => token,
                _ => {
                    self.at = start;
                    match self.take(if embedded { is_name_char } else { is_symbol_char }) {
                        "" => return Ok(self.stray(c, faults)),
                        name => Token::Atom(name),
                    }
                }
            },
        }))
    }

    /// Is this number only the beginning of a symbol, as in `1+`?
    fn runs_on(&self, token: Token<'_>) -> bool {
        matches!(token, Token::Integer(_) | Token::Float(_))
            && self.rest().starts_with(is_symbol_char)
            && !self.rest().starts_with("--")
    }

    fn krl(
        &mut self,
        c: char,
        last: Option<Token<'s>>,
        faults: &mut Vec<Fault>,
    ) -> Result<Option<Token<'s>>, Fault> {
        let start = self.at;
        if let Some(token) = self.shared(c, faults)? {
            return Ok(Some(match token {
                Token::Integer(number) if self.eat_after_spaces(":") => {
                    Token::Note(self.note_number(number, start)?)
                }
                _ => token,
            }));
        }
        if is_name_char(c) || c == '|' {
            return self.word(c, last).map(Some);
        }
        Ok(Some(match c {
            '(' | '[' | '{' | '<' => self.opener(Opener::Bracket(c), Token::Left(c)),
            ')' | ']' | '}' | '>' => self.closer(c, Token::Right(c))?,
            '/' => self.closer(c, Token::NexusClose)?,
            '?' if self.rest()[1..].starts_with(is_name_char) => {
                self.at += 1;
                Token::Variable(self.take(is_name_char))
            }
            '^' | '↑' => {
                self.at += c.len_utf8();
                let number = self.take(|c| c.is_ascii_digit()).parse().unwrap_or(-1);
                Token::Mark(self.note_number(number, start)?)
            }
            '!' => self.surrogate(),
            _ if self.eat("...") || self.eat("…") => Token::Gap,
            _ if self.eat("=>") => Token::Arrow,
            _ if self.eat("=") => Token::Equals,
            _ if self.eat(",") => Token::Comma,
            _ if self.eat(";") => Token::Semicolon,
            _ if self.eat("@") => Token::At,
            _ if self.eat("\\") => Token::Backslash,
            '#' if last.is_none() && self.eat("#") => Token::Hash,
            _ => return Ok(self.stray(c, faults)),
        }))
    }

    /// The tokens that the two languages spell alike.
    fn shared(&mut self, c: char, faults: &mut Vec<Fault>) -> Result<Option<Token<'s>>, Fault> {
        Ok(match c {
            '"' => Some(Token::String(self.delimited(c, &['"'])?)),
            '“' | '”' => Some(Token::String(self.delimited(c, &['”', '"'])?)),
            '\'' | '‘' | '’' => {
                self.at += c.len_utf8();
                self.wants_datum = true;
                Some(Token::Quote)
            }
            '0'..='9' | '-' | '+' => self.number(faults),
            _ => None,
        })
    }

    fn number(&mut self, faults: &mut Vec<Fault>) -> Option<Token<'s>> {
        let bytes = self.rest().as_bytes();
        let digits = |from: usize| bytes.iter().skip(from).take_while(|b| b.is_ascii_digit()).count();
        let signed = |at: usize| at + usize::from(matches!(bytes.get(at), Some(b'-' | b'+')));
        let whole = signed(0) + std::num::NonZero::new(digits(signed(0)))?.get();
        let mut end = whole;
        if bytes.get(end) == Some(&b'.') && digits(end + 1) > 0 {
            end += 1 + digits(end + 1);
        }
        if matches!(bytes.get(end), Some(b'e' | b'E')) && digits(signed(end + 1)) > 0 {
            end = signed(end + 1) + digits(signed(end + 1));
        }
        let (written, after) = self.rest().split_at(end);
        if after.starts_with(is_name_char) {
            return None;
        }
        self.at += end;
        let token = match end == whole {
            true => written.parse().ok().map(Token::Integer),
            false => written.parse().ok().filter(|x: &f64| x.is_finite()).map(Token::Float),
        };
        token.or_else(|| {
            faults.push(Fault::new(self.span_from(self.at - end), "this number is too large"));
            Some(Token::Integer(0))
        })
    }

    fn word(&mut self, c: char, last: Option<Token<'s>>) -> Result<Token<'s>, Fault> {
        let word = if c == '|' { self.delimited(c, &['|'])? } else { self.take(is_name_char) };
        let after = self.rest().trim_start_matches(is_space);
        if after.starts_with(':') && self.eat_after_spaces(":") {
            return Ok(Token::Slot(word));
        }
        if after.starts_with('=') && !after.starts_with("=>") && self.eat_after_spaces("=") {
            return Ok(Token::Pair(word));
        }
        use Keyword::*;
        let names_next = matches!(last, Some(Token::Hash | Token::Keyword(A | The | My | InUnit | Which)));
        let ends_line = after.is_empty() || after.starts_with('\n') || after.starts_with("--");
        Ok(match Keyword::parse(word).filter(|_| c != '|' && !names_next) {
            // Where nothing can follow it, a keyword can only be a name, as in `{a, b}`.
            Some(_) if after.starts_with([',', ';', ')', ']', '}', '>', '/']) => Token::Word(word),
            Some(A | An) if ends_line || after.starts_with("=>") => Token::Word(word),
            Some(An) => Token::Keyword(A),
            Some(WhichIs) => Token::Keyword(Which),
            Some(keyword) => Token::Keyword(keyword),
            None => Token::Word(word),
        })
    }

    fn surrogate(&mut self) -> Token<'s> {
        self.wants_datum = true;
        if self.eat("!!") {
            return Token::BangBang;
        }
        self.at += 1;
        // `!name` is a variable unless a form follows it on its line.
        let start = self.at;
        if self.take(is_name_char).eq_ignore_ascii_case("name") {
            let after = self.rest().trim_start_matches(is_space);
            let word = after.split(|c| !is_name_char(c)).next().unwrap_or("");
            let is_variable = !word.is_empty() && !Keyword::parse(word).is_some_and(Keyword::continues);
            if is_variable || after.starts_with(['(', '?', '$', '"', '\'']) {
                return Token::BangName;
            }
        }
        self.at = start;
        Token::Bang
    }

    fn handle(&mut self, prefix: usize) -> Result<Token<'s>, Fault> {
        let start = self.at;
        self.at += prefix;
        let unit = self.take(is_name_char);
        let slot = self.eat(":").then(|| self.take(is_name_char));
        if unit.is_empty() || slot == Some("") {
            return Err(Fault::new(self.span_from(start), "a handle is `$Unit` or `\\$Unit:slot`"));
        }
        Ok(Token::Handle(unit, slot))
    }

    fn note_number(&self, number: i64, start: usize) -> Result<u32, Fault> {
        u32::try_from(number)
            .map_err(|_| Fault::new(self.span_from(start), "a footnote needs a number, such as 1"))
    }

    /// The text up to the next of `closers` that no backslash escapes.
    fn delimited(&mut self, opener: char, closers: &[char]) -> Result<&'s str, Fault> {
        let start = self.at;
        self.at += opener.len_utf8();
        let body = self.rest();
        let mut escaped = false;
        let end = body.char_indices().find(|&(_, c)| {
            let closes = !escaped && closers.contains(&c);
            escaped = !escaped && c == '\\';
            closes
        });
        let Some((end, closer)) = end else {
            self.unfinished = true;
            return Err(Fault::new(self.span_from(start), format!("this `{opener}` is never closed")));
        };
        if let Some(newline) = body[..end].rfind('\n') {
            self.measured = (self.at + newline + 1, 0);
        }
        self.at += end + closer.len_utf8();
        Ok(&body[..end])
    }

    fn opener(&mut self, opener: Opener, token: Token<'s>) -> Token<'s> {
        self.at += 1;
        self.open.push((opener, self.span_from(self.at - 1)));
        token
    }

    fn closer(&mut self, c: char, token: Token<'s>) -> Result<Token<'s>, Fault> {
        self.at += 1;
        let span = self.span_from(self.at - 1);
        match self.open.pop().map(|open| open.0.closer()) {
            Some(wanted) if wanted == c => Ok(token),
            Some(wanted) => Err(Fault::new(span, format!("expected `{wanted}` before this `{c}`"))),
            None => Err(Fault::new(span, format!("this `{c}` closes nothing"))),
        }
    }

    fn stray(&mut self, c: char, faults: &mut Vec<Fault>) -> Option<Token<'s>> {
        self.at += c.len_utf8();
        let span = self.span_from(self.at - c.len_utf8());
        let fault = Fault::new(span, format!("unexpected character `{}`", c.escape_debug()));
        faults.push(match c {
            '$' => fault.with_help("in KRL text a unit is written without `$`"),
            '#' => fault.with_help("a unit starts its own line, and a comment starts with `--`"),
            '-' | '.' => fault.with_help("a name holds only letters, digits and `_`"),
            _ => fault,
        });
        None
    }

    /// Skips white space and comments, and gives the character that it stops at.
    fn skip_blanks(&mut self) -> Option<char> {
        loop {
            match self.rest().chars().next()? {
                '\n' => {
                    self.at += 1;
                    self.measured = (self.at, 0);
                    self.starts_line = true;
                }
                '-' if self.rest().starts_with("--") => {
                    self.at += self.rest().find('\n').unwrap_or(self.rest().len());
                }
                c if c.is_whitespace() => self.at += c.len_utf8(),
                c => return Some(c),
            }
        }
    }

    fn column(&mut self) -> u32 {
        let (from, column) = self.measured;
        let is_first_byte = |byte: &&u8| **byte as i8 >= -0x40;
        let passed = self.text.as_bytes()[from..self.at].iter().filter(is_first_byte).count();
        self.measured = (self.at, column + passed as u32);
        self.measured.1
    }

    fn take(&mut self, accept: fn(char) -> bool) -> &'s str {
        let rest = self.rest();
        let stop = |&(at, c): &(usize, char)| !accept(c) || c == '-' && rest[at..].starts_with("--");
        let end = rest.char_indices().find(stop).map_or(rest.len(), |stop| stop.0);
        self.at += end;
        &rest[..end]
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.at += if found { text.len() } else { 0 };
        found
    }

    fn eat_after_spaces(&mut self, text: &str) -> bool {
        let after = self.rest().trim_start_matches(is_space).strip_prefix(text);
        after.inspect(|after| self.at = self.text.len() - after.len()).is_some()
    }

    #[inline]
    fn rest(&self) -> &'s str {
        &self.text[self.at..]
    }

    fn span_from(&self, start: usize) -> Span {
        Span::new(start as u32, self.at as u32)
    }
}

/// Tells the `!Name` before an `=` that it starts a pair, which layout must know when it meets it.
fn mark_computed_slot(tokens: &mut [Lexeme<'_>]) {
    let mut depth = 0;
    for (distance, lexeme) in tokens.iter_mut().rev().enumerate() {
        match lexeme.token {
            Token::ListClose => depth += 1,
            Token::ListOpen => depth -= 1,
            Token::BangName if depth == 0 => return lexeme.token = Token::BangSlot,
            Token::Quote => {}
            _ if depth == 0 && distance > 0 => return,
            _ => {}
        }
    }
}

fn is_space(c: char) -> bool {
    c != '\n' && c.is_whitespace()
}
