//! Compiles terms to the steps that define them, as instructions for the [machine](super::machine).
//! No term is written out twice, so a program is as long as its expression.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::class::Class;
use crate::error::Result;
use crate::limits::{self, deeper};
use crate::natex::syntax::{Expression, Kind, Term};
use crate::natex::words::utterance::is_word_character;

/// How many instructions a program may have.
const LARGEST: usize = 2_000_000;

/// The place of an instruction in its program.
pub type Pc = usize;

#[derive(Debug)]
pub enum Op {
    Literal(Box<str>),
    Class(Arc<Class>),
    Boundary,
    Assert(fancy_regex::Assertion),
    Jump(Pc),
    Open(Group),
    Close(Group),
    BackReference {
        variable: usize,
        ignores_case: bool,
    },
    /// Its body follows it, and ends in `Accept`.
    Look(Look),
    /// An instruction with several ways on, and its row in the memo.
    Choose(Choice, usize),
    Accept,
}

#[derive(Debug)]
pub enum Choice {
    /// Each of these instructions in turn.
    Branch(Vec<Pc>),
    /// The head of a greedy loop whose body may match nothing, and which then ends.
    Loop {
        body: Pc,
        exit: Pc,
    },
    /// As many characters of a class as possible.
    Run(Arc<Class>),
    /// As few characters as possible. A boundary or the end always follows, so it stops only there.
    Gap,
    /// A disjunction of literals, in their order, by their characters up to the first boundary.
    Words(FxHashMap<Box<str>, Vec<Box<str>>>),
    Hole(usize),
}

/// One assignment. Several may set the same variable.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub number: usize,
    pub variable: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Look {
    pub direction: Direction,
    pub is_negated: bool,
    pub next: Pc,
    pub has_groups: bool,
    pub has_empty_loop: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Ahead,
    /// From at most so many characters back.
    Behind(usize),
    /// Ahead, consuming what it matched.
    Atomic,
}

/// What a group captures into.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Named(String),
    /// A numbered group of the regex that starts at this instruction.
    Numbered(Pc, usize),
    /// A term, in a program that is compiled for a trace.
    Traced(Range<usize>),
}

#[derive(Debug, Default)]
pub struct Program {
    pub ops: Vec<Op>,
    /// For each instruction, the term that a trace blames if matching gets no further.
    pub spans: Vec<Range<usize>>,
    pub rows: usize,
    pub groups: usize,
    pub variables: IndexSet<Variable>,
    /// The variables that back-references read.
    pub recalled: IndexSet<usize>,
}

/// What stands in a hole's place, for one text.
pub enum Plug {
    /// The machine reads the hole's value.
    Value,
    Regex(String),
    Phrase(Expression),
}

pub struct Compiler<'a> {
    pub program: Program,
    expression: &'a Expression,
    plugs: &'a [Plug],
    is_traced: bool,
    span: Range<usize>,
    /// Within a term that a trace treats as a whole.
    is_inside: bool,
    empty_loops: usize,
    non_word: Arc<Class>,
}

pub fn compile(expression: &Expression, plugs: &[Plug], is_traced: bool) -> Result<Program> {
    let mut compiler = Compiler { plugs, is_traced, ..Compiler::new(expression) };
    compiler.joined(&expression.terms)?;
    compiler.push(Op::Accept);
    Ok(compiler.program)
}

/// Fails if a macro's regex would not compile.
pub fn check_regex(expression: &Expression, pattern: &str) -> Result<()> {
    Compiler::new(expression).regex(pattern).map(drop)
}

/// The characters of a literal up to the first boundary within it.
fn first_segment(literal: &str) -> &str {
    let is_word = literal.starts_with(is_word_character);
    &literal[..literal.find(|c| is_word_character(c) != is_word).unwrap_or(literal.len())]
}

/// Each method that compiles something tells whether that may match nothing.
impl<'a> Compiler<'a> {
    fn new(expression: &'a Expression) -> Self {
        Compiler {
            program: Program::default(),
            expression,
            plugs: &[],
            is_traced: false,
            span: 0..0,
            is_inside: false,
            empty_loops: 0,
            non_word: Arc::new(Class::non_word()),
        }
    }

    pub fn here(&self) -> Pc {
        self.program.ops.len()
    }

    pub fn push(&mut self, op: Op) -> Pc {
        self.program.ops.push(op);
        self.program.spans.push(self.span.clone());
        self.here() - 1
    }

    /// Leaves room for an instruction whose targets are yet to come.
    pub fn reserve(&mut self) -> Pc {
        self.push(Op::Accept)
    }

    pub fn check_size(&self) -> Result<()> {
        if self.here() > LARGEST {
            Err(limits::exceeded(LARGEST, "steps in a Natex expression"))
        } else {
            Ok(())
        }
    }

    pub fn choose(&mut self, choice: Choice) {
        let at = self.reserve();
        self.choose_at(at, choice);
    }

    pub fn choose_at(&mut self, at: Pc, choice: Choice) {
        self.program.ops[at] = Op::Choose(choice, self.program.rows);
        self.program.rows += 1;
    }

    /// Fills in the head of a loop that is left for the next instruction.
    pub fn close_loop(&mut self, head: Pc, is_greedy: bool, may_be_empty: bool) {
        let (body, exit) = (head + 1, self.here());
        self.empty_loops += usize::from(may_be_empty);
        let choice = match (is_greedy, may_be_empty) {
            (true, true) => Choice::Loop { body, exit },
            (true, false) => Choice::Branch(vec![body, exit]),
            (false, _) => Choice::Branch(vec![exit, body]),
        };
        self.choose_at(head, choice);
    }

    pub fn alternatives<T>(
        &mut self,
        options: &[T],
        mut option: impl FnMut(&mut Self, &T) -> Result<bool>,
    ) -> Result<bool> {
        let branch = self.reserve();
        let (mut starts, mut ends, mut may_be_empty) = (Vec::new(), Vec::new(), false);
        for each in options {
            starts.push(self.here());
            may_be_empty |= option(self, each)?;
            ends.push(self.reserve());
        }
        for end in ends {
            self.program.ops[end] = Op::Jump(self.here());
        }
        self.choose_at(branch, Choice::Branch(starts));
        Ok(may_be_empty)
    }

    pub fn capture(
        &mut self,
        variable: Variable,
        body: impl FnOnce(&mut Self) -> Result<bool>,
    ) -> Result<bool> {
        let group =
            Group { number: self.program.groups, variable: self.program.variables.insert_full(variable).0 };
        self.program.groups += 1;
        self.push(Op::Open(group));
        let may_be_empty = body(self)?;
        self.push(Op::Close(group));
        Ok(may_be_empty)
    }

    pub fn back_reference(&mut self, variable: Variable, ignores_case: bool) -> bool {
        let variable = self.program.variables.insert_full(variable).0;
        self.program.recalled.insert(variable);
        self.push(Op::BackReference { variable, ignores_case });
        true
    }

    pub fn look(
        &mut self,
        direction: Direction,
        is_negated: bool,
        body: impl FnOnce(&mut Self) -> Result<bool>,
    ) -> Result<bool> {
        let (at, groups) = (self.reserve(), self.program.groups);
        let outer_loops = std::mem::take(&mut self.empty_loops);
        let may_be_empty = body(self)?;
        let next = self.push(Op::Accept) + 1;
        let has_empty_loop = std::mem::replace(&mut self.empty_loops, outer_loops) > 0;
        let has_groups = self.program.groups > groups;
        self.program.ops[at] = Op::Look(Look { direction, is_negated, next, has_groups, has_empty_loop });
        Ok(may_be_empty || direction != Direction::Atomic)
    }

    /// `t1 JOIN t2 ... JOIN tn`.
    fn joined(&mut self, terms: &[Term]) -> Result<bool> {
        let mut may_be_empty = true;
        for (index, term) in terms.iter().enumerate() {
            if index > 0 {
                self.push(Op::Boundary);
                self.blame(term);
                self.choose(Choice::Run(Arc::clone(&self.non_word)));
                self.push(Op::Boundary);
            }
            may_be_empty &= self.term(term)?;
        }
        Ok(may_be_empty)
    }

    /// `B t B`.
    fn bounded(&mut self, body: impl FnOnce(&mut Self) -> Result<bool>) -> Result<bool> {
        self.push(Op::Boundary);
        let may_be_empty = body(self)?;
        self.push(Op::Boundary);
        Ok(may_be_empty)
    }

    /// `GAP B t B`.
    fn sought(&mut self, term: &Term) -> Result<bool> {
        self.blame(term);
        self.choose(Choice::Gap);
        self.bounded(|compiler| compiler.term(term))
    }

    fn blame(&mut self, term: &Term) {
        if !self.is_inside {
            self.span = term.span.clone();
        }
    }

    fn term(&mut self, term: &Term) -> Result<bool> {
        self.check_size()?;
        self.blame(term);
        let has_parts = match &term.kind {
            Kind::Flexible(_) | Kind::Rigid(_) | Kind::Conjunction(_) => true,
            Kind::Assignment(_, inner) => matches!(inner.kind, Kind::Flexible(_) | Kind::Rigid(_)),
            _ => false,
        };
        let was_inside = self.is_inside;
        self.is_inside |= !has_parts;
        let steps = |compiler: &mut Self| deeper(|| compiler.steps(term));
        let compiled = match self.is_traced && !was_inside && !has_parts {
            true => self.capture(Variable::Traced(term.span.clone()), steps),
            false => steps(self),
        };
        self.is_inside = was_inside;
        compiled
    }

    fn steps(&mut self, term: &Term) -> Result<bool> {
        match &term.kind {
            Kind::Literal(text) => {
                self.push(Op::Literal(text.as_str().into()));
                Ok(false)
            }
            Kind::Regex(pattern) => {
                self.regex(pattern).map_err(|error| error.at(self.expression.place(&term.span)))
            }
            Kind::Rigid(terms) => self.bounded(|compiler| compiler.joined(terms)),
            Kind::Flexible(terms) => {
                let may_be_empty =
                    terms.iter().try_fold(true, |all, term| self.sought(term).map(|it| all & it));
                self.choose(Choice::Gap);
                self.push(Op::Boundary);
                may_be_empty
            }
            Kind::Disjunction(options) => self.bounded(|compiler| compiler.disjunction(options)),
            Kind::Conjunction(terms) => self.everywhere_ahead(terms, false),
            Kind::Negation(inner) => self.everywhere_ahead(std::slice::from_ref(inner), true),
            Kind::Optional(inner) => {
                self.alternatives(&[Some(inner), None], |compiler, option| match option {
                    Some(inner) => compiler.bounded(|compiler| compiler.term(inner)),
                    None => Ok(true),
                })
            }
            Kind::Repetition { term, may_be_absent } => self.repetition(term, *may_be_absent),
            Kind::Assignment(name, inner) => {
                self.capture(Variable::Named(name.clone()), |compiler| compiler.term(inner))
            }
            Kind::BackReference(name) => Ok(self.back_reference(Variable::Named(name.clone()), false)),
            Kind::Hole(index) => match &self.plugs[*index] {
                Plug::Regex(pattern) => self.regex(pattern),
                Plug::Phrase(phrase) => self.joined(&phrase.terms),
                Plug::Value => {
                    self.choose(Choice::Hole(*index));
                    Ok(true)
                }
            },
        }
    }

    fn disjunction(&mut self, options: &[Term]) -> Result<bool> {
        let mut words = FxHashMap::<_, Vec<_>>::default();
        for option in options {
            let Kind::Literal(text) = &option.kind else {
                return self.alternatives(options, Self::term);
            };
            words.entry(first_segment(text).into()).or_default().push(text.as_str().into());
        }
        self.choose(Choice::Words(words));
        Ok(false)
    }

    /// `AHEAD(GAP B t B)`, or its negation, for each term; and then `GAP`.
    fn everywhere_ahead(&mut self, terms: &[Term], is_negated: bool) -> Result<bool> {
        for term in terms {
            self.blame(term);
            self.look(Direction::Ahead, is_negated, |compiler| compiler.sought(term))?;
        }
        self.choose(Choice::Gap);
        Ok(true)
    }

    /// `B t B`, and then `B`, non-word characters, `t B` again and again, with one copy of `t B`.
    fn repetition(&mut self, term: &Term, may_be_absent: bool) -> Result<bool> {
        let entry = may_be_absent.then(|| self.reserve());
        let first = self.here();
        let may_be_empty = self.bounded(|compiler| compiler.term(term))?;
        let head = self.reserve();
        self.push(Op::Boundary);
        self.choose(Choice::Run(Arc::clone(&self.non_word)));
        self.push(Op::Jump(first + 1));
        self.close_loop(head, true, may_be_empty);
        if let Some(entry) = entry {
            self.choose_at(entry, Choice::Branch(vec![first, head]));
        }
        Ok(may_be_absent || may_be_empty)
    }
}
