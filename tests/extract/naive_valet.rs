//! Random rules, against a matcher that follows the reference word for word and skips nothing.

use std::collections::BTreeSet;

use fastrand::Rng;
use krl::{Extractor, Input};

use crate::{by_lines, collect};

const WORDS: [&str; 5] = ["a", "b", "c", "x", "x"];

enum Pattern {
    Word(&'static str),
    Call(usize),
    Sequence(Box<Pattern>, Box<Pattern>),
    Choice(Box<Pattern>, Box<Pattern>),
    Repeat(Box<Pattern>, char),
}

enum Stream {
    Rule(usize),
    Unary(&'static str, usize, Box<Stream>),
    Distance(&'static str, usize, usize, Box<Stream>, bool),
    Binary(&'static str, Box<Stream>, Box<Stream>),
}

enum Rule {
    Phrase(Pattern),
    Coordinator(Stream),
}

#[derive(Clone)]
struct Found {
    lo: usize,
    hi: usize,
    rule: Option<usize>,
    children: Vec<Found>,
}

impl Pattern {
    fn random(random: &mut Rng, rules: usize, depth: usize) -> Self {
        let choice = random.usize(..if depth == 0 { 2 } else { 7 });
        let mut inner = || Box::new(Self::random(random, rules, depth - 1));
        match choice {
            1 if rules > 0 => Self::Call(random.usize(..rules)),
            0 | 1 => Self::Word(WORDS[random.usize(..3)]),
            2 | 3 => Self::Sequence(inner(), inner()),
            4 => Self::Choice(inner(), inner()),
            _ => Self::Repeat(inner(), ['?', '*', '+'][random.usize(..3)]),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Word(word) => word.to_string(),
            Self::Call(rule) => format!("@r{rule}"),
            Self::Sequence(first, second) => format!("{} {}", first.text(), second.text()),
            Self::Choice(first, second) => format!("( {} | {} )", first.text(), second.text()),
            Self::Repeat(inner, mark) => format!("( {} ){mark}", inner.text()),
        }
    }

    fn may_be_empty(&self) -> bool {
        match self {
            Self::Word(_) | Self::Call(_) => false,
            Self::Sequence(first, second) => first.may_be_empty() && second.may_be_empty(),
            Self::Choice(first, second) => first.may_be_empty() || second.may_be_empty(),
            Self::Repeat(inner, mark) => *mark != '+' || inner.may_be_empty(),
        }
    }

    /// Backtracking matchers differ on which derivation such a loop has, though not on its extent.
    fn loops_on_nothing(&self) -> bool {
        match self {
            Self::Word(_) | Self::Call(_) => false,
            Self::Sequence(first, second) | Self::Choice(first, second) => {
                first.loops_on_nothing() || second.loops_on_nothing()
            }
            Self::Repeat(inner, mark) => (*mark != '?' && inner.may_be_empty()) || inner.loops_on_nothing(),
        }
    }
}

impl Stream {
    fn random(random: &mut Rng, rules: usize, depth: usize) -> Self {
        let (choice, rule, distance, inverts) =
            (random.usize(..12), random.usize(..rules), random.usize(..3), random.usize(..4) == 0);
        let mut inner = || Box::new(Self::random(random, rules, depth - 1));
        match choice {
            _ if depth == 0 || choice == 0 => Self::Rule(rule),
            1..=3 => Self::Unary(["match", "select", "filter"][choice - 1], rule, inner()),
            4..=7 => Self::Distance(
                ["near", "precedes", "follows", "count"][choice - 4],
                rule,
                distance,
                inner(),
                inverts,
            ),
            _ => Self::Binary(["union", "diff", "contains", "overlaps"][choice - 8], inner(), inner()),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Rule(rule) => format!("r{rule}"),
            Self::Unary(name, rule, of) => format!("{name}(r{rule}, {})", of.text()),
            Self::Distance(name, rule, k, of, inverts) => {
                format!("{name}(r{rule}, {k}, {}{})", of.text(), if *inverts { ", invert" } else { "" })
            }
            Self::Binary(name, first, second) => format!("{name}({}, {})", first.text(), second.text()),
        }
    }
}

impl Found {
    fn wrap(&self, children: &[&Found]) -> Self {
        Self { rule: None, children: children.iter().copied().cloned().collect(), ..*self }
    }

    fn below(&self, rule: usize) -> Vec<&Found> {
        self.children
            .iter()
            .flat_map(|child| {
                (child.rule == Some(rule)).then_some(child).into_iter().chain(child.below(rule))
            })
            .collect()
    }
}

struct Naive<'a> {
    rules: &'a [Rule],
    words: &'a [&'a str],
}

/// An end, and the children up to it.
type Way = (usize, Vec<Found>);

impl Naive<'_> {
    /// The first way to reach each end, in the order of a backtracking matcher.
    fn ways(&self, pattern: &Pattern, at: usize, hi: usize) -> Vec<Way> {
        let then = |ways: Vec<Way>, next: &dyn Fn(usize) -> Vec<Way>| -> Vec<Way> {
            ways.into_iter()
                .flat_map(|(end, before)| {
                    next(end).into_iter().map(move |(end, after)| (end, [after, before.clone()].concat()))
                })
                .collect()
        };
        let mut ways = match pattern {
            Pattern::Word(word) => {
                Vec::from_iter((at < hi && self.words[at] == *word).then(|| (at + 1, Vec::new())))
            }
            Pattern::Call(rule) => {
                self.attempt(*rule, at, hi).into_iter().map(|found| (found.hi, vec![found])).collect()
            }
            Pattern::Sequence(first, second) => {
                then(self.ways(first, at, hi), &|end| self.ways(second, end, hi))
            }
            Pattern::Choice(first, second) => [self.ways(first, at, hi), self.ways(second, at, hi)].concat(),
            Pattern::Repeat(inner, '?') => [self.ways(inner, at, hi), vec![(at, Vec::new())]].concat(),
            Pattern::Repeat(inner, mark) => {
                let again = |end| {
                    [if end > at { self.ways(pattern, end, hi) } else { Vec::new() }, vec![(end, Vec::new())]]
                        .concat()
                };
                [
                    then(self.ways(inner, at, hi), &again),
                    Vec::from_iter((*mark == '*').then(|| (at, Vec::new()))),
                ]
                .concat()
            }
        };
        let mut seen = BTreeSet::new();
        ways.retain(|(end, _)| seen.insert(*end));
        ways
    }

    fn attempt(&self, rule: usize, lo: usize, hi: usize) -> Vec<Found> {
        let Rule::Phrase(pattern) = &self.rules[rule] else {
            return self.scan(rule, lo, hi).into_iter().filter(|found| found.lo == lo).collect();
        };
        let ways = self.ways(pattern, lo, hi).into_iter().filter(|&(end, _)| end > lo);
        ways.map(|(hi, children)| Found { lo, hi, rule: Some(rule), children }).collect()
    }

    fn scan(&self, rule: usize, mut lo: usize, hi: usize) -> Vec<Found> {
        if let Rule::Coordinator(stream) = &self.rules[rule] {
            return self
                .stream(stream, lo, hi)
                .into_iter()
                .map(|found| Found { rule: Some(rule), ..found })
                .collect();
        }
        let mut matches = Vec::new();
        while lo < hi {
            let longest = self.attempt(rule, lo, hi).into_iter().max_by_key(|found| found.hi);
            lo = longest.as_ref().map_or(lo + 1, |found| found.hi);
            matches.extend(longest);
        }
        matches
    }

    fn stream(&self, stream: &Stream, lo: usize, hi: usize) -> Vec<Found> {
        let each = |of, from, give: &dyn Fn(&Found) -> Vec<Found>| {
            self.stream(of, from, hi).iter().flat_map(give).collect()
        };
        match *stream {
            Stream::Rule(rule) => self.scan(rule, lo, hi).iter().map(|n| n.wrap(&[n])).collect(),
            Stream::Unary("match", rule, ref of) => {
                each(of, lo, &|s| self.scan(rule, s.lo, s.hi).iter().map(|n| n.wrap(&[s, n])).collect())
            }
            Stream::Unary("filter", rule, ref of) => each(of, lo, &|s| {
                self.scan(rule, s.lo, s.hi).iter().take(1).map(|n| s.wrap(&[s, n])).collect()
            }),
            Stream::Unary(_, rule, ref of) => each(of, 0, &|s| {
                let mut selected = s.below(rule);
                selected.sort_by_key(|n| (n.lo, n.hi));
                selected.into_iter().filter(|n| lo <= n.lo && n.hi <= hi).map(|n| n.wrap(&[s, n])).collect()
            }),
            Stream::Distance(name, rule, k, ref of, inverts) => each(of, lo, &|s| {
                let (from, to) = match name {
                    "near" => (lo, hi),
                    "precedes" => (lo, s.lo),
                    "follows" => (s.hi, hi),
                    _ => (s.lo, s.hi),
                };
                let found = self.scan(rule, from, to);
                let is_near =
                    |n: &&Found| (n.hi <= s.lo && s.lo - n.hi <= k) || (s.hi <= n.lo && n.lo - s.hi <= k);
                let given = match name {
                    "count" => Vec::from_iter(
                        (found.len() >= k).then(|| s.wrap(&found.iter().chain([s]).collect::<Vec<_>>())),
                    ),
                    _ => found.iter().filter(is_near).map(|n| s.wrap(&[s, n])).collect(),
                };
                if inverts { Vec::from_iter(given.is_empty().then(|| s.wrap(&[s]))) } else { given }
            }),
            Stream::Binary(name, ref first, ref second) => {
                binary(name, &self.stream(first, lo, hi), &self.stream(second, lo, hi))
            }
        }
    }
}

fn binary(name: &str, first: &[Found], second: &[Found]) -> Vec<Found> {
    let is_same = |a: &Found, b: &Found| (a.lo, a.hi) == (b.lo, b.hi);
    if let "union" | "diff" = name {
        let (all, mut seen) = (first.iter().chain(second), BTreeSet::new());
        let kept = all.clone().filter(|s| {
            seen.insert((s.lo, s.hi)) && (name == "union" || !second.iter().any(|t| is_same(s, t)))
        });
        return kept.map(|s| s.wrap(&all.clone().filter(|t| is_same(s, t)).collect::<Vec<_>>())).collect();
    }
    let holds = |s: &Found, t: &Found| {
        if name == "contains" { s.lo <= t.lo && t.hi <= s.hi } else { s.lo < t.hi && t.lo < s.hi }
    };
    first
        .iter()
        .flat_map(|s| second.iter().filter(move |t| holds(s, t)).map(move |t| s.wrap(&[s, t])))
        .collect()
}

/// Compares the last rule's extents and, if asked, the submatches named `r0` under each.
fn compare(rules: &[Rule], words: &[&str], with_submatches: bool) -> usize {
    let statements = rules.iter().enumerate().map(|(index, rule)| match rule {
        Rule::Phrase(pattern) => format!("r{index} -> {}\n", pattern.text()),
        Rule::Coordinator(stream) => format!("r{index} ~ {}\n", stream.text()),
    });
    let (source, last): (String, _) = (statements.collect(), rules.len() - 1);
    let mut expected = BTreeSet::new();
    for found in (Naive { rules, words }).scan(last, 0, words.len()) {
        expected.insert((found.lo, found.hi, None));
        expected.extend(
            found
                .below(0)
                .iter()
                .filter(|_| with_submatches)
                .map(|inner| (found.lo, found.hi, Some((inner.lo, inner.hi)))),
        );
    }
    let query = by_lines().rule_with_fields(format!("r{last}"), with_submatches.then_some("r0"));
    let found = collect(
        &Extractor::from_valet("rules", &source).unwrap(),
        &query,
        Input::text("text", words.join(" ")),
        |found| {
            let inner = found.fields().map(|(_, value)| Some((value.tokens.start, value.tokens.end)));
            inner
                .chain([None])
                .map(|inner| (found.tokens().start, found.tokens().end, inner))
                .collect::<Vec<_>>()
        },
    );
    assert_eq!(BTreeSet::from_iter(found.unwrap().concat()), expected, "\n{source}on {}", words.join(" "));
    expected.len()
}

fn trial(seed: u64, shape: &str, length: usize) -> usize {
    let random = &mut Rng::with_seed(seed);
    let rules = shape.chars().enumerate().map(|(earlier, kind)| match kind {
        'p' => Rule::Phrase(Pattern::random(random, earlier, if length > 100 { 1 } else { 3 })),
        _ => Rule::Coordinator(Stream::random(random, earlier, if length > 100 { 1 } else { 2 })),
    });
    let rules: Vec<_> = rules.collect();
    let words: Vec<_> =
        (0..length).map(|_| WORDS[random.usize(..if length > 100 { 5 } else { 4 })]).collect();
    let is_settled =
        !rules.iter().any(|rule| matches!(rule, Rule::Phrase(pattern) if pattern.loops_on_nothing()));
    let looks_below = seed.is_multiple_of(2) || shape == "ppp";
    if is_settled || shape == "ppp" { compare(&rules, &words, is_settled && looks_below) } else { 0 }
}

#[test]
fn phrases_have_the_extents_and_derivations_of_a_backtracking_matcher() {
    assert!((0..600).map(|seed| trial(seed, "ppp", 9)).sum::<usize>() > 600);
}

#[test]
fn coordinators_give_what_their_definitions_do() {
    assert!(
        (0..800).map(|seed| trial(seed, if seed % 3 == 0 { "ppcp" } else { "ppcc" }, 10)).sum::<usize>()
            > 400
    );
}

#[test]
fn narrowing_the_windows_of_a_long_sentence_changes_nothing() {
    assert!((0..30).map(|seed| trial(seed, "ppcc", 260)).sum::<usize>() > 250);
}
