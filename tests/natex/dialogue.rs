//! Flows, as transcripts.

use std::collections::BTreeSet;

use krl::{Conversation, Flow, NatexNlg, NatexNlu, Runtime, Speaker};

/// The replies to some lines, joined by ` / `, with an error's message if one ends them. The
/// conversation goes through JSON between turns.
pub fn replies(runtime: &mut Runtime, flow: &Flow, seed: u64, lines: &[&str]) -> String {
    let (mut conversation, mut lines, mut said) = (flow.start(seed), lines.iter(), Vec::new());
    while let Some(speaker) = conversation.speaker() {
        let before = conversation.clone();
        let taken = match speaker {
            Speaker::System => runtime.system_turn(flow, &mut conversation).map(Some),
            Speaker::User => match lines.next() {
                Some(line) => runtime.user_turn(flow, &mut conversation, line).map(|()| None),
                None => break,
            },
        };
        match taken {
            Ok(reply) => {
                said.extend(reply.map(|reply| reply.split_whitespace().collect::<Vec<_>>().join(" ")))
            }
            Err(error) => {
                assert_eq!(conversation, before);
                said.push(format!("error: {}", error.diagnostics()[0].message()));
                break;
            }
        }
        let restored: Conversation =
            serde_json::from_str(&serde_json::to_string(&conversation).unwrap()).unwrap();
        assert_eq!(restored, conversation);
    }
    said.join(" / ")
}

#[track_caller]
fn check(flow: &str, lines: &[&str], expected: &str) {
    assert_eq!(replies(&mut Runtime::new(), &Flow::from_json(flow).unwrap(), 0, lines), expected);
}

const TEA: &str = r##"{"state": "start", "`Tea or coffee?`": {
    "[$d={tea, coffee}]": {"score": 2, "`One` $d `coming up.`": "end"},
    "error": {"#GATE `Pardon?`": "start", "`Never mind.`": {"state": "end", "score": 0.5}}}}"##;

#[test]
fn a_plain_gate_passes_once_and_system_turns_go_on() {
    check(
        TEA,
        &["Milk", "COFFEE, please!", "unheard"],
        "Tea or coffee? / Pardon? Tea or coffee? / One coffee coming up.",
    );
    check(TEA, &["milk", "milk"], "Tea or coffee? / Pardon? Tea or coffee? / Never mind.");
}

#[test]
fn the_highest_score_wins_and_only_its_variables_are_kept() {
    let flow = r##"{"go": {
        "[$a=x]": {"score": 3, "#UNSET(b) first": "end"},
        "[$b=x] #SCORE($mode=high, 5)": {"second": "end"},
        "[y] #SCORE(9) #TARGET(away)": "end",
        "/.*/ #DEFAULT": {"state": "away", "away": "end"},
        "#UNX(Well., statement)": {"unexpected": "end"}}}"##;
    check(flow, &["x"], "go / first");
    check(&flow.replace("\"go\"", "\"go #SET($mode=high)\""), &["x"], "go / second");
    check(flow, &["x y"], "go / away");
    check(flow, &["z"], "go / away");
    check(&flow.replace("/.*/", "never"), &["z"], "go / Well. unexpected");
    check(
        &flow.replace("/.*/", "never"),
        &["why"],
        "go / error: no transition of the user can be taken from the state `#2`",
    );
}

#[test]
fn ties_are_broken_at_random_by_the_seed() {
    let flow = Flow::from_json(r#"{"a": "end", "b": "end", "c": "end", "d": {"score": 0.9}}"#).unwrap();
    let draw = || (0..40).map(|seed| replies(&mut Runtime::new(), &flow, seed, &[])).collect::<Vec<_>>();
    assert_eq!(draw(), draw());
    assert_eq!(BTreeSet::from_iter(draw()), ["a", "b", "c"].map(String::from).into());
}

#[test]
fn gates_record_values_against_their_target() {
    let flow = r##"{"state": "s", "initial_speaker": "user", "$x=/.+/": {
        "#GATE(x, off:None) new": "s", "#GATE($x=b) bee": {"state": "s", "score": 2}, "old": {"state": "s", "score": 0}}}"##;
    check(flow, &["a", "a", "b", "b", "b"], "new / old / bee / new / old");
}

#[test]
fn the_other_reserved_keys() {
    let flow = r##"[{"state": "start", "root": "start", "switch": true, "end_state": "stop", "transitions": [
          ["locked", {"score": 5, "enter": "#IF($key)"}],
          ["one", {"hop": true, "prepend": "`number`", "two": "ask"}]]},
        {"state": "ask", "hop": true, "[a]": {"hop": true, "[b]": {"both": "stop"}, "error": {"only a": "stop"}}}]"##;
    check(flow, &["b a"], "number one two / both");
    check(flow, &["a"], "number one two / only a");
    check(r#"{"$unset": "end"}"#, &[], "error: no transition of the system can be taken from the state `#1`");
}

#[test]
fn update_rules_fire_in_order_and_may_interject() {
    let flow = r##"{"ready": {"state": "hear", "[tea]": {"tea $log": "hear"}, "error": {"other": "hear"}},
        "update_rules": {
          "#IF($log=first)": "#SET($log=second)",
          "/.*/ (2)": "#SET($log=first)",
          "*[$__rw={chai, cuppa}] (3)": "#RW(tea)",
          "[help] (0.5)": "`Ask for tea.` (2)",
          "[hint] (0.5)": "`Too weak.` (0.1)",
          "[{help, hint}] (0.2)": "#SET($log=unreached)"}}"##;
    check(
        flow,
        &["a cuppa chai", "help", "hint tea", "tea"],
        "ready / tea second / Ask for tea. / tea second / tea second",
    );
}

#[test]
fn global_transitions_yield_to_local_ones_and_suspend_goals() {
    let flow = r##"{"state": "q", "#GOAL(quiz) `Which?`": {"[time, tea]": {"#GCOM local": "end"}, "error": "q"},
        "global_transitions": {"[time]": {"`Noon.` #GRET(None, None, `Anyway.`)": "end"}, "[stop]": {"score": 2, "#GCLR #GRET bye": "end"}}}"##;
    check(flow, &["the time", "time for tea"], "Which? / Noon. Anyway. Which? / local");
    check(flow, &["stop, time for tea"], "Which? / bye");
}

#[test]
fn macros_offer_further_transitions() {
    let flow = r##"{"hi": {"state": "here", "#VT(there, here)": "end", "[odd] #TRANSITION(extra, 0.2)": "end",
          "never": {"state": "extra", "#CE(shut) open": "end", "#REPEAT again": {"state": "here", "score": 0.5}},
          "unused": {"x": {"state": "there", "[far]": {"borrowed": "end"}}, "y": {"state": "shut", "enter": "$key"}}}}"##;
    check(flow, &["anything", "far"], "hi / hi again / borrowed");
}

#[test]
fn jumps_return_to_where_the_dialogue_would_have_gone() {
    let flow = r##"{"hi": {"[joke] #JMP(`So.`)": {"ha": {"error": {"#MANAGE_STACK #RET": "end"}}}, "error": {"main": "end"}}}"##;
    check(flow, &["a joke", "good"], "hi / ha / So. main");
    check(
        &flow.replace("\"error\": {\"main", "\"#RPT\": {\"marked"),
        &["joke", "good"],
        "hi / ha / So. marked",
    );
    check(&flow.replace("`So.`", "doom=1"), &["joke", "good"], "hi / ha / ");
}

#[test]
fn only_the_winning_transition_writes_frames() {
    let mut runtime = Runtime::new();
    runtime
        .eval("# Note\n  text:\n(DefMacro 'Note (Lambda (it) (Create \\A Note with text = !it/) it))")
        .unwrap();
    let flow =
        r##"{"#Note(low)": "end", "#Note(high)": {"state": "end", "score": 3}, "#Note(last)": "end"}"##;
    assert_eq!(replies(&mut runtime, &Flow::from_json(flow).unwrap(), 0, &[]), "high");
    assert_eq!(runtime.eval(r"(Values 't (FindAll \A Note with text = ?t/))").unwrap().to_string(), "(high)");
}

#[test]
fn threads_share_one_flow() {
    fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(Flow, NatexNlu, NatexNlg, Conversation)>();
    let flow = &Flow::from_json(TEA).unwrap();
    std::thread::scope(|scope| {
        for drink in ["tea", "coffee"] {
            scope.spawn(move || {
                assert!(
                    replies(&mut Runtime::new(), flow, 0, &[drink]).ends_with(&format!("{drink} coming up."))
                )
            });
        }
    });
}

#[test]
fn every_faulty_expression_of_a_flow_is_reported_in_its_place() {
    let error = Flow::from_json("{\n \"\\\"Hi\\\" there!\": {\n  \"[don't]\": \"end\"}}").unwrap_err();
    let places: Vec<_> = error.diagnostics().iter().map(|it| it.place().unwrap().to_string()).collect();
    assert_eq!(places, ["<flow>:2:15", "<flow>:3:8"]);
}
