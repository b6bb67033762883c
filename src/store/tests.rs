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
