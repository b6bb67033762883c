use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use krl::{ErrorKind, Result, Runtime, Value};

use crate::{BALANCE, BANK, balance, bank, fails_with};

#[test]
fn an_inner_transaction_fails_alone() {
    let mut runtime = bank();
    let outer = runtime.transaction(|runtime| {
        runtime.overwrite(BALANCE, 1)?;
        let inner = runtime
            .transaction(|runtime| runtime.overwrite(BALANCE, 2).and_then(|()| runtime.forget("Ines")));
        Result::<_>::Ok(inner.is_err())
    });
    assert_eq!((outer.unwrap(), balance(&mut runtime)), (true, 1.into()));
}

#[test]
fn a_panic_rolls_back_and_goes_on() {
    fn work(runtime: &mut Runtime) -> Result<()> {
        runtime.overwrite(BALANCE, 1)?;
        panic!("oops")
    }
    let mut runtime = bank();
    assert!(catch_unwind(AssertUnwindSafe(|| runtime.transaction(work))).is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| runtime.undoable(work))).is_err());
    assert_eq!(balance(&mut runtime), 10.into());
    fails_with(runtime.commit(), "no transaction is open");
}

#[test]
fn what_is_supposed_does_not_stay() {
    let mut runtime = bank();
    let supposed = runtime.suppose(|runtime| runtime.overwrite(BALANCE, 1).map(|()| balance(runtime)));
    assert_eq!((supposed.unwrap(), balance(&mut runtime)), (1.into(), 10.into()));
}

#[test]
fn steps_and_transactions_nest() {
    let mut runtime = bank();
    runtime.undoable(|runtime| runtime.overwrite(BALANCE, 1)).unwrap();
    runtime.begin();
    assert!(!runtime.undo_step().unwrap());
    runtime.undoable(|runtime| runtime.overwrite(BALANCE, 2)).unwrap();
    runtime.commit().unwrap();
    assert_eq!(balance(&mut runtime), 2.into());
    assert!(runtime.undo_step().unwrap());
    assert_eq!(balance(&mut runtime), 10.into());
}

#[test]
fn a_database_gets_a_transaction_only_when_it_commits() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bank.db");
    let saved = || {
        let mut copy = Runtime::new();
        copy.open_copy(&path).unwrap();
        balance(&mut copy)
    };
    let mut runtime = Runtime::new();
    runtime.open(&path).and_then(|()| runtime.eval(BANK)).unwrap();
    runtime.begin();
    runtime.transaction(|runtime| runtime.overwrite(BALANCE, 1)).unwrap();
    assert_eq!(saved(), 10.into());
    runtime.commit().unwrap();
    assert_eq!(saved(), 1.into());
    runtime.suppose(|runtime| runtime.overwrite(BALANCE, 2)).unwrap();
    runtime.begin();
    runtime.overwrite(BALANCE, 3).unwrap();
    drop(runtime);
    assert_eq!(saved(), 1.into());
}

#[test]
fn the_time_limit_stops_an_endless_loop_that_catches_errors() {
    let mut runtime = bank();
    runtime.limits_mut().time = Some(Duration::from_millis(20));
    let error = runtime.eval("(Progn (Forget $Tom) (While T (Try (While T))))").unwrap_err();
    assert_eq!(
        (error.kind(), error.diagnostics()[0].message()),
        (ErrorKind::Limit, "more than 20ms in one call")
    );
    let many_short_calls = |runtime: &mut Runtime| -> Result<()> {
        loop {
            runtime.overwrite(BALANCE, 1)?;
        }
    };
    assert_eq!(runtime.transaction(many_short_calls).unwrap_err().kind(), ErrorKind::Limit);
    runtime.limits_mut().time = None;
    assert!(runtime.has_unit("Tom") && balance(&mut runtime) == 10.into());
}

#[test]
fn another_thread_can_cancel_a_call() {
    let mut runtime = bank();
    let interrupter = runtime.interrupter();
    runtime.define("Cancel", move |runtime, _| {
        std::thread::scope(|scope| scope.spawn(|| interrupter.interrupt()).join()).unwrap();
        runtime.eval("(While T)").ok();
        Ok(Value::Nil)
    });
    assert_eq!(runtime.eval("(Progn (Forget $Tom) (Cancel))").unwrap_err().kind(), ErrorKind::Interrupted);
    assert!(runtime.matches("Tom", "A Person").unwrap().is_some());
}
