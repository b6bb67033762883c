//! The limit on what a program holds.

use std::process::Command;

use krl::{ErrorKind, Runtime};

fn small() -> Runtime {
    let mut runtime = Runtime::new();
    runtime.limits_mut().memory = 2_000_000;
    let setup = "# Box\n  holds:\n(Setq all NIL) (Setq i 0) (Setq text \"x\") (For n from 1 to 16 (Setq text (Concat text text)))";
    runtime.eval(setup).unwrap();
    runtime
}

#[test]
fn a_loop_that_gathers_without_end_is_stopped() {
    let loops = [
        "(While T (Setq all (Cons 1 all)))",
        "(Let ((own NIL)) (While T (Setq own (List own own))))",
        "(While T (Setq all (Cons (Concat text 1) all)))",
        "(While T (Setq all (Cons (Reverse all) all)))",
        "(While T (Let ((last all)) (Setq all (Lambda () last))))",
        r"(While T (Setq all (Cons \A Box with holds = !(List 1 2)/ all)))",
        "(While T (MkAtom (Concat text (Setq i (Add1 i)))))",
        r"(While T (Create \A Box with holds = 1/))",
        r"(While T (Create \A Box with holds = !(Concat text (Setq i (Add1 i)))/))",
    ];
    for form in loops {
        let mut runtime = small();
        let error = runtime.eval(form).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Limit && error.to_string().contains("bytes of memory"),
            "{form}: {error}"
        );
        assert_eq!(runtime.units(), ["Box"]);
    }
}

#[test]
fn what_is_dropped_or_shared_does_not_count_again() {
    let loops = [
        "(For n from 1 to 1000 (Setq all (Concat text n)))",
        "(For n from 1 to 20000 (Setq all (Cons text all)))",
        "(For n from 1 to 10000 (Setq all (List all all)))",
    ];
    for form in loops {
        assert!(small().eval(form).is_ok(), "{form}");
    }
}

/// The system holds the process to 30 MB of data, so a leak of 30 bytes a cycle would end it.
#[test]
#[ignore = "takes two minutes unoptimised; `.ci/run` runs it"]
fn a_million_units_that_come_and_go_leave_memory_flat() {
    let program = r#"
# Box
  holds:
# Empty^1 1: Prototype()
(Rule Note (When \?b; A Box with holds = 0/) (Conclude ?b \An Empty/))
(Setq seed 1977)
(For i from 1 to 1000000
  (Setq seed (Remainder (Times seed 48271) 2147483647))
  (Setq held (If (= 0 (Remainder seed 7)) (Concat "text " i) (Remainder seed 50)))
  (Forget (Create \A Box with holds = !held/)))
(Print (Length (FindAll \?any/)))"#;
    let line = r#"ulimit -d 30000 && exec "$0" run -e "$1""#;
    let done = Command::new("sh").args(["-c", line, env!("CARGO_BIN_EXE_krl"), program]).output().unwrap();
    assert!(done.status.success() && done.stdout == b"0\n", "{done:?}");
}
