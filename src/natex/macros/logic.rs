//! The macros for sets, conditions and variables.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::{Argument, Builtin, Scope, number, text_of, usage, values};
use crate::error::Result;
use crate::natex::value::lookup;
use crate::natex::{NatexValue, State, Variables};

pub const BUILTINS: &[Builtin] = &[
    Builtin::new("U", |scope, x| {
        Ok(values(x, &scope.variables).unwrap_or_default().iter().flat_map(|value| value.members()).collect())
    }),
    Builtin::new("I", |scope, x| {
        let sets = values(x, &scope.variables).unwrap_or_default().into_iter().map(set);
        Ok(sets.reduce(|a, b| &a & &b).into_iter().flatten().collect())
    }),
    Builtin::new("DIF", |scope, x| match values(x, &scope.variables)?[..] {
        [a, b] => Ok((&set(a) - &set(b)).into_iter().collect()),
        _ => Err(usage("set, set")),
    }),
    Builtin::new("NOT", not),
    Builtin::new("EQ", |scope, x| {
        Ok(values(x, &scope.variables)?.windows(2).all(|pair| pair[0] == pair[1]).into())
    }),
    Builtin::new("IN", contains),
    Builtin::new("ALL", all),
    Builtin::new("IF", all),
    Builtin::new("ANY", |scope, x| some_condition_is(true, x, &scope.variables).map(Into::into)),
    Builtin::new("UNSET", |scope, x| {
        Ok(names(x)?.iter().all(|name| lookup(&scope.variables, name).is_none()).into())
    }),
    Builtin::new("TOKLIMIT", |scope, x| {
        let [limit] = x else { return Err(usage("number")) };
        let limit = number(limit.value(&scope.variables)?)?;
        Ok(scope.utterance.map_or(NatexValue::Nothing, |text| (text.token_count() as f64 <= limit).into()))
    }),
    Builtin::new("SET", assign),
    Builtin::new("CLR", |scope, x| {
        for name in names(x)? {
            if scope.variables.contains_key(name) {
                scope.set(name, NatexValue::Nothing);
            }
        }
        Ok(NatexValue::Nothing)
    }),
    Builtin::new("RAND", |scope, x| {
        let chosen = State::of(scope.lisp).random.choice(x.get(1..).unwrap_or_default());
        let chosen = chosen.ok_or_else(|| usage("name, option, ..."))?;
        scope.set(x[0].text()?, chosen.raw().clone());
        Ok(NatexValue::Nothing)
    }),
];

fn set(value: &NatexValue) -> BTreeSet<&str> {
    value.members().collect()
}

fn names<'a>(arguments: &'a [Argument<'_>]) -> Result<Vec<&'a str>> {
    arguments.iter().map(Argument::text).collect()
}

fn not(scope: &mut Scope<'_>, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let is_gram = |member: &str| scope.utterance.is_some_and(|text| text.has_gram(member));
    let occurs = |value: &&NatexValue| match value {
        NatexValue::Bool(truth) => *truth,
        NatexValue::Set(set) => {
            scope.utterance.is_some_and(|text| text.grams().any(|gram| set.contains(gram)))
        }
        other => other.members().any(is_gram),
    };
    Ok((!values(arguments, &scope.variables)?.iter().any(occurs)).into())
}

fn contains(scope: &mut Scope<'_>, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let [part, whole] = arguments else { return Err(usage("part, whole")) };
    Ok(NatexValue::Bool(match (part.lookup(&scope.variables), whole.lookup(&scope.variables)) {
        (Some(part), Some(NatexValue::Text(whole))) => whole.contains(text_of(part)?),
        (Some(part), Some(whole)) => whole.members().any(|member| Some(member) == part.as_text()),
        _ => false,
    }))
}

fn all(scope: &mut Scope<'_>, conditions: &[Argument<'_>]) -> Result<NatexValue> {
    some_condition_is(false, conditions, &scope.variables).map(|fails| (!fails).into())
}

fn some_condition_is(wanted: bool, conditions: &[Argument<'_>], variables: &Variables) -> Result<bool> {
    for condition in conditions {
        if holds(condition, variables)? == wanted {
            return Ok(true);
        }
    }
    Ok(false)
}

fn is_something(value: &NatexValue) -> bool {
    match value {
        NatexValue::Nothing => false,
        NatexValue::Bool(truth) => *truth,
        NatexValue::Text(text) => !text.is_empty(),
        NatexValue::Set(set) => !set.is_empty(),
        NatexValue::List(list) => !list.is_empty(),
        NatexValue::Host(_) => true,
    }
}

fn holds(condition: &Argument<'_>, variables: &Variables) -> Result<bool> {
    let Some(written) = condition.written() else {
        return Ok(condition.raw().as_text().is_none() && is_something(condition.raw()));
    };
    let mut operators = ["<=", ">=", "!=", "<", ">", "="].into_iter();
    let Some((operator, (left, right))) = operators.find_map(|op| Some((op, written.split_once(op)?))) else {
        return Ok(written.strip_prefix('$').and_then(|name| variables.get(name)).is_some_and(is_something));
    };
    let [left, right] = [left, right].map(|side| match side.strip_prefix('$') {
        Some(name) => variables.get(name).unwrap_or(&NatexValue::Nothing).to_string().into(),
        None => NatexValue::from(side),
    });
    let order =
        || Ok::<_, crate::Error>(number(&left)?.partial_cmp(&number(&right)?).unwrap_or(Ordering::Equal));
    Ok(match operator {
        "=" => left == right,
        "!=" => left != right,
        "<=" => order()?.is_le(),
        ">=" => order()?.is_ge(),
        "<" => order()?.is_lt(),
        _ => order()?.is_gt(),
    })
}

fn assign(scope: &mut Scope<'_>, mut arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let misused = || usage("$name=text, ...) or (name, value, ...");
    while let [first, rest @ ..] = arguments {
        arguments = match (first.written().and_then(|text| text.split_once('=')), rest) {
            (Some((name, text)), _) => {
                scope.set(name.strip_prefix('$').ok_or_else(misused)?, text);
                rest
            }
            (None, [value, rest @ ..]) => {
                scope.set(first.text()?, value.value(&scope.variables)?.clone());
                rest
            }
            (None, []) => return Err(misused()),
        };
    }
    Ok(NatexValue::Nothing)
}
