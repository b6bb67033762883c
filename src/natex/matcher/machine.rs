//! Runs a program on a text: a depth-first search in Perl's order, with a memo of each choice at
//! each position. A choice that is met again has failed, so time is linear in the text.
//!
//! The look-aheads of conjunctions and negations start again at many positions. They stay linear
//! because their successes are remembered too. A remembered success skips the captures on its way,
//! so those are fetched afterwards, for the look-aheads that the match turned out to use.
//!
//! The memo cannot be shared where more than the position decides: after a capture that is referred
//! back to, in a look-behind or an atomic group, and in a look-ahead whose loop may go round empty.
//! There it is private, and the work is counted against a budget.

use std::collections::BTreeSet;
use std::ops::{Bound, Range};

use fancy_regex::Assertion;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::class::Class;
use super::memo::{Known, Memo};
use super::program::{Choice, Direction, Group, Look, Op, Pc, Program};
use crate::error::Result;
use crate::limits::{self, deeper};
use crate::natex::Utterance;
use crate::natex::words::utterance::is_word_character;

/// The steps charged for an entry in the private memo, so that the budget bounds memory too.
const ENTRY: u64 = 8;

/// The steps allowed for each byte of the text, on top of the budget.
const ALLOWANCE: u64 = 32;

const UNSET: usize = usize::MAX;

/// A variable, by its number, and the bytes that it took.
pub type Capture = (usize, Range<usize>);

/// What a hole matches in one text.
#[derive(Debug)]
pub enum Filling {
    Fail,
    Text(String),
    /// Any one of these between boundaries, the longest first.
    Set(BTreeSet<String>),
    /// As many characters as possible.
    Anything,
}

/// A choice on the path to the current instruction.
#[derive(Clone, Copy)]
struct Frame {
    pc: Pc,
    from: usize,
    /// The way that is being tried: a position, or an index among options.
    way: usize,
    events: usize,
    recollection: usize,
}

#[derive(Clone, Copy)]
enum Event {
    Open(Group, usize),
    Close(Group, usize),
    /// A look-ahead with groups succeeded here.
    Looked(Pc, usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Shared,
    /// Walking a look-ahead that is known to succeed, for its captures.
    Replay,
    Private,
}

enum Next {
    At(Pc, usize),
    Fail,
    Succeed,
}

pub struct Machine<'a> {
    program: &'a Program,
    utterance: &'a Utterance,
    text: &'a str,
    fillings: &'a [Filling],
    memo: Memo,
    mode: Mode,
    frames: Vec<Frame>,
    events: Vec<Event>,
    /// Each state that back-references have been in: two bounds for each variable that they read,
    /// and then where each group has opened.
    recollections: IndexSet<Vec<usize>, FxBuildHasher>,
    recollection: usize,
    steps: u64,
    budget: u64,
    /// The last instruction outside any look-around that failed, and the positions where it did.
    pub furthest: (Pc, Range<usize>),
}

impl<'a> Machine<'a> {
    pub fn new(
        program: &'a Program,
        utterance: &'a Utterance,
        fillings: &'a [Filling],
        budget: u64,
    ) -> Result<Self> {
        let text = utterance.text();
        let mut recollections = IndexSet::default();
        if !program.recalled.is_empty() {
            recollections.insert(vec![UNSET; 2 * program.recalled.len() + program.groups]);
        }
        Ok(Machine {
            program,
            utterance,
            text,
            fillings,
            memo: Memo::new(program.rows, text.len())?,
            mode: Mode::Shared,
            frames: Vec::with_capacity(16),
            events: Vec::new(),
            recollections,
            recollection: 0,
            steps: 0,
            budget,
            furthest: (0, 0..0),
        })
    }

    /// If the whole text matches, its captures, in the order in which they ended.
    pub fn captures(&mut self) -> Result<Option<Vec<Capture>>> {
        if self.run(0, 0, Some(self.text.len()))?.is_none() {
            return Ok(None);
        }
        let (mut captures, mut starts) = (Vec::new(), vec![0; self.program.groups]);
        let mut pending = std::mem::take(&mut self.events);
        pending.reverse();
        while let Some(event) = pending.pop() {
            match event {
                Event::Open(group, at) => starts[group.number] = at,
                Event::Close(group, at) => captures.push((group.variable, starts[group.number]..at)),
                Event::Looked(pc, at) => {
                    self.mode = Mode::Replay;
                    self.look_with_memo(pc, at)?;
                    pending.extend(self.events.drain(..).rev());
                }
            }
        }
        Ok(Some(captures))
    }

    fn charge(&mut self, steps: u64) -> Result<()> {
        self.steps += steps;
        if self.steps > self.budget.saturating_add(ALLOWANCE * self.text.len() as u64) {
            let help = "back-references and look-around may backtrack; narrow the terms before them";
            return Err(limits::exceeded(self.budget, "steps of backtracking").with_help(help.to_owned()));
        }
        Ok(())
    }

    #[inline]
    fn meet(&mut self, row: usize, at: usize) -> Result<Known> {
        if self.mode == Mode::Shared && self.recollection == 0 {
            return Ok(self.memo.meet(row, at));
        }
        if self.mode == Mode::Replay {
            self.charge(1)?;
            return Ok(if self.memo.meet(row, at) == Known::Fails { Known::Fails } else { Known::Nothing });
        }
        self.charge(ENTRY)?;
        let is_new = self.memo.private.insert((row as u32, at as u32, self.recollection as u32));
        Ok(if is_new { Known::Nothing } else { Known::Fails })
    }

    /// Searches for a way to `Accept`, at the given end if there is one, and tells where it ended.
    /// The frames of that way are left on the stack.
    fn run(&mut self, mut pc: Pc, mut at: usize, end: Option<usize>) -> Result<Option<usize>> {
        let (base, is_outermost) = (self.frames.len(), pc == 0);
        loop {
            let mut next = self.step(pc, at, end)?;
            if is_outermost && matches!(next, Next::Fail) {
                self.note_failure(pc, at);
            }
            while matches!(next, Next::Fail) && self.frames.len() > base {
                next = self.retry()?;
            }
            match next {
                Next::At(next_pc, next_at) => (pc, at) = (next_pc, next_at),
                Next::Fail => return Ok(None),
                Next::Succeed => return Ok(Some(at)),
            }
        }
    }

    fn note_failure(&mut self, pc: Pc, at: usize) {
        let (last, positions) = &self.furthest;
        if pc > *last {
            self.furthest = (pc, at..at);
        } else if pc == *last {
            self.furthest.1 = positions.start.min(at)..positions.end.max(at);
        }
    }

    #[inline]
    fn step(&mut self, pc: Pc, at: usize, end: Option<usize>) -> Result<Next> {
        let after = match &self.program.ops[pc] {
            Op::Literal(literal) => self.literal(literal, at),
            Op::Class(class) => class.step(self.text, at),
            Op::Boundary => self.utterance.is_boundary(at).then_some(at),
            Op::Assert(assertion) => holds(*assertion, self.text.split_at(at)).then_some(at),
            Op::Open(group) => Some(self.record(Event::Open(*group, at)).map(|()| at)?),
            Op::Close(group) => Some(self.record(Event::Close(*group, at)).map(|()| at)?),
            Op::BackReference { variable, ignores_case } => self.recall(*variable, *ignores_case, at)?,
            Op::Jump(target) => return Ok(Next::At(*target, at)),
            Op::Choose(choice, row) => return self.choose(pc, choice, *row, at),
            Op::Look(look) => {
                let after = deeper(|| self.look(pc, look, at))?;
                return Ok(after.map_or(Next::Fail, |after| Next::At(look.next, after)));
            }
            Op::Accept => {
                return Ok(if end.is_none_or(|end| end == at) { Next::Succeed } else { Next::Fail });
            }
        };
        Ok(after.map_or(Next::Fail, |after| Next::At(pc + 1, after)))
    }

    #[inline]
    fn literal(&self, literal: &str, at: usize) -> Option<usize> {
        let (literal, rest) = (literal.as_bytes(), &self.text.as_bytes()[at..]);
        let fits = literal.len() <= rest.len() && literal.iter().zip(rest).all(|(a, b)| a == b);
        fits.then_some(at + literal.len())
    }

    /// The class of a choice that takes as many characters as it can.
    fn greedy_class(&self, choice: &'a Choice) -> Option<&'a Class> {
        match choice {
            Choice::Run(class) => Some(class),
            Choice::Hole(hole) if matches!(self.fillings[*hole], Filling::Anything) => {
                Some(const { &Class::ANY })
            }
            _ => None,
        }
    }

    /// Meets a choice, and takes its first way.
    fn choose(&mut self, pc: Pc, choice: &'a Choice, row: usize, at: usize) -> Result<Next> {
        match (self.meet(row, at)?, choice) {
            (Known::Nothing, _) => {}
            (Known::Fails, Choice::Loop { exit, .. }) => return Ok(Next::At(*exit, at)),
            (Known::Fails, _) => return Ok(Next::Fail),
            (Known::Succeeds, _) => return Ok(Next::Succeed),
        }
        let mut frame =
            Frame { pc, from: at, way: at, events: self.events.len(), recollection: self.recollection };
        let mut known = Known::Nothing;
        let next = if let Some(class) = self.greedy_class(choice) {
            while let Some(after) = class.step(self.text, frame.way) {
                known = self.meet(row, after)?;
                if known != Known::Nothing {
                    break;
                }
                frame.way = after;
            }
            if known == Known::Succeeds { Next::Succeed } else { Next::At(pc + 1, frame.way) }
        } else if let Choice::Gap = choice {
            Next::At(pc + 1, at)
        } else {
            frame.way = 0;
            self.next_option(choice, &mut frame)
        };
        if !matches!(next, Next::Fail) {
            self.frames.push(frame);
        }
        Ok(next)
    }

    /// Takes the next way of the newest choice, or drops the choice if it has none.
    #[inline]
    fn retry(&mut self) -> Result<Next> {
        let Some(mut frame) = self.frames.pop() else { return Ok(Next::Fail) };
        let Op::Choose(choice, row) = &self.program.ops[frame.pc] else { return Ok(Next::Fail) };
        self.events.truncate(frame.events);
        self.recollection = frame.recollection;
        let next = match choice {
            Choice::Gap if frame.way == self.text.len() => Next::Fail,
            Choice::Gap => {
                frame.way = self.utterance.next_boundary(frame.way);
                match self.meet(*row, frame.way)? {
                    Known::Nothing => Next::At(frame.pc + 1, frame.way),
                    Known::Fails => Next::Fail,
                    Known::Succeeds => Next::Succeed,
                }
            }
            _ if self.greedy_class(choice).is_none() => self.next_option(choice, &mut frame),
            _ if frame.way == frame.from => Next::Fail,
            _ => {
                frame.way = self.text.floor_char_boundary(frame.way - 1);
                Next::At(frame.pc + 1, frame.way)
            }
        };
        if !matches!(next, Next::Fail) {
            self.frames.push(frame);
        }
        Ok(next)
    }

    /// Takes the next of a choice's listed options; the frame counts those that have been tried.
    #[inline]
    fn next_option(&self, choice: &Choice, frame: &mut Frame) -> Next {
        let (at, tried) = (frame.from, frame.way);
        frame.way += 1;
        let segment = || &self.text[at..self.utterance.next_boundary(at)];
        let branch = |targets: &[Pc]| targets.get(tried).map_or(Next::Fail, |&target| Next::At(target, at));
        let after = match choice {
            Choice::Branch(targets) => return branch(targets),
            Choice::Loop { body, exit } => return branch(&[*body, *exit]),
            Choice::Words(words) => words
                .get(segment())
                .and_then(|options| options.iter().filter_map(|option| self.literal(option, at)).nth(tried)),
            Choice::Hole(hole) => match &self.fillings[*hole] {
                Filling::Text(text) if tried == 0 => self.literal(text, at),
                Filling::Set(set) if self.utterance.is_boundary(at) => {
                    // The members that the text starts with sort between its next word and all of it.
                    let bounds = (Bound::Included(segment()), Bound::Included(&self.text[at..]));
                    let members = set.range::<str, _>(bounds).rev().filter(|member| !member.is_empty());
                    let ends = members.chain(set.get("")).filter_map(|member| self.literal(member, at));
                    ends.filter(|&end| self.utterance.is_boundary(end)).nth(tried)
                }
                _ => None,
            },
            Choice::Run(_) | Choice::Gap => None,
        };
        after.map_or(Next::Fail, |after| Next::At(frame.pc + 1, after))
    }

    /// Where matching goes on after a look-around, if it holds.
    fn look(&mut self, pc: Pc, look: &Look, at: usize) -> Result<Option<usize>> {
        let (mode, events, recollection) = (self.mode, self.events.len(), self.recollection);
        let is_shared =
            look.direction == Direction::Ahead && !look.has_empty_loop && self.program.recalled.is_empty();
        self.mode = if is_shared { Mode::Shared } else { Mode::Private };
        let end =
            if is_shared { self.look_with_memo(pc, at)? } else { self.look_afresh(pc, look.direction, at)? };
        self.mode = mode;
        if is_shared || end.is_none() || look.is_negated {
            self.events.truncate(events);
            self.recollection = recollection;
        }
        if end.is_some() == look.is_negated {
            return Ok(None);
        }
        if is_shared && look.has_groups && !look.is_negated {
            self.events.push(Event::Looked(pc, at));
        }
        Ok(if look.direction == Direction::Atomic { end } else { Some(at) })
    }

    fn look_with_memo(&mut self, pc: Pc, at: usize) -> Result<Option<usize>> {
        let base = self.frames.len();
        let end = self.run(pc + 1, at, None)?;
        while self.frames.len() > base
            && let Some(frame) = self.frames.pop()
            && let Op::Choose(choice, row) = &self.program.ops[frame.pc]
        {
            let is_stretch = matches!(choice, Choice::Gap) || self.greedy_class(choice).is_some();
            let last = if is_stretch { frame.way } else { frame.from };
            (frame.from..=last).for_each(|at| self.memo.note_success(*row, at));
        }
        Ok(end)
    }

    fn look_afresh(&mut self, pc: Pc, direction: Direction, at: usize) -> Result<Option<usize>> {
        let (base, events, recollection) = (self.frames.len(), self.events.len(), self.recollection);
        let outer = std::mem::take(&mut self.memo.private);
        let (width, end) = match direction {
            Direction::Behind(width) => (width, Some(at)),
            Direction::Ahead | Direction::Atomic => (0, None),
        };
        let earlier = self.text[..at].char_indices().rev().map(|(start, _)| start).take(width);
        let mut found = None;
        for start in [at].into_iter().chain(earlier) {
            self.charge(1)?;
            self.events.truncate(events);
            self.recollection = recollection;
            found = self.run(pc + 1, start, end)?;
            if found.is_some() {
                break;
            }
        }
        self.frames.truncate(base);
        self.memo.private = outer;
        Ok(found)
    }

    fn record(&mut self, event: Event) -> Result<()> {
        self.events.push(event);
        let (Event::Open(group, at) | Event::Close(group, at)) = event else { return Ok(()) };
        let Some(index) = self.program.recalled.get_index_of(&group.variable) else { return Ok(()) };
        let mut bounds = self.recollections[self.recollection].clone();
        let opened = 2 * self.program.recalled.len() + group.number;
        match event {
            Event::Open(..) => bounds[opened] = at,
            _ => (bounds[2 * index], bounds[2 * index + 1], bounds[opened]) = (bounds[opened], at, UNSET),
        }
        self.charge(ENTRY + bounds.len() as u64)?;
        self.recollection = self.recollections.insert_full(bounds).0;
        Ok(())
    }

    /// Matches what a variable has captured, if it has.
    fn recall(&mut self, variable: usize, ignores_case: bool, at: usize) -> Result<Option<usize>> {
        let (bounds, text) = (&self.recollections[self.recollection], self.text);
        let index = self.program.recalled.get_index_of(&variable);
        let Some(captured) = index.and_then(|index| text.get(bounds[2 * index]..bounds[2 * index + 1]))
        else {
            return Ok(None);
        };
        self.charge(captured.len() as u64 / ENTRY)?;
        let Some(next) = text.get(at..at + captured.len()) else { return Ok(None) };
        let fits = next == captured || ignores_case && next.to_lowercase() == captured.to_lowercase();
        Ok(fits.then_some(at + next.len()))
    }
}

fn holds(assertion: Assertion, (before, after): (&str, &str)) -> bool {
    let (left, right) = (before.ends_with(is_word_character), after.starts_with(is_word_character));
    match assertion {
        Assertion::StartText => before.is_empty(),
        Assertion::EndText | Assertion::EndTextIgnoreTrailingNewlines { .. } => after.is_empty(),
        Assertion::StartLine { .. } | Assertion::StartLineOniguruma { .. } => {
            before.is_empty() || before.ends_with('\n')
        }
        Assertion::EndLine { .. } => after.is_empty() || after.starts_with('\n'),
        Assertion::WordBoundary => left != right,
        Assertion::NotWordBoundary => left == right,
        Assertion::LeftWordBoundary => !left && right,
        Assertion::RightWordBoundary => left && !right,
        Assertion::LeftWordHalfBoundary => !left,
        Assertion::RightWordHalfBoundary => !right,
    }
}
