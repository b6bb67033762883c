//! Phrases and paths as finite automata whose steps test a token, walk an edge or call a rule.
//!
//! A fork lists its branches in the order that a backtracking matcher would try them. So one search
//! that never enters a state twice at a place finds every end, and the first derivation of each.

use super::ast::{Pattern, Repeat, Way};
use super::plan::RuleId;
use crate::error::Result;
use crate::extract::engine::TestId;
use crate::limits::deeper;

#[derive(Clone, Copy)]
pub enum Step {
    /// With the rule to record as a child, unless it is a literal.
    Token(TestId, Option<RuleId>),
    Edge(TestId, Way),
    Call(RuleId),
}

#[derive(Clone, Copy)]
pub struct StateId(pub u32);

pub enum State {
    Step(Step, StateId),
    Fork(Box<[StateId]>),
    Accept,
}

pub struct Automaton {
    pub states: Vec<State>,
    pub start: StateId,
    /// How each step was written.
    pub labels: Vec<(StateId, String)>,
}

/// Makes a step, and its label, of a literal or a reference; or of a whole choice among literals.
pub type MakeStep<'a> = &'a mut dyn FnMut(&Pattern) -> Result<Option<(Step, String)>>;

impl Automaton {
    pub fn new(pattern: &Pattern, make_step: MakeStep) -> Result<Self> {
        let mut automaton = Self { states: vec![State::Accept], start: StateId(0), labels: Vec::new() };
        automaton.start = automaton.build(pattern, StateId(0), make_step)?;
        Ok(automaton)
    }

    fn add(&mut self, state: State) -> StateId {
        self.states.push(state);
        StateId(self.states.len() as u32 - 1)
    }

    /// Adds the states that match a pattern and go on to `next`, and gives the first of them.
    fn build(&mut self, pattern: &Pattern, next: StateId, make_step: MakeStep) -> Result<StateId> {
        if let Some((step, label)) = make_step(pattern)? {
            let state = self.add(State::Step(step, next));
            self.labels.push((state, label));
            return Ok(state);
        }
        deeper(|| match pattern {
            Pattern::Literal(..) | Pattern::Reference(..) => Ok(next),
            Pattern::Sequence(parts) => {
                parts.iter().try_rfold(next, |next, part| self.build(part, next, make_step))
            }
            Pattern::Choice(parts) => {
                let branches =
                    parts.iter().map(|part| self.build(part, next, make_step)).collect::<Result<_>>()?;
                Ok(self.add(State::Fork(branches)))
            }
            Pattern::Repeat(repeat, inner, _) => {
                let fork = self.add(State::Accept);
                let body =
                    self.build(inner, if *repeat == Repeat::Optional { next } else { fork }, make_step)?;
                self.states[fork.0 as usize] = State::Fork([body, next].into());
                Ok(if *repeat == Repeat::Plus { body } else { fork })
            }
        })
    }

    pub fn steps(&self) -> impl Iterator<Item = Step> {
        self.states
            .iter()
            .filter_map(|state| if let State::Step(step, _) = state { Some(*step) } else { None })
    }

    /// The steps that can come first, where `is_empty` tells those that take nothing.
    pub fn first_steps(&self, is_empty: impl Fn(Step) -> bool) -> Vec<Step> {
        let (mut first, mut pending, mut seen) =
            (Vec::new(), vec![self.start], vec![false; self.states.len()]);
        while let Some(StateId(state)) = pending.pop() {
            match &self.states[state as usize] {
                _ if std::mem::replace(&mut seen[state as usize], true) => {}
                State::Step(step, next) if is_empty(*step) => pending.push(*next),
                State::Step(step, _) => first.push(*step),
                State::Fork(branches) => pending.extend(branches),
                State::Accept => {}
            }
        }
        first
    }
}
