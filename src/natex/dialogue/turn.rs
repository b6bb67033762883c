//! One turn of a conversation.
//!
//! Each transition is tried on its own copy of the variables, and in a transaction of its own, since
//! a macro may write frames. Only the winner's writes may last: if it made any and others had to be
//! tried after it, it is run once more, with the same random numbers.

use std::collections::BTreeSet;

use super::flow::{Natex, Rule, StateId, Transition};
use super::{Conversation, Flow, Speaker};
use crate::align::Host as _;
use crate::error::{Error, Result};
use crate::limits;
use crate::lisp::Interpreter;
use crate::natex::macros::Scope;
use crate::natex::macros::control::{self, GATE, GOAL_RETURN, PREFIX, SCORE, TARGET, UTTERANCE};
use crate::natex::{NatexNlg, NatexNlu, NatexValue, State, Utterance, Variables};

/// How many update rules may fire in one turn.
const MOST_FIRINGS: usize = 10_000;

/// What a macro adds to the transitions that are being tried.
#[derive(Clone, Copy, PartialEq)]
pub enum Offer {
    TransitionsOf(StateId),
    /// A transition that hears anything, or says nothing, with its score.
    To(StateId, f64),
}

#[derive(Clone, Copy)]
struct Candidate<'a> {
    hears: Option<&'a NatexNlu>,
    says: Option<&'a NatexNlg>,
    target: StateId,
    score: f64,
    is_global: bool,
}

impl<'a> Candidate<'a> {
    fn to(target: StateId, score: f64) -> Self {
        Candidate { hears: None, says: None, target, score, is_global: false }
    }

    fn of(transition: &'a Transition) -> Self {
        let candidate = Candidate::to(transition.target, transition.score);
        match &transition.natex {
            Natex::User(natex) => Candidate { hears: Some(natex), ..candidate },
            Natex::System(natex) => Candidate { says: Some(natex), ..candidate },
        }
    }
}

/// What taking a transition would do.
struct Outcome {
    target: StateId,
    score: f64,
    text: String,
    variables: Variables,
    gate: Option<BTreeSet<String>>,
}

pub struct Turn<'a> {
    lisp: &'a mut Interpreter,
    flow: &'a Flow,
    conversation: Conversation,
    state: StateId,
    /// What the user said, if it is their turn.
    utterance: Option<Utterance>,
    offers: Vec<Offer>,
}

impl<'a> Turn<'a> {
    /// Takes the user's turn if there is a text, and else the system's, whose words it gives. If it
    /// fails, neither the conversation nor the knowledge base has changed.
    pub fn take(
        lisp: &mut Interpreter,
        flow: &Flow,
        conversation: &mut Conversation,
        text: Option<&str>,
    ) -> Result<String> {
        match (conversation.speaker, text) {
            (None, _) => return Err(Error::new("the conversation is over")),
            (Some(Speaker::User), None) => return Err(Error::new("it is the user's turn")),
            (Some(Speaker::System), Some(_)) => return Err(Error::new("it is the system's turn")),
            _ => {}
        }
        let state = flow.state_named(&conversation.state)?;
        let outer =
            std::mem::replace(&mut State::of(lisp).random, fastrand::Rng::with_seed(conversation.seed()));
        let taken = lisp.transaction(|lisp| {
            let mut turn = Turn {
                lisp,
                flow,
                conversation: conversation.clone(),
                state,
                utterance: None,
                offers: Vec::new(),
            };
            let said = match text {
                Some(text) => turn.listen(text).map(|()| String::new())?,
                None => turn.speak()?,
            };
            Ok((said, turn.finish()))
        });
        State::of(lisp).random = outer;
        taken.map(|(said, next)| {
            *conversation = next;
            said
        })
    }

    fn finish(mut self) -> Conversation {
        let is_over = self.flow.state(self.state).is_end;
        self.conversation.speaker = (!is_over).then(|| self.speaker().other());
        self.conversation.state = self.flow.name(self.state).to_owned();
        self.conversation.set_seed(State::of(self.lisp).random.get_seed());
        self.conversation
    }

    fn speaker(&self) -> Speaker {
        if self.utterance.is_some() { Speaker::User } else { Speaker::System }
    }

    fn set(&mut self, name: &str, value: &str) {
        self.conversation.variables.insert(name.to_owned(), value.into());
    }

    /// Moves to a state. Does the turn go on from there?
    fn enter(&mut self, state: StateId, visited: &mut BTreeSet<StateId>) -> bool {
        self.lisp.trace(&format!("state {} -> {}", self.flow.name(self.state), self.flow.name(state)));
        visited.insert(std::mem::replace(&mut self.state, state));
        self.set(control::STATE, self.flow.name(state));
        self.flow.state(state).continues(self.speaker()) && !visited.contains(&state)
    }

    fn stuck(&self, who: &str) -> Error {
        let name = self.flow.name(self.state);
        self.flow
            .error_at(self.state, format!("no transition of the {who} can be taken from the state `{name}`"))
    }

    fn speak(&mut self) -> Result<String> {
        self.conversation.variables.remove(GOAL_RETURN);
        let mut extra = Vec::new();
        if let Some((rule, state)) = self.conversation.interjection.take()
            && let Some(Rule { postcondition, score: Some(score), .. }) = self.flow.0.rules.get(rule)
        {
            extra.push(Candidate {
                says: postcondition.as_ref(),
                ..Candidate::to(self.flow.state_named(&state)?, *score)
            });
        }
        let (mut texts, mut visited) = (Vec::new(), BTreeSet::new());
        loop {
            let (target, text) =
                self.choose(std::mem::take(&mut extra))?.ok_or_else(|| self.stuck("system"))?;
            let prefix = self.conversation.variables.remove(PREFIX).filter(|prefix| !prefix.is_unset());
            texts.extend(prefix.map(|prefix| prefix.to_string()).into_iter().chain([text]));
            self.set(control::SYSTEM_STATE, self.flow.name(self.state));
            if !self.enter(target, &mut visited) {
                let reply = texts.join(" ");
                self.set(control::REPLY, &reply);
                return Ok(reply);
            }
        }
    }

    fn listen(&mut self, text: &str) -> Result<()> {
        let utterance = Utterance::normalized(text);
        self.set(control::RAW_UTTERANCE, text);
        self.set(UTTERANCE, utterance.text());
        self.utterance = Some(utterance);
        self.apply_rules()?;
        let globals =
            self.flow.0.globals.iter().map(|global| Candidate { is_global: true, ..Candidate::of(global) });
        let (mut extra, mut visited) = (globals.collect(), BTreeSet::new());
        loop {
            let target = match (self.choose(std::mem::take(&mut extra))?, self.flow.state(self.state).error) {
                (Some((target, _)), _) | (None, Some(target)) => target,
                (None, None) if self.conversation.interjection.is_some() => return Ok(()),
                (None, None) => {
                    return Err(self.stuck("user").with_help("give it an `error` transition".to_owned()));
                }
            };
            if !self.enter(target, &mut visited) {
                return Ok(());
            }
        }
    }

    /// Makes some variables the conversation's, and follows any change to the utterance among them.
    fn adopt(&mut self, variables: Variables) {
        if let (Some(utterance), Some(NatexValue::Text(text))) =
            (&mut self.utterance, variables.get(UTTERANCE))
            && utterance.text() != text
        {
            *utterance = Utterance::already_normalized(text.clone());
        }
        self.conversation.variables = variables;
    }

    fn apply_rules(&mut self) -> Result<()> {
        let rules = &self.flow.0.rules;
        let (mut has_fired, mut firings, mut next) = (vec![false; rules.len()], 0, 0);
        while let Some(rule) = rules.get(next) {
            if has_fired[next] || !self.fire(rule)? {
                next += 1;
                continue;
            }
            if rule.score.is_some() {
                self.conversation.interjection = Some((next, self.flow.name(self.state).to_owned()));
                break;
            }
            firings += 1;
            if firings > MOST_FIRINGS + rules.len() {
                let place = rule.precondition.expression().place(&(0..rule.precondition.source().len()));
                return Err(limits::exceeded(MOST_FIRINGS, "firings of update rules in one turn").at(place));
            }
            (has_fired[next], next) = (!rule.repeats, 0);
        }
        // These ask something of a transition, and a rule is none.
        self.conversation.variables.retain(|name, _| name != GATE && name != SCORE);
        Ok(())
    }

    fn fire(&mut self, rule: &Rule) -> Result<bool> {
        let Some(utterance) = &self.utterance else { return Ok(false) };
        if rule.precondition.rules_out(self.lisp, utterance) {
            return Ok(false);
        }
        let checkpoint = self.lisp.begin();
        let mut scope =
            Scope::new(self.lisp, Some(utterance), &self.conversation.variables).in_flow(self.flow);
        let fired = rule.precondition.matches(&mut scope, utterance).and_then(|is_match| {
            if let (true, Some(postcondition), None) = (is_match, &rule.postcondition, rule.score) {
                scope.utterance = None;
                postcondition.generate(&mut scope)?;
            }
            Ok(is_match)
        });
        let Scope { variables, offers, .. } = scope;
        if let Ok(true) = fired {
            let variables = variables.into_owned();
            self.adopt(variables);
            self.offers.extend(offers);
            self.lisp.commit(checkpoint);
        } else {
            self.lisp.roll_back(checkpoint);
        }
        fired
    }

    /// Takes the best transition from the current state, and gives its target and its words.
    fn choose(&mut self, extra: Vec<Candidate<'a>>) -> Result<Option<(StateId, String)>> {
        let (mut candidates, mut offered) = (Vec::new(), Vec::new());
        self.offers.insert(0, Offer::TransitionsOf(self.state));
        self.take_offers(&mut offered, &mut candidates);
        candidates.extend(extra);
        // The best so far, with the seed to run it again from if its writes have been undone.
        let mut best: Option<(Outcome, Option<(Candidate<'a>, u64)>)> = None;
        let (mut successes, mut next) = (Vec::new(), 0);
        while let Some(&candidate) = candidates.get(next) {
            next += 1;
            let (seed, checkpoint) = (State::of(self.lisp).random.get_seed(), self.lisp.begin());
            let tried = self.attempt(candidate);
            self.take_offers(&mut offered, &mut candidates);
            let leads = matches!(&tried, Ok(Some(outcome)) if self.takes_lead(outcome, &mut successes));
            let wins = leads && next == candidates.len();
            let again = (!wins && self.lisp.has_changed_since(&checkpoint)).then_some((candidate, seed));
            if wins {
                self.lisp.commit(checkpoint)
            } else {
                self.lisp.roll_back(checkpoint)
            }
            best = tried?.filter(|_| leads).map(|outcome| (outcome, again)).or(best);
        }
        let Some((mut outcome, again)) = best else { return Ok(None) };
        if let Some((candidate, seed)) = again {
            State::of(self.lisp).random.seed(seed);
            outcome = self.attempt(candidate)?.unwrap_or(outcome);
            self.offers.clear();
        }
        if let Some(record) = outcome.gate {
            self.conversation
                .gates
                .entry(self.flow.name(outcome.target).to_owned())
                .or_default()
                .insert(record);
        }
        control::settle_jump(&mut outcome.variables, |variables| {
            match self.way_back(outcome.target, &successes) {
                Some(state) => self.flow.name(state).into(),
                None => variables.get(control::SYSTEM_STATE).cloned().unwrap_or_default(),
            }
        });
        self.adopt(outcome.variables);
        Ok(Some((outcome.target, outcome.text)))
    }

    fn take_offers(&mut self, offered: &mut Vec<Offer>, candidates: &mut Vec<Candidate<'a>>) {
        for offer in std::mem::take(&mut self.offers) {
            match offer {
                _ if offered.contains(&offer) => continue,
                Offer::To(state, score) => candidates.push(Candidate::to(state, score)),
                Offer::TransitionsOf(state) => {
                    candidates
                        .extend(self.flow.state(state).transitions_of(self.speaker()).map(Candidate::of));
                }
            }
            offered.push(offer);
        }
    }

    /// Notes a success. Is it the best so far? Each of those that tie has the same chance.
    fn takes_lead(&mut self, outcome: &Outcome, successes: &mut Vec<(f64, StateId)>) -> bool {
        successes.push((outcome.score, outcome.target));
        let ties = successes.iter().filter(|other| other.0 == outcome.score).count() as u64;
        successes.iter().all(|other| other.0 <= outcome.score) && State::of(self.lisp).random.u64(..ties) == 0
    }

    /// Where `#RET` returns to after a jump from the current state: the target of its `#RPT`, or
    /// else the state that the conversation would have gone to.
    fn way_back(&self, taken: StateId, successes: &[(f64, StateId)]) -> Option<StateId> {
        let state = self.flow.state(self.state);
        let is_marked =
            |it: &&Transition| it.natex.expression().calls().iter().any(|call| call.name == "RPT");
        let others = successes.iter().rev().filter(|other| other.1 != taken);
        let runner_up = others.max_by(|a, b| a.0.total_cmp(&b.0)).map(|other| other.1);
        state.transitions.iter().find(is_marked).map(|marked| marked.target).or(runner_up).or(state.error)
    }

    fn attempt(&mut self, candidate: Candidate<'_>) -> Result<Option<Outcome>> {
        let utterance = self.utterance.as_ref();
        let heard = candidate.hears.zip(utterance);
        if heard.is_some_and(|(natex, utterance)| natex.rules_out(self.lisp, utterance)) {
            return Ok(None);
        }
        let mut scope = Scope::new(self.lisp, utterance, &self.conversation.variables).in_flow(self.flow);
        let text = match (heard, candidate.says) {
            (Some((natex, utterance)), _) => natex.matches(&mut scope, utterance)?.then(String::new),
            (None, Some(natex)) => natex.generate(&mut scope)?,
            (None, None) => Some(String::new()),
        };
        self.offers.append(&mut scope.offers);
        let Some(text) = text else { return Ok(None) };
        let redirection = scope.variables.to_mut().remove(TARGET).filter(|state| !state.is_unset());
        let target =
            redirection.map_or(Ok(candidate.target), |state| self.flow.state_named(&state.to_string()))?;
        scope.utterance = None;
        if let Some(enter) = &self.flow.state(target).enter
            && enter.generate(&mut scope)?.is_none()
        {
            return Ok(None);
        }
        let mut variables = scope.variables.into_owned();
        let score = variables
            .remove(SCORE)
            .and_then(|score| score.as_text()?.parse().ok())
            .unwrap_or(candidate.score);
        let gate = variables.remove(GATE).map(|record| record.members().map(str::to_owned).collect());
        let (name, gates) = (self.flow.name(target), &self.conversation.gates);
        if gate.as_ref().zip(gates.get(name)).is_some_and(|(record, passed)| passed.contains(record)) {
            self.lisp.trace(&format!("  the gate into {name} is closed"));
            return Ok(None);
        }
        if candidate.is_global {
            control::suspend_goal(&mut variables);
        }
        self.lisp.trace(&format!("  leads to {name}, with the score {score}"));
        Ok(Some(Outcome { target, score, text, variables, gate }))
    }
}
