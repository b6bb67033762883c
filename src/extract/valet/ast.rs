//! Valet's rules as they are written, with the files that they name already read.

use std::ops::Range;

use crate::extract::engine::Case;
use crate::extract::regex::Regex;

/// A name or a literal, with its bytes in the file.
#[derive(Clone)]
pub struct Spelled {
    pub text: String,
    pub bytes: Range<usize>,
}

pub enum Body {
    Test(Test),
    Phrase(Case, Pattern),
    Lexicon(Case, Vec<String>),
    Path(Pattern),
    Coordinator(Stream<Spelled, Spelled>),
    Frame { anchor: Spelled, fields: Vec<(Spelled, Vec<Spelled>)> },
    Reduce(Spelled),
    Start,
    End,
    Root,
}

pub enum Test {
    Any,
    /// The items of `{ }`, where each one stands.
    Words(Case, Vec<Spelled>),
    /// The token, or its value in the named layer, is one of the items.
    Member {
        layer: Option<Spelled>,
        case: Case,
        items: Vec<String>,
    },
    Substring(Case, String),
    Regex(Regex),
    Reference(Spelled),
    Not(Box<Test>),
    And(Vec<Test>),
    Or(Vec<Test>),
}

/// Which way a step of a path may walk an edge.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Up,
    Down,
    Either,
}

/// A phrase or a parse expression.
pub enum Pattern {
    Literal(Way, Spelled),
    Reference(Way, Spelled),
    Sequence(Vec<Pattern>),
    Choice(Vec<Pattern>),
    /// With the byte of its operator.
    Repeat(Repeat, Box<Pattern>, usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    Optional,
    Star,
    Plus,
}

/// A coordinator, over rules `R` that it runs and names `N` that it selects.
pub enum Stream<R, N> {
    Window,
    Match(R, Box<Self>),
    Select(N, Box<Self>),
    Filter { by: Filter, rule: R, of: Box<Self>, inverts: bool },
    Join(Join, Box<Self>, Box<Self>),
    Set(SetOperation, Vec<Self>),
    Connects(R, Box<Self>, Box<Self>),
    When(Condition<R>, Box<Self>),
}

/// The operators that keep a match for what a rule finds in it or near it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Filter {
    Inside,
    Count(u32),
    Prefix,
    Suffix,
    Precedes(u32),
    Follows(u32),
    Near(u32),
}

#[derive(Clone, Copy)]
pub enum Join {
    Contains,
    ContainedBy,
    Overlaps,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SetOperation {
    Union,
    Inter,
    Diff,
}

pub enum Condition<R> {
    Matched(R),
    Not(Box<Self>),
    And(Vec<Self>),
    Or(Vec<Self>),
}

impl<R, N> Stream<R, N> {
    /// The streams that it takes.
    pub fn inputs(&self) -> Vec<&Self> {
        match self {
            Self::Window => Vec::new(),
            Self::Match(_, of) | Self::Select(_, of) | Self::Filter { of, .. } | Self::When(_, of) => {
                vec![of]
            }
            Self::Join(_, first, second) | Self::Connects(_, first, second) => vec![first, second],
            Self::Set(_, streams) => streams.iter().collect(),
        }
    }

    /// The stream and all within it.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|stream| pending.extend(stream.inputs().into_iter().rev()))
        })
    }

    /// The rules that its own operator runs.
    pub fn rules(&self) -> Vec<&R> {
        match self {
            Self::Match(rule, _) | Self::Filter { rule, .. } | Self::Connects(rule, ..) => vec![rule],
            Self::When(condition, _) => condition.rules(),
            _ => Vec::new(),
        }
    }

    pub fn operator(&self) -> &'static str {
        match self {
            Self::Window => "_",
            Self::Match(..) => "match",
            Self::Select(..) => "select",
            Self::Filter { by: Filter::Inside, .. } => "filter",
            Self::Filter { by: Filter::Count(_), .. } => "count",
            Self::Filter { by: Filter::Prefix, .. } => "prefix",
            Self::Filter { by: Filter::Suffix, .. } => "suffix",
            Self::Filter { by: Filter::Precedes(_), .. } => "precedes",
            Self::Filter { by: Filter::Follows(_), .. } => "follows",
            Self::Filter { by: Filter::Near(_), .. } => "near",
            Self::Join(Join::Contains, ..) => "contains",
            Self::Join(Join::ContainedBy, ..) => "contained_by",
            Self::Join(Join::Overlaps, ..) => "overlaps",
            Self::Set(SetOperation::Union, _) => "union",
            Self::Set(SetOperation::Inter, _) => "inter",
            Self::Set(SetOperation::Diff, _) => "diff",
            Self::Connects(..) => "connects",
            Self::When(..) => "when",
        }
    }
}

impl<R> Condition<R> {
    pub fn rules(&self) -> Vec<&R> {
        let (mut rules, mut pending) = (Vec::new(), vec![self]);
        while let Some(condition) = pending.pop() {
            match condition {
                Self::Matched(rule) => rules.push(rule),
                Self::Not(inner) => pending.push(inner),
                Self::And(parts) | Self::Or(parts) => pending.extend(parts),
            }
        }
        rules
    }
}

impl Pattern {
    /// The pattern and all within it.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|pattern| match pattern {
                Self::Sequence(parts) | Self::Choice(parts) => pending.extend(parts.iter().rev()),
                Self::Repeat(_, inner, _) => pending.push(inner),
                Self::Literal(..) | Self::Reference(..) => {}
            })
        })
    }
}

impl Test {
    /// The test and all within it.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|test| match test {
                Self::And(parts) | Self::Or(parts) => pending.extend(parts.iter().rev()),
                Self::Not(inner) => pending.push(inner),
                _ => {}
            })
        })
    }
}
