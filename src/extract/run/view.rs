//! What a run shows its caller. It is all borrowed from the batch, so a match costs no allocation.

use std::fmt;
use std::ops::Range;

use super::batch::{Batch, Kept, Position};
use crate::error::{Diagnostic, Error};
use crate::extract::engine::{Compiled, Extent, Hit};
use crate::text::{Document, Token};

/// Something that happens in a run.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A document starts.
    Begin(&'a Document),
    /// A sentence of it that has matches, or any sentence under [`Reporting::Sentences`](crate::Reporting).
    Sentence(Sentence<'a>),
    /// The document has been read to its end.
    End(&'a Document),
    /// An input could not be read. If a document had begun, no more comes of it, and it has no end.
    Failed(Error),
    /// Something about an input that its owner should know, such as a guess at its encoding.
    Warning(Diagnostic),
    /// So many more bytes of files have been read.
    Progress(u64),
}

/// A stretch of a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Excerpt<'a> {
    /// Its tokens, counted in the sentence.
    pub tokens: Range<usize>,
    /// Its code points, counted in the decoded document.
    pub span: Range<usize>,
    /// Its text. In SRL that lacks what the tokenizer drops, and a constant head has its constant.
    pub text: &'a str,
}

/// A sentence, with its matches.
#[derive(Clone, Copy)]
pub struct Sentence<'a> {
    pub(super) document: &'a Document,
    /// Where its piece starts in the document.
    pub(super) origin: Position,
    pub(super) kept: &'a Kept,
    pub(super) batch: &'a Batch,
    pub(super) compiled: &'a Compiled,
}

impl<'a> Sentence<'a> {
    /// The document that it is in.
    pub fn document(&self) -> &'a Document {
        self.document
    }

    /// Its number in the document, from 0.
    pub fn number(&self) -> usize {
        self.origin.sentences + self.kept.position.sentences
    }

    /// Its text, from its first token to its last.
    pub fn text(&self) -> &'a str {
        &self.batch.text[self.kept.text.clone()]
    }

    /// Its code points in the document.
    pub fn span(&self) -> Range<usize> {
        self.span_of(Extent::new(0, self.kept.tokens.len() as u32))
    }

    /// Its tokens.
    pub fn tokens(&self) -> impl ExactSizeIterator<Item = Excerpt<'a>> + use<'a> {
        let sentence = *self;
        (0..self.kept.tokens.len() as u32)
            .map(move |at| sentence.excerpt(&Hit::new(0, Extent::new(at, at + 1))))
    }

    /// Its matches, by where they start, then by where they end, then by rule.
    pub fn matches(&self) -> impl ExactSizeIterator<Item = Match<'a>> + use<'a> {
        let sentence = *self;
        self.batch.found.matches[self.kept.matches.clone()].iter().map(move |hit| Match { sentence, hit })
    }

    /// The text of some of its tokens, with what lies between them.
    ///
    /// # Panics
    /// If the sentence has no such tokens.
    pub fn text_of(&self, tokens: Range<usize>) -> &'a str {
        let extent = Extent::new(tokens.start as u32, tokens.end as u32);
        &self.text()[stretch(&self.batch.tokens[self.kept.tokens.clone()], extent)]
    }

    fn span_of(&self, extent: Extent) -> Range<usize> {
        let tokens = match self.kept.code_points {
            Some(start) => &self.batch.code_points[start..][..self.kept.tokens.len()],
            None => &self.batch.tokens[self.kept.tokens.clone()],
        };
        let (start, within) =
            (self.origin.code_points + self.kept.position.code_points, stretch(tokens, extent));
        start + within.start..start + within.end
    }

    fn text_of_hit(&self, hit: &Hit) -> &'a str {
        hit.text
            .map_or_else(|| self.text_of(hit.extent.indexes()), |text| &self.batch.found.texts[text as usize])
    }

    fn excerpt(&self, hit: &Hit) -> Excerpt<'a> {
        Excerpt { tokens: hit.extent.indexes(), span: self.span_of(hit.extent), text: self.text_of_hit(hit) }
    }
}

/// From the start of an extent's first token to the end of its last. An empty one lies after the token before.
fn stretch(tokens: &[Token], extent: Extent) -> Range<usize> {
    let end = tokens[..extent.hi as usize].last().map_or(0, |token| token.end as usize);
    tokens[extent.indexes()].first().map_or(end, |token| token.start as usize)..end
}

/// One match of one rule.
#[derive(Clone, Copy)]
pub struct Match<'a> {
    sentence: Sentence<'a>,
    hit: &'a Hit,
}

impl<'a> Match<'a> {
    /// The rule's name.
    pub fn rule(&self) -> &'a str {
        match self.rule_index() {
            Some(index) => &self.sentence.compiled.rules[index].name,
            None => self.hit.text.map_or("", |text| &self.sentence.batch.found.texts[text as usize - 1]),
        }
    }

    /// Its rule's place in [`Search::rules`](crate::Search::rules). An SRL entity has none if it was
    /// tagged in the input, with a type and class that no rule gives.
    pub fn rule_index(&self) -> Option<usize> {
        (self.hit.name != Hit::UNLISTED).then_some(self.hit.name as usize)
    }

    /// The sentence that it is in.
    pub fn sentence(&self) -> Sentence<'a> {
        self.sentence
    }

    /// Its tokens, counted in the sentence.
    pub fn tokens(&self) -> Range<usize> {
        self.hit.extent.indexes()
    }

    /// Its code points, counted in the decoded document.
    pub fn span(&self) -> Range<usize> {
        self.sentence.span_of(self.hit.extent)
    }

    /// Its text, as in [`Excerpt::text`].
    pub fn text(&self) -> &'a str {
        self.sentence.text_of_hit(self.hit)
    }

    /// Does its rule give fields? They may all be empty.
    pub fn has_fields(&self) -> bool {
        self.rule_index().is_some_and(|index| self.sentence.compiled.rules[index].has_fields)
    }

    /// Each value with the name of its field: field by field, and then in the order of the text.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&'a str, Excerpt<'a>)> + use<'a> {
        let sentence = self.sentence;
        let values =
            &sentence.batch.found.values[self.hit.values.start as usize..self.hit.values.end as usize];
        values
            .iter()
            .map(move |value| (&*sentence.compiled.fields[value.name as usize], sentence.excerpt(value)))
    }
}

impl fmt::Debug for Sentence<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Sentence").field(&self.number()).field(&self.text()).finish()
    }
}

impl fmt::Debug for Match<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Match").field(&self.rule()).field(&self.span()).field(&self.text()).finish()
    }
}
