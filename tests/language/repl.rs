//! The REPL on piped input. The commands are shown, and so tested, in docs/repl.md.

use crate::support::{Outcome, Scratch};

fn piped(input: &str) -> Outcome {
    Scratch::new().run("exec krl", input)
}

#[track_caller]
fn assert_prints(input: &str, expected: &str) {
    let outcome = piped(input);
    assert_eq!((outcome.status, &*outcome.output, &*outcome.errors), (Some(0), expected, ""));
}

#[test]
fn values_are_printed_once_and_without_prompts() {
    assert_prints("(Plus 1\n\n 2)\n-- nothing\n(Print \"hi\")\n'x", "3\nhi\nx\n");
}

#[test]
fn units_may_hold_blank_lines_and_refer_forward() {
    let units = "# Ines\n  self: A Person\n\n        A Sailor\n\n# Person\n\n# Sailor\n";
    assert_prints(&format!("{units}(Verdict $Ines \\A Sailor/)"), "YES\n");
}

#[test]
fn an_error_is_reported_at_its_line_and_ends_nothing() {
    let outcome = piped("# Good\n\n# Bad\n  self: A Nothing\n\n# Last\n(Car 3)\n:nonsense\n(Plus 1\n:show\n");
    assert_eq!((outcome.status, &*outcome.output), (Some(1), "Good  Last\n"));
    for expected in ["<stdin>:4:11", "<stdin>:7:1", "unknown command `:nonsense`", "<stdin>:9:1"] {
        assert!(outcome.errors.contains(expected), "{expected} is not in {}", outcome.errors);
    }
}

#[test]
fn a_line_is_one_transaction() {
    assert_eq!(piped("# Box\n(Create \\A Box/) (Error \"no\")\n(FindAll \\A Box/)").output, "NIL\n");
}

#[test]
fn undo_passes_over_entries_that_changed_nothing() {
    assert_prints(
        "# Box\n(Create 'One \\A Box/)\n(Length (FindAll \\A Box/))\n:undo\n:show",
        "One\n1\nBox\n",
    );
}

#[test]
fn nothing_runs_after_quit() {
    assert_prints("1\n:q\n2\n", "1\n");
}

#[test]
fn a_byte_order_mark_and_carriage_returns_are_ignored() {
    assert_prints("\u{FEFF}# Box\r\n  size:\r\n\r\n:show Box\r\n", "# Box\n  size:\n");
}

#[test]
fn control_characters_do_not_reach_the_terminal() {
    let outcome = piped(
        "(Print \"\x1b[2J\")\n\"\u{9b}1m\"\n(Error \"\x1b]0;x\x07\")\n:\x1b\n:trace\n(Match \"\x1b\" \"\x1b\")",
    );
    assert!(outcome.output.contains("[2J"));
    assert!(!(outcome.output + &outcome.errors).contains(['\x1b', '\x07', '\u{9b}']));
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let outcome =
        Scratch::new().run("krl | head -1", "(For i from 1 to 1000000 (Print i))\n(Error \"not reached\")");
    assert_eq!((&*outcome.output, &*outcome.errors), ("1\n", ""));
}
