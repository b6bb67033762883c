use std::sync::{Arc, Mutex};

use krl::{Error, ErrorKind, Pattern, Runtime, Trigger, Value};

use crate::{BALANCE, BANK, balance, bank, fails_with};

fn charge(runtime: &mut Runtime, account: &Value, balance: &Value) -> krl::Result<()> {
    let fee = Pattern::new("An Account with fee = !fee")?.with("fee", balance.to::<i64>()? / 10);
    runtime.overwrite(account, fee)
}

fn fee(runtime: &mut Runtime) -> Value {
    runtime.seek("The fee from an Account thatIs Savings").unwrap()
}

#[test]
fn demons_run_in_order_and_change_the_knowledge() {
    let (mut runtime, log) = (bank(), Arc::new(Mutex::new(Vec::new())));
    runtime.add_demon("Account", "balance", Trigger::WhenFilled, charge).unwrap();
    for (slot, trigger) in
        [("balance", Trigger::WhenFilled), ("fee", Trigger::WhenFilled), ("self", Trigger::WhenIdentified)]
    {
        let log = Arc::clone(&log);
        let note = move |_: &mut Runtime, instance: &Value, filler: &Value| {
            log.lock().unwrap().push(format!("{instance} {slot} {filler}"));
            Ok(())
        };
        runtime.add_demon("Account", slot, trigger, note).unwrap();
    }
    runtime.create(Some("Giro"), "An Account with balance = 50").unwrap();
    assert_eq!(*log.lock().unwrap(), ["Giro self NIL", "Giro fee 5", "Giro balance 50"]);
}

#[test]
fn a_demon_on_a_shared_slot_is_for_the_child_alone() {
    let mut runtime = bank();
    runtime.eval("# Loan^1\n    1: FurtherSpecified(\\Account)").unwrap();
    runtime.add_demon("Loan", "balance", Trigger::WhenFilled, |_, _, _| Err(Error::new("no loans"))).unwrap();
    runtime.overwrite(BALANCE, 1).unwrap();
    fails_with(runtime.create(None, "A Loan with balance = 1"), "no loans");
    fails_with(runtime.add_servant("Loan", "balanse", |_, _| Ok(Value::Nil)), "did you mean `balance`?");
}

#[test]
fn a_demon_that_fails_or_panics_undoes_the_call() {
    type Fault = fn() -> krl::Result<()>;
    let faults: [(Fault, _); 2] =
        [(|| Err(Error::new("refused")), "refused"), (|| panic!("oops"), "panicked: oops")];
    for (fault, message) in faults {
        let mut runtime = bank();
        runtime.add_demon("Account", "balance", Trigger::WhenFilled, charge).unwrap();
        let demon = move |runtime: &mut Runtime, _: &Value, _: &Value| {
            runtime.begin();
            runtime.forget("Tom").and_then(|()| fault())
        };
        runtime.add_demon("Account", "fee", Trigger::WhenFilled, demon).unwrap();
        fails_with(runtime.overwrite(BALANCE, 50), message);
        fails_with(runtime.transaction(|runtime| runtime.overwrite(BALANCE, 50)), message);
        fails_with(runtime.undoable(|runtime| runtime.overwrite(BALANCE, 50)), message);
        assert_eq!((balance(&mut runtime), fee(&mut runtime)), (10.into(), Value::Nil));
        assert!(runtime.has_unit("Tom"));
    }
}

#[test]
fn a_closure_cannot_close_its_callers_transaction() {
    let mut runtime = bank();
    runtime.define("Commit", |runtime, _| runtime.commit().map(|()| Value::True));
    runtime.begin();
    fails_with(runtime.eval("(Commit)"), "no transaction is open");
    runtime.commit().unwrap();
}

#[test]
fn a_rule_follows_what_a_servant_read() {
    let mut runtime = bank();
    runtime
        .eval("# Dear\n(Rule Dear (When \\?a; An Account with fee = 3/) (Conclude ?a \\A Dear/))")
        .unwrap();
    let servant = |runtime: &mut Runtime, account: &Value| {
        let found = runtime.matches(account, "An Account with balance = ?b")?.unwrap_or_default();
        Ok((found["b"].to::<i64>()? - 7).into())
    };
    runtime.add_servant("Account", "fee", servant).unwrap();
    assert_eq!(runtime.find_all(["A Dear"]).unwrap().len(), 1);
    runtime.overwrite(BALANCE, 20).unwrap();
    assert_eq!((fee(&mut runtime), runtime.find_all(["A Dear"]).unwrap().len()), (13.into(), 0));
}

#[test]
fn closures_that_never_stop_calling_each_other_reach_a_limit() {
    let mut runtime = bank();
    runtime.define("Again", |runtime, _| runtime.eval("(Again)"));
    assert_eq!(runtime.eval("(Again)").unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(balance(&mut runtime), 10.into());
}

#[test]
fn a_database_opens_without_its_closures_and_takes_them_again() {
    let folder = tempfile::tempdir().unwrap();
    let open = || {
        let mut runtime = Runtime::new();
        runtime.open(folder.path().join("bank.db")).unwrap();
        runtime
    };
    let mut runtime = open();
    runtime.eval(BANK).unwrap();
    runtime.add_demon("Account", "balance", Trigger::WhenFilled, charge).unwrap();
    let account = runtime.show("Account").unwrap();
    drop(runtime);

    let mut runtime = open();
    runtime.overwrite(BALANCE, 20).unwrap();
    assert_eq!(fee(&mut runtime), Value::Nil);
    runtime.add_demon("Account", "balance", Trigger::WhenFilled, charge).unwrap();
    runtime.overwrite(BALANCE, 30).unwrap();
    assert_eq!((fee(&mut runtime), runtime.show("Account").unwrap()), (3.into(), account));
}
