//! Turns columns and semicolons into explicit `Open`, `Next` and `Close` tokens, so that the grammar
//! is context-free.
//!
//! It keeps a stack of the open lists, each with the column of its first item. It also moves each
//! footnote to the end of its unit or nexus, and each mark to the front of its descriptor, which
//! spares the grammar from allowing them everywhere.

use super::token::{Fault, Keyword, Lexeme, Span, Token};
use crate::limits;
use crate::store::BuiltIn;

const MOST_MARKS: usize = 100;

pub type Spanned<'s> = (u32, Token<'s>, u32);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    // Frames that only their own closing token ends.
    Unit,
    Nexus,
    Bracket,
    Lisp,
    /// A footnote: layout may end it, but looks through it at the lists that it interrupts.
    Note,

    Slots,
    Pairs,
    Arms,
    // Lists of descriptors.
    Anchor,
    Filler,
    /// The contents of a bracket or nexus, which layout never closes.
    Held,
    /// The key of a case.
    Key,
    /// What stands before `=>`.
    Guard,
    /// The one descriptor after `from`, `During` or `Which Name`.
    Single,
}

impl Kind {
    fn is_barrier(self) -> bool {
        matches!(self, Kind::Unit | Kind::Nexus | Kind::Bracket | Kind::Lisp)
    }

    fn holds_descriptors(self) -> bool {
        matches!(self, Kind::Anchor | Kind::Filler | Kind::Held | Kind::Key | Kind::Guard | Kind::Single)
    }
}

struct Frame {
    kind: Kind,
    /// The column of the first item, once there is one. For a footnote, that of its number.
    column: Option<u32>,
    /// Where in the output the current descriptor, or the footnote, starts.
    start: usize,
    /// The current descriptor may go on with `with`.
    takes_with: bool,
    /// How many frames and prefixes, such as `@`, the current descriptor lies within.
    depth: usize,
}

/// The footnotes of one unit or nexus.
#[derive(Default)]
struct Notes<'s> {
    tokens: Vec<Spanned<'s>>,
    numbers: Vec<(u32, Span)>,
    marks: Vec<(u32, Span)>,
}

#[derive(Default)]
pub struct Layout<'s> {
    stack: Vec<Frame>,
    notes: Vec<Notes<'s>>,
    /// The last token, marks and finished footnotes apart.
    last: Option<Token<'s>>,
    /// What `last` was when each open footnote began.
    interrupted: Vec<Option<Token<'s>>>,
    /// Where the last token ended, which is where lists are said to close.
    end: u32,
    pub output: Vec<Spanned<'s>>,
    pub faults: Vec<Fault>,
}

impl<'s> Layout<'s> {
    /// Lays out one unit or form, whose brackets are balanced.
    pub fn run(&mut self, tokens: &[Lexeme<'s>]) {
        self.output.clear();
        self.stack.clear();
        self.notes.clear();
        self.last = None;
        for (index, lexeme) in tokens.iter().enumerate() {
            // A level of description is at most two frames: a bracket and its list, say.
            if self.stack.last().is_some_and(|top| top.depth > 2 * limits::NESTING) {
                self.faults.push(Fault::too_deep(lexeme.span));
                return self.output.clear();
            }
            if self.faults.len() >= limits::ERRORS {
                return self.output.clear();
            }
            self.token(lexeme, &tokens[index..]);
        }
        if !self.stack.is_empty() {
            self.close_barrier();
        }
    }

    fn token(&mut self, lexeme: &Lexeme<'s>, ahead: &[Lexeme<'s>]) {
        let in_krl = self.stack.last().is_some_and(|top| top.kind != Kind::Lisp);
        let is_datum = self.last.is_some_and(Token::takes_form);
        match lexeme.token {
            Token::Semicolon => return self.semicolon(lexeme, &ahead[1..]),
            Token::Mark(number) => return self.mark(number, lexeme.span),
            Token::Note(number) => return self.note(number, lexeme),
            Token::ListClose | Token::NexusClose | Token::Right(_) => self.close_barrier(),
            Token::Comma => self.close_to(self.barrier()),
            _ if in_krl && !is_datum && self.last != Some(Token::Hash) => self.place(lexeme, ahead),
            _ => {}
        }
        self.before(lexeme);
        self.output.push((lexeme.span.start, lexeme.token, lexeme.span.end));
        self.end = lexeme.span.end;
        let previous = self.last.replace(lexeme.token);
        self.after(lexeme.token, previous, ahead.get(1));
    }

    /// Closes and separates lists as the token's place on the page says.
    fn place(&mut self, lexeme: &Lexeme<'s>, ahead: &[Lexeme<'s>]) {
        let token = lexeme.token;
        let complete = self.last.is_some_and(Token::ends_descriptor);
        let is_item = token.starts_descriptor() || token.is_label();
        let starts_line = lexeme.starts_line && self.last != Some(Token::Semicolon);
        let top = self.top();
        if top.column.is_none() {
            // A list may start on a later line, if that is not where an outer list goes on.
            let outer = starts_line.then(|| self.list_at(lexeme)).flatten();
            let may_be_empty = matches!(top.kind, Kind::Anchor | Kind::Filler);
            match outer {
                Some(list) if may_be_empty || matches!(token, Token::Slot(_)) => self.next_item(list, lexeme),
                _ if starts_line && may_be_empty && !token.starts_descriptor() => self.misaligned(lexeme),
                _ => {}
            }
        } else if complete
            && top.kind == Kind::Key
            && token.starts_descriptor()
            && (starts_line || is_arm(ahead))
        {
            self.close_to(self.stack.len() - 2);
            self.open(Kind::Arms);
            self.start_arm(lexeme);
        } else if starts_line && is_item && (complete || !token.starts_descriptor()) {
            match self.list_at(lexeme) {
                Some(list) => self.next_item(list, lexeme),
                None => self.misaligned(lexeme),
            }
        } else if complete && token == Token::At {
            self.next_descriptor();
        }
        let top = self.stack.last_mut().expect("KRL text lies in a unit or a nexus");
        if !top.kind.is_barrier() {
            top.column.get_or_insert(lexeme.column);
        }
    }

    /// The innermost open list whose items start in this token's column and can start with it.
    fn list_at(&self, lexeme: &Lexeme<'s>) -> Option<usize> {
        self.innermost(|frame| frame.column == Some(lexeme.column) && accepts(frame.kind, lexeme.token))
    }

    /// Deals with a line that is in the column of no list that could take it.
    fn misaligned(&mut self, lexeme: &Lexeme<'s>) {
        let Some(list) = self.innermost(|frame| accepts(frame.kind, lexeme.token)) else {
            return;
        };
        let held = self.barrier() + 1;
        let list = match self.stack[list].column {
            None => list,
            // Nothing closes what a bracket holds, so a line further left can only add to it.
            Some(_)
                if accepts(self.stack[held].kind, lexeme.token)
                    && self.stack[held].kind == Kind::Held
                    && self.stack[held..]
                        .iter()
                        .all(|frame| frame.column.is_none_or(|c| c > lexeme.column)) =>
            {
                held
            }
            Some(column) => {
                let item = match lexeme.token {
                    Token::Slot(_) => "slot",
                    Token::Pair(_) | Token::BangSlot => "pair",
                    _ => "descriptor",
                };
                let fault = Fault::new(lexeme.span, format!("this {item} lines up with no {item} before it"));
                let (found, wanted) = (lexeme.column + 1, column + 1);
                let help =
                    format!("it starts in column {found}, and the last list of {item}s in column {wanted}");
                self.faults.push(fault.with_help(help));
                list
            }
        };
        self.next_item(list, lexeme);
    }

    fn next_item(&mut self, list: usize, lexeme: &Lexeme<'s>) {
        self.close_to(list);
        match self.top().kind {
            Kind::Arms => self.start_arm(lexeme),
            kind if kind.holds_descriptors() => self.next_descriptor(),
            _ => {}
        }
    }

    fn next_descriptor(&mut self) {
        if self.top().column.is_some() {
            self.emit(Token::Next);
        }
        self.begin_descriptor(self.depth_of(self.stack.len() - 1));
    }

    fn begin_descriptor(&mut self, depth: usize) {
        let start = self.output.len();
        if let Some(top) = self.stack.last_mut() {
            (top.start, top.takes_with, top.depth) = (start, false, depth);
        }
    }

    fn start_arm(&mut self, lexeme: &Lexeme<'s>) {
        if let Some(arms) = self.stack.last_mut() {
            arms.column.get_or_insert(lexeme.column);
        }
        if lexeme.token != Token::Keyword(Keyword::Otherwise) {
            self.open(Kind::Guard);
        }
    }

    fn semicolon(&mut self, semicolon: &Lexeme<'s>, ahead: &[Lexeme<'s>]) {
        let Some(next) = ahead.first() else { return };
        let case = self.innermost(|frame| matches!(frame.kind, Kind::Key | Kind::Guard | Kind::Arms));
        match (next.token, case.map(|list| (list, self.stack[list].kind))) {
            (token, _) if token.is_label() => {
                if let Some(list) = self.innermost(|frame| accepts(frame.kind, next.token)) {
                    self.close_to(list);
                }
            }
            // It ends its line or its list, where it says nothing.
            (token, _) if !token.starts_descriptor() => return,
            (_, Some((list, kind @ (Kind::Key | Kind::Arms)))) if is_arm(ahead) => {
                self.close_to(list - usize::from(kind == Kind::Key));
                if kind == Kind::Key {
                    self.open(Kind::Arms);
                }
                self.start_arm(next);
            }
            _ => {
                let takes = |frame: &Frame| frame.kind.holds_descriptors() && frame.kind != Kind::Single;
                if let Some(list) = self.innermost(takes) {
                    self.close_to(list);
                    self.check_stray_perspective(semicolon.span, ahead);
                    self.next_descriptor();
                }
            }
        }
        self.last = Some(Token::Semicolon);
    }

    /// In `A Box with size = 3; A Gift` it is the 3 that is said to be a gift, which is never meant.
    fn check_stray_perspective(&mut self, semicolon: Span, ahead: &[Lexeme<'s>]) {
        let filler = &self.output[self.top().start..];
        let what = match filler {
            [(_, Token::Integer(_) | Token::Float(_), _)] => "number",
            [(_, Token::String(_), _)] => "string",
            _ => return,
        };
        if let [Lexeme { token: Token::Keyword(Keyword::A), .. }, Lexeme { token: Token::Word(name), .. }, ..] =
            ahead
            && self.top().kind == Kind::Filler
            && !BuiltIn::NAMES.contains(name)
        {
            let fault = Fault::new(semicolon, format!("this `;` says that the {what} before it is a {name}"));
            let help = format!("close the perspective with brackets, as in `[A P with s = 1]; A {name}`");
            self.faults.push(fault.with_help(help));
        }
    }

    fn mark(&mut self, number: u32, span: Span) {
        if let Some(notes) = self.notes.last_mut() {
            notes.marks.push((number, span));
        }
        let top = self.top();
        let marks = self.output[top.start.min(self.output.len())..]
            .iter()
            .take_while(|token| matches!(token.1, Token::Mark(_)));
        match top.column {
            _ if marks.count() >= MOST_MARKS => {
                self.faults.push(Fault::new(span, format!("more than {MOST_MARKS} marks on one descriptor")))
            }
            Some(_) if top.kind.holds_descriptors() => {
                let at = top.start;
                self.output.insert(at, (span.start, Token::Mark(number), span.end));
            }
            _ => {
                self.output.push((span.start, Token::AnchorMark(number), span.end));
                self.begin_descriptor(self.top().depth);
            }
        }
    }

    fn note(&mut self, number: u32, lexeme: &Lexeme<'s>) {
        if let Some(open) = self.innermost(|frame| frame.kind == Kind::Note) {
            self.close_to(open - 1);
        }
        if let Some(notes) = self.notes.last_mut() {
            notes.numbers.push((number, lexeme.span));
        }
        self.push(Kind::Note);
        self.interrupted.push(self.last.replace(lexeme.token));
        self.output.push((lexeme.span.start, lexeme.token, lexeme.span.end));
        self.end = lexeme.span.end;
        self.open(Kind::Anchor);
    }

    /// Closes the lists that a keyword ends.
    fn before(&mut self, lexeme: &Lexeme<'s>) {
        let single = |frame: &Frame| frame.kind == Kind::Single;
        let list = match lexeme.token {
            Token::Keyword(Keyword::With) => self.innermost(|frame| frame.takes_with),
            Token::Keyword(Keyword::ViewedAs | Keyword::Then) => self.innermost(single).map(|list| list - 1),
            Token::Arrow => self.innermost(|frame| frame.kind == Kind::Arms),
            _ => None,
        };
        if let Some(list) = list {
            self.close_to(list);
        }
    }

    /// Opens the lists that a token begins.
    fn after(&mut self, token: Token<'s>, previous: Option<Token<'s>>, following: Option<&Lexeme<'s>>) {
        use Keyword::*;
        let next = following.map(|lexeme| lexeme.token);
        match token {
            Token::Hash => {
                self.notes.push(Notes::default());
                self.push(Kind::Unit);
                self.push(Kind::Slots);
            }
            Token::NexusOpen => {
                self.notes.push(Notes::default());
                self.push(Kind::Nexus);
                self.open(Kind::Held);
            }
            Token::ListOpen => self.push(Kind::Lisp),
            Token::Left(_) | Token::Comma => {
                if let Token::Left(bracket) = token {
                    self.allow_with(bracket == '(');
                    self.push(Kind::Bracket);
                }
                if token == Token::Left('[')
                    || !matches!(next, Some(Token::Gap | Token::Right(_) | Token::Comma))
                {
                    self.open(Kind::Held);
                }
            }
            Token::Slot(_) | Token::Arrow | Token::Keyword(ThatIs) => self.open(Kind::Anchor),
            Token::Pair(_) | Token::Equals => self.open(Kind::Filler),
            Token::Keyword(With) => {
                self.allow_with(false);
                self.open(Kind::Pairs);
            }
            Token::Keyword(A | Which) => self.allow_with(true),
            Token::Keyword(Using) => self.open(Kind::Key),
            Token::Keyword(During) => self.open(Kind::Single),
            Token::Keyword(From) if next != Some(Token::Keyword(A)) => self.open(Kind::Single),
            Token::At | Token::Backslash | Token::Keyword(Then) => {
                self.begin_descriptor(self.top().depth + 2)
            }
            Token::Word(_)
                if previous == Some(Token::Keyword(Which))
                    && following.is_some_and(|next| next.token.starts_descriptor() && !next.starts_line) =>
            {
                self.open(Kind::Single)
            }
            _ => {}
        }
    }

    fn allow_with(&mut self, allowed: bool) {
        if let Some(top) = self.stack.last_mut() {
            top.takes_with = allowed;
        }
    }

    fn top(&self) -> &Frame {
        self.stack.last().expect("KRL text lies in a unit or a nexus")
    }

    fn barrier(&self) -> usize {
        self.stack.iter().rposition(|frame| frame.kind.is_barrier()).unwrap_or(0)
    }

    /// The innermost frame within the innermost bracket of which `wanted` is true.
    fn innermost(&self, wanted: impl Fn(&Frame) -> bool) -> Option<usize> {
        let within = self.stack.iter().enumerate().rev().take_while(|(_, frame)| !frame.kind.is_barrier());
        within.into_iter().find(|(_, frame)| wanted(frame)).map(|(index, _)| index)
    }

    /// The depth at which the items of the frame in this place on the stack begin.
    fn depth_of(&self, frame: usize) -> usize {
        self.stack[..frame].last().map_or(0, |outer| outer.depth + 1)
    }

    fn push(&mut self, kind: Kind) {
        let (start, depth) = (self.output.len(), self.depth_of(self.stack.len()));
        self.stack.push(Frame { kind, column: None, start, takes_with: false, depth });
    }

    fn open(&mut self, kind: Kind) {
        self.emit(Token::Open);
        self.push(kind);
    }

    fn emit(&mut self, token: Token<'s>) {
        self.output.push((self.end, token, self.end));
    }

    /// Closes every list inside the given one.
    fn close_to(&mut self, list: usize) {
        while self.stack.len() > list + 1 {
            match self.stack.pop() {
                Some(Frame { kind: Kind::Note, start, .. }) => {
                    let tokens = self.output.drain(start..);
                    if let Some(notes) = self.notes.last_mut() {
                        notes.tokens.extend(tokens);
                    }
                    self.last = self.interrupted.pop().flatten();
                }
                Some(Frame { kind: Kind::Slots, .. }) => {}
                _ => self.emit(Token::Close),
            }
        }
    }

    fn close_barrier(&mut self) {
        self.close_to(self.barrier());
        if let Some(Frame { kind: Kind::Unit | Kind::Nexus, .. }) = self.stack.pop()
            && let Some(notes) = self.notes.pop()
        {
            self.check_notes(&notes);
            self.output.extend(notes.tokens);
        }
    }

    fn check_notes(&mut self, notes: &Notes<'s>) {
        if notes.marks.is_empty() && notes.numbers.is_empty() {
            return;
        }
        let marked: std::collections::HashSet<_> = notes.marks.iter().map(|mark| mark.0).collect();
        let mut written = std::collections::HashSet::new();
        for &(number, span) in &notes.numbers {
            if !written.insert(number) {
                self.faults.push(Fault::new(span, format!("footnote {number} is written twice")));
            } else if !marked.contains(&number) {
                let fault = Fault::new(span, format!("nothing is marked with footnote {number}"));
                self.faults.push(
                    fault.with_help(format!("put `^{number}` after the unit's name or the slot's colon")),
                );
            }
        }
        for &(number, span) in notes.marks.iter().filter(|mark| !written.contains(&mark.0)) {
            self.faults.push(Fault::new(span, format!("there is no footnote {number}")));
        }
    }
}

/// Can an item of this kind of list start with the token?
fn accepts(list: Kind, token: Token<'_>) -> bool {
    match token {
        Token::Slot(_) => list == Kind::Slots,
        Token::Pair(_) | Token::BangSlot => list == Kind::Pairs,
        _ if token.starts_descriptor() => {
            matches!(list, Kind::Anchor | Kind::Filler | Kind::Held | Kind::Guard | Kind::Arms)
        }
        _ => false,
    }
}

/// Does an arm of a case start here, that is, does `=>` come before the item or its line ends?
fn is_arm(ahead: &[Lexeme<'_>]) -> bool {
    let mut depth = 0;
    for (index, lexeme) in ahead.iter().enumerate() {
        match lexeme.token {
            _ if depth == 0 && index > 0 && lexeme.starts_line => return false,
            Token::Left(_) | Token::ListOpen | Token::NexusOpen => depth += 1,
            Token::Right(_) | Token::ListClose | Token::NexusClose if depth > 0 => depth -= 1,
            _ if depth > 0 => {}
            Token::Arrow => return true,
            Token::Semicolon | Token::Comma | Token::Right(_) | Token::NexusClose => return false,
            Token::Keyword(Keyword::Using) => return false,
            _ => {}
        }
    }
    false
}
