//! Built-in macros that have no conformance case, and macros of one's own.

use std::sync::Arc;

use krl::{Error, HostValue, NatexValue, Runtime};

use crate::{check, check_in, said_in, warnings};

#[test]
fn built_in_macros() {
    check(&[
        ("#NOT(#EQ(a, b))", "x", "yes"),
        ("#NOT(#EQ(a, a))", "x", "no"),
        ("#NOT(#AGREE)", "yes", "no"),
        ("#SET($a=x=$y) #SET(b, $a) #CLR(a, c) z", "z", "yes a=None b=x=$y"),
        ("#SET($n=0) #IF($n) z", "z", "yes n=0"),
        ("#RAND(r, only) $r", "only", "yes r=only"),
        ("#TARGET(a) #TARGET(b) z", "z", "yes __target__=a"),
        ("[$v=#LEM(#U(stop, try))]", "we tried and stopped", "yes v=tried"),
        ("[#LEM(stop)]", "stopping", "yes"),
        ("[#LEM(Dog)]", "Dogs", "no"),
        ("#MAYBE", "sort of", "yes"),
        ("#MAYBE", "no idea", "no"),
        ("#PRIVATE", "i would rather not say", "yes"),
        ("#PRIVATE", "not today", "no"),
        ("#UNINTERESTED", "um okay", "yes"),
        ("#UNINTERESTED", "oh okay", "no"),
        ("#NOTINTERESTED", "i do not really care", "yes"),
        ("#NOTINTERESTED", "that is not boring at all", "no"),
        ("#ISP(the dogs)", "x", "yes"),
        ("#ISP(a glass)", "x", "no"),
        ("#NORMALIZE", "I'm OK.", "yes __user_utterance__=i am ok"),
    ]);
}

#[test]
fn a_macro_that_cannot_be_evaluated_warns_once_and_fails() {
    let runtime = &mut Runtime::new();
    let warnings = warnings(runtime);
    runtime.define_macro("SAD", |_| Err(Error::new("no luck")));
    runtime.define_macro("BAD", |_| Ok("(".into()));
    let natex = "{#ONTO, #IF(a<1), #DIF(a), #EQ($x, a), #SAD, #BAD, #WN(dog), #VT(s), hi}";
    check_in(runtime, &[(natex, "hi", "yes"), (natex, "ho", "no")]);
    assert_eq!(
        *warnings.lock().unwrap(),
        [
            "unknown macro `#ONTO`, which will always fail",
            "`#IF` fails: `a` is not a number",
            "`#DIF` fails: its arguments are (set, set)",
            "`#EQ` fails: there is no variable `$x`",
            "`#SAD` fails: no luck",
            "`#BAD` fails: this regex is malformed: Opening parenthesis without closing parenthesis",
            "`#WN` fails: it needs WordNet",
            "`#VT` fails: it works only in a dialogue",
        ]
    );
}

#[test]
fn host_macros_have_emoras_return_types() {
    let runtime = &mut Runtime::new();
    runtime.define_macro("ECHO", |call| Ok(call.arguments.first().cloned().unwrap_or_default()));
    runtime.define_macro("AGREE", |_| Ok("aye".into()));
    runtime.define_macro("BOX", |_| Ok(NatexValue::Host(HostValue(Arc::new(7)))));
    runtime.define_macro("UNBOX", |call| match call.arguments {
        [NatexValue::Host(boxed)] => Ok(boxed.0.downcast_ref::<i32>().unwrap().to_string().into()),
        _ => Ok(false.into()),
    });
    runtime.define_macro("COUNT", |call| {
        let count = call.utterance.map_or(0, |utterance| utterance.grams().count());
        call.variables.insert("n".to_owned(), count.to_string().into());
        Ok(NatexValue::Nothing)
    });
    check_in(
        runtime,
        &[
            ("[!oh #ECHO(`(?P<h>h+)i|yo`)]", "oh hhi", "yes h=hh"),
            ("#ECHO(#U(a.c))", "abc", "no"),
            ("#ECHO(#EQ(1, 1)) end", "far from the end", "yes"),
            ("#ECHO(#EQ(1, 2))", "", "no"),
            ("a #ECHO b", "a b", "yes"),
            ("#AGREE", "aye", "yes"),
            ("#AGREE", "yes", "no"),
            ("#UNBOX(#BOX)", "7", "yes"),
            ("{[!never #COUNT], [a]}", "a b c", "yes n=6"),
        ],
    );
    assert_eq!(said_in(runtime, "#ECHO(a|b) #ECHO($x) #COUNT $n"), "a|b $x  0");
}

#[test]
fn what_a_macro_computes_is_never_read_as_a_variable_or_a_condition() {
    let runtime = &mut Runtime::new();
    runtime.define_macro("SAID", |call| Ok(call.utterance.map_or("", |it| it.text()).into()));
    check_in(
        runtime,
        &[
            ("#SET($pin=1) #SET(copy, #SAID) /.*/", "a=$pin", "yes copy=a=$pin pin=1"),
            ("#SET($pin=1) #EQ(#SAID, 1)", "$pin", "no"),
            ("#IF(#SAID)", "1=1", "no"),
        ],
    );
    let heard = runtime.eval(r#"(Say "you said $x" (Hear "$x=/.*/" "{a, b} #SET($y=1) (Error)"))"#);
    assert_eq!(heard.unwrap().to_string(), "you said {a, b} #SET($y=1) (Error)");
}

#[test]
fn lisp_macros_have_emoras_return_types() {
    let runtime = &mut Runtime::new();
    runtime
        .eval(
            r#"
(DefMacro 'Twice (Lambda (word) (Concat word " +" word)))
(DefMacro 'Both (Lambda (a b) (List a b)))
(DefMacro 'Long (Lambda () (> (Length (Grams)) 3)))
(DefMacro 'Size (Lambda (set) (Length set)))
(DefMacro 'Keep (Lambda () (SetVar 'kept (Concat (GetVar 'kept) "/" (Utterance))) 'NOTHING))"#,
        )
        .unwrap();
    check_in(
        runtime,
        &[
            ("#Twice(ho)", "ho   ho", "yes"),
            ("#SET($x=b) #Both(a, $x)", "b", "yes x=b"),
            ("#Long", "a b", "no"),
            ("#Long", "a b c", "yes"),
            ("#Size(#Both(a, b))", "2", "yes"),
            ("#Keep hi #Keep", "hi", "yes kept=NIL/hi/hi"),
        ],
    );
}

#[test]
fn frames_written_by_a_macro_last_only_if_its_expression_succeeds() {
    let runtime = &mut Runtime::new();
    runtime
        .eval("# Note\n  text:\n(DefMacro 'Note (Lambda (it) (Create \\A Note with text = !it/) 'NOTHING))")
        .unwrap();
    check_in(runtime, &[("#Note(lost) hi", "ho", "no"), ("#Note(heard) hi", "hi", "yes")]);
    assert_eq!(said_in(runtime, "#Note(listed)"), "");
    for _ in 0..3 {
        runtime.eval(r#"(Say "{[!#Note(failed) $unset], #Note(said)}")"#).unwrap();
    }
    let notes = runtime.eval(r"(Values 't (FindAll \A Note with text = ?t/))").unwrap();
    assert_eq!(notes.to_string(), "(heard said said said)");
}
