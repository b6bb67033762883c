//! Matching. An expression is compiled once, to a [`filter`] and a [`program`] with holes where its
//! macros and stored variables stand. For each text the holes are filled and the [`machine`] runs.
//! Only a macro that gives a regex, or replaces a phrase macro, has the program compiled again.

mod class;
mod filter;
mod machine;
mod memo;
mod program;
mod regex;
mod trace;

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use smallvec::SmallVec;

use super::macros::{Question, Scope};
use super::syntax::{Call, Expression, Hole, Origin, Purpose};
use super::value::lookup;
use super::{NatexValue, State, Utterance, Variables};
use crate::align::Host as _;
use crate::error::{Diagnostic, Error, Result};
use crate::lisp::Interpreter;
use crate::{limits, text};
use filter::Need;
use machine::{Filling, Machine};
use program::{Plug, Program, Variable};

/// A compiled expression for matching; see [`Runtime::hear`](crate::Runtime::hear).
///
/// It is immutable, cheap to clone, and tied to no runtime or thread.
#[derive(Clone, Debug)]
pub struct NatexNlu(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    expression: Expression,
    need: Need,
    /// For each hole, what it asks of the ontology, if that is always the same.
    questions: Vec<Option<Question>>,
    program: Program,
    /// The names of the macros that it calls.
    macros: Vec<String>,
    /// Some macro is not built in, or has an effect even if the match fails.
    must_run_macros: bool,
}

type Fillings = SmallVec<[Filling; 4]>;

/// Plugs, each with the number of its hole.
type Plugs = Vec<(usize, Plug)>;

fn usual_plug(hole: &Hole) -> Plug {
    hole.phrase().map_or(Plug::Value, Plug::Phrase)
}

impl NatexNlu {
    /// Compiles an expression.
    pub fn new(expression: &str) -> Result<NatexNlu> {
        NatexNlu::compile(expression, Origin::Given)
    }

    /// Compiles each line of a file that is not blank, and gives it with its number, from 1. A warning
    /// is added if the file's code page has to be guessed.
    pub fn read_lines(
        path: impl AsRef<Path>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Vec<(usize, NatexNlu)>> {
        let source = text::read_source(path.as_ref(), warnings)?;
        let (mut expressions, mut errors, mut start) = (Vec::new(), Vec::new(), 0);
        for (index, line) in source.text.split('\n').enumerate() {
            if !line.trim().is_empty() && errors.len() < limits::ERRORS {
                match NatexNlu::compile(line, Origin::File(Arc::clone(&source), start)) {
                    Ok(expression) => expressions.push((index + 1, expression)),
                    Err(error) => errors.push(error.at(source.place(start..start))),
                }
            }
            start += line.len() + 1;
        }
        Error::gather(errors).map(|()| expressions)
    }

    /// The expression as it was written.
    pub fn source(&self) -> &str {
        &self.0.expression.text
    }

    pub(crate) fn compile(text: &str, origin: Origin) -> Result<NatexNlu> {
        let expression = Expression::parse(text, Purpose::Matching, origin)?;
        let plugs: Vec<_> = expression.holes.iter().map(usual_plug).collect();
        let calls = expression.calls();
        Ok(NatexNlu(Arc::new(Compiled {
            need: Need::of_all(&expression.terms, &plugs),
            questions: expression.holes.iter().map(|hole| Question::of(hole.call()?)).collect(),
            program: program::compile(&expression, &plugs, false)?,
            macros: calls.iter().map(|call| call.name.clone()).collect(),
            must_run_macros: calls
                .iter()
                .any(|call| call.builtin.is_none_or(|builtin| builtin.offers_transitions())),
            expression,
        })))
    }

    pub(crate) fn expression(&self) -> &Expression {
        &self.0.expression
    }

    /// The variables that it may capture, from left to right.
    pub(crate) fn captured_names(&self) -> impl Iterator<Item = &str> {
        self.0.program.variables.iter().filter_map(|variable| match variable {
            Variable::Named(name) => Some(name.as_str()),
            _ => None,
        })
    }

    /// Does it call a macro of the user's, which may do anything?
    #[inline]
    pub(crate) fn calls_users_macro(&self, lisp: &mut Interpreter) -> bool {
        !self.0.macros.is_empty() && State::of(lisp).defines_any(&self.0.macros)
    }

    /// Is it certain, at a glance, that matching would fail and have no effect?
    #[inline]
    pub(crate) fn rules_out(&self, lisp: &mut Interpreter, utterance: &Utterance) -> bool {
        let Compiled { need, questions, macros, must_run_macros, .. } = &*self.0;
        if *must_run_macros || lisp.tracer.is_some() {
            return false;
        }
        if macros.is_empty() {
            return !need.is_met(utterance, &|_| true);
        }
        let (now, state) = ((lisp.store.clock(), lisp.world()), State::of(lisp));
        let may_match =
            |hole: usize| questions[hole].as_ref().is_none_or(|it| it.may_find(state, now, utterance));
        !state.defines_any(macros) && !need.is_met(utterance, &may_match)
    }

    /// Matches the whole text. If that succeeds, the scope's variables are as the match leaves them.
    pub(crate) fn matches(&self, scope: &mut Scope<'_>, utterance: &Utterance) -> Result<bool> {
        let Compiled { expression, need, .. } = &*self.0;
        let is_traced = scope.lisp.tracer.is_some();
        scope.trace(|| format!("matching {} against {:?}", expression.text, utterance.text()));
        let Some((fillings, plugs)) = self.fill_holes(scope)? else { return Ok(false) };
        let program = if is_traced || !plugs.is_empty() {
            let mut all: Vec<_> = expression.holes.iter().map(usual_plug).collect();
            plugs.into_iter().for_each(|(index, plug)| all[index] = plug);
            &program::compile(expression, &all, is_traced)?
        } else if need.is_met(utterance, &|hole| !matches!(fillings[hole], Filling::Fail)) {
            &self.0.program
        } else {
            return Ok(false);
        };
        let text = utterance.text();
        let mut machine = Machine::new(program, utterance, &fillings, scope.lisp.limits.steps)?;
        let whole = || expression.place(&(0..expression.text.len()));
        let Some(captures) = machine.captures().map_err(|error| error.at(whole()))? else {
            scope.trace(|| {
                format!("  no match: {}", trace::failure(expression, program, text, machine.furthest))
            });
            return Ok(false);
        };
        if is_traced {
            trace::success(expression, program, text, &captures)
                .for_each(|line| scope.trace(|| format!("  {line}")));
            scope.trace(|| "  match".to_owned());
        }
        let mut is_set = vec![false; program.variables.len()];
        for (variable, taken) in captures.into_iter().rev() {
            if let Variable::Named(name) = &program.variables[variable]
                && !std::mem::replace(&mut is_set[variable], true)
            {
                scope.set(name, &text[taken]);
            }
        }
        Ok(true)
    }

    /// Runs the macros and reads the stored variables, from left to right. It gives nothing if one
    /// of those is unset; else the fillings, and the plugs that differ from the usual ones.
    fn fill_holes(&self, scope: &mut Scope<'_>) -> Result<Option<(Fillings, Plugs)>> {
        let (mut fillings, mut plugs, mut are_set) = (Fillings::new(), Vec::new(), true);
        for (index, hole) in self.0.expression.holes.iter().enumerate() {
            let value = match hole {
                Hole::Reference(name) => lookup(&scope.variables, name).cloned().unwrap_or_else(|| {
                    scope.trace(|| format!("  no match: ${name} is unset"));
                    are_set = false;
                    NatexValue::Nothing
                }),
                Hole::Call(call) => {
                    let (value, plug) = self.fill_call(scope, call)?;
                    plugs.extend(plug.map(|plug| (index, plug)));
                    value
                }
            };
            fillings.push(filling(value));
        }
        Ok(are_set.then_some((fillings, plugs)))
    }

    fn fill_call(&self, scope: &mut Scope<'_>, call: &Call) -> Result<(NatexValue, Option<Plug>)> {
        let expression = &self.0.expression;
        let is_users = State::of(scope.lisp).defines(&call.name);
        let is_phrase = call.builtin.is_some_and(|builtin| builtin.is_phrase());
        if is_phrase && !is_users {
            return Ok((NatexValue::Nothing, None));
        }
        Ok(match scope.evaluate(expression, call)? {
            NatexValue::Text(pattern) if is_users && pattern.contains(regex_syntax::is_meta_character) => {
                match program::check_regex(expression, &pattern) {
                    Ok(()) => (NatexValue::Nothing, Some(Plug::Regex(pattern))),
                    Err(error) => (scope.fail(expression, call, error)?, Some(Plug::Value)),
                }
            }
            value => (value, is_phrase.then_some(Plug::Value)),
        })
    }

    /// Matches outside any dialogue. Only a match changes the variables or the knowledge base.
    pub(crate) fn hear(
        &self,
        lisp: &mut Interpreter,
        utterance: &Utterance,
        variables: &mut Variables,
    ) -> Result<bool> {
        if !self.calls_users_macro(lisp) {
            return self.match_into(lisp, utterance, variables);
        }
        lisp.transaction(|lisp| {
            let checkpoint = lisp.begin();
            let matched = self.match_into(lisp, utterance, variables);
            if let Ok(true) = matched {
                lisp.commit(checkpoint)
            } else {
                lisp.roll_back(checkpoint)
            }
            matched
        })
    }

    fn match_into(
        &self,
        lisp: &mut Interpreter,
        utterance: &Utterance,
        variables: &mut Variables,
    ) -> Result<bool> {
        let mut scope = Scope::new(lisp, Some(utterance), variables);
        let is_match = self.matches(&mut scope, utterance)?;
        if let (true, Cow::Owned(changed)) = (is_match, scope.variables) {
            *variables = changed;
        }
        Ok(is_match)
    }
}

fn filling(value: NatexValue) -> Filling {
    match value {
        NatexValue::Nothing => Filling::Text(String::new()),
        NatexValue::Text(text) => Filling::Text(text),
        NatexValue::Bool(true) => Filling::Anything,
        NatexValue::Set(set) if !set.is_empty() => Filling::Set(set),
        NatexValue::List(_) => filling(value.members().collect()),
        NatexValue::Bool(false) | NatexValue::Set(_) | NatexValue::Host(_) => Filling::Fail,
    }
}
