//! The trip planner as an agent. Its main transcript is in docs/agents.md.

use krl::Runtime;

use crate::dialogue::replies;

#[track_caller]
fn check(lines: &[&str], last_reply_has: &str) {
    let mut runtime = Runtime::new();
    let warnings = crate::warnings(&mut runtime);
    let flow = runtime.load_flow("kb/trip/agent.json").unwrap();
    for seed in 0..3 {
        let all = replies(&mut runtime, &flow, seed, lines);
        assert!(all.rsplit(" / ").next().unwrap().contains(last_reply_has), "{all}");
    }
    assert_eq!(*warnings.lock().unwrap(), [""; 0]);
}

#[test]
fn one_sentence_may_say_everything() {
    check(
        &["From Madrid to Roma on Monday for 3 nights"],
        "KR30 at 09:00 back on Thursday: 180 euros for 3 nights.",
    );
    check(&["Good evening. Rome, Monday to Friday."], "KR20 at 08:10 back on Friday");
}

#[test]
fn a_servant_works_back_from_the_return() {
    check(&["Madrid, two nights, back on Monday"], "from Lisbon to Madrid on Saturday");
}

#[test]
fn corrections_go_to_the_slot_that_they_are_about() {
    check(&["Rome", "Monday", "no, Tuesday"], "You leave on Tuesday.");
    check(&["Rome", "Monday", "Friday", "no, Saturday"], "on Monday, and KR20 at 08:10 back on Saturday");
    check(
        &["Rome", "Monday", "Friday", "Tuesday, not Monday"],
        "on Tuesday, and KR20 at 08:10 back on Friday",
    );
    check(&["Rome", "no, Madrid"], "from Lisbon to Madrid?");
}

#[test]
fn demons_refuse_what_cannot_be() {
    check(&["to Lisbon"], "A trip cannot both start and end in Lisbon.");
    check(&["Rome on Monday", "0 nights"], "A trip lasts at least one night.");
}

#[test]
fn a_missing_flight_is_explained() {
    check(&["Boston, Monday to Thursday"], "Nothing flies from Lisbon to Boston on Monday.");
    check(&["Boston, Monday to Thursday", "Madrid", "book it"], "It is booked. Bring your passport.");
    check(&["to the city", "Paris"], "I know Lisbon, Madrid, Rome and Boston");
}
