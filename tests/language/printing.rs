//! What `Show` writes loads back to the same thing.

use proptest::prelude::*;

use crate::random::{Subject, Text, fill, for_all, joined, one_of};

/// Units with awkward names, and slots named like keywords.
const SCHEMA: &str = "# Box^1\n 1: HasFunctional(with, Holds, from)\n from:\n with:\n größe:\n\
    # Toy^1\n 1: Prototype()\n# A\n# |odd name|\n# 名\n# Using\n# With\n";

fn leaf() -> Text {
    let quoted =
        any::<String>().prop_map(|text| format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"")));
    prop_oneof![
        4 => one_of(&["0", "-3", "2.50", "1e21", "-0.0", "1e-7", "9223372036854775807", r#""a\n -- \\ “b” /""#, "\"\""]),
        1 => quoted,
        3 => one_of(&["'Red", "'NIL", "'T", "'|two words|", "'|3|", "'(1 (\"x\" y) 'z +)", "'(a -1 2.0 <=)"]),
        4 => one_of(&["Toy", "|A|", "|odd name|", "名", "|Using|", "|With|", "The from inUnit Box", "My self", "My own"]),
        4 => one_of(&["A Toy", "A Box", "An Integer", "A |With|", "The with from a Box", "StructureNamed(Box, from)"]),
        1 => one_of(&["Test('(< IT 2))", r"Test('(Match IT \A Box with from = ?x/))", r"Lisp('(List $Toy \$Box:from))"]),
    ]
    .boxed()
}

fn descriptor() -> Text {
    let nested = |inner: Text| {
        let group = || fill("[_]", [joined(inner.clone(), 1..=3, "; ")]);
        let elements = || joined(prop_oneof![3 => group(), 1 => one_of(&["..."])].boxed(), 0..=4, ", ");
        let slot = || one_of(&["from", "with", "größe"]);
        let pairs = || joined(fill("_ = _", [slot(), group()]), 1..=3, "; ");
        prop_oneof![
            4 => fill("[A Box with _]", [pairs()]),
            1 => fill("[The _ from a Box with _]", [slot(), pairs()]),
            1 => fill("[The _ from a Box thatIs _ with _]", [slot(), group(), pairs()]),
            1 => fill("[The _ from _ viewedAs a Box]", [slot(), group()]),
            1 => fill("[The _ from My own]", [slot()]),
            1 => fill("Holds(_)", [group()]),
            2 => fill("{_}", [elements()]),
            2 => fill("<_>", [elements()]),
            2 => fill("Or(_)", [joined(group(), 1..=3, ", ")]),
            3 => fill("_(_)", [one_of(&["Not", "Unless", "SetOf", "SequenceOf", "MemberOf", "Contains", "Default"]), group()]),
            1 => fill("[Using _ _ => _; Otherwise => _]", [one_of(&["My own"]), group(), group(), group()]),
            2 => fill("During Toy then _", [group()]),
            2 => fill(r"\_", [group()]),
            2 => fill("@_", [group()]),
            1 => one_of(&["@Comment(\"c\")", "@Trap(WhenFilled, '(Print FILLER))", "A^1 Toy", "Not^2(Toy)", "3^1"]),
        ]
    };
    leaf().prop_recursive(4, 24, 3, nested).boxed()
}

fn unit() -> Text {
    let declaration = one_of(&[
        "Prototype()",
        "Alias(\"x y\", \"z\")",
        "Exclusive(Subject, Toy)",
        r"FurtherSpecified(\Box)",
        "Comment(\"c\")",
        "HasFunctional(own, Owns, self)",
        "TriggerOnAny({own, free}, WhenFilled, '(Print 'x))",
    ]);
    let on_slot = one_of(&["Unique()", "NotPrimary()", "Trigger(ToFind, '(Progn \"--\"))", "A Toy"]);
    // Within a hook anything may be said, with no conflict.
    let contents = prop_oneof![descriptor(), fill(r"\[_]", [joined(descriptor(), 1..=3, "; ")])].boxed();
    let template = "# Subject^3\n  own: A Box; @Not(A^1 Toy; A^2 Box)\n  free:^4 _\n  1: A Toy\n  2: A Box with from = 1\n  3: _\n  4: _\n";
    fill(template, [contents, declaration, on_slot])
}

#[test]
fn a_unit_loads_back() {
    for_all(200, unit(), |unit| {
        let mut first = Subject::with(SCHEMA, &[])?;
        if let Err(error) = first.runtime.eval(&unit) {
            return Err(TestCaseError::reject(error.diagnostics()[0].message().to_owned()));
        }
        let shown = first.knowledge();
        let mut second = Subject::new();
        let loaded = second.runtime.eval(&shown);
        prop_assert!(loaded.is_ok(), "{shown}\n{loaded:?}");
        prop_assert_eq!(second.knowledge(), shown);
        Ok(())
    });
}

/// The fixed point above would survive a printer that left things out; this would not.
#[test]
fn a_printed_description_has_the_structure_of_the_written_one() {
    for_all(
        400,
        descriptor()
            .prop_filter("needs a unit or a footnote", |text| !text.contains("My ") && !text.contains('^')),
        |written| {
            let mut subject = Subject::with(SCHEMA, &[])?;
            let Ok(printed) = subject.value(&format!("(Concat \\{written}\n/)")) else { return Ok(()) };
            let form = format!(
                "(Setq a \\{written}\n/)\n(Setq b \\\n{printed}\n/)\n(List (Verdict a b 'Structural) (Verdict b a 'Structural))"
            );
            let same = subject.value(&format!(
                "(Setq a \\{written}\n/)\n(List (Verdict a a 'Structural) (Verdict a a 'Structural))"
            ));
            prop_assert_eq!(subject.value(&form), same, "{}", form);
            Ok(())
        },
    );
}
