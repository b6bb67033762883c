//! The wording of an explanation, which both languages share.

use indexmap::IndexSet;

use super::Extent;
use crate::text::Sentence;

/// A tree can be exponentially large, and nobody reads more than this of it.
const LINES: usize = 500;

pub struct Account<'a> {
    sentence: Sentence<'a>,
    lines: Vec<String>,
}

impl<'a> Account<'a> {
    pub fn new(sentence: Sentence<'a>) -> Self {
        Self { sentence, lines: Vec::new() }
    }

    pub fn is_full(&self) -> bool {
        self.lines.len() >= LINES
    }

    pub fn say(&mut self, depth: usize, line: String) {
        if !self.is_full() {
            self.lines.push("  ".repeat(depth) + &line);
        }
    }

    /// The text of some tokens, and their numbers.
    pub fn quote(&self, extent: Extent) -> String {
        let part = Sentence { tokens: &self.sentence.tokens[extent.indexes()], ..self.sentence };
        let words: Vec<_> = part.text[part.bytes()].split_whitespace().take(40).collect();
        format!("\"{}\" [{},{})", words.join(" "), extent.lo, extent.hi)
    }

    /// Says that a rule took some tokens, and then met none of the things that it wanted.
    pub fn stopped(&mut self, depth: usize, rule: &str, taken: Extent, wanted: &[String]) {
        let wanted: IndexSet<_> = wanted.iter().map(|label| &**label).collect();
        let wanted = wanted.into_iter().collect::<Vec<_>>().join(" or ");
        if taken.len() == 0 {
            return self.say(depth, format!("{rule}: no match: no token can start it; it wants {wanted}"));
        }
        let obstacle = match taken.hi < self.sentence.len() {
            true => format!("token {} \"{}\"", taken.hi, self.sentence.word(taken.hi)),
            false => "the end of the sentence".to_owned(),
        };
        self.say(depth, format!("{rule}: no match: it got as far as {}", self.quote(taken)));
        self.say(depth + 1, format!("stopped by {obstacle}, where it wants {wanted}"));
    }

    pub fn finish(self) -> String {
        let more = self.is_full().then_some("...\n");
        self.lines.iter().flat_map(|line| [line, "\n"]).chain(more).collect()
    }
}
