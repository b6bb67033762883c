//! A sentence as SRL sees it: a line of items, which are tokens and tags.

use super::compile::{Label, Plan};
use crate::extract::engine::{Class, Extent, Words};
use crate::text::{Sentence, Tag};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Token,
    /// It has a label only if a rule names that and a closing tag follows.
    Open(Option<Label>),
    Close,
}

#[derive(Clone, Copy)]
pub struct Item {
    pub kind: Kind,
    pub class: Class,
    /// The token that it is, or that an inserted tag comes before.
    pub token: u32,
    /// The first place from which the items up to this one are all outside tagged spans.
    pub free_from: u32,
}

/// A span that was tagged in the input.
pub struct Marked {
    pub label: (String, String),
    pub extent: Extent,
}

#[derive(Default)]
pub struct Line {
    pub items: Vec<Item>,
    pub marked: Vec<Marked>,
    /// The labels of the opening tags.
    pub labels: Vec<Label>,
    tokens: u32,
}

/// The tag that a token is, if it is one.
pub fn tag(word: &str) -> Option<Tag<'_>> {
    Tag::at_start(word).filter(|&(_, length)| length == word.len()).map(|(tag, _)| tag)
}

impl Line {
    /// Makes an item of each token. To every test, a tag has the class of an empty word.
    pub fn read(&mut self, sentence: &Sentence, words: &Words, blank: Class, plan: &Plan) {
        self.items.clear();
        self.marked.clear();
        self.labels.clear();
        self.tokens = sentence.len();
        self.items.extend(words.classes.iter().zip(0..).map(|(&class, token)| Item {
            kind: Kind::Token,
            class,
            token,
            free_from: 0,
        }));
        if memchr::memchr(b'<', &sentence.text.as_bytes()[sentence.bytes()]).is_some() {
            self.read_tags(sentence, blank, plan);
        }
    }

    fn read_tags(&mut self, sentence: &Sentence, blank: Class, plan: &Plan) {
        let mut open: Vec<(u32, (String, String))> = Vec::new();
        for at in 0..sentence.len() {
            let Some(Tag { kind, class }) = tag(sentence.word(at)) else { continue };
            let item = &mut self.items[at as usize];
            (item.class, item.kind) = (blank, if class.is_some() { Kind::Open(None) } else { Kind::Close });
            if let Some(class) = class {
                open.push((at, (kind.to_lowercase(), class.to_lowercase())));
            } else if let Some((start, label)) = open.pop_if(|(_, label)| label.0 == kind.to_lowercase()) {
                let known = plan.labels.get_index_of(&label).map(|index| Label(index as u32));
                self.items[start as usize].kind = Kind::Open(known);
                self.labels.extend(known);
                self.marked.push(Marked { label, extent: Extent::new(start + 1, at) });
            }
        }
        // Spans come in the order of their ends, so going backwards meets each one at its end.
        let (mut spans, mut covered_from) = (self.marked.iter().rev().peekable(), u32::MAX);
        for (at, item) in self.items.iter_mut().enumerate().rev() {
            if let Some(span) = spans.next_if(|span| span.extent.hi == at as u32) {
                covered_from = covered_from.min(span.extent.lo);
            }
            item.free_from =
                if item.kind != Kind::Token || at as u32 >= covered_from { at as u32 + 1 } else { 0 };
        }
        for at in 1..self.items.len() {
            self.items[at].free_from = self.items[at].free_from.max(self.items[at - 1].free_from);
        }
    }

    /// Puts tags around spans that are in order and apart.
    pub fn insert(&mut self, spans: &[(Extent, Label)], blank: Class, spare: &mut Vec<Item>) {
        spare.clear();
        let mut at = 0;
        for &(extent, label) in spans {
            let tag = |kind, token| Item { kind, class: blank, token, free_from: 0 };
            spare.extend(&self.items[at..extent.lo as usize]);
            spare.push(tag(Kind::Open(Some(label)), extent.lo));
            spare.extend(&self.items[extent.indexes()]);
            spare.push(tag(Kind::Close, extent.hi));
            at = extent.hi as usize;
            self.labels.push(label);
        }
        spare.extend(&self.items[at..]);
        std::mem::swap(&mut self.items, spare);
    }

    pub fn len(&self) -> u32 {
        self.items.len() as u32
    }

    pub fn kind(&self, at: u32) -> Option<Kind> {
        self.items.get(at as usize).map(|item| item.kind)
    }

    /// The tokens among some items.
    pub fn tokens(&self, from: u32, to: u32) -> Extent {
        let token = |at: u32| self.items.get(at as usize).map_or(self.tokens, |item| item.token);
        Extent::new(token(from), token(to))
    }

    /// The tokens between an opening tag and the next tag.
    pub fn span_at(&self, open: u32) -> Extent {
        self.tokens(open + 1, (open + 1..).find(|&at| self.kind(at) != Some(Kind::Token)).unwrap_or(open))
    }
}
