//! The access-compiled path and the indexes must give what the agenda gives. A runtime that is
//! traced takes no short cut, and so serves as the reference.

use proptest::collection::vec;
use proptest::prelude::*;

use crate::random::{
    INDIVIDUALS, Subject, Text, change, fact, fill, for_all, individual, joined, kind, one_of, path, pattern,
    perspective, post, schema, specification,
};

const PLAIN_SCHEMA: &str = "# Pet\n# Cat\n# Dog\n# Dream\n# Par\n a:\n b:\n# Kid^1\n 1: FurtherSpecified(\\Par)\n c:\n\
    # Oth\n a:\n d:\n# U1\n# U2\n# U3\n# U4\n";

fn question() -> Text {
    let function = one_of(&["Match", "Align", "Verdict"]);
    prop_oneof![
        4 => fill(r"(_ $_ \_/ _)", [function, individual(), pattern(), one_of(&["", "", "", "'Shallow", "'Can"])]),
        3 => fill(r"(FindAll \?it; _/)", [pattern()]),
        2 => fill(r"(FindAll \_/ \_/)", [pattern(), pattern()]),
        2 => fill(r"(Seek \_/)", [path()]),
    ]
    .boxed()
}

/// Evaluates the texts both ways, and fails at the first difference in a value or in the knowledge.
fn compare<'a>(texts: impl IntoIterator<Item = &'a String>) -> Result<(), TestCaseError> {
    let (mut quick, mut agenda) = (Subject::new(), Subject::new());
    agenda.runtime.set_trace(Some(Box::new(|_| {})));
    for text in texts {
        let before = quick.knowledge();
        prop_assert_eq!(quick.value(text), agenda.value(text), "\n{}{}", before, text);
        prop_assert_eq!(quick.knowledge(), agenda.knowledge(), "\n{}{}", before, text);
    }
    Ok(())
}

#[test]
fn both_paths_give_the_same_results() {
    let inputs = (schema(), vec(change(), 0..14), vec(question(), 1..30));
    for_all(60, inputs, |(schema, changes, questions)| {
        compare([&schema].into_iter().chain(&changes).chain(&questions))
    });
}

/// Enough regular individuals for the index to answer a search by itself, and for relations to chain.
#[test]
fn both_paths_give_the_same_results_on_many_plain_frames() {
    let value = || one_of(&["1", "2", "U1", "U2"]);
    let frame = prop_oneof![
        24 => fill("A Par with a = _; b = _", [value(), value()]),
        6 => fill("A Kid with a = _; b = _", [value(), value()]),
        4 => fill("[A Par with a = _; b = _]; _", [value(), value(), prop_oneof![kind(), perspective(value())].boxed()]),
        3 => joined(specification(value()), 1..=3, "; "),
        1 => fact(),
    ];
    let inner = || prop_oneof![3 => value(), 1 => fill("[A Par with a = _]", [value()])].boxed();
    let pattern = prop_oneof![
        4 => fill("A _ with a = _; b = _", [one_of(&["Par", "Par", "Kid"]), inner(), inner()]),
        3 => perspective(inner()),
        2 => specification(prop_oneof![value(), Just("?x".to_owned())].boxed()),
    ];
    let search = fill(r"(FindAll \?it; _/)", [pattern.boxed()]);
    let write = fill(r"(OverWrite $_ \_/)", [individual(), perspective(post())]);
    let step = prop_oneof![6 => search, 1 => change(), 3 => write];
    let inputs = (prop_oneof![Just(PLAIN_SCHEMA.to_owned()), schema()], vec(frame, 30), vec(step, 1..20));
    for_all(40, inputs, |(schema, frames, steps)| {
        let define = |(number, frame)| format!("# U{}\n self: {frame}", number + 1);
        compare(
            [&schema].into_iter().chain(&Vec::from_iter(frames.iter().enumerate().map(define))).chain(&steps),
        )
    });
}

#[test]
fn both_paths_find_the_same_conflicts_in_loading() {
    let inputs =
        (schema(), vec(fill("# U1\n self: _\n# U2\n self: _", [joined(fact(), 1..=2, "; "), fact()]), 1..6));
    for_all(60, inputs, |(schema, units)| compare([&schema].into_iter().chain(&units)));
}

#[test]
fn both_paths_make_the_same_units() {
    let inputs =
        (schema(), vec(change(), 0..6), vec(fill(r"(Why (Create \_/) \_/)", [fact(), kind()]), 1..12));
    for_all(40, inputs, |(schema, changes, made)| {
        compare([&schema].into_iter().chain(&changes).chain(&made))
    });
}

#[test]
fn find_all_is_align_on_each_individual() {
    let inputs = (schema(), vec(change(), 0..14), vec(pattern(), 1..12));
    for_all(60, inputs, |(schema, changes, patterns)| {
        let mut subject = Subject::with(&schema, &changes)?;
        for pattern in patterns {
            let each: String =
                INDIVIDUALS.iter().map(|unit| format!(r"(Align ${unit} \{pattern}/)")).collect();
            let (found, aligned) = (
                subject.value(&format!(r"(FindAll \{pattern}/)")),
                subject.value(&format!("(Append {each})")),
            );
            prop_assert_eq!(found, aligned, "\n{}{}", subject.knowledge(), pattern);
        }
        Ok(())
    });
}

#[test]
fn match_and_not_agree_with_the_verdict() {
    let inputs = (schema(), vec(change(), 0..14), vec((individual(), fact()), 1..12));
    for_all(60, inputs, |(schema, changes, questions)| {
        let mut subject = Subject::with(&schema, &changes)?;
        for (unit, pattern) in questions {
            let expected = match subject.value(&format!(r"(Verdict ${unit} \{pattern}/)")).as_deref() {
                Ok("YES") => "(T T NO NO)",
                Ok("NO") => "(NIL NIL YES YES)",
                _ => "(NIL T UNKNOWN YES)",
            };
            let forms = format!(
                r"(List (Match ${unit} \{pattern}/) (Match ${unit} \{pattern}/ 'Can)
                        (Verdict ${unit} \Not({pattern})/) (Verdict ${unit} \Unless({pattern})/))"
            );
            prop_assert_eq!(subject.value(&forms), Ok(expected.into()), "\n{}{}", subject.knowledge(), forms);
        }
        Ok(())
    });
}

#[test]
fn what_is_described_can_be_shown() {
    let inputs = (
        schema().prop_filter("conflicts leave out what is computed", |schema| {
            !schema.contains("Progn") && !schema.contains("Default")
        }),
        vec(change(), 0..10),
        vec((one_of(&["Describe", "OverWrite"]), individual(), fact()), 1..6),
    );
    for_all(60, inputs, |(schema, changes, facts)| {
        let mut subject = Subject::with(&schema, &changes)?;
        for (verb, unit, fact) in facts {
            let (before, form) = (subject.knowledge(), format!(r"({verb} ${unit} \{fact}/)"));
            if subject.value(&form).is_ok() && (verb == "Describe" || !fact.contains(';')) {
                prop_assert_eq!(
                    subject.value(&format!(r"(Verdict ${unit} \{fact}/)")),
                    Ok("YES".into()),
                    "\n{}{}",
                    before,
                    form
                );
            }
        }
        Ok(())
    });
}
