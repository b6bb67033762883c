//! Deep and long input, which is too large to keep as a case file.

use krl::Runtime;

const OPENERS: &[&str] = &[
    "[",
    "{",
    "<",
    "Not(",
    "@",
    "\\",
    "A U with s = ",
    "A U thatIs ",
    "The s from ",
    "During U then ",
    "Using ",
    "Which F ",
    "'(",
    "''",
];

#[test]
fn any_nesting_past_the_limit_is_refused() {
    let units = OPENERS.iter().map(|opener| format!("# U\n  s: {}1", opener.repeat(20_000)));
    let forms = ["(", "'", r"(\!", r"(\Test('"].map(|opener| opener.repeat(200_000) + "x");
    for text in units.chain(forms) {
        let message = Runtime::new().eval(&text).unwrap_err().to_string();
        assert!(message.contains("levels of nesting") && message.len() < 500, "{text:.30}: {message:.500}");
    }
}

#[test]
fn nesting_below_the_limit_is_stored_matched_and_shown() {
    let nested = format!("{}1", "A Box with item = ".repeat(150));
    let mut runtime = Runtime::new();
    runtime.eval(&format!("# Box\n  item:\n# Deep\n  self: {nested}")).unwrap();
    runtime.eval(&runtime.show("Deep").unwrap()).unwrap();
    assert_eq!(runtime.eval(&format!(r"(Verdict $Deep \{nested}/)")).unwrap().to_string(), "YES");
}

#[test]
fn a_taxonomy_may_be_thousands_deep() {
    let children: String =
        (1..=5000).map(|n| format!("# P{n}^1\n  1: FurtherSpecified(\\P{})\n", n - 1)).collect();
    let text = format!(
        "# P0\n  legs: Default(4)\n{children}# Rex\n  self: A P5000\n(FindAll \\?x; A P0 with legs = ?n/)"
    );
    assert_eq!(Runtime::new().eval(&text).unwrap().to_string(), "(((x . Rex) (n . 4)))");
}
