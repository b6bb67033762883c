//! What a sentence must hold for a rule to match in it. Most rules are dismissed by this alone.

use super::test::{TestId, Tests};
use super::words::Words;

/// More would cost a sentence more than they save.
const KEPT: usize = 3;

/// Tests that some token must pass, the most telling first.
#[derive(Clone, Default)]
pub struct Needs(Vec<TestId>);

impl Needs {
    pub fn of(test: TestId) -> Self {
        Self(if test == TestId::ANY { Vec::new() } else { vec![test] })
    }

    /// The needs of a rule that takes all of some parts.
    pub fn all(parts: impl IntoIterator<Item = Self>, tests: &Tests) -> Self {
        let mut all: Vec<_> = parts.into_iter().flat_map(|part| part.0).collect();
        all.sort_by(|&a, &b| tests.share(a).total_cmp(&tests.share(b)).then(a.cmp(&b)));
        all.dedup();
        all.truncate(KEPT);
        Self(all)
    }

    /// The needs of a rule that takes any one of some parts.
    pub fn any(parts: &[Self], tests: &mut Tests) -> Self {
        if parts.iter().any(|part| part.0.is_empty()) {
            return Self::default();
        }
        let mut ranked = |rank: usize| {
            Self::of(tests.any(parts.iter().map(|part| part.0[rank.min(part.0.len() - 1)]).collect()))
        };
        let choices = [ranked(0), ranked(1)];
        Self::all(choices, tests)
    }

    #[inline]
    pub fn are_met(&self, words: &Words) -> bool {
        self.0.iter().all(|&test| words.is_present(test))
    }
}
