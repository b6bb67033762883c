//! Natex from Lisp (`Hear`, `Say`), and Lisp from Natex (`DefMacro`). Words cross as strings in
//! both directions, and are never parsed.

use rustc_hash::FxHashMap;

use super::macros::{Argument, Scope};
use super::words::normalize::normalize;
use super::{NatexNlg, NatexNlu, NatexValue, UsersMacro, Utterance, Variables};
use crate::error::{Error, Result};
use crate::lisp::{Builtin, Function, Interpreter};
use crate::store::Value;

/// How many compiled expressions are kept for `Hear`, and for `Say`.
const MOST_KEPT: usize = 1024;

pub const BUILTINS: &[Builtin] = &[
    Builtin::new(
        "Hear",
        (2, 4),
        "\"natex\" text [bindings [normalize]]",
        "matches the text: the variables as bindings, T if there are none; else NIL",
        hear,
    ),
    Builtin::new(
        "Say",
        (1, 2),
        "\"natex\" [bindings]",
        "a generated string, or NIL if there is none",
        |lisp, x| {
            let natex = compiled(lisp, &x[0], |state| &mut state.spoken, NatexNlg::new)?;
            let text = natex.say(lisp, &mut variables(lisp, x.get(1))?)?;
            Ok(text.map_or(Value::Nil, |text| text.as_str().into()))
        },
    ),
    Builtin::new("Normalize", (1, 1), "text", "the text as a dialogue hears it", |lisp, x| {
        Ok(normalize(lisp.string(&x[0])?).as_str().into())
    }),
    Builtin::new("Seed", (1, 1), "n", "restarts the random choices of Natex", |lisp, x| {
        let seed = lisp.integer(&x[0])?;
        super::State::of(lisp).random.seed(seed.cast_unsigned());
        Ok(x[0].clone())
    }),
    Builtin::new(
        "DefMacro",
        (2, 2),
        "'Name function",
        "makes the function the Natex macro #Name",
        |lisp, x| {
            if x[1].as_object::<Function>().is_none() && !matches!(x[1], Value::Atom(_)) {
                return Err(lisp.expected("a function", &x[1]));
            }
            let name = name(lisp, &x[0])?;
            super::State::of(lisp).macros.insert(name, UsersMacro::Lisp(x[1].clone()));
            Ok(x[0].clone())
        },
    ),
    Builtin::new("Utterance", (0, 0), "", "in a macro: the text that is being matched, or NIL", |lisp, _| {
        Ok(running(lisp, "Utterance")?.text.as_deref().map_or(Value::Nil, Value::from))
    }),
    Builtin::new(
        "Grams",
        (0, 0),
        "",
        "in a macro: every run of one to four tokens of the text",
        |lisp, _| {
            let utterance = Utterance::new(running(lisp, "Grams")?.text.clone().unwrap_or_default());
            Ok(Value::list(utterance.grams().map(Value::from).collect::<Vec<_>>()))
        },
    ),
    Builtin::new("GetVar", (1, 1), "'name", "in a macro: a Natex variable, or NIL", |lisp, x| {
        let name = name(lisp, &x[0])?;
        Ok(running(lisp, "GetVar")?.variables.get(&name).map(to_lisp).unwrap_or_default())
    }),
    Builtin::new(
        "SetVar",
        (2, 2),
        "'name value",
        "in a macro: sets a Natex variable; NIL unsets it",
        |lisp, x| {
            let (name, value) = (name(lisp, &x[0])?, from_lisp(lisp, &x[1]));
            running(lisp, "SetVar")?.variables.insert(name, value);
            Ok(x[1].clone())
        },
    ),
];

#[derive(Default)]
pub struct State {
    heard: FxHashMap<String, NatexNlu>,
    spoken: FxHashMap<String, NatexNlg>,
    /// The Lisp macros in progress, innermost last.
    running: Vec<Running>,
}

struct Running {
    text: Option<String>,
    variables: Variables,
}

fn state(lisp: &mut Interpreter) -> &mut State {
    &mut super::State::of(lisp).lisp
}

fn running<'a>(lisp: &'a mut Interpreter, function: &str) -> Result<&'a mut Running> {
    state(lisp)
        .running
        .last_mut()
        .ok_or_else(|| Error::new(format!("`{function}` works only in a Natex macro")))
}

fn name(lisp: &Interpreter, value: &Value) -> Result<String> {
    match value {
        Value::Atom(_) | Value::String(_) => Ok(lisp.show(value)),
        _ => Err(lisp.expected("a quoted name", value)),
    }
}

fn compiled<T: Clone>(
    lisp: &mut Interpreter,
    source: &Value,
    kept: fn(&mut State) -> &mut FxHashMap<String, T>,
    compile: fn(&str) -> Result<T>,
) -> Result<T> {
    let source = lisp.string(source)?;
    let kept = kept(state(lisp));
    if !kept.contains_key(source) {
        if kept.len() == MOST_KEPT {
            kept.clear();
        }
        kept.insert(source.to_owned(), compile(source)?);
    }
    Ok(kept[source].clone())
}

fn hear(lisp: &mut Interpreter, arguments: &[Value]) -> Result<Value> {
    let natex = compiled(lisp, &arguments[0], |state| &mut state.heard, NatexNlu::new)?;
    let (text, mut variables) = (lisp.string(&arguments[1])?, variables(lisp, arguments.get(2))?);
    let is_raw = arguments.get(3).is_none_or(Value::is_nil);
    let utterance = if is_raw { Utterance::new(text) } else { Utterance::normalized(text) };
    if natex.rules_out(lisp, &utterance) || !natex.hear(lisp, &utterance, &mut variables)? {
        return Ok(Value::Nil);
    }
    let captured: Vec<_> = natex.captured_names().filter_map(|name| variables.remove_entry(name)).collect();
    let binding =
        |(name, value): (String, _)| Value::cons(Value::Atom(lisp.store.intern(&name)), to_lisp(&value));
    let bindings: Vec<_> = captured.into_iter().chain(variables).map(binding).collect();
    Ok(if bindings.is_empty() { Value::T } else { Value::list(bindings) })
}

/// The result of a `Match` or a `Hear`, as variables.
fn variables(lisp: &Interpreter, bindings: Option<&Value>) -> Result<Variables> {
    let Some(bindings) = bindings.filter(|&bindings| *bindings != Value::T) else {
        return Ok(Variables::new());
    };
    let variable = |binding: &Value| match binding {
        Value::Cons(pair) => Ok((name(lisp, &pair.car)?, from_lisp(lisp, &pair.cdr))),
        _ => Err(lisp.expected("a binding, as made by (Cons 'name value)", binding)),
    };
    lisp.list(bindings)?.iter().map(variable).collect()
}

fn to_lisp(value: &NatexValue) -> Value {
    match value {
        NatexValue::Bool(truth) => (*truth).into(),
        NatexValue::Text(text) => text.as_str().into(),
        other => Value::list(other.members().map(Value::from).collect::<Vec<_>>()),
    }
}

fn from_lisp(lisp: &Interpreter, value: &Value) -> NatexValue {
    match value {
        Value::Nil => NatexValue::Nothing,
        Value::Cons(_) => value.iter().map(|member| lisp.show(member)).collect(),
        _ if *value == Value::T => true.into(),
        _ => lisp.show(value).into(),
    }
}

/// Calls a function as a macro, each `$name` among its arguments replaced by the variable or by NIL.
pub fn call_macro(scope: &mut Scope<'_>, function: &Value, arguments: &[Argument<'_>]) -> Result<NatexValue> {
    let argument =
        |argument: &Argument<'_>| argument.lookup(&scope.variables).map(to_lisp).unwrap_or_default();
    let arguments: Vec<_> = arguments.iter().map(argument).collect();
    let text = scope.utterance.map(|utterance| utterance.text().to_owned());
    let variables = std::mem::take(scope.variables.to_mut());
    state(scope.lisp).running.push(Running { text, variables });
    let result = scope.lisp.transaction(|lisp| lisp.apply(function, &arguments));
    if let Some(Running { variables, .. }) = state(scope.lisp).running.pop() {
        *scope.variables.to_mut() = variables;
    }
    Ok(match result? {
        Value::Nil => false.into(),
        Value::Atom(atom) if scope.lisp.store.spelling(atom) == "NOTHING" => NatexValue::Nothing,
        other => from_lisp(scope.lisp, &other),
    })
}
