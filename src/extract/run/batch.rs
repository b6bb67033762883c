//! The results of one chunk, in a few flat arrays, and their delivery in the order of the input.

use std::ops::Range;

use super::view::{self, Event};
use crate::error::Result;
use crate::extract::engine::{Compiled, Found, Memory};
use crate::text::{Chunk, Piece, Sentence, Token};

/// How far into a piece, or a document, the work has come.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub sentences: usize,
    pub code_points: usize,
    /// The byte of the current text up to which code points are counted.
    byte: usize,
}

impl Position {
    pub fn advance(&mut self, text: &str, byte: usize) {
        self.code_points += text[self.byte..byte].chars().count();
        self.byte = byte;
    }

    /// Goes past a text that makes a line of its own.
    pub fn end_line(&mut self, text: &str) {
        self.advance(text, text.len());
        (self.code_points, self.byte) = (self.code_points + 1, 0);
    }
}

/// A sentence that is reported.
pub struct Kept {
    /// Where it starts in its piece.
    pub position: Position,
    pub text: Range<usize>,
    pub tokens: Range<usize>,
    /// Where its tokens' code points start in `Batch::code_points`, unless they are the bytes.
    pub code_points: Option<usize>,
    pub matches: Range<usize>,
}

/// What became of one piece of a document.
pub struct Outcome {
    pub sentences: Range<usize>,
    pub end: Result<Position>,
}

#[derive(Default)]
pub struct Batch {
    pub outcomes: Vec<Outcome>,
    pub sentences: Vec<Kept>,
    pub text: String,
    /// The bytes of each token, from the start of its sentence.
    pub tokens: Vec<Token>,
    pub code_points: Vec<Token>,
    pub found: Found,
    /// The memory that it started with, if it went on with a document.
    pub assumed: Option<Memory>,
    pub memory: Memory,
}

impl Batch {
    /// Keeps a sentence, whose matches are those from an index on.
    pub fn keep(&mut self, sentence: Sentence, position: &mut Position, first_match: usize) {
        let bytes = sentence.bytes();
        let (text, origin) = (&sentence.text[bytes.clone()], bytes.start as u32);
        if !sentence.tokens.is_empty() {
            position.advance(sentence.text, bytes.start);
        }
        let (first_byte, first_token) = (self.text.len(), self.tokens.len());
        self.text.push_str(text);
        self.tokens.extend(
            sentence
                .tokens
                .iter()
                .map(|token| Token { start: token.start - origin, end: token.end - origin }),
        );
        let code_points = (!text.is_ascii()).then_some(self.code_points.len());
        if code_points.is_some() {
            let mut within = Position::default();
            let mut count = |byte: u32| {
                within.advance(text, byte as usize);
                within.code_points
            };
            self.code_points.extend(
                self.tokens[first_token..]
                    .iter()
                    .map(|token| Token::new(count(token.start)..count(token.end))),
            );
        }
        self.sentences.push(Kept {
            position: *position,
            text: first_byte..self.text.len(),
            tokens: first_token..self.tokens.len(),
            code_points,
            matches: first_match..self.found.matches.len(),
        });
    }
}

/// How far the delivery of a run has come.
#[derive(Default)]
pub struct Progress {
    /// In the open document. None when there is none, as after it has failed.
    position: Option<Position>,
    pub memory: Memory,
}

impl Progress {
    pub fn deliver(
        &mut self,
        chunk: Chunk,
        batch: &Batch,
        compiled: &Compiled,
        each: &mut dyn FnMut(Event<'_>) -> Result<()>,
    ) -> Result<()> {
        self.memory.clone_from(&batch.memory);
        let mut outcomes = batch.outcomes.iter();
        for piece in chunk {
            let (document, is_first, is_last) = match piece {
                Piece::Part { document, is_first, is_last, .. } => (document, is_first, is_last),
                Piece::Progress(bytes) => {
                    each(Event::Progress(bytes))?;
                    continue;
                }
                Piece::Warning(warning) => {
                    each(Event::Warning(warning))?;
                    continue;
                }
                Piece::Failed(error) => {
                    self.position = None;
                    each(Event::Failed(error))?;
                    continue;
                }
            };
            if is_first {
                self.position = Some(Position::default());
                each(Event::Begin(&document))?;
            }
            let (Some(outcome), Some(origin)) = (outcomes.next(), self.position.take()) else { continue };
            for kept in &batch.sentences[outcome.sentences.clone()] {
                each(Event::Sentence(view::Sentence { document: &document, origin, kept, batch, compiled }))?;
            }
            match &outcome.end {
                Err(error) => each(Event::Failed(error.clone()))?,
                Ok(_) if is_last => each(Event::End(&document))?,
                Ok(end) => {
                    let (sentences, code_points) =
                        (origin.sentences + end.sentences, origin.code_points + end.code_points);
                    self.position = Some(Position { sentences, code_points, byte: 0 });
                }
            }
        }
        Ok(())
    }
}
