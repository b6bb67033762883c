//! The rules that a run reaches, with every name resolved and every binding applied.

use std::ops::Index;
use std::sync::Arc;

use super::ast;
use super::automaton::{Automaton, Step};
use super::summary::Summary;
use crate::extract::engine::{Classifier, Lexicon, TestId};

/// A rule comes after all that it references.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(pub u32);

/// A name that is selected, followed in a path, or given to a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NameId(pub u32);

pub type Stream = ast::Stream<RuleId, NameId>;

/// A definition under one set of bindings and one spelling, since its matches take that as their name.
pub struct Rule {
    pub name: String,
    pub kind: Kind,
    pub references: Vec<RuleId>,
    pub summary: Summary,
    /// Does anything look at the children of its matches, or count their repeats?
    pub is_observed: bool,
}

pub enum Kind {
    Test(TestId),
    Lexicon(Arc<Lexicon>),
    Phrase(Automaton),
    Path(Automaton),
    Coordinator(Stream),
    Frame { anchor: RuleId, paths: Vec<FieldPath> },
    Reduce(RuleId),
    Start,
    End,
    Root,
}

/// A path, and the fields that share out its hits.
pub struct FieldPath {
    pub names: Vec<NameId>,
    pub fields: Vec<NameId>,
}

impl Kind {
    pub fn references(&self) -> Vec<RuleId> {
        let mut rules: Vec<_> = match self {
            Self::Phrase(automaton) | Self::Path(automaton) => {
                let called = |step| match step {
                    Step::Token(_, rule) => rule,
                    Step::Call(rule) => Some(rule),
                    Step::Edge(..) => None,
                };
                automaton.steps().filter_map(called).collect()
            }
            Self::Coordinator(stream) => stream.parts().flat_map(Stream::rules).copied().collect(),
            Self::Frame { anchor: rule, .. } | Self::Reduce(rule) => vec![*rule],
            _ => Vec::new(),
        };
        rules.sort_unstable();
        rules.dedup();
        rules
    }

    pub fn fields(&self) -> impl Iterator<Item = NameId> {
        let paths = if let Self::Frame { paths, .. } = self { &paths[..] } else { &[] };
        paths.iter().flat_map(|path| &path.fields).copied()
    }

    pub fn is_frame(&self) -> bool {
        matches!(self, Self::Frame { .. } | Self::Reduce(_))
    }
}

pub struct Name {
    pub text: String,
    /// For each rule, whether the name fits its matches.
    pub fits: Vec<bool>,
    /// For each rule, whether the name may fit a descendant or a field of its matches.
    pub lies_below: Vec<bool>,
}

impl Name {
    pub fn new(text: String, id: NameId, rules: &[Rule]) -> Self {
        let fits: Vec<_> = rules.iter().map(|rule| fits(&text, &rule.name)).collect();
        let mut lies_below = Vec::with_capacity(rules.len());
        for rule in rules {
            let in_reference =
                rule.references.iter().any(|inner| fits[inner.0 as usize] || lies_below[inner.0 as usize]);
            lies_below.push(in_reference || rule.kind.fields().any(|field| field == id));
        }
        Self { text, fits, lies_below }
    }
}

/// `num` fits a match named `num` or `lib.num`.
pub fn fits(wanted: &str, name: &str) -> bool {
    name.strip_suffix(wanted).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

/// A rule that is reported, with the fields or submatches to give.
pub struct Root {
    pub rule: RuleId,
    pub fields: Vec<NameId>,
}

pub struct Plan {
    pub rules: Vec<Rule>,
    pub names: Vec<Name>,
    pub roots: Vec<Root>,
    /// The rules that `when` asks about.
    pub watched: Vec<RuleId>,
    pub classifier: Arc<Classifier>,
}

impl Index<RuleId> for Plan {
    type Output = Rule;

    #[inline]
    fn index(&self, id: RuleId) -> &Rule {
        &self.rules[id.0 as usize]
    }
}

impl Index<NameId> for Plan {
    type Output = Name;

    #[inline]
    fn index(&self, id: NameId) -> &Name {
        &self.names[id.0 as usize]
    }
}

/// A rule and all that it reaches, in the order of their ids.
pub fn reached(rules: &[Rule], from: RuleId) -> Vec<RuleId> {
    let (mut seen, mut pending) = (rustc_hash::FxHashSet::default(), vec![from]);
    while let Some(rule) = pending.pop() {
        if seen.insert(rule) {
            pending.extend(&rules[rule.0 as usize].references);
        }
    }
    let mut reached: Vec<_> = seen.into_iter().collect();
    reached.sort_unstable();
    reached
}
