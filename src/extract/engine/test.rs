//! The table of all token tests that a set of rules makes.
//!
//! A test is an atom or a combination of earlier tests. All atoms are tried on a word together:
//! one look-up covers every set of words, and one automaton every plain regex.

use std::borrow::Cow;

use regex_automata::{Input, MatchKind, PatternSet, meta};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use unicode_normalization::UnicodeNormalization;

use crate::error::{Error, ErrorKind, Result};
use crate::extract::regex::Regex;
use crate::text::{Layer, Layers};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TestId(pub(super) u32);

impl TestId {
    pub const ANY: Self = Self(0);
    pub const NONE: Self = Self(1);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Case {
    Exact,
    /// Both sides are lower-cased.
    Ignored,
}

impl Case {
    pub fn fold(self, word: &str) -> Cow<'_, str> {
        if self == Self::Exact || !word.bytes().any(|byte| byte.is_ascii_uppercase() || !byte.is_ascii()) {
            return Cow::Borrowed(word);
        }
        Cow::Owned(word.to_lowercase())
    }
}

/// A word with its accents composed, if the tokenizer asks for that.
pub(super) fn compose(word: &str, composes: bool) -> Cow<'_, str> {
    if composes && !word.is_ascii() { Cow::Owned(word.nfc().collect()) } else { Cow::Borrowed(word) }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Test {
    Atom,
    Not(TestId),
    All(Vec<TestId>),
    Any(Vec<TestId>),
}

struct Entry {
    test: Test,
    /// A guess at the share of tokens that pass, by which the most telling tests are chosen.
    share: f32,
    layers: Layers,
}

/// The tests that each item of the sets makes true.
struct Table {
    layer: Option<Layer>,
    case: Case,
    items: FxHashMap<Box<str>, SmallVec<[TestId; 2]>>,
}

type Predicate = Box<dyn Fn(&str) -> bool + Send + Sync>;

pub struct Tests {
    /// Whether words and items are compared with their accents composed.
    pub(super) composes: bool,
    entries: Vec<Entry>,
    combinations: FxHashMap<Test, TestId>,
    literals: FxHashMap<(Case, String), TestId>,
    named: FxHashMap<String, TestId>,
    tables: Vec<Table>,
    predicates: Vec<(TestId, Predicate)>,
    regexes: Vec<(TestId, Regex)>,
}

impl Tests {
    pub fn new(composes: bool) -> Self {
        let mut tests = Self {
            composes,
            entries: Vec::new(),
            combinations: FxHashMap::default(),
            literals: FxHashMap::default(),
            named: FxHashMap::default(),
            tables: Vec::new(),
            predicates: Vec::new(),
            regexes: Vec::new(),
        };
        tests.add(Test::All(Vec::new()), 1.0, Layers::NONE);
        tests.add(Test::Any(Vec::new()), 0.0, Layers::NONE);
        tests
    }

    fn add(&mut self, test: Test, share: f32, layers: Layers) -> TestId {
        self.entries.push(Entry { test, share: share.min(1.0), layers });
        TestId(self.entries.len() as u32 - 1)
    }

    pub(super) fn share(&self, test: TestId) -> f32 {
        self.entries[test.0 as usize].share
    }

    /// The layers that a test looks at.
    pub fn layers(&self, test: TestId) -> Layers {
        self.entries[test.0 as usize].layers
    }

    pub fn literal(&mut self, case: Case, word: &str) -> TestId {
        let key = (case, word.to_owned());
        if let Some(&test) = self.literals.get(&key) {
            return test;
        }
        let test = self.member(None, case, [word]);
        self.literals.insert(key, test);
        test
    }

    /// The token, or its value in a layer, is one of the items.
    pub fn member<'a>(
        &mut self,
        layer: Option<Layer>,
        case: Case,
        items: impl IntoIterator<Item = &'a str>,
    ) -> TestId {
        let test = TestId(self.entries.len() as u32);
        let known = self.tables.iter().position(|table| (table.layer, table.case) == (layer, case));
        let index = known.unwrap_or_else(|| {
            self.tables.push(Table { layer, case, items: FxHashMap::default() });
            self.tables.len() - 1
        });
        let mut share = 0.0;
        for item in items {
            let tests =
                self.tables[index].items.entry(case.fold(&compose(item, self.composes)).into()).or_default();
            if tests.last() != Some(&test) {
                tests.push(test);
                share += match layer {
                    Some(Layer::Pos | Layer::Tag) => 0.05,
                    _ if item.len() <= 3 && !item.starts_with(char::is_uppercase) => 0.005,
                    _ => 0.0001,
                };
            }
        }
        self.add(Test::Atom, share, layer.map_or(Layers::NONE, Layers::of))
    }

    /// A test of the word, which is the same as any other of its name.
    pub fn named_predicate(
        &mut self,
        name: &str,
        holds: impl Fn(&str) -> bool + Send + Sync + 'static,
    ) -> TestId {
        let test = self.named.get(name).copied().unwrap_or_else(|| self.predicate(holds));
        self.named.insert(name.to_owned(), test);
        test
    }

    fn predicate(&mut self, holds: impl Fn(&str) -> bool + Send + Sync + 'static) -> TestId {
        let test = self.add(Test::Atom, 0.04, Layers::NONE);
        self.predicates.push((test, Box::new(holds)));
        test
    }

    /// The token holds a string, in the way that `holds` says.
    pub fn affix(&mut self, case: Case, part: &str, holds: fn(&str, &str) -> bool) -> TestId {
        let part = case.fold(&compose(part, self.composes)).into_owned();
        self.predicate(move |word| holds(&case.fold(word), &part))
    }

    pub fn regex(&mut self, regex: &Regex) -> TestId {
        if let Some((test, _)) = self.regexes.iter().find(|(_, known)| known.pattern() == regex.pattern()) {
            return *test;
        }
        let share = if regex.is_match("the").unwrap_or(true) { 0.8 } else { 0.03 };
        let test = self.add(Test::Atom, share, Layers::NONE);
        self.regexes.push((test, regex.clone()));
        test
    }

    pub fn not(&mut self, test: TestId) -> TestId {
        self.combine(Test::Not(test), (1.0 - self.share(test)).max(0.5), self.layers(test))
    }

    pub fn all(&mut self, tests: Vec<TestId>) -> TestId {
        let share = tests.iter().map(|&test| self.share(test)).fold(1.0, f32::min);
        self.join(tests, Test::All, share)
    }

    pub fn any(&mut self, tests: Vec<TestId>) -> TestId {
        let share = tests.iter().map(|&test| self.share(test)).sum();
        self.join(tests, Test::Any, share)
    }

    fn join(&mut self, mut tests: Vec<TestId>, join: fn(Vec<TestId>) -> Test, share: f32) -> TestId {
        tests.sort_unstable();
        tests.dedup();
        let layers = tests.iter().map(|&test| self.layers(test)).fold(Layers::NONE, Layers::with);
        if let [only] = tests[..] { only } else { self.combine(join(tests), share, layers) }
    }

    fn combine(&mut self, test: Test, share: f32, layers: Layers) -> TestId {
        if let Some(&known) = self.combinations.get(&test) {
            return known;
        }
        let id = self.add(test.clone(), share, layers);
        self.combinations.insert(test, id);
        id
    }

    pub fn finish(mut self) -> Result<Classifier> {
        let (plain, fancy): (Vec<_>, _) = self.regexes.drain(..).partition(|(_, regex)| regex.is_plain());
        self.regexes = fancy;
        let patterns: Vec<_> = plain.iter().map(|(_, regex)| regex.pattern()).collect();
        // Each regex has been held to the limit on size by itself.
        let config =
            meta::Config::new().match_kind(MatchKind::All).nfa_size_limit(None).auto_prefilter(false);
        let config = config.which_captures(regex_automata::nfa::thompson::WhichCaptures::None).dfa(false);
        let automaton = meta::Builder::new().configure(config).build_many(&patterns);
        let automaton = automaton.map_err(|error| Error::of(ErrorKind::Limit, error.to_string()))?;
        let layers =
            Layer::ALL.into_iter().filter(|&layer| self.tables.iter().any(|t| t.layer == Some(layer)));
        Ok(Classifier {
            layers: layers.collect(),
            automaton,
            plain: plain.iter().map(|(test, _)| *test).collect(),
            tests: self,
        })
    }
}

/// A finished table of tests.
pub struct Classifier {
    pub(super) tests: Tests,
    /// The layers that some test looks at.
    pub(super) layers: Vec<Layer>,
    automaton: meta::Regex,
    /// The test of each of the automaton's patterns.
    plain: Vec<TestId>,
}

/// What one thread needs to run the regexes.
pub(super) struct RegexCache(meta::Cache, PatternSet);

impl Classifier {
    /// How many `u64`s hold a bit for each test.
    pub(super) fn width(&self) -> usize {
        self.tests.entries.len().div_ceil(64)
    }

    pub(super) fn regex_cache(&self) -> RegexCache {
        RegexCache(self.automaton.create_cache(), PatternSet::new(self.plain.len()))
    }

    /// Appends the atoms that are true of a word.
    pub(super) fn atoms(
        &self,
        word: &str,
        values: [&str; 4],
        cache: &mut RegexCache,
        atoms: &mut Vec<TestId>,
    ) -> Result<()> {
        let tests = &self.tests;
        let word = &*compose(word, tests.composes);
        for Table { layer, case, items } in &tests.tables {
            let value = layer.map(|layer| compose(values[layer as usize], tests.composes));
            if value.as_deref() != Some("") {
                atoms.extend(items.get(&*case.fold(value.as_deref().unwrap_or(word))).into_iter().flatten());
            }
        }
        atoms.extend(tests.predicates.iter().filter(|(_, holds)| holds(word)).map(|(test, _)| test));
        if !self.plain.is_empty() {
            let RegexCache(cache, matched) = cache;
            matched.clear();
            self.automaton.which_overlapping_matches_with(cache, &Input::new(word), matched);
            atoms.extend(matched.iter().map(|pattern| self.plain[pattern.as_usize()]));
        }
        for (test, regex) in &tests.regexes {
            atoms.extend(regex.is_match(word)?.then_some(test));
        }
        Ok(())
    }

    /// Sets the bit of every test that is true when just these atoms are.
    pub(super) fn decide(&self, atoms: &[TestId], bits: &mut [u64]) {
        let set = |bits: &mut [u64], test: usize| bits[test / 64] |= 1 << (test % 64);
        atoms.iter().for_each(|atom| set(bits, atom.0 as usize));
        for (index, entry) in self.tests.entries.iter().enumerate() {
            let holds = |test: &TestId| bits[test.0 as usize / 64] >> (test.0 % 64) & 1 == 1;
            let is_true = match &entry.test {
                Test::Atom => false,
                Test::Not(test) => !holds(test),
                Test::All(tests) => tests.iter().all(holds),
                Test::Any(tests) => tests.iter().any(holds),
            };
            if is_true {
                set(bits, index);
            }
        }
    }
}
