//! A sentence as the rules see it: tokens, and whatever a tagger or parser has said of them.

use super::token::Token;

/// A kind of value that a token may have besides its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layer {
    /// The language's own tag, such as `NNS`.
    Pos,
    /// The universal tag, such as `NOUN`.
    Tag,
    Lemma,
    Ner,
}

impl Layer {
    pub const ALL: [Self; 4] = [Self::Pos, Self::Tag, Self::Lemma, Self::Ner];

    pub fn name(self) -> &'static str {
        ["pos", "tag", "lemma", "ner"][self as usize]
    }
}

/// A set of layers, which may also hold the parse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layers(u8);

impl Layers {
    pub const NONE: Self = Self(0);
    pub const PARSE: Self = Self(1 << 4);
    pub const ALL: Self = Self(0b11111);

    pub fn of(layer: Layer) -> Self {
        Self(1 << layer as u8)
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The members in words, as in "tags and a parse".
    pub fn describe(self) -> String {
        let names = [
            (Self::of(Layer::Pos).with(Self::of(Layer::Tag)), "part-of-speech tags"),
            (Self::of(Layer::Lemma), "lemmas"),
            (Self::of(Layer::Ner), "entity tags"),
            (Self::PARSE, "a dependency parse"),
        ];
        let held: Vec<_> =
            names.iter().filter(|(layers, _)| self.has(*layers)).map(|(_, name)| *name).collect();
        held.join(" and ")
    }
}

/// Where a word's edge leads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Head {
    #[default]
    None,
    Root,
    Word(u32),
}

/// What is known of one token. An empty value is a missing one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Annotation<'a> {
    /// By [`Layer`].
    pub values: [&'a str; 4],
    pub head: Head,
    pub label: &'a str,
}

#[derive(Clone, Copy)]
pub struct Sentence<'a> {
    /// What the tokens point into, which may hold other sentences too.
    pub text: &'a str,
    pub tokens: &'a [Token],
    /// One for each token, or none at all in plain text.
    pub annotations: &'a [Annotation<'a>],
}

impl<'a> Sentence<'a> {
    #[inline]
    pub fn len(&self) -> u32 {
        self.tokens.len() as u32
    }

    #[inline]
    pub fn word(&self, at: u32) -> &'a str {
        &self.text[self.tokens[at as usize].bytes()]
    }

    /// The bytes from its first token to its last.
    pub fn bytes(&self) -> std::ops::Range<usize> {
        self.tokens
            .first()
            .zip(self.tokens.last())
            .map_or(0..0, |(first, last)| first.start as usize..last.end as usize)
    }

    pub fn head(&self, at: u32) -> Head {
        self.annotations.get(at as usize).map_or(Head::None, |annotation| annotation.head)
    }
}
