//! Random knowledge bases, patterns and changes, as text, for the property tests.
//!
//! They share one small vocabulary, so that a pattern often fits. The seed is fixed;
//! `PROPTEST_RNG_SEED` and `PROPTEST_CASES` choose another and a longer run.

use krl::{ErrorKind, Runtime};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::Union;
use proptest::test_runner::{Config, RngAlgorithm, RngSeed, TestCaseResult, TestRunner};

use crate::printed::Printed;

pub const INDIVIDUALS: &[&str] = &["U1", "U2", "U3", "U4"];

/// A perspective on each prototype that has slots, and those slots. `Kid` further specifies `Par`.
const SLOTTED: &[(&str, &[&str])] = &[
    ("[A Par with _]", &["a", "b"]),
    ("[A Kid with _]", &["a", "b", "c"]),
    ("[An Oth with _]", &["a", "d"]),
];

pub type Text = BoxedStrategy<String>;

/// Checks a property on so many inputs, and fails with the smallest that it does not hold of.
pub fn for_all<S: Strategy>(cases: u32, inputs: S, property: impl Fn(S::Value) -> TestCaseResult) {
    let is_set = |name| std::env::var_os(name).is_some();
    let given = Config::default();
    let config = Config {
        cases: if is_set("PROPTEST_CASES") { given.cases } else { cases },
        rng_seed: if is_set("PROPTEST_RNG_SEED") { given.rng_seed } else { RngSeed::Fixed(1977) },
        failure_persistence: None,
        max_shrink_iters: 5000,
        rng_algorithm: RngAlgorithm::XorShift,
        ..given
    };
    if let Err(failure) = TestRunner::new(config).run(&inputs, property) {
        panic!("{failure}");
    }
}

pub fn one_of(texts: &'static [&'static str]) -> Text {
    select(texts).prop_map(String::from).boxed()
}

/// A text with each of its `_` replaced by one of the parts, in order.
pub fn fill(template: &'static str, parts: impl IntoIterator<Item = Text>) -> Text {
    let parts: Vec<_> = parts.into_iter().collect();
    let filled = move |parts: Vec<String>| {
        template
            .split('_')
            .zip(parts.iter().map(String::as_str).chain([""]))
            .flat_map(<[_; 2]>::from)
            .collect()
    };
    parts.prop_map(filled).boxed()
}

pub fn joined(part: Text, count: std::ops::RangeInclusive<usize>, separator: &'static str) -> Text {
    vec(part, count).prop_map(move |parts| parts.join(separator)).boxed()
}

pub fn individual() -> Text {
    one_of(INDIVIDUALS)
}

pub fn post() -> Text {
    prop_oneof![3 => one_of(&["1", "2", "1.0", "\"x\"", "'Red"]), 2 => individual()].boxed()
}

pub fn kind() -> Text {
    one_of(&["A Cat", "A Dog", "A Pet", "A Par", "A Kid", "An Oth"])
}

pub fn perspective(filler: Text) -> Text {
    let with_pairs = |&(template, slots)| {
        fill(template, [joined(fill("_ = [_]", [one_of(slots), filler.clone()]), 1..=2, "; ")])
    };
    Union::new(SLOTTED.iter().map(with_pairs)).boxed()
}

/// A relation that the datum takes part in.
pub fn specification(filler: Text) -> Text {
    let heads =
        &["a from a Par with b", "b from a Kid with c", "a from a Kid with b", "d from an Oth with a"];
    fill("[The _ = [_]]", [one_of(heads), filler])
}

/// The way to a filler of some individual.
pub fn path() -> Text {
    let slots =
        &["a from a Par", "b from a Par", "a from a Kid", "c from a Kid", "a from an Oth", "d from an Oth"];
    fill("The _ thatIs _", [one_of(slots), individual()])
}

/// What a filler may be said to be. Most are posts, as in real data.
pub fn filler() -> Text {
    prop_oneof![
        20 => post(),
        3 => kind(),
        3 => perspective(post()),
        1 => one_of(&["A Number", "A String"]),
        1 => fill("Not(_)", [post()]),
        1 => fill("Or(_, _)", [post(), post()]),
        1 => path(),
        1 => fill("{_, ...}", [post()]),
        1 => fill("<_, _>", [post(), post()]),
    ]
    .boxed()
}

/// What an individual may be said to be.
pub fn fact() -> Text {
    prop_oneof![
        14 => perspective(filler()),
        4 => kind(),
        3 => specification(post()),
        1 => fill("Not(_)", [kind()]),
        1 => fill("[_]", [path()]),
        1 => fill("During Dream then _", [perspective(post())]),
    ]
    .boxed()
}

pub fn pattern() -> Text {
    let variable = || one_of(&["?x", "?y"]);
    let plain = || prop_oneof![4 => variable(), 3 => post(), 1 => kind()].boxed();
    let filler = prop_oneof![
        16 => plain(),
        3 => perspective(plain()),
        1 => fill("_; _", [variable(), kind()]),
        1 => one_of(&["A Number", "Test('(NumberP IT))", "Contains(?x)", "@Do('(Bind x Pointer))"]),
        1 => fill("Not(_)", [plain()]),
        1 => fill("Unless(_)", [post()]),
        1 => fill("Or(_, _)", [post(), post()]),
    ];
    let term = prop_oneof![
        14 => perspective(filler.boxed()),
        4 => kind(),
        3 => specification(plain()),
        1 => variable(),
        1 => individual(),
        1 => fill("Unless(_)", [kind()]),
        1 => fill("Not(_)", [kind()]),
        1 => fill("Or(_, _)", [kind(), perspective(plain())]),
        1 => fill("[The _ from a Par thatIs _]", [one_of(&["a", "b"]), plain()]),
    ];
    prop_oneof![3 => term.clone(), 1 => joined(term.boxed(), 2..=2, "; ")].boxed()
}

/// The prototypes, with some of the features that make a match more than a look-up, and bare individuals.
pub fn schema() -> Text {
    let sometimes = |texts| prop_oneof![3 => Just(String::new()), 1 => one_of(texts)].boxed();
    let slot = || {
        sometimes(&[
            "A Number",
            "A Pet",
            "Default(1)",
            "Default(U2)",
            "2",
            "Or(1, 2)",
            "Not(1)",
            "My a",
            "Lisp('(Progn 2))",
            "@Trigger(ToFind, '(Progn 1))",
            "@Unique()",
            "SetOf(A Number)",
            "[A Par with a = 1]",
            "@Trap(ToFind, '(Progn 2))",
        ])
    };
    let own =
        || sometimes(&["A Pet", "A Cat", "Not(A Dog)", "[An Oth with a = 1]", "[An Oth with d = My self]"]);
    let unit = || prop_oneof![12 => Just(String::new()), 1 => one_of(&["@NotPrimary()", "1", "U1"])].boxed();
    let template = "# Pet^1\n 1: Prototype()\n# Cat^1\n 1: Exclusive(Cat, Dog)\n# Dog\n self: _\n\
        # Par\n self: _\n a: _\n b: _\n# Kid^1\n 1: FurtherSpecified(\\Par)\n self: _\n b: _\n c: _\n\
        # Oth\n a: _\n d: _\n# Dream^1\n 1: Prototype()\n# U1\n# U2\n# U3\n# U4\n self: _\n";
    fill(template, [own(), own(), slot(), slot(), own(), slot(), slot(), slot(), slot(), unit()])
}

/// A form that changes the knowledge base, or fails.
pub fn change() -> Text {
    prop_oneof![
        8 => fill(r"(Describe $_ \_/)", [individual(), fact()]),
        3 => fill(r"(OverWrite $_ \_/)", [individual(), fact()]),
        3 => fill(r"(OverWrite \_/ \_/)", [path(), post()]),
        1 => fill(r"(Match $_ \_/)", [individual(), perspective(one_of(&["@Do('(Substitute NIL))", "@Do('(AddElement 2))"]))]),
        1 => fill(r"(Match $_ \@Do('(SubstituteDescriptor NIL \_/))/)", [individual(), kind()]),
    ]
    .boxed()
}

/// A runtime, and all that it prints.
pub struct Subject {
    pub runtime: Runtime,
    printed: Printed,
}

impl Subject {
    pub fn new() -> Subject {
        let mut subject = Subject { runtime: Runtime::new(), printed: Printed::default() };
        subject.runtime.set_output(subject.printed.clone());
        // Some random rules defeat themselves, and should be found out soon.
        subject.runtime.limits_mut().chain = 100;
        subject
    }

    /// A knowledge base of a schema and those of some changes that it accepts.
    pub fn with(schema: &str, changes: &[String]) -> Result<Subject, TestCaseError> {
        let mut subject = Subject::new();
        prop_assume!(subject.value(schema).is_ok());
        changes.iter().for_each(|change| drop(subject.value(change)));
        Ok(subject)
    }

    /// The value of a text, as `Print` would write it, or the kind of its error.
    pub fn value(&mut self, text: &str) -> Result<String, ErrorKind> {
        self.runtime.eval(text).map(|value| value.to_string()).map_err(|error| error.kind())
    }

    /// The lines that have been printed since this was last asked.
    pub fn printed(&mut self) -> Vec<String> {
        self.printed.take().lines().map(String::from).collect()
    }

    /// All the units, as text.
    pub fn knowledge(&self) -> String {
        self.runtime.units().iter().map(|unit| self.runtime.show(unit).unwrap() + "\n").collect()
    }
}
