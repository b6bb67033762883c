//! Rules follow each change incrementally, and must end where a search from scratch would.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;

use crate::random::{Subject, change, fill, for_all, one_of, pattern, schema};

/// The results of some patterns, each as a rule below would print it.
fn results(subject: &mut Subject, patterns: &str) -> BTreeSet<String> {
    subject
        .value(&format!(
            "(For r in (FindAll {patterns}) (Print (Get 'u r) (Get 'v r) (Get 'x r) (Get 'y r)))"
        ))
        .unwrap();
    // `1` and `1.0` are one value.
    subject.printed().iter().map(|line| line.replace("1.0", "1")).collect()
}

fn individuals(subject: &mut Subject, patterns: &str) -> BTreeSet<String> {
    results(subject, patterns).iter().flat_map(|result| result.split(' ').next()).map(String::from).collect()
}

/// Each individual is its own post here, so that `?u` tells results apart as rules do.
fn plain_schema() -> impl Strategy<Value = String> {
    schema()
        .prop_map(|schema| schema.rsplit_once(" self:").unwrap().0.to_owned() + "# Mark^1\n 1: Prototype()\n")
}

#[test]
fn a_rule_fires_for_each_new_result_and_concludes_for_those_that_hold() {
    let inputs = (
        plain_schema(),
        prop_oneof![2 => fill(r"\?u; _/", [pattern()]), 1 => fill(r"\?u; _/ \?v; _/", [pattern(), pattern()])],
        vec(
            prop_oneof![12 => change(), 1 => one_of(&[r"(Describe $Oth \A Pet/)", r"(Describe \$Par:b \Default(2)/)"])],
            1..20,
        ),
    );
    for_all(60, inputs, |(schema, patterns, changes)| {
        let mut subject = Subject::with(&schema, &[])?;
        let rule = format!(
            r"(Rule R (When {patterns}) (Conclude ?u \A Mark/) (Do (Print ?u (Bound (Try ?v)) (Bound (Try ?x)) (Bound (Try ?y)))))"
        );
        subject.value("(Defun Bound (x) (If (Eq x 'ERROR) NIL x))").unwrap();
        let mut held = BTreeSet::new();
        for change in [&rule].into_iter().chain(&changes) {
            let before = subject.knowledge();
            let _ = subject.value(change);
            let mut fired: Vec<_> = subject.printed().iter().map(|line| line.replace("1.0", "1")).collect();
            fired.sort();
            let holding = results(&mut subject, &patterns);
            prop_assert_eq!(
                fired,
                holding.difference(&held).cloned().collect::<Vec<_>>(),
                "\n{}{}\n{}",
                before,
                rule,
                change
            );
            prop_assert_eq!(
                individuals(&mut subject, r"\?u; A Mark/"),
                individuals(&mut subject, &patterns),
                "\n{}{}\n{}",
                before,
                rule,
                change
            );
            held = holding;
        }
        Ok(())
    });
}

#[test]
fn conclusions_are_those_that_a_chain_of_support_reaches() {
    for_all(60, vec((0..6usize, 0..3usize, 0..6usize), 1..25), |changes| {
        let mut subject = Subject::new();
        let nodes: String = (0..6).map(|node| format!("# N{node}\n")).collect();
        subject
            .value(
                &(nodes
                    + r"# Node
              left: ; right: ; power:
# Live
(Rule Feed (When \?n; A Node with power = N0/) (Conclude ?n \A Live/))
(Rule Left (When \A Live; A Node with left = ?m/) (Conclude ?m \A Live/))
(Rule Right (When \A Live; A Node with right = ?m/) (Conclude ?m \A Live/))"),
            )
            .unwrap();
        let mut fillers = [[None; 3]; 6];
        for (node, slot, target) in changes {
            let target = if slot == 2 { target % 2 } else { target };
            fillers[node][slot] = Some(target);
            let slot = ["left", "right", "power"][slot];
            subject.value(&format!(r"(OverWrite $N{node} \A Node with {slot} = N{target}/)")).unwrap();
            let mut live: BTreeSet<_> = (0..6).filter(|&node| fillers[node][2] == Some(0)).collect();
            for _ in 0..6 {
                live.extend(live.clone().iter().flat_map(|&node| &fillers[node][..2]).flatten());
            }
            prop_assert_eq!(
                individuals(&mut subject, r"\?u; A Live/"),
                live.iter().map(|node| format!("N{node}")).collect()
            );
        }
        Ok(())
    });
}

#[test]
fn a_join_through_a_filler_follows_changes_on_both_sides() {
    let unit = || one_of(&["U1", "U2", "U3", "U4"]);
    let change = prop_oneof![
        8 => fill(r"(OverWrite $_ \A Par with a = _; b = _/)", [unit(), unit(), unit()]),
        8 => fill(r"(OverWrite $_ \An Oth with d = _/)", [unit(), unit()]),
        1 => fill(r"(Describe $_ \The d from an Oth thatIs _/)", [unit(), unit()]),
        1 => one_of(&[r"(Describe \$Oth:d \Default(U2)/)", r"(Describe \$Par:b \An Oth with d = U1/)"]),
    ];
    for_all(60, vec(change, 1..25), |changes| {
        let pattern = r"\?u; A Par with a = ?x; b = [An Oth with d = ?x]/";
        let units = "# Par\n a:\n b:\n# Oth\n d:\n# Mark^1\n 1: Prototype()\n# U1\n# U2\n# U3\n# U4\n";
        let mut subject =
            Subject::with(&format!(r"{units}(Rule R (When {pattern}) (Conclude ?u \A Mark/))"), &[])?;
        for change in changes {
            let _ = subject.value(&change);
            prop_assert_eq!(
                individuals(&mut subject, r"\?u; A Mark/"),
                individuals(&mut subject, pattern),
                "{}",
                change
            );
        }
        Ok(())
    });
}
