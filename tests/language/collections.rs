//! Sets and sequences, against a reference that tries every assignment and every filling of the gaps.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::random::{Subject, for_all};

const GAP: &str = "...";

/// What a gap in the datum is filled with: an element that could be anything.
const ANYTHING: &str = "?";

/// Each element, and the values that it could be: 9 stands for all other numbers, and 0 for strings.
fn values(element: &str) -> &'static [u8] {
    match element {
        "1" => &[1],
        "2" => &[2],
        "3" => &[3],
        "Or(1, 2)" => &[1, 2],
        "A Number" => &[1, 2, 3, 9],
        "A String" => &[0],
        _ => &[0, 1, 2, 3, 9],
    }
}

fn surely(datum: &str, pattern: &str) -> bool {
    datum != GAP && values(datum).iter().all(|value| values(pattern).contains(value))
}

fn possibly(datum: &str, pattern: &str) -> bool {
    values(datum).iter().any(|value| values(pattern).contains(value))
}

type Fits = fn(&str, &str) -> bool;

fn sequence_fits(datum: &[&str], pattern: &[&str], fits: Fits) -> bool {
    match pattern {
        [] => datum.is_empty(),
        [GAP, rest @ ..] => (0..=datum.len()).any(|taken| sequence_fits(&datum[taken..], rest, fits)),
        [first, rest @ ..] => {
            datum.first().is_some_and(|it| fits(it, first) && sequence_fits(&datum[1..], rest, fits))
        }
    }
}

fn set_fits(datum: &[&str], pattern: &[&str], fits: Fits) -> bool {
    let Some(next) = pattern.iter().position(|&element| element != GAP) else {
        return datum.is_empty() || !pattern.is_empty();
    };
    let rest = without(pattern, next);
    (0..datum.len())
        .any(|index| fits(datum[index], pattern[next]) && set_fits(&without(datum, index), &rest, fits))
}

fn without<'a>(list: &[&'a str], index: usize) -> Vec<&'a str> {
    [&list[..index], &list[index + 1..]].concat()
}

/// Is there a way to fill the gaps, with so many elements at most, that passes a test?
fn some_filling(datum: &[&str], spare: usize, passes: &dyn Fn(&[&str]) -> bool) -> bool {
    let Some(gap) = datum.iter().position(|&element| element == GAP) else { return passes(datum) };
    (0..=spare).any(|size| {
        some_filling(
            &[&datum[..gap], &vec![ANYTHING; size], &datum[gap + 1..]].concat(),
            spare - size,
            passes,
        )
    })
}

fn check(
    brackets: [char; 2],
    datum: &[&str],
    pattern: &[&str],
    whole_fits: fn(&[&str], &[&str], Fits) -> bool,
) -> Result<(), TestCaseError> {
    let expected = if whole_fits(datum, pattern, surely) {
        "YES"
    } else if some_filling(datum, pattern.len(), &|filled| whole_fits(filled, pattern, possibly)) {
        "UNKNOWN"
    } else {
        "NO"
    };
    let [open, close] = brackets;
    let form =
        format!(r"(Verdict \{open}{}{close}/ \{open}{}{close}/)", datum.join(", "), pattern.join(", "));
    prop_assert_eq!(Subject::new().value(&form), Ok(expected.into()), "{}", form);
    Ok(())
}

fn elements() -> impl Strategy<Value = Vec<&'static str>> {
    vec(select(&["1", "2", "3", "Or(1, 2)", "A Number", "A Number", "A String", GAP, GAP][..]), 0..6)
}

/// Elements among which no post is repeated.
fn members() -> impl Strategy<Value = Vec<&'static str>> {
    elements().prop_map(|mut elements| {
        let mut seen = std::collections::HashSet::new();
        elements.retain(|&element| element.len() > 1 || seen.insert(element));
        elements
    })
}

#[test]
fn sequences() {
    let inputs = (elements(), elements());
    for_all(500, inputs, |(datum, pattern)| check(['<', '>'], &datum, &pattern, sequence_fits));
}

#[test]
fn sets() {
    let inputs = (members(), members());
    for_all(500, inputs, |(datum, pattern)| check(['{', '}'], &datum, &pattern, set_fits));
}
