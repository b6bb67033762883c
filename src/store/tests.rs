//! What only the inside of the store can show: that nothing is left behind.

use crate::Runtime;

#[test]
fn making_and_forgetting_leaves_no_record() {
    let mut runtime = Runtime::new();
    let cycle = r#"(Progn
        (Setq a (Create \A Node with size = 1; tags = {"x", ...}/))
        (Setq b (Create \A Node with next = !a/))
        (Match a \A Node with size = @Do('(OverWrite 2)); tags = @Do('(AddElement 3))/)
        (Verdict \A Node with size = Or(1, 2)/ \A Node with size = Not(3)/)
        (Try (Describe a \A Node with size = 9/))
        (Suppose (Forget b))
        (InWorld $Night (OverWrite a \A Node with size = 5/))
        (Forget b)
        (Forget a))"#;
    let schema = "# Node\n  size:\n  tags:\n  next:\n# Big\n# Night\n";
    runtime
        .eval(&format!(
            r"{schema}(Rule R (When \?n; A Node with next = [A Node with size = 2]/) (Conclude ?n \A Big/))"
        ))
        .unwrap();
    let before = runtime.lisp.store.records();
    for _ in 0..50 {
        runtime.eval(cycle).unwrap();
    }
    assert_eq!(runtime.lisp.store.records(), before);
    assert_eq!(runtime.lisp.store.all_supports().count(), 0);
}

#[test]
fn units_that_come_and_go_within_one_transaction_are_freed_and_it_can_still_be_undone() {
    let mut runtime = Runtime::new();
    let schema = "# Box\n  holds:\n# Big\n# Shelf\n  self: A Box with holds = 0\n";
    runtime
        .eval(&format!(r"{schema}(Rule R (When \?b; A Box with holds = 1/) (Conclude ?b \A Big/))"))
        .unwrap();
    let (before, shelf) = (runtime.lisp.store.records(), runtime.show("Shelf").unwrap());
    let cycles = r"(For i from 1 to 12000
        (Setq b (Create \A Box with holds = 1/))
        (If (= 0 (Remainder i 1000)) (For new in (List b 2) (OverWrite \The holds from a Box thatIs Shelf/ new)))
        (Forget b))";
    runtime.undoable(|runtime| runtime.eval(cycles)).unwrap();
    assert!(runtime.lisp.store.records() < 20_000, "{}", runtime.lisp.store.records());
    assert!(runtime.undo_step().unwrap());
    assert_eq!((runtime.lisp.store.records(), runtime.show("Shelf").unwrap()), (before, shelf));
}

#[test]
fn a_long_loop_of_writes_keeps_the_journal_short_and_can_be_undone() {
    let mut runtime = Runtime::new();
    runtime.eval("# Counter\n  n:\n# Ticker\n  self: A Counter with n = 0").unwrap();
    let path = r"\The n from a Counter thatIs Ticker/";
    runtime
        .undoable(|runtime| runtime.eval(&format!("(For i from 1 to 150000 (OverWrite {path} i))")))
        .unwrap();
    assert!(runtime.lisp.store.changes() < 70_000);
    assert!(runtime.undo_step().unwrap());
    assert_eq!(runtime.eval(&format!("(Seek {path})")).unwrap(), 0.into());
}
