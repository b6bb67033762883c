//! The parse tree: what was written, with its names not yet looked up.

use std::fmt;
use std::sync::Arc;

use arcstr::ArcStr;
use smol_str::SmolStr;

pub use super::token::Span;
use crate::limits::deeper;

#[derive(Debug)]
pub enum Item {
    Unit(Unit),
    Form(Form),
}

#[derive(Debug)]
pub struct Unit {
    pub name: Word,
    pub marks: Vec<u32>,
    pub slots: Vec<Pair>,
    pub notes: Vec<Note>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Word {
    pub text: SmolStr,
    pub span: Span,
}

/// A name, or the `!Name` surrogate that gives one.
#[derive(Debug)]
pub enum Name {
    Written(Word),
    Computed(Form),
}

/// A slot with its contents, or with its filler.
#[derive(Debug)]
pub struct Pair {
    pub slot: Name,
    pub description: Description,
}

#[derive(Debug)]
pub struct Note {
    pub number: u32,
    pub description: Description,
}

#[derive(Debug, Default)]
pub struct Description {
    pub marks: Vec<u32>,
    pub terms: Vec<Term>,
}

#[derive(Debug)]
pub struct Term {
    pub kind: TermKind,
    pub marks: Vec<u32>,
    pub span: Span,
}

#[derive(Debug)]
pub enum TermKind {
    /// A number, a string, or the form after a quote.
    Literal(Form),
    Name(Name),
    InUnit {
        slot: Name,
        unit: Name,
    },
    My(Name),
    /// A perspective, or with a focus a specification. Only the latter may lack a prototype.
    Map(Box<Map>),
    /// `None` is a gap.
    Enumeration {
        ordered: bool,
        elements: Vec<Option<Description>>,
    },
    /// A functional, built-in or declared.
    Call {
        name: Word,
        arguments: Vec<Description>,
        pairs: Vec<Pair>,
    },
    /// An arm with no guard is `Otherwise`.
    Case {
        key: Description,
        arms: Vec<(Option<Description>, Description)>,
    },
    Contingency {
        world: Description,
        contents: Box<Term>,
    },
    Group(Description),
    Hook(Box<Term>),
    Meta(Box<Term>),
    Variable(SmolStr),
    Surrogate(Form),
    Splice(Form),
}

#[derive(Debug)]
pub struct Map {
    pub focus: Option<Name>,
    pub prototype: Option<Name>,
    pub that_is: Option<Description>,
    pub pairs: Vec<Pair>,
}

#[derive(Debug)]
pub struct Nexus {
    pub description: Description,
    pub notes: Vec<Note>,
    /// As it was written, with its slashes.
    pub text: ArcStr,
    /// The column of the backslash, without which the text's layout cannot be read.
    pub column: usize,
}

/// A piece of Lisp.
#[derive(Clone, Debug)]
pub struct Form {
    pub kind: FormKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum FormKind {
    Integer(i64),
    Float(f64),
    String(ArcStr),
    Atom(SmolStr),
    List(Vec<Form>),
    Quote(Box<Form>),
    Variable(SmolStr),
    Handle(SmolStr, Option<SmolStr>),
    Nexus(Arc<Nexus>),
}

impl Form {
    pub fn atom(&self) -> Option<&str> {
        match &self.kind {
            FormKind::Atom(name) => Some(name),
            _ => None,
        }
    }

    pub fn list(&self) -> Option<&[Form]> {
        match &self.kind {
            FormKind::List(forms) => Some(forms),
            FormKind::Atom(name) if name == "NIL" => Some(&[]),
            _ => None,
        }
    }

    /// The arguments, if this is a call of the named function.
    pub fn call_of(&self, function: &str) -> Option<&[Form]> {
        let (head, arguments) = self.list()?.split_first()?;
        head.atom()?.eq_ignore_ascii_case(function).then_some(arguments)
    }
}

impl Name {
    pub fn span(&self) -> Span {
        match self {
            Name::Written(word) => word.span,
            Name::Computed(form) => form.span,
        }
    }
}

impl Description {
    /// The one descriptor that this consists of, if there is such a one.
    pub fn only(&self) -> Option<&Term> {
        match &self.terms[..] {
            [term] => Some(term),
            _ => None,
        }
    }
}

/// The form in a canonical spelling, on one line unless a nexus within it has several.
impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            FormKind::Integer(n) => write!(f, "{n}"),
            FormKind::Float(x) => write!(f, "{x:?}"),
            FormKind::String(text) => f.write_str(&super::print::quoted(text)),
            FormKind::Atom(name) => f.write_str(&super::print::symbol(name)),
            FormKind::Quote(form) => deeper(|| write!(f, "'{form}")),
            FormKind::Variable(name) => write!(f, "?{name}"),
            FormKind::Handle(unit, None) => write!(f, "${unit}"),
            FormKind::Handle(unit, Some(slot)) => write!(f, "\\${unit}:{slot}"),
            FormKind::Nexus(nexus) if nexus.text.contains('\n') => {
                write!(f, "\n{:1$}{2}", "", nexus.column, nexus.text)
            }
            FormKind::Nexus(nexus) => f.write_str(&nexus.text),
            FormKind::List(forms) => {
                f.write_str("(")?;
                for (index, form) in forms.iter().enumerate() {
                    let space = if index > 0 { " " } else { "" };
                    deeper(|| write!(f, "{space}{form}"))?;
                }
                f.write_str(")")
            }
        }
    }
}
