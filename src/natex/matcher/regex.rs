//! Compiles regex terms into the program of their expression. A regex engine gives one match from
//! a position, whereas the terms that follow may need any of them, in order, and under one memo.
//! So the libraries only parse.

use std::sync::Arc;

use fancy_regex::{Assertion, Expr, LookAround};
use rustc_hash::FxHashMap;

use super::class::Class;
use super::program::{Choice, Compiler, Direction, Op, Pc, Variable};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{self, deeper};

/// How many times a counted repetition may be written out.
const MOST_COPIES: usize = 100_000;

fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::of(ErrorKind::Syntax, format!("this regex is malformed: {cause}"))
}

/// Respells what Python reads as plain characters and Rust's parsers as syntax.
fn from_python(pattern: &str) -> String {
    let mut respelled = String::with_capacity(pattern.len());
    // Where the members of the open class start.
    let mut class = None;
    let mut rest = pattern;
    let is_shorthand = |text: &str| matches!(text.as_bytes(), [b'\\', c, ..] if b"dswDSW".contains(c));
    let mut last = "";
    while let Some(c) = rest.chars().next() {
        let is_posix = class.is_some() && rest.starts_with("[:");
        let length = match (c, rest.get(..11).unwrap_or(rest).find(":]").filter(|_| is_posix)) {
            ('\\', _) => 1 + rest[1..].chars().next().map_or(0, char::len_utf8),
            (_, Some(end)) => end + 2,
            _ if class.is_none() && rest.starts_with("[^") => 2,
            _ => c.len_utf8(),
        };
        let (piece, after) = rest.split_at(length);
        let is_first = class == Some(respelled.len());
        respelled.push_str(match (piece, class) {
            ("\\<" | "\\>", _) => &piece[1..],
            ("\\Z", None) => "\\z",
            ("[", Some(_)) => "\\[",
            ("&", Some(_)) => "\\&",
            ("~", Some(_)) => "\\~",
            ("]", Some(_)) if is_first => "\\]",
            ("-", Some(_)) if is_first || is_shorthand(last) || is_shorthand(after) => "\\-",
            _ => piece,
        });
        match (piece, class) {
            ("[" | "[^", None) => class = Some(respelled.len()),
            ("]", Some(_)) if !is_first => class = None,
            _ => {}
        }
        (last, rest) = (piece, after);
    }
    respelled
}

impl Compiler<'_> {
    pub fn regex(&mut self, pattern: &str) -> Result<bool> {
        let tree = Expr::parse_tree(&from_python(pattern)).map_err(|error| match error {
            fancy_regex::Error::ParseError(_, cause) => malformed(cause),
            other => malformed(other),
        })?;
        let mut regex = Regex { start: self.here(), ..Regex::default() };
        for (name, numbers) in &tree.named_groups {
            regex.names.extend(numbers.iter().map(|&number| (number, name.clone())));
        }
        regex.number_groups(&tree.expr);
        regex.compile(self, &tree.expr)
    }
}

/// The [`Class::summary`] of some classes that every match of a regex has a character of.
pub fn required_characters(pattern: &str) -> Vec<u128> {
    let Ok(tree) = Expr::parse_tree(&from_python(pattern)) else { return Vec::new() };
    let (mut regex, mut pending, mut required) = (Regex::default(), vec![&tree.expr], Vec::new());
    while let Some(expr) = pending.pop() {
        match expr {
            Expr::Concat(_) | Expr::Group(_) | Expr::Repeat { lo: 1.., .. } => {
                pending.extend(expr.children_iter())
            }
            _ => required.extend(regex.class_of(expr).ok().flatten().map(|class| class.summary())),
        }
    }
    required.sort_unstable();
    required.dedup();
    required
}

#[derive(Default)]
struct Regex {
    start: Pc,
    names: FxHashMap<usize, String>,
    /// The number of each group, by the address of its contents, since it may be compiled many times.
    numbers: FxHashMap<*const Expr, usize>,
    classes: FxHashMap<(String, bool), Arc<Class>>,
    /// Counted, as well as instructions, since what is repeated may have none.
    copies: usize,
}

impl Regex {
    fn number_groups(&mut self, expr: &Expr) {
        if let Expr::Group(inner) = expr {
            self.numbers.insert(Arc::as_ptr(inner), self.numbers.len() + 1);
        }
        expr.children_iter().for_each(|child| deeper(|| self.number_groups(child)));
    }

    fn variable(&self, number: usize) -> Variable {
        self.names.get(&number).cloned().map_or(Variable::Numbered(self.start, number), Variable::Named)
    }

    fn class(&mut self, pattern: String, ignores_case: bool) -> Result<Arc<Class>> {
        let key = (pattern, ignores_case);
        if !self.classes.contains_key(&key) {
            let class = Class::parse(&key.0, ignores_case).map_err(malformed)?;
            self.classes.insert(key.clone(), Arc::new(class));
        }
        Ok(Arc::clone(&self.classes[&key]))
    }

    /// The class of a part that matches exactly one character.
    fn class_of(&mut self, expr: &Expr) -> Result<Option<Arc<Class>>> {
        Ok(Some(match expr {
            Expr::Any { newline: true, .. } => Arc::new(Class::ANY),
            Expr::Any { .. } => Arc::new(Class::ANY_BUT_NEWLINE),
            Expr::Delegate { inner, casei } => self.class(inner.clone(), *casei)?,
            Expr::Literal { val, casei } if val.chars().count() == 1 => {
                self.class(regex_syntax::escape(val), *casei)?
            }
            _ => return Ok(None),
        }))
    }

    /// Tells whether the part may match nothing.
    fn compile(&mut self, out: &mut Compiler<'_>, expr: &Expr) -> Result<bool> {
        out.check_size()?;
        deeper(|| match expr {
            Expr::Empty => Ok(true),
            Expr::Literal { val, casei: false } => {
                out.push(Op::Literal(val.as_str().into()));
                Ok(val.is_empty())
            }
            Expr::Literal { val, casei: true } => {
                for c in val.chars() {
                    out.push(Op::Class(self.class(regex_syntax::escape(&c.to_string()), true)?));
                }
                Ok(val.is_empty())
            }
            Expr::Assertion(assertion) => {
                out.push(if *assertion == Assertion::WordBoundary {
                    Op::Boundary
                } else {
                    Op::Assert(*assertion)
                });
                Ok(true)
            }
            Expr::Concat(parts) => {
                parts.iter().try_fold(true, |all, part| Ok(all & self.compile(out, part)?))
            }
            Expr::Alt(options) => out.alternatives(options, |out, option| self.compile(out, option)),
            Expr::Group(inner) => {
                out.capture(self.variable(self.numbers[&Arc::as_ptr(inner)]), |out| self.compile(out, inner))
            }
            Expr::Backref { group, casei } if (1..=self.numbers.len()).contains(group) => {
                Ok(out.back_reference(self.variable(*group), *casei))
            }
            Expr::Backref { group, .. } => Err(malformed(format!("it has no group {group}"))),
            Expr::AtomicGroup(inner) => out.look(Direction::Atomic, false, |out| self.compile(out, inner)),
            Expr::LookAround(inner, kind) => {
                let is_ahead = matches!(kind, LookAround::LookAhead | LookAround::LookAheadNeg);
                let is_negated = matches!(kind, LookAround::LookAheadNeg | LookAround::LookBehindNeg);
                let direction = if is_ahead { Direction::Ahead } else { Direction::Behind(width(inner)) };
                out.look(direction, is_negated, |out| self.compile(out, inner))
            }
            Expr::Repeat { child, lo, hi, greedy } => self.repeat(out, child, *lo, *hi, *greedy),
            _ => {
                let unsupported = "recursion, conditions and control verbs are not supported in a regex";
                out.push(Op::Class(
                    self.class_of(expr)?.ok_or_else(|| Error::of(ErrorKind::Syntax, unsupported))?,
                ));
                Ok(false)
            }
        })
    }

    fn copy(&mut self, out: &mut Compiler<'_>, expr: &Expr) -> Result<bool> {
        self.copies += 1;
        if self.copies > MOST_COPIES {
            return Err(limits::exceeded(MOST_COPIES, "counted repetitions in a regex"));
        }
        self.compile(out, expr)
    }

    fn repeat(
        &mut self,
        out: &mut Compiler<'_>,
        child: &Expr,
        least: usize,
        most: usize,
        is_greedy: bool,
    ) -> Result<bool> {
        if least > most {
            return Err(malformed("a repetition's minimum is above its maximum"));
        }
        let may_be_empty = (0..least).try_fold(true, |all, _| self.copy(out, child).map(|it| all & it))?;
        if most < usize::MAX {
            let optional = (least..most).map(|_| {
                let branch = out.reserve();
                self.copy(out, child).map(|_| branch)
            });
            for branch in optional.collect::<Result<Vec<_>>>()? {
                out.close_loop(branch, is_greedy, false);
            }
        } else if let Some(class) = self.class_of(child)?.filter(|_| is_greedy) {
            out.choose(Choice::Run(class));
        } else {
            let head = out.reserve();
            let is_empty_loop = self.copy(out, child)?;
            out.push(Op::Jump(head));
            out.close_loop(head, is_greedy, is_empty_loop);
        }
        Ok(may_be_empty)
    }
}

/// The most characters that a part can match.
fn width(expr: &Expr) -> usize {
    let parts = expr.children_iter().map(|child| deeper(|| width(child)));
    match expr {
        Expr::Literal { val, .. } => val.chars().count(),
        Expr::Any { .. } | Expr::Delegate { .. } => 1,
        Expr::Backref { .. } => usize::MAX,
        Expr::LookAround(..) => 0,
        Expr::Alt(_) => parts.max().unwrap_or(0),
        Expr::Repeat { hi, .. } => parts.fold(*hi, usize::saturating_mul),
        _ => parts.fold(0, usize::saturating_add),
    }
}
