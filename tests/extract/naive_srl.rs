//! Random SRL rules, against a matcher that lists every match by backtracking.

use std::cmp::Reverse;

use fastrand::Rng;
use krl::{Extractor, Input, Reporting};

use crate::{by_lines, collect};

const LIST: [&[&str]; 3] = [&["a"], &["a", "b"], &["b", "c", "a"]];

#[derive(Clone, Copy, PartialEq)]
enum Element {
    Word(&'static str),
    Optional(&'static str),
    Not(&'static str),
    List,
    OptionalList,
    NotList,
    Gap(usize, usize),
    /// The braces of an entity.
    Open(&'static str),
    Close,
}

fn random_rule(random: &mut Rng) -> Vec<Element> {
    let elements = |random: &mut Rng, least| {
        let element = |_| {
            let (word, least) = (["a", "b", "c"][random.usize(..3)], random.usize(..2));
            let gap = Element::Gap(least, [1, 2, 99][random.usize(..3)]);
            let common = [Element::Word(word), gap, Element::List];
            let rare = [Element::Optional(word), Element::Not(word), Element::OptionalList, Element::NotList];
            [&common[..], &common, &rare].concat()[random.usize(..10)]
        };
        (0..least).map(element).collect::<Vec<_>>()
    };
    let mut rule = Vec::new();
    for _ in 0..random.usize(1..3) {
        let (before, inside, class) = (random.usize(..2), random.usize(1..3), ["x", "y"][random.usize(..2)]);
        rule.extend(
            [
                elements(random, before),
                vec![Element::Open(class)],
                elements(random, inside),
                vec![Element::Close],
            ]
            .concat(),
        );
    }
    let after = random.usize(..2);
    [rule, elements(random, after)].concat()
}

fn text(rule: &[Element]) -> String {
    let mut variables = ["A", "B"].into_iter();
    let element = |element: &Element| match element {
        Element::Word(word) => format!("\"{word}\" "),
        Element::Optional(word) => format!("optional(\"{word}\") "),
        Element::Not(word) => format!("not(\"{word}\") "),
        Element::List => "list(@l) ".to_owned(),
        Element::OptionalList => "optional(@l) ".to_owned(),
        Element::NotList => "not(@l) ".to_owned(),
        Element::Gap(least, most) => format!("words({least},{most}) "),
        Element::Open(class) => format!("e({class},{}) {{ ", variables.next().unwrap()),
        Element::Close => "} ".to_owned(),
    };
    rule.iter().map(element).collect()
}

/// For each match from a place, where each of the elements starts, and where the last one ends.
fn matches(rule: &[Element], items: &[&str], at: usize, is_template: bool) -> Vec<Vec<usize>> {
    let Some((&element, rest)) = rule.split_first() else { return vec![vec![at]] };
    let is_brace = |element: &Element| matches!(element, Element::Open(_) | Element::Close);
    let real: Vec<_> = (0..rest.len()).filter(|&index| is_template || !is_brace(&rest[index])).collect();
    let is_inside = rest.iter().find(|element| is_brace(element)) == Some(&Element::Close);
    let (here, room) = (items.get(at).copied(), items.len() - at);
    let entries =
        || LIST.iter().filter(|entry| items[at..].starts_with(entry)).map(|entry| entry.len()).collect();
    let only_if = |holds: bool, length| Vec::from_iter(holds.then_some(length));
    let lengths: Vec<usize> = match element {
        Element::Open(class) if is_template => only_if(here == Some(&format!("<{class}")), 1),
        Element::Close if is_template => only_if(here == Some("</"), 1),
        Element::Open(_) | Element::Close => vec![0],
        Element::Word(word) => only_if(here == Some(word), 1),
        Element::Optional(word) => {
            [only_if(here == Some(word), 1), only_if(here != Some(word) || !real.is_empty(), 0)].concat()
        }
        Element::Not(word) => only_if(!items[..at].ends_with(&[word]), 0),
        Element::NotList => only_if(!LIST.iter().any(|entry| items[..at].ends_with(entry)), 0),
        Element::OptionalList if !LIST.iter().any(|entry| here == Some(entry[0])) => vec![0],
        Element::List | Element::OptionalList => entries(),
        Element::Gap(least, most) if is_inside && real.is_empty() => {
            only_if(least <= room, (least + 1).min(most).min(room))
        }
        Element::Gap(least, most) => {
            let crosses = |&length: &usize| {
                is_template && is_inside && items[at..at + length].iter().any(|item| item.starts_with('<'))
            };
            (least..=most.min(room)).filter(|length| !crosses(length)).collect()
        }
    };
    let mut found = Vec::new();
    for length in lengths {
        let ways = matches(rest, items, at + length, is_template);
        let stops = ways.iter().any(|way| {
            let last_takes_one = real
                .last()
                .is_some_and(|&last| way[last] == way[0] && !matches!(rest[last], Element::Gap(..)));
            way[rest.len()] == way[0] || (way[rest.len()] == way[0] + 1 && last_takes_one)
        });
        found.extend(ways.into_iter().map(|way| [vec![at], way].concat()));
        if stops && matches!(element, Element::Gap(..)) {
            break;
        }
    }
    found
}

/// Each match's entities, by their start, end and class.
fn entities(rule: &[Element], items: &[&str], is_template: bool) -> Vec<Vec<(usize, usize, &'static str)>> {
    let spans = |way: Vec<usize>| {
        let opens = rule.iter().zip(&way).filter_map(|(element, at)| {
            if let Element::Open(class) = element { Some((*at, *class)) } else { None }
        });
        let closes = rule.iter().zip(&way).filter(|(element, _)| **element == Element::Close);
        opens.zip(closes).map(|((lo, class), (_, &hi))| (lo, hi, class)).collect()
    };
    (0..items.len()).flat_map(|at| matches(rule, items, at, is_template)).map(spans).collect()
}

#[test]
fn the_sweep_finds_what_backtracking_does() {
    let (mut tags, mut heads) = (0, 0);
    for seed in 0..1000 {
        let random = &mut Rng::with_seed(seed);
        let rules = [(); 3].map(|()| random_rule(random));
        let words: Vec<_> = (0..10).map(|_| ["a", "b", "c"][random.usize(..3)]).collect();

        let mut candidates =
            [entities(&rules[0], &words, false).concat(), entities(&rules[1], &words, false).concat()]
                .concat();
        candidates.retain(|(lo, hi, _)| lo < hi);
        let mut items = words.clone();
        while let Some(&(lo, hi, class)) =
            candidates.iter().max_by_key(|&&(lo, hi, class)| (hi, Reverse(lo), class))
        {
            candidates.retain(|other| other.1 <= lo);
            items.insert(hi, "</");
            items.insert(lo, if class == "x" { "<x" } else { "<y" });
            tags += 1;
        }
        let tagged =
            items.join(" ").replace("<x", "<e cl=\"x\">").replace("<y", "<e cl=\"y\">").replace("</", "</e>")
                + " ";
        let filled = entities(&rules[2], &items, true).into_iter().map(|spans| {
            let values = spans
                .iter()
                .zip(["a", "b"])
                .map(|(&(lo, hi, _), head)| format!("{head}({})", items[lo + 1..hi].join(" ")));
            values.collect::<Vec<_>>().join(";")
        });
        let mut filled: Vec<_> = filled.collect();
        filled.sort();
        heads += filled.len();

        let [first, second, template] = rules.map(|rule| text(&rule));
        let source = format!("@l(\"a\",\"a b\",\"b c a\")\n:- {first}\n:- {second}\na(A);b(B) :- {template}");
        let rules = Extractor::from_srl("rules", &source).unwrap();
        for (reporting, expected) in [(Reporting::Tagged, vec![tagged]), (Reporting::Heads, filled)] {
            let input = Input::text("text", words.join(" "));
            let mut lines =
                collect(&rules, &by_lines().report(reporting), input, |line| line.text().to_owned()).unwrap();
            lines.sort();
            assert_eq!(lines, expected, "\n{source}\non {}", words.join(" "));
        }
    }
    assert!(tags > 700 && heads > 60, "{tags} tags and {heads} heads");
}
