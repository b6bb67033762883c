//! Work that is undone leaves no trace: in the units, the indexes, the rules or their supports.

use proptest::collection::vec;
use proptest::prelude::*;

use crate::random::{
    Subject, Text, change, fact, fill, for_all, individual, joined, one_of, pattern, schema,
};

const REACTIONS: &str = r#"
(Rule Keep (When \?u; A Par with a = ?x/) (Conclude ?u \A Pet/) (Do (Print "keep" ?u ?x)))
(Rule Spread (When \A Pet; A Par with b = [?v; An Oth]/) (Conclude ?v \A Pet/) (Do (Print "spread" ?v)))
(Match \$Oth:d \@Do('(MetaDescribe \Trigger(WhenFilled, '(Describe INSTANCE \A Par/))/))/)
"#;

/// Changes of every kind, those to prototypes and rules included.
fn work() -> Text {
    let step = prop_oneof![
        6 => change(),
        2 => fill(r"(Create 'New \_/)", [fact()]),
        1 => fill("(Forget $_)", [individual()]),
        1 => fill("(InWorld $Dream _)", [change()]),
        1 => fill(r"(Rule _ (When \?u; _/) (Conclude ?u \A Pet/))", [one_of(&["Keep", "Other"]), pattern()]),
        1 => one_of(&[r"(Describe $Oth \A Pet/)", r"(Describe \$Par:b \Default(2)/)", "(ForgetRule 'Keep)"]),
    ];
    joined(fill("(Try _)", [step.boxed()]), 1..=6, " ")
}

#[test]
fn undone_work_changes_nothing_that_follows() {
    let inputs = (
        schema(),
        vec(change(), 0..8),
        (0..4, work()),
        vec(prop_oneof![change(), fill(r"(FindAll \?it; _/)", [pattern()])], 1..12),
    );
    for_all(60, inputs, |(schema, before, (way, work), after)| {
        let start = [&[REACTIONS.to_owned()], &before[..]].concat();
        let (mut undone, mut untouched) = (Subject::with(&schema, &start)?, Subject::with(&schema, &start)?);
        match way {
            0 => assert!(undone.value(&format!("(Progn {work} (Error))")).is_err()),
            1 => prop_assert_eq!(undone.value(&format!("(Try (Progn {work} (Error)))")), Ok("ERROR".into())),
            2 => assert!(undone.value(&format!("(Suppose {work})")).is_ok()),
            _ => drop(
                undone
                    .runtime
                    .undoable(|runtime| runtime.eval(&work))
                    .and_then(|_| undone.runtime.undo_step())?,
            ),
        }
        drop((undone.printed(), untouched.printed()));
        for form in after {
            prop_assert_eq!(undone.knowledge(), untouched.knowledge());
            prop_assert_eq!(undone.value(&form), untouched.value(&form), "{}", form);
            prop_assert_eq!(undone.printed(), untouched.printed(), "{}", form);
        }
        Ok(())
    });
}
