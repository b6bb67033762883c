//! Lists of phrases, as tries over words. Whether a token can start an entry is a token test, so
//! the trie is consulted only where one does.

use rustc_hash::FxHashMap;

use super::test::{Case, TestId, Tests, compose};
use crate::text::Tokenizer;

pub struct Lexicon {
    case: Case,
    composes: bool,
    words: FxHashMap<Box<str>, u32>,
    /// From a node and a word to the next node. The root is 0.
    edges: FxHashMap<(u32, u32), u32>,
    ends_entry: Vec<bool>,
    /// True of the tokens that start an entry.
    pub first: TestId,
    /// The most tokens in an entry.
    pub longest: u32,
}

impl Lexicon {
    /// Each entry is cut by each of the tokenizers. One with no tokens never matches.
    pub fn new(
        entries: impl IntoIterator<Item = impl AsRef<str>>,
        tokenizers: &[Tokenizer],
        case: Case,
        tests: &mut Tests,
    ) -> Self {
        let mut lexicon = Self {
            case,
            composes: tests.composes,
            words: FxHashMap::default(),
            edges: FxHashMap::default(),
            ends_entry: vec![false],
            first: TestId::NONE,
            longest: 0,
        };
        for entry in entries {
            tokenizers.iter().for_each(|tokenizer| lexicon.insert(tokenizer.words(entry.as_ref())));
        }
        let first = lexicon.words.iter().filter(|&(_, &word)| lexicon.edges.contains_key(&(0, word)));
        lexicon.first = tests.member(None, case, first.map(|(word, _)| &**word));
        lexicon
    }

    fn insert<'a>(&mut self, entry: impl Iterator<Item = &'a str>) {
        let (mut node, mut length) = (0, 0);
        for word in entry {
            let (new_word, new_node) = (self.words.len() as u32, self.ends_entry.len() as u32);
            let word =
                *self.words.entry(self.case.fold(&compose(word, self.composes)).into()).or_insert(new_word);
            node = *self.edges.entry((node, word)).or_insert(new_node);
            self.ends_entry.extend((node == new_node).then_some(false));
            length += 1;
        }
        self.ends_entry[node as usize] = true;
        self.longest = self.longest.max(length);
    }

    /// The lengths of the entries that some words start with, shortest first.
    pub fn lengths<'a>(&self, words: impl Iterator<Item = &'a str>) -> impl Iterator<Item = u32> {
        let nodes = words.take(self.longest as usize).scan(0, |node, word| {
            let word = self.words.get(&*self.case.fold(&compose(word, self.composes)))?;
            *node = *self.edges.get(&(*node, *word))?;
            Some(*node)
        });
        nodes.zip(1..).filter(|&(node, _)| self.ends_entry[node as usize]).map(|(_, length)| length)
    }
}
