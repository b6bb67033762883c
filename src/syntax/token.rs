//! The tokens that the scanner makes and the layout pass adds to.

use std::fmt;
use std::ops::Range;

use crate::store::named;

/// A range of bytes in a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: u32, end: u32) -> Span {
        Span { start, end }
    }
}

impl From<Span> for Range<usize> {
    fn from(span: Span) -> Range<usize> {
        span.start as usize..span.end as usize
    }
}

named! {
    Keyword {
        A, An, The, My, With, ThatIs, From, ViewedAs, InUnit,
        Which, WhichIs, Using, Otherwise, During, Then,
    }
}

impl Keyword {
    /// Does it carry on a descriptor, as opposed to starting one?
    pub fn continues(self) -> bool {
        use Keyword::*;
        matches!(self, With | ThatIs | From | ViewedAs | InUnit | Then)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'s> {
    Integer(i64),
    Float(f64),
    /// What stands between the quotes, escapes and all.
    String(&'s str),
    Variable(&'s str),
    Quote,

    // Lisp.
    ListOpen,
    ListClose,
    Atom(&'s str),
    /// `$Unit`, with the slot of `$Unit:slot`.
    Handle(&'s str, Option<&'s str>),
    NexusOpen,
    NexusClose,

    // KRL text.
    Hash,
    Word(&'s str),
    Keyword(Keyword),
    /// `name:`
    Slot(&'s str),
    /// `name =`
    Pair(&'s str),
    /// `1:`
    Note(u32),
    /// `^1`
    Mark(u32),
    /// One of `( [ { <`.
    Left(char),
    /// One of `) ] } >`.
    Right(char),
    Comma,
    Semicolon,
    Gap,
    Arrow,
    At,
    Backslash,
    Bang,
    BangBang,
    BangName,
    /// The `!Name` of `!Name form =`, which starts a pair.
    BangSlot,
    Equals,

    // Made by the layout pass.
    Open,
    Next,
    Close,
    /// A mark that is for the anchor, not for one of its descriptors.
    AnchorMark(u32),
}

impl Token<'_> {
    /// Can a descriptor begin with it?
    pub fn starts_descriptor(self) -> bool {
        use Token::*;
        match self {
            Keyword(keyword) => !keyword.continues(),
            Integer(_) | Float(_) | String(_) | Variable(_) | Quote | Word(_) | At | Backslash => true,
            Bang | BangBang | BangName => true,
            Left(bracket) => bracket != '(',
            _ => false,
        }
    }

    /// Does a slot or a pair begin with it?
    pub fn is_label(self) -> bool {
        matches!(self, Token::Slot(_) | Token::Pair(_) | Token::BangSlot)
    }

    /// Is the token after it Lisp?
    pub fn takes_form(self) -> bool {
        use Token::*;
        matches!(self, Quote | Bang | BangBang | BangName | BangSlot)
    }

    /// Can a descriptor end with it?
    pub fn ends_descriptor(self) -> bool {
        use Token::*;
        matches!(self, Integer(_) | Float(_) | String(_) | Variable(_) | Word(_) | Right(_))
            || matches!(self, Atom(_) | Handle(..) | ListClose | NexusClose)
    }
}

/// How a message names it.
impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Token::*;
        match *self {
            Integer(_) | Float(_) => f.write_str("a number"),
            String(_) => f.write_str("a string"),
            Open | Next => f.write_str("a new descriptor"),
            Close => f.write_str("the end of the description"),
            Variable(name) => write!(f, "`?{name}`"),
            Atom(name) | Word(name) => write!(f, "`{name}`"),
            Handle(name, _) => write!(f, "`${name}`"),
            Keyword(keyword) => write!(f, "the keyword `{}`", keyword.name().to_lowercase()),
            Slot(name) => write!(f, "`{name}:`"),
            Pair(name) => write!(f, "`{name} =`"),
            Note(number) => write!(f, "`{number}:`"),
            Mark(number) | AnchorMark(number) => write!(f, "`^{number}`"),
            Left(bracket) | Right(bracket) => write!(f, "`{bracket}`"),
            Quote => f.write_str("`'`"),
            ListOpen => f.write_str("`(`"),
            ListClose => f.write_str("`)`"),
            NexusOpen | Backslash => f.write_str("`\\`"),
            NexusClose => f.write_str("`/`"),
            Hash => f.write_str("`#`"),
            Comma => f.write_str("`,`"),
            Semicolon => f.write_str("`;`"),
            Gap => f.write_str("`...`"),
            Arrow => f.write_str("`=>`"),
            At => f.write_str("`@`"),
            Bang | BangName | BangSlot => f.write_str("`!`"),
            Equals => f.write_str("`=`"),
            BangBang => f.write_str("`!!`"),
        }
    }
}

/// A token as the scanner found it.
#[derive(Clone, Copy, Debug)]
pub struct Lexeme<'s> {
    pub token: Token<'s>,
    pub span: Span,
    /// In code points, from 0.
    pub column: u32,
    pub starts_line: bool,
}

/// A syntax error, before it is tied to its source.
#[derive(Clone, Debug)]
pub struct Fault {
    pub span: Span,
    pub message: String,
    pub help: Option<String>,
}

impl Fault {
    pub fn new(span: Span, message: impl Into<String>) -> Fault {
        Fault { span, message: message.into(), help: None }
    }

    pub fn too_deep(span: Span) -> Fault {
        Fault::new(span, crate::limits::too_deep().diagnostics()[0].message())
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Fault {
        self.help = Some(help.into());
        self
    }
}

/// Can a name in KRL text hold this character?
#[inline]
pub fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || !c.is_ascii() && unicode_ident::is_xid_continue(c)
}

/// Can a Lisp symbol hold this character?
pub fn is_symbol_char(c: char) -> bool {
    !c.is_whitespace() && !c.is_control() && !"()[]{}'\"\\|‘’“”".contains(c)
}

/// The name that a token spells: its escapes undone, and its accents composed however they were typed.
pub fn spelling(written: &str) -> smol_str::SmolStr {
    let name = unescape(written);
    if name.is_ascii() {
        name.into()
    } else {
        unicode_normalization::UnicodeNormalization::nfc(&*name).collect()
    }
}

/// The text of a string token, its escapes undone. An unknown escape stays as it is written.
pub fn unescape(written: &str) -> std::borrow::Cow<'_, str> {
    if !written.contains('\\') {
        return written.into();
    }
    let mut text = String::with_capacity(written.len());
    let mut rest = written;
    while let Some((before, after)) = rest.split_once('\\') {
        text.push_str(before);
        let code_point = || {
            let (hex, _) = after.get(..9).unwrap_or(after).strip_prefix("u{")?.split_once('}')?;
            Some((char::from_u32(u32::from_str_radix(hex, 16).ok()?)?, hex.len() + 3))
        };
        let (escaped, length) = match after.chars().next() {
            Some('n') => ('\n', 1),
            Some(c @ ('"' | '\\' | '”' | '|')) => (c, c.len_utf8()),
            _ => code_point().unwrap_or(('\\', 0)),
        };
        text.push(escaped);
        rest = &after[length..];
    }
    (text + rest).into()
}
