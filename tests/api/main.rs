//! The Rust API, as a host uses it, and the commands that set a host up.

mod closures;
mod commands;
mod frames;
mod knowledge;
#[allow(dead_code)]
#[path = "../support/mod.rs"]
mod support;
mod transactions;

use krl::{Runtime, Value};

const BANK: &str = r#"
# City
# Person
  age: A Number
  name: A String
  home: A City
  mood: An Atom
  retired: Default('NIL)
  friends: SetOf(A Person)
  scores: SequenceOf(A Number)
# Account
  owner: A Person
  balance: A Number
  fee: A Number
# Bergen
  self: A City
# Ines
  self: A Person with age = 30; home = Bergen; name = "Inês"
# Tom
  self: A Person with age = 52
# Savings
  self: An Account with owner = Ines; balance = 10
"#;

const BALANCE: &str = "The balance from an Account thatIs Savings";

fn bank() -> Runtime {
    let mut runtime = Runtime::new();
    runtime.eval(BANK).unwrap();
    runtime
}

fn balance(runtime: &mut Runtime) -> Value {
    runtime.seek(BALANCE).unwrap()
}

#[track_caller]
fn fails_with<T: std::fmt::Debug>(result: krl::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn a_runtime_moves_between_threads_and_compiled_things_are_shared() {
    fn shared<T: Send + Sync>() {}
    shared::<(krl::Pattern, krl::NatexNlu, krl::Interrupter, krl::Error, Value)>();
    let mut runtime = bank();
    assert_eq!(std::thread::spawn(move || balance(&mut runtime)).join().unwrap(), 10.into());
}
