//! A runtime that is closed and reopened at random goes on exactly as one that never was.

use krl::Runtime;

use super::{Printed, open, place, units};

const SCHEMA: &str = r#"
# Node
  next: A Node
  level:^1 Default(0)
    1: Trigger(WhenFilled, '(Print "level" INSTANCE FILLER))
  tags:
  note:
# Live
# Calm
# Night
(Rule Feed (When \?n; A Node with level = 2/) (Conclude ?n \A Live/))
(Rule Spread (When \A Live; A Node with next = ?m/) (Conclude ?m \A Live/) (Do (Print "spread" ?m)))
(Rule Rest (When \?n; A Node; Unless(A Live)/) (Conclude ?n \A Calm/))
"#;

fn form(random: &mut fastrand::Rng) -> String {
    let (a, b, n) = (random.u8(..5), random.u8(..5), random.u8(..3));
    let note = [
        "0.1",
        "1e300",
        r#""a\n\"b\"""#,
        "'|x y|",
        "'(1 (2 . x) NIL)",
        r"\A Live",
        "<1, ..., Or(2, 3)>",
        "Not(A Calm)",
    ];
    match random.u8(..12) {
        0 | 1 => format!(r"(Create 'N{a} \A Node with tags = {{...}}/)"),
        2 | 3 => format!(r"(OverWrite \The next from a Node thatIs N{a}/ $N{b})"),
        4 | 5 => format!(r"(OverWrite \The level from a Node thatIs N{a}/ {n})"),
        6 => format!(r"(Match $N{a} \A Node with tags = @Do('(AddElement {n}))/)"),
        7 => format!(r"(OverWrite $N{a} \A Node with note = {}/)", random.choice(note).unwrap()),
        8 => format!(r"(InWorld $Night (OverWrite \The level from a Node thatIs N{a}/ {n}))"),
        9 => format!(r"(Describe $N{a} \A Live/)"),
        10 => format!(r"(Match $N{a} \@Do('(SubstituteDescriptor NIL \A Live/))/)"),
        _ => format!("(Forget $N{a})"),
    }
}

#[test]
fn reopening_changes_nothing() {
    for seed in 0..12 {
        let (mut random, (_folder, path)) = (fastrand::Rng::with_seed(seed), place());
        let (mut steady, expected) = (Runtime::new(), Printed::default());
        steady.set_output(expected.clone());
        steady.eval(SCHEMA).unwrap();
        open(&path).0.eval(SCHEMA).unwrap();
        for _ in 0..15 {
            let (mut reopened, printed) = open(&path);
            assert_eq!(units(&reopened), units(&steady), "seed {seed}");
            for form in (0..4).map(|_| form(&mut random)) {
                let results = [&mut reopened, &mut steady]
                    .map(|runtime| runtime.eval(&form).map(|value| value.to_string()).ok());
                assert_eq!(results[0], results[1], "seed {seed}: {form}");
                assert_eq!(printed.take(), expected.take(), "seed {seed}: {form}");
            }
        }
    }
}
