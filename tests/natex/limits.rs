//! Inputs that would hang or overflow a plain backtracker. None is timed: at these sizes a cost
//! worse than linear would not finish.

use krl::{ErrorKind, Flow, NatexNlg, NatexNlu, Runtime, Utterance, Variables};

use crate::heard_in;

#[track_caller]
fn refused<T>(result: krl::Result<T>, message: &str) {
    let error = result.err().expect("it should be refused");
    assert_eq!((error.kind(), error.diagnostics()[0].message()), (ErrorKind::Limit, message));
}

#[test]
fn near_misses_on_long_texts_are_answered() {
    let mut runtime = Runtime::new();
    runtime.limits_mut().steps = 0;
    let text = format!("e {}z", "a b c d ".repeat(10_000));
    for (natex, expected) in [
        ("[![a]+, e]", "no"),
        ("<a, b, c, d, [z, e]>", "no"),
        ("[<z, $x=d>, z, e]", "no"),
        ("[<[a, z]>, -[z, a], z, e]", "no"),
        ("[-z, e, a, e]", "no"),
        ("[!/.*/ /.*/ /.*/ a /(.+)+x/]", "no"),
        (&format!("{} e", r"/\w+/? ".repeat(40)), "no"),
        ("[d, <$x=z, $y=b>, c]", "yes x=z y=b"),
        ("[!e, {$x=#U(a, b), c, d}+, #LEM(z)]", "yes x=b"),
    ] {
        assert_eq!(heard_in(&mut runtime, natex, &text), expected, "{natex}");
    }
}

#[test]
fn back_references_run_under_a_budget() {
    let mut runtime = Runtime::new();
    runtime.limits_mut().steps = 100_000;
    let text = (0..300).map(|n| format!("w{n} ")).collect::<String>() + "end";
    let natex = NatexNlu::new("[$x=/.+/, $y=/.+/, $x, $y]").unwrap();
    refused(
        runtime.hear(&natex, &Utterance::new(text), &mut Variables::new()),
        "more than 100000 steps of backtracking",
    );
    assert_eq!(heard_in(&mut runtime, "[$x=/.+/, $y=/.+/, $x, $y]", "a b a b"), "yes x=a  y=b");
}

#[test]
fn deep_nesting_is_refused() {
    for opening in ["[", "[!", "{", "<", "-", "$x=", "#U("] {
        refused(NatexNlu::new(&(opening.repeat(200_000) + "a")), "more than 500 levels of nesting");
    }
    refused(NatexNlu::new(&format!("a{}", "+".repeat(200_000))), "more than 500 levels of nesting");
    refused(
        NatexNlu::new(&format!("{}a{}", "[".repeat(400), format!("]{}", "?".repeat(90)).repeat(400))),
        "more than 500 levels of nesting",
    );
    refused(NatexNlg::new(&"{".repeat(200_000)), "more than 500 levels of nesting");
    refused(NatexNlu::new("/((){1000}){1000}/"), "more than 100000 counted repetitions in a regex");
    refused(Flow::from_json(&"{\"a\":".repeat(200_000)), "more than 127 levels of nesting in JSON");
    assert!(NatexNlu::new(&format!("/{}/", "(".repeat(200_000))).is_err());
}

#[test]
fn nesting_and_length_within_the_limits_work() {
    let runtime = &mut Runtime::new();
    for (open, close, depth) in [("<", ">", 490), ("[", "]", 490), ("{", "}+", 240)] {
        assert_eq!(
            heard_in(runtime, &format!("{}$x=a{}", open.repeat(depth), close.repeat(depth)), "a"),
            "yes x=a"
        );
    }
    let lexicon = (0..100_000).map(|n| format!("w{n}")).collect::<Vec<_>>().join(", ");
    assert_eq!(
        heard_in(runtime, &format!("[$x={{{lexicon}}}]"), &("v ".repeat(50_000) + "w99999")),
        "yes x=w99999"
    );
}

#[test]
fn generation_is_bounded() {
    let (mut runtime, none) = (Runtime::new(), Variables::new());
    let natex = |source: String| NatexNlg::new(&source).unwrap();
    refused(
        runtime.say_all(&natex("{a, b}".repeat(40)), &none, 1000),
        "more than 1000 outputs of one expression",
    );
    assert_eq!(runtime.say_all(&natex("{a, `a`}".repeat(40)), &none, 1).unwrap().len(), 1);
    assert_eq!(runtime.say(&natex("{a, b}".repeat(40) + "$unset"), &mut none.clone()).unwrap(), None);
    assert_eq!(
        runtime.say(&natex("{a, b}".repeat(50_000)), &mut none.clone()).unwrap().unwrap().len(),
        99_999
    );
    let doubling = natex("$x=a ".replace(' ', ",") + &"$x=[!$x $x] ".repeat(60));
    refused(
        runtime.say(&doubling, &mut none.clone()),
        "more than 50000000 bytes in a string, or elements in a list",
    );
    runtime.limits_mut().steps = 100_000;
    let hopeless = natex((0..40).map(|n| format!("$v{n}={{a, b}} ")).collect::<String>() + "$unset");
    refused(runtime.say(&hopeless, &mut none.clone()), "more than 100000 steps of generation");
}

#[test]
fn endless_dialogues_are_stopped() {
    let mut runtime = Runtime::new();
    let flow =
        Flow::from_json(r#"{"initial_speaker": "user", "error": "end", "update_rules": {"*[a]": ""}}"#)
            .unwrap();
    refused(
        runtime.user_turn(&flow, &mut flow.start(0), "a"),
        "more than 10000 firings of update rules in one turn",
    );
    let flow = Flow::from_json(r##"{"hi": {"state": "x", "enter": "#CE(x)"}}"##).unwrap();
    refused(runtime.system_turn(&flow, &mut flow.start(0)), "more than 500 levels of nesting");
    runtime.limits_mut().recursion = 2000;
    runtime.eval(r##"(DefMacro 'Again (Lambda () (Hear "#Again" "a")))"##).unwrap();
    refused(runtime.eval(r##"(Hear "#Again" "a")"##), "more than 2000 calls in progress at once");
}
