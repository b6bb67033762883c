//! The limit on what a program holds.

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
