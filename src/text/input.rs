//! What a caller can give to be read, and the documents that it turns out to hold.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::sentence::{Annotation, Head, Layer, Layers, Sentence};
use super::token::Token;
use crate::error::{Error, ErrorKind, Result};

/// Something to read: a file, a folder, standard input, or a document in memory.
#[derive(Clone, Debug)]
pub struct Input(pub(super) Origin);

#[derive(Clone, Debug)]
pub(super) enum Origin {
    Path(PathBuf),
    Text { name: String, text: Arc<str>, is_conllu: bool },
    Words { name: String, words: Arc<Words> },
}

impl Input {
    /// A file, every file under a folder but for hidden ones, or `-` for standard input.
    ///
    /// A file is CoNLL-U if it is named `*.conllu` or starts as CoNLL-U does. It is JSON Lines if it
    /// is named `*.jsonl` or `*.ndjson`, or if the options name a text field.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Origin::Path(path.into()))
    }

    /// One document of plain text.
    pub fn text(name: impl Into<String>, text: impl Into<Arc<str>>) -> Self {
        Self(Origin::Text { name: name.into(), text: text.into(), is_conllu: false })
    }

    /// One document in CoNLL-U.
    pub fn conllu(name: impl Into<String>, text: impl Into<Arc<str>>) -> Self {
        Self(Origin::Text { name: name.into(), text: text.into(), is_conllu: true })
    }

    /// One document that another tool has cut into sentences of words, in the order of the text.
    pub fn words(name: impl Into<String>, text: impl Into<String>, sentences: Vec<Vec<Word>>) -> Self {
        Self(Origin::Words { name: name.into(), words: Arc::new(Words { text: text.into(), sentences }) })
    }
}

/// A token that the caller supplies, with what a tagger or parser has said of it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Word {
    /// Its code points in the document.
    pub span: Range<usize>,
    /// The language's own tag, such as `NNS`: spaCy's `tag_`.
    pub pos: Option<String>,
    /// The universal tag, such as `NOUN`: spaCy's `pos_`.
    pub tag: Option<String>,
    /// Its dictionary form.
    pub lemma: Option<String>,
    /// Its entity tag, such as `B-PERSON` or `O`.
    pub ner: Option<String>,
    /// The index of its head in the sentence. A root is its own head.
    pub head: Option<usize>,
    /// The label of the edge to its head.
    pub label: Option<String>,
}

impl Word {
    /// A word of which nothing is known but its place.
    pub fn new(span: Range<usize>) -> Self {
        Self { span, ..Self::default() }
    }

    fn annotation(&self, index: usize) -> Annotation<'_> {
        let values =
            [&self.pos, &self.tag, &self.lemma, &self.ner].map(|value| value.as_deref().unwrap_or(""));
        let head = match self.head {
            Some(head) if head == index => Head::Root,
            Some(head) => Head::Word(head as u32),
            None => Head::None,
        };
        Annotation { values, head, label: self.label.as_deref().unwrap_or("") }
    }
}

#[derive(Debug)]
pub struct Words {
    pub text: String,
    sentences: Vec<Vec<Word>>,
}

impl Words {
    /// The layers that some word has. With no words, none is missing.
    pub fn layers(&self) -> Layers {
        let of_word = |word: &Word| {
            let values = word.annotation(0).values;
            let held = Layer::ALL.into_iter().filter(|&layer| !values[layer as usize].is_empty());
            held.map(Layers::of).fold(word.head.map_or(Layers::NONE, |_| Layers::PARSE), Layers::with)
        };
        self.sentences.iter().flatten().map(of_word).reduce(Layers::with).unwrap_or(Layers::ALL)
    }

    pub fn sentences(&self, name: &str, mut each: impl FnMut(Sentence) -> Result<()>) -> Result<()> {
        let starts = self.text.char_indices().map(|(byte, _)| byte).chain([self.text.len()]);
        let starts: Vec<u32> = starts.map_while(|byte| byte.try_into().ok()).collect();
        let mut last_end = 0;
        for (number, words) in self.sentences.iter().enumerate() {
            let mut tokens = Vec::new();
            for (index, Word { span, head, .. }) in words.iter().enumerate() {
                let fault = |cause| {
                    Error::of(
                        ErrorKind::Syntax,
                        format!("in `{name}`, word {index} of sentence {number} {cause}"),
                    )
                };
                if span.start < last_end || span.start > span.end || span.end >= starts.len() {
                    return Err(fault("has a span that is out of order, or outside the text"));
                }
                if head.is_some_and(|head| head >= words.len()) {
                    return Err(fault("has a head outside its sentence"));
                }
                tokens.push(Token { start: starts[span.start], end: starts[span.end] });
                last_end = span.end;
            }
            let annotations: Vec<_> =
                words.iter().enumerate().map(|(index, word)| word.annotation(index)).collect();
            each(Sentence { text: &self.text, tokens: &tokens, annotations: &annotations })?;
        }
        Ok(())
    }
}

/// One text whose sentences are numbered together: a file, or a line of JSON Lines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document {
    pub(super) name: String,
    pub(super) path: Option<Arc<Path>>,
    pub(super) line: Option<u64>,
}

impl Document {
    /// Its path as it was given, with `:LINE` after it in JSON Lines, or the name of a text in memory.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its file, unless it came from memory or standard input.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Its line in a file of JSON Lines, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }
}
