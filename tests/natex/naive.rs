//! Holds the matcher, with its filter and its memo, to the definition: each term is turned into the
//! steps that specs/natex.md gives for it, and those are searched with no cleverness at all.

use std::cell::Cell;

use fastrand::Rng;
use krl::{NatexNlu, Runtime, Utterance, Variables};

#[derive(Clone)]
enum Step {
    Text(&'static str),
    /// The same, if it is also somewhere a run of whole tokens.
    Gram(&'static str),
    Character(fn(char) -> bool),
    Boundary,
    All(Vec<Step>),
    Any(Vec<Step>),
    Greedy(Box<Step>),
    Lazy(Box<Step>),
    Ahead(Box<Step>, bool),
    Behind(&'static str),
    Capture(&'static str, Box<Step>),
    Recall(&'static str),
}
use Step::*;

type Captures = Vec<(&'static str, String)>;
type Then<'a> = &'a dyn Fn(usize, &Captures) -> Option<Captures>;

struct Naive<'a> {
    text: &'a str,
    fuel: Cell<usize>,
    /// Which captures an empty turn of a loop leaves is unspecified.
    has_turned_empty: Cell<bool>,
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric()
}

impl Naive<'_> {
    fn run(&self, step: &Step, at: usize, held: &Captures, then: Then<'_>) -> Option<Captures> {
        self.fuel.set(self.fuel.get().checked_sub(1)?);
        let (before, rest) = self.text.split_at(at);
        let text = |text: &str| rest.starts_with(text).then(|| then(at + text.len(), held))?;
        let again = |body: &Step| {
            self.run(body, at, held, &|next, held| {
                self.has_turned_empty.set(self.has_turned_empty.get() || next == at);
                if next == at { then(next, held) } else { self.run(step, next, held, then) }
            })
        };
        match step {
            Text(literal) => text(literal),
            Gram(gram) => format!(" {} ", self.text).contains(&format!(" {gram} ")).then(|| text(gram))?,
            Recall(name) => text(&held.iter().rfind(|capture| capture.0 == *name)?.1),
            Character(fits) => then(at + rest.chars().next().filter(|&c| fits(c))?.len_utf8(), held),
            Boundary => (before.ends_with(is_word) != rest.starts_with(is_word)).then(|| then(at, held))?,
            Behind(literal) => before.ends_with(literal).then(|| then(at, held))?,
            All(steps) => self.all(steps, at, held, then),
            Any(options) => options.iter().find_map(|option| self.run(option, at, held, then)),
            Greedy(body) => again(body).or_else(|| then(at, held)),
            Lazy(body) => then(at, held).or_else(|| again(body)),
            Ahead(body, wanted) => match (self.run(body, at, held, &|_, held| Some(held.clone())), wanted) {
                (Some(held), true) => then(at, &held),
                (None, false) => then(at, held),
                _ => None,
            },
            Capture(name, body) => self.run(body, at, held, &|end, held| {
                then(end, &[held.clone(), vec![(name, self.text[at..end].to_owned())]].concat())
            }),
        }
    }

    fn all(&self, steps: &[Step], at: usize, held: &Captures, then: Then<'_>) -> Option<Captures> {
        match steps {
            [] => then(at, held),
            [first, rest @ ..] => self.run(first, at, held, &|next, held| self.all(rest, next, held, then)),
        }
    }
}

fn gap() -> Step {
    Lazy(Box::new(Character(|_| true)))
}

fn many(fits: fn(char) -> bool) -> Step {
    Greedy(Box::new(Character(fits)))
}

fn bounded(step: Step) -> Step {
    All(vec![Boundary, step, Boundary])
}

fn sought(step: Step) -> Step {
    All(vec![gap(), bounded(step)])
}

fn joined(steps: Vec<Step>) -> Step {
    let join = bounded(many(|c| !is_word(c)));
    All(steps.into_iter().flat_map(|step| [join.clone(), step]).skip(1).collect())
}

/// Makes random terms, each as its source and its steps.
struct Maker {
    random: Rng,
    assigned: Vec<&'static str>,
}

impl Maker {
    fn leaf(&mut self) -> (String, Step) {
        let word = || All(vec![Character(is_word), many(is_word)]);
        let (source, step) = match self.random.usize(..20) {
            0 => ("a b", Text("a b")),
            1 => ("\"b, a\"", Text("b, a")),
            2 => ("\"é\"", Text("é")),
            3 => ("/.*/", many(|_| true)),
            4 => ("/.*?/", gap()),
            5 => (r"/\w+/", word()),
            6 => ("/a|ab|b ?/", Any(vec![Text("a"), Text("ab"), Text("b "), Text("b")])),
            7 => (r"/(?=a)\w+(?<=b)/", All(vec![Ahead(Box::new(Text("a")), true), word(), Behind("b")])),
            8 => ("#U(a, a b, ab)", bounded(Any(vec![Text("a b"), Text("ab"), Text("a")]))),
            9 => ("#EQ(1, 1)", many(|_| true)),
            10 => ("#EQ(1, 2)", Any(Vec::new())),
            11 if !self.assigned.is_empty() => {
                let name = self.assigned[self.random.usize(..self.assigned.len())];
                return (format!("${name}"), Recall(name));
            }
            12 => ("\", \"", Text(", ")),
            13 => ("#LEM(a b, ab)", bounded(Any(vec![Gram("a b"), Gram("ab")]))),
            14 => ("/[c-é]/", Character(|c| ('c'..='é').contains(&c))),
            n if n % 2 == 0 => ("b", Text("b")),
            _ => ("a", Text("a")),
        };
        (source.to_owned(), step)
    }

    fn list(&mut self, depth: usize) -> (String, Vec<Step>) {
        let (sources, steps): (Vec<_>, _) = (0..self.random.usize(1..=3)).map(|_| self.term(depth)).unzip();
        (sources.join(", "), steps)
    }

    /// A term that an operator can take whole.
    fn operand(&mut self, depth: usize) -> (String, Step) {
        let kind = self.random.usize(..6);
        if depth == 0 || kind > 3 {
            return self.leaf();
        }
        let (list, steps) = self.list(depth - 1);
        match kind {
            0 => (format!("[!{list}]"), bounded(joined(steps))),
            1 => (format!("[{list}]"), All(steps.into_iter().map(sought).chain([gap(), Boundary]).collect())),
            2 => (format!("{{{list}}}"), Any(steps.into_iter().map(bounded).collect())),
            _ => {
                let conjuncts = steps.into_iter().map(|step| Ahead(Box::new(sought(step)), true));
                (format!("<{list}>"), All(conjuncts.chain([gap()]).collect()))
            }
        }
    }

    fn term(&mut self, depth: usize) -> (String, Step) {
        let (source, step) = self.operand(depth);
        let optional = Any(vec![bounded(step.clone()), All(Vec::new())]);
        let more = Greedy(Box::new(All(vec![Boundary, many(|c| !is_word(c)), step.clone(), Boundary])));
        match self.random.usize(..12) {
            0 => (format!("-{source}"), All(vec![Ahead(Box::new(sought(step)), false), gap()])),
            1 => (format!("{source}?"), optional),
            2 => (format!("{source}+"), All(vec![bounded(step), more])),
            3 => (format!("{source}*"), All(vec![optional, more])),
            n @ 4..=6 => {
                let name = ["x", "y", "z"][n - 4];
                self.assigned.push(name);
                (format!("${name}={source}"), Capture(name, Box::new(step)))
            }
            _ => (source, step),
        }
    }

    fn text(&mut self) -> String {
        let pieces = ["a ", "b ", "a ", "b ", "ab ", "é ", "b, ", "a", "c "];
        let text: String =
            (0..self.random.usize(..6)).map(|_| pieces[self.random.usize(..pieces.len())]).collect();
        if self.random.usize(..8) == 0 { text } else { text.trim_end_matches([' ', ',']).to_owned() }
    }
}

#[test]
fn the_matcher_agrees_with_the_definition() {
    let seeds = std::env::var("KRL_SEEDS").map_or(3000, |count| count.parse().unwrap());
    let (mut runtime, mut verdicts) = (Runtime::new(), [0, 0]);
    for seed in 0..seeds {
        let mut maker = Maker { random: Rng::with_seed(seed), assigned: Vec::new() };
        let (source, steps) = maker.list(1 + seed as usize % 3);
        let (natex, step) = (NatexNlu::new(&source).unwrap(), joined(steps));
        for text in (0..8).map(|_| maker.text()) {
            let naive = Naive { text: &text, fuel: Cell::new(20_000), has_turned_empty: Cell::new(false) };
            let expected =
                naive.run(&step, 0, &Vec::new(), &|at, held| (at == text.len()).then(|| held.clone()));
            let is_vague = naive.has_turned_empty.get();
            if naive.fuel.get() == 0 {
                continue;
            }
            let mut variables = Variables::new();
            let is_match = runtime.hear(&natex, &Utterance::new(&text), &mut variables).unwrap();
            assert_eq!(is_match, expected.is_some(), "seed {seed}: {source} on {text:?}");
            let captures =
                expected.into_iter().flatten().map(|(name, taken)| (name.to_owned(), taken.into()));
            assert!(
                is_vague || variables == captures.collect(),
                "seed {seed}: {source} on {text:?}: {variables:?}"
            );
            verdicts[usize::from(is_match)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > seeds), "too few of one verdict: {verdicts:?}");
}
