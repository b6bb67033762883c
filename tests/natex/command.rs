//! `krl natex` and `krl chat`, where the manual's examples do not reach.

use crate::support::Scratch;

#[track_caller]
fn check(scratch: &Scratch, line: &str, input: &str, expected: &str) {
    let outcome = scratch.run(line, input);
    assert_eq!((outcome.status, outcome.output.as_str()), (Some(0), expected), "{}", outcome.errors);
}

#[test]
fn text_stays_text_in_every_format() {
    let (scratch, text) = (Scratch::new(), "=<b>\u{1b}[2J\n");
    let format = |name: &str| format!("krl natex match '$x=/.*/' --format {name} | tail -n 2");
    check(&scratch, &format("table"), text, "yes  =<b>\u{FFFD}[2J  $x=\"=<b>\\u001b[2J\"\n");
    check(
        &scratch,
        &format("csv"),
        text,
        "line,text,match,vars\n1,'=<b>\u{FFFD}[2J,true,\"{\"\"x\"\":\"\"=<b>\\u001b[2J\"\"}\"\n",
    );
    assert!(!scratch.run(&format("html"), text).output.contains("<b>"));
    check(&scratch, "krl natex generate '$x' --var \"x=$(cat)\"", "a\u{7}\nb", "a\u{FFFD} b\n");
}

#[test]
fn files_and_input_are_read_as_people_save_them() {
    let scratch = Scratch::new();
    let utf16 =
        |text: &str| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    scratch.write("intents", utf16("[#ONT(drink)]\r\n\r\n\"thé\"\r\n"));
    scratch.write("kb.JSON", "\u{FEFF}{\"ontology\":\r\n{\"drink\": [\"tea\"]}}");
    for input in [utf16("tea\r\nthé\r\n"), b"tea\rth\xE9\r".to_vec(), "\u{FEFF}tea\r\nthé".into()] {
        scratch.write("input", input);
        check(
            &scratch,
            "krl natex match --file intents --kb kb.JSON --format count < input",
            "",
            "1\t1\n3\t1\n",
        );
    }
}

#[test]
fn the_exit_status_tells_a_fault_from_a_wrong_call() {
    let scratch = Scratch::new();
    scratch.write("intents", "ok\n[a\n{b\n");
    let faulty = scratch.run("krl natex match --file intents hi", "");
    assert!(
        faulty.errors.contains("intents:2:1") && faulty.errors.contains("intents:3:1"),
        "{}",
        faulty.errors
    );
    assert_eq!(faulty.status, Some(1));
    assert_eq!(scratch.run("krl natex match a --var x", "").status, Some(2));
    check(&scratch, "krl natex match -- -a a", "", "no   a\n");
    check(&scratch, "yes | krl natex match y | head -n 1", "", "yes  y\n");
}

#[test]
fn unknown_macros_and_dead_ends_are_named_at_load() {
    let scratch = Scratch::new();
    scratch.write("flow.json", r##"{"state": "start", "hi": {"#NOT(#SENTIMENT(pos))": "strat"}}"##);
    let outcome = scratch.run("krl chat flow.json", "");
    for part in [
        "unknown macro `#SENTIMENT`",
        "flow.json:1:33",
        "`strat` has no transitions",
        "did you mean `start`?",
    ] {
        assert!(outcome.errors.contains(part), "{}", outcome.errors);
    }
}

#[test]
fn an_agent_resumes_with_its_conversation_and_its_frames() {
    let scratch = Scratch::new();
    let agent = std::path::absolute("kb/trip/agent.json").unwrap();
    let chat =
        format!("krl chat '{}' --state talk.json --db trips.db | tail -n 1 | cut -c 1-21", agent.display());
    check(&scratch, &chat, "Rome on Monday\n", "You leave on Monday. \n");
    check(&scratch, &chat, "no, Friday\n", "You leave on Friday. \n");
}
