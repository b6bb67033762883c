//! The macros that steer a dialogue. They speak to it through variables, under Emora's names where
//! it has them, so that what they ask for happens only if their transition is taken.

use std::collections::BTreeSet;

use super::phrase::{self, QUESTION};
use super::{Argument, Builtin, Scope, number, usage};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{self, deeper};
use crate::natex::dialogue::Offer;
use crate::natex::value::lookup;
use crate::natex::words::normalize::{expand_contractions, normalize};
use crate::natex::words::utterance::is_word_character;
use crate::natex::{Flow, NatexValue, State, Variables};
use NatexValue::{List, Nothing};

pub const TARGET: &str = "__target__";
pub const SCORE: &str = "__score__";
pub const GATE: &str = "__gate__";
pub const PREFIX: &str = "__response_prefix__";
pub const UTTERANCE: &str = "__user_utterance__";
pub const RAW_UTTERANCE: &str = "__raw_user_utterance__";
pub const REPLY: &str = "__selected_response__";
pub const STATE: &str = "__state__";
/// The state from which the system last spoke.
pub const SYSTEM_STATE: &str = "__system_state__";
pub const GOAL_RETURN: &str = "__goal_return_state__";
const SAVED_GOAL_RETURN: &str = "__goal_return_state__(copy)";
const GOAL: &str = "__goal__";
/// Suspended goals, each with the state at which it resumes.
const GOALS: &str = "__stack__";
/// What `#JMP` has pushed: a phrase, a state, and how many more turns the entry may last.
const JUMPS: &str = "__stack";
const MOST_JUMPS: usize = 10;

pub const BUILTINS: &[Builtin] = &[
    Builtin::new("TARGET", |scope, x| {
        let [state] = x else { return Err(usage("state")) };
        if lookup(&scope.variables, TARGET).is_none() {
            scope.set(TARGET, state.value(&scope.variables)?.clone());
        }
        Ok(Nothing)
    }),
    Builtin::new("SCORE", score),
    Builtin::new("DEFAULT", |scope, _| store(scope, SCORE, "0.001")),
    Builtin::new("GATE", gate),
    Builtin::new("UNX", unexpected),
    Builtin::new("VT", |scope, x| {
        for state in x {
            scope.offers.push(Offer::TransitionsOf(flow(scope)?.state_named(state.text()?)?));
        }
        Ok(false.into())
    }),
    Builtin::new("TRANSITION", |scope, x| {
        let (state, score) = match x {
            [state] => (state, 0.5),
            [state, score] => (state, number(score.value(&scope.variables)?)?),
            _ => return Err(usage("state, score")),
        };
        scope.offers.push(Offer::To(flow(scope)?.state_named(state.text()?)?, score));
        Ok(Nothing)
    }),
    Builtin::new("CE", can_enter),
    Builtin::new("REPEAT", |scope, _| {
        if let Some(state) = scope.variables.to_mut().remove(SAVED_GOAL_RETURN) {
            scope.set(GOAL_RETURN, state);
        }
        Ok(lookup(&scope.variables, REPLY).cloned().unwrap_or(false.into()))
    }),
    Builtin::new("NORMALIZE", |scope, _| rewrite_utterance(scope, normalize).map(|()| true.into())),
    Builtin::new("CONTRACTIONS", |scope, _| {
        rewrite_utterance(scope, expand_contractions).map(|()| true.into())
    }),
    Builtin::new("RW", rewrite),
    Builtin::new("JMP", jump),
    Builtin::new("RPT", |_, _| Ok(false.into())),
    Builtin::new("RET", |scope, _| {
        let Some([phrase, state, _]) = pop(scope.variables.to_mut(), JUMPS) else { return Ok(Nothing) };
        scope.set(TARGET, state);
        Ok(phrase)
    }),
    Builtin::new("MANAGE_STACK", |scope, _| {
        edit_stack(scope.variables.to_mut(), JUMPS, expire);
        Ok(Nothing)
    }),
    Builtin::new("GOAL", |scope, x| {
        let [goal] = x else { return Err(usage("goal")) };
        suspend_goal(scope.variables.to_mut());
        store(scope, GOAL, goal.raw().clone())
    }),
    Builtin::new("GEXT", |scope, _| {
        suspend_goal(scope.variables.to_mut());
        Ok(Nothing)
    }),
    Builtin::new("GCOM", complete_goal),
    Builtin::new("GRET", resume_goal),
    Builtin::new("GCLR", |scope, _| {
        scope.variables.to_mut().retain(|name, _| ![GOAL, GOALS, GOAL_RETURN].contains(&name.as_str()));
        Ok(Nothing)
    }),
    Builtin::new("GSRET", |scope, x| {
        let [state] = x else { return Err(usage("state")) };
        store(scope, GOAL_RETURN, state.raw().clone())
    }),
    Builtin::new("COPYGR", |scope, _| store(scope, SAVED_GOAL_RETURN, goal_return(&scope.variables))),
];

/// Sets a variable, and gives nothing.
fn store(scope: &mut Scope<'_>, name: &str, value: impl Into<NatexValue>) -> Result<NatexValue> {
    scope.set(name, value);
    Ok(Nothing)
}

fn flow<'a>(scope: &Scope<'a>) -> Result<&'a Flow> {
    scope.flow.ok_or_else(|| Error::of(ErrorKind::Name, "it works only in a dialogue"))
}

fn has_value(variables: &Variables, name: &str, wanted: &str) -> bool {
    lookup(variables, name.trim_start_matches('$')).unwrap_or(&Nothing).to_string() == wanted
}

fn score(scope: &mut Scope<'_>, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let mut score = None;
    for argument in arguments {
        match argument.written().and_then(|text| text.split_once('=')) {
            Some((name, wanted)) if !has_value(&scope.variables, name, wanted) => return Ok(Nothing),
            Some(_) => {}
            None => score = Some(number(argument.value(&scope.variables)?)?),
        }
    }
    store(scope, SCORE, format!("{:?}", score.ok_or_else(|| usage("$name=value, ..., number"))?))
}

fn gate(scope: &mut Scope<'_>, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let mut record = BTreeSet::new();
    for argument in arguments {
        let text = argument.text()?;
        match (text.split_once([':', '=']), scope.variables.get(text)) {
            (Some((name, wanted)), _) if has_value(&scope.variables, name, wanted) => {}
            (None, Some(value)) => drop(record.insert(format!("{text}={value}"))),
            _ => return Ok(false.into()),
        }
    }
    scope.set(GATE, NatexValue::Set(record));
    Ok(true.into())
}

/// Its arguments are the acknowledgement, or `None` for none; with `statement` it refuses a question.
fn unexpected(scope: &mut Scope<'_>, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    const ACKNOWLEDGEMENTS: &[&str] = &["I see.", "Right.", "All right.", "Noted."];
    const EVASIONS: &[&str] = &["I am not sure.", "I cannot say."];

    let texts = arguments.iter().map(Argument::text).collect::<Result<Vec<_>>>()?;
    let (flags, own): (Vec<_>, Vec<_>) =
        texts.into_iter().partition(|&text| matches!(text, "s" | "state" | "statement"));
    let is_question = scope.utterance.is_some() && phrase::fits(scope, QUESTION)? == true.into();
    if is_question && !flags.is_empty() {
        return Ok(false.into());
    }
    let stock = State::of(scope.lisp).random.choice(if is_question { EVASIONS } else { ACKNOWLEDGEMENTS });
    scope.set(
        PREFIX,
        stock.filter(|_| own.is_empty()).map_or_else(|| own.join(", "), |text| (*text).to_owned()),
    );
    scope.set(SCORE, "0.0");
    Ok(true.into())
}

fn can_enter(scope: &mut Scope<'_>, states: &[Argument<'_>]) -> Result<NatexValue> {
    if scope.depth > limits::NESTING {
        return Err(limits::too_deep());
    }
    let (flow, variables) = (flow(scope)?, scope.variables.clone());
    for state in states {
        if let Some(enter) = &flow.state(flow.state_named(state.text()?)?).enter
            && deeper(|| enter.generate(&mut scope.inner(&variables)))?.is_none()
        {
            return Ok(false.into());
        }
    }
    Ok(true.into())
}

fn rewrite_utterance(scope: &mut Scope<'_>, change: impl FnOnce(&str) -> String) -> Result<()> {
    let current = lookup(&scope.variables, UTTERANCE).and_then(NatexValue::as_text);
    let text = current.or(scope.utterance.map(|utterance| utterance.text()));
    let changed = change(text.ok_or_else(|| Error::new("there is no utterance"))?);
    scope.lisp.check_length(changed.len())?;
    scope.set(UTTERANCE, changed);
    Ok(())
}

fn rewrite(scope: &mut Scope<'_>, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let new = arguments.iter().map(Argument::text).collect::<Result<Vec<_>>>()?.join(", ");
    let captured: Vec<_> = scope.variables.to_mut().extract_if(.., |name, _| name.contains("__rw")).collect();
    for old in captured.iter().filter_map(|(_, value)| value.as_text()).filter(|old| !old.is_empty()) {
        rewrite_utterance(scope, |text| replace_words(text, old, &new))?;
    }
    Ok(Nothing)
}

fn replace_words(text: &str, old: &str, new: &str) -> String {
    let (mut replaced, mut copied) = (String::new(), 0);
    for (at, _) in text.match_indices(old) {
        if !text[..at].ends_with(is_word_character) && !text[at + old.len()..].starts_with(is_word_character)
        {
            replaced.extend([&text[copied..at], new]);
            copied = at + old.len();
        }
    }
    replaced + &text[copied..]
}

/// Changes a stack of entries, each a list.
fn edit_stack<T>(variables: &mut Variables, name: &str, edit: impl FnOnce(&mut Vec<NatexValue>) -> T) -> T {
    let mut entries = if let Some(List(entries)) = variables.remove(name) { entries } else { Vec::new() };
    let result = edit(&mut entries);
    variables.insert(name.to_owned(), List(entries));
    result
}

fn pop<const N: usize>(variables: &mut Variables, name: &str) -> Option<[NatexValue; N]> {
    match edit_stack(variables, name, Vec::pop)? {
        List(fields) => fields.try_into().ok(),
        _ => None,
    }
}

/// `#JMP(phrase, return, doom)`, each of which may be left out or given as `name=value`.
fn jump(scope: &mut Scope<'_>, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    const FIELDS: [&str; 3] = ["phrase", "return", "doom"];
    let mut entry = vec![Nothing; FIELDS.len()];
    for (index, argument) in arguments.iter().enumerate() {
        let named = argument.written().and_then(|text| text.split_once('='));
        let named = named
            .and_then(|(name, value)| Some((FIELDS.iter().position(|&field| field == name)?, value.into())));
        let (index, value) = named.unwrap_or((index, argument.raw().clone()));
        *entry.get_mut(index).ok_or_else(|| usage("phrase, return, doom"))? = value;
    }
    edit_stack(scope.variables.to_mut(), JUMPS, |jumps| jumps.push(List(entry)));
    Ok(true.into())
}

/// Gives a jump that named no return state the one that the dialogue would else have gone to.
pub fn settle_jump(variables: &mut Variables, state: impl FnOnce(&Variables) -> NatexValue) {
    if let Some(List(jumps)) = variables.get(JUMPS)
        && matches!(jumps.last(), Some(List(entry)) if entry.get(1) == Some(&Nothing))
        && let Some([phrase, _, doom]) = pop(variables, JUMPS)
    {
        let entry = List(vec![phrase, state(variables), doom]);
        edit_stack(variables, JUMPS, |jumps| jumps.push(entry));
    }
}

fn expire(jumps: &mut Vec<NatexValue>) {
    jumps.retain_mut(|entry| {
        let List(fields) = entry else { return false };
        let Some(doom) = fields.last_mut() else { return false };
        let Ok(turns) = number(doom) else { return true };
        *doom = (turns - 1.0).to_string().into();
        turns != 1.0
    });
    jumps.drain(..jumps.len().saturating_sub(MOST_JUMPS));
}

fn goal_return(variables: &Variables) -> NatexValue {
    lookup(variables, GOAL_RETURN).or(variables.get(SYSTEM_STATE)).cloned().unwrap_or_default()
}

pub fn suspend_goal(variables: &mut Variables) {
    if let Some(goal) = variables.remove(GOAL).filter(|goal| !goal.is_unset()) {
        let entry = List(vec![goal, goal_return(variables)]);
        variables.remove(GOAL_RETURN);
        edit_stack(variables, GOALS, |goals| goals.push(entry));
    }
}

fn complete_goal(scope: &mut Scope<'_>, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let variables = scope.variables.to_mut();
    match arguments.first().map(Argument::raw).filter(|&goal| variables.get(GOAL) != Some(goal)) {
        None => drop(variables.remove(GOAL)),
        Some(goal) => edit_stack(variables, GOALS, |goals| {
            let latest =
                goals.iter().rposition(|entry| matches!(entry, List(fields) if fields.first() == Some(goal)));
            latest.map(|index| goals.remove(index));
        }),
    }
    Ok(Nothing)
}

/// `#GRET(goal, state, phrase)`, each of which may be left out or `None`.
fn resume_goal(scope: &mut Scope<'_>, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let given =
        |index: usize| arguments.get(index).map(Argument::raw).filter(|value| !value.is_unset()).cloned();
    scope.variables.to_mut().remove(GOAL);
    while let Some([goal, state]) = pop(scope.variables.to_mut(), GOALS) {
        if given(0).is_none_or(|wanted| wanted == goal) {
            scope.set(TARGET, given(1).unwrap_or(state));
            scope.set(GOAL, goal);
            return Ok(given(2).unwrap_or_default());
        }
    }
    Ok(Nothing)
}
