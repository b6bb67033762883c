//! Natex through the public API and the command.

#[cfg(feature = "cli")]
mod command;
mod conformance;
mod dialogue;
mod knowledge;
mod limits;
mod macros;
mod matching;
mod naive;
#[cfg(feature = "cli")]
#[path = "../support/mod.rs"]
#[allow(dead_code)]
mod support;
mod trip;

use std::sync::{Arc, Mutex};

use krl::{NatexNlg, NatexNlu, Runtime, Utterance, Variables};

/// `no`, or `yes` and the variables.
fn heard_in(runtime: &mut Runtime, natex: &str, text: &str) -> String {
    let mut variables = Variables::new();
    match runtime.hear(&NatexNlu::new(natex).unwrap(), &Utterance::new(text), &mut variables).unwrap() {
        true => variables.iter().fold("yes".to_owned(), |all, (name, value)| format!("{all} {name}={value}")),
        false => "no".to_owned(),
    }
}

/// Each case is an expression, a text, and what [`heard_in`] gives.
#[track_caller]
fn check_in(runtime: &mut Runtime, cases: &[(&str, &str, &str)]) {
    for (natex, text, expected) in cases {
        assert_eq!(heard_in(runtime, natex, text), *expected, "{natex} on {text:?}");
    }
}

#[track_caller]
fn check(cases: &[(&str, &str, &str)]) {
    check_in(&mut Runtime::new(), cases);
}

/// Every output, sorted and joined by `|`.
fn said_in(runtime: &mut Runtime, natex: &str) -> String {
    let mut outputs = runtime.say_all(&NatexNlg::new(natex).unwrap(), &Variables::new(), 1000).unwrap();
    outputs.sort();
    outputs.join("|")
}

/// Collects the messages of a runtime's warnings.
fn warnings(runtime: &mut Runtime) -> Arc<Mutex<Vec<String>>> {
    let all = Arc::new(Mutex::new(Vec::new()));
    let kept = Arc::clone(&all);
    runtime.on_natex_warning(move |warning| kept.lock().unwrap().push(warning.message().to_owned()));
    all
}
