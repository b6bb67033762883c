//! A match as plain data, which can be found on one machine and become knowledge on another.

use std::ops::Range;
use std::sync::Arc;

use arcstr::ArcStr;
use serde::{Deserialize, Serialize};

use super::intake::Draft;
use super::notation::Notation;
use super::shape::{Shape, on_one_line};
use crate::extract::exports::Match;
use crate::store::{Evidence, FileId, Passage};

/// How many instances one match may give, by the combinations of its fields' matches.
const COMBINATIONS: usize = 10_000;

/// A match of a rule, with its fields and its source. Spans count code points of the document.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Candidate {
    pub(super) document: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) line: Option<u64>,
    pub(super) rule: String,
    pub(super) span: Range<u64>,
    sentence: String,
    sentence_start: u64,
    fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Field {
    name: String,
    span: Range<u64>,
    text: String,
}

fn wide(span: Range<usize>) -> Range<u64> {
    span.start as u64..span.end as u64
}

impl From<&Match<'_>> for Candidate {
    fn from(found: &Match<'_>) -> Candidate {
        let (sentence, span) = (found.sentence(), wide(found.span()));
        let document = sentence.document();
        let fields = found.fields().map(|(name, words)| Field {
            name: name.to_owned(),
            span: wide(words.span),
            text: words.text.to_owned(),
        });
        let (text, start) = context(found);
        Candidate {
            document: document
                .path()
                .map_or_else(|| document.name().to_owned(), |path| path.display().to_string()),
            line: document.line(),
            rule: found.rule().to_owned(),
            span,
            sentence: text.to_owned(),
            sentence_start: start as u64,
            fields: fields.collect(),
        }
    }
}

/// A match's sentence and its start or, where that is very long, the part of it around the match.
/// Otherwise a line with many matches would be kept once for each.
fn context<'a>(found: &Match<'a>) -> (&'a str, usize) {
    const MARGIN: usize = 50;
    let (sentence, tokens) = (found.sentence(), found.tokens());
    let length = sentence.tokens().len();
    if length <= 2 * MARGIN {
        return (sentence.text(), sentence.span().start);
    }
    let from = tokens.start.saturating_sub(MARGIN);
    let start = found.span().end.saturating_sub(sentence.text_of(from..tokens.end).chars().count());
    (sentence.text_of(from..length.min(tokens.end + MARGIN)), start)
}

/// As much of a range of code points as a text has.
pub fn code_points(text: &str, range: Range<u64>) -> &str {
    let byte =
        |text: &str, count: u64| text.char_indices().nth(count as usize).map_or(text.len(), |found| found.0);
    let rest = &text[byte(text, range.start)..];
    &rest[..byte(rest, range.end.saturating_sub(range.start))]
}

impl Candidate {
    /// The name of its document: for a file, the path.
    pub fn document(&self) -> &str {
        &self.document
    }

    /// The rule that matched.
    pub fn rule(&self) -> &str {
        &self.rule
    }

    /// The code points of the match.
    pub fn span(&self) -> Range<u64> {
        self.span.clone()
    }

    /// Its sentence or, of a very long one, the part around the match.
    pub fn sentence(&self) -> &str {
        &self.sentence
    }

    /// The name and the text of each match of each field.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &str)> {
        self.fields.iter().map(|field| (field.name.as_str(), field.text.as_str()))
    }

    /// Adds a draft for each way to choose one match for each slot that takes only one.
    pub(super) fn draft(
        &self,
        shape: &Arc<Shape>,
        document: FileId,
        notation: &Notation,
        drafts: &mut Vec<Draft>,
    ) {
        let mut fields: Vec<_> =
            self.fields.iter().filter_map(|field| Some((shape.position(&field.name)?, field))).collect();
        fields.sort_by_key(|(slot, field)| (*slot, field.span.start, field.span.end));
        let choices: Vec<_> = fields.chunk_by(|a, b| a.0 == b.0).collect();
        let ways = |choice: &[(usize, &Field)]| {
            if shape.slots[choice[0].0].collection.is_some() { 1 } else { choice.len() }
        };
        let count = choices.iter().fold(1_usize, |count, choice| count.saturating_mul(ways(choice)));
        let sentence = ArcStr::from(&self.sentence);
        let evidence = |chosen: &[(usize, &Field)]| {
            Evidence::Text(Box::new(Passage {
                document,
                line: self.line,
                rule: self.rule.as_str().into(),
                sentence: sentence.clone(),
                sentence_start: self.sentence_start,
                span: self.span.clone(),
                fields: chosen
                    .iter()
                    .map(|(slot, field)| (shape.slots[*slot].label, field.span.clone()))
                    .collect(),
            }))
        };
        if count > COMBINATIONS {
            let fillers = Err(format!("its fields' matches make more than {COMBINATIONS} combinations"));
            return drafts.push(Draft { shape: Arc::clone(shape), fillers, evidence: evidence(&[]) });
        }
        for mut number in 0..count {
            let mut chosen = Vec::with_capacity(choices.len());
            for &choice in choices.iter().rev() {
                let ways = ways(choice);
                chosen.extend(if ways == 1 { choice } else { std::slice::from_ref(&choice[number % ways]) });
                number /= ways;
            }
            chosen.sort_by_key(|&(slot, field): &(usize, &Field)| (field.span.start, slot));
            let filler = |&(slot, field): &(usize, &Field)| {
                Ok((slot, shape.slots[slot].filler(&on_one_line(&field.text), notation)?))
            };
            let fillers = chosen.iter().map(filler).collect();
            drafts.push(Draft { shape: Arc::clone(shape), fillers, evidence: evidence(&chosen) });
        }
    }
}
