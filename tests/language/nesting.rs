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

#[test]
fn a_long_chain_of_coreferences_is_checked_once() {
    const LINKS: usize = 3000;
    let chain = |next: fn(usize) -> usize, last: &str| {
        let link = |n| format!("# U{n}\n  self: A P with f = The f from a P thatIs U{}\n", next(n));
        format!(
            "# P\n  f: A Number\n{}# U0\n  self: A P with f = {last}\n",
            String::from_iter((1..=LINKS).map(link))
        )
    };
    for next in [|n| n - 1, |n| (n + 1) % (LINKS + 1)] {
        let mut runtime = Runtime::new();
        runtime.eval(&chain(next, "7; The f from a P thatIs U1")).unwrap();
        assert_eq!(runtime.eval(r"(Seek \The f from a P thatIs U1500/)").unwrap(), 7.into());
    }
}

#[test]
fn a_conflict_along_a_chain_is_found_from_either_end() {
    let link = |n| format!("# U{n}\n  f: The f inUnit U{}\n", n - 1);
    let mut units: Vec<_> = (1..60).map(link).collect();
    units.insert(30, "# Odd\n  f: Not(7); The f inUnit U40\n".to_owned());
    for _ in 0..2 {
        let text = format!("# U0\n  f: 7\n{}", units.concat());
        let error = Runtime::new().eval(&text).unwrap_err();
        assert!(
            error.diagnostics().len() == 1 && error.to_string().contains("inUnit Odd must be Not(7)"),
            "{error}"
        );
        units.reverse();
    }
}
