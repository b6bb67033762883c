//! The cache that makes a token cost one hash look-up, however many tests there are.
//!
//! Words of which the same atoms are true share a class, and each class has a bit for every test.
//! Where tests look at tags or lemmas, those are part of the word. The cache is emptied when full.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::test::{Classifier, RegexCache, TestId};
use crate::error::Result;
use crate::text::Sentence;

/// About how many bytes the cache may hold between sentences.
const CAPACITY: usize = 24 << 20;

/// Where the bits of a class start.
#[derive(Clone, Copy, Debug)]
pub struct Class(u32);

pub struct Words {
    classifier: Arc<Classifier>,
    /// Words of under 16 bytes are their own keys, so that a look-up follows no pointer.
    short: FxHashMap<[u64; 2], Class>,
    long: FxHashMap<Box<str>, Class>,
    by_atoms: FxHashMap<Box<[TestId]>, Class>,
    bits: Vec<u64>,
    size: usize,
    regexes: RegexCache,
    atoms: Vec<TestId>,
    key: String,
    /// The class of each token of the sentence.
    pub classes: Vec<Class>,
    /// The tests that some token of the sentence passes.
    present: Vec<u64>,
}

impl Words {
    pub fn new(classifier: &Arc<Classifier>) -> Self {
        Self {
            classifier: Arc::clone(classifier),
            short: FxHashMap::default(),
            long: FxHashMap::default(),
            by_atoms: FxHashMap::default(),
            bits: Vec::new(),
            size: 0,
            regexes: classifier.regex_cache(),
            atoms: Vec::new(),
            key: String::new(),
            classes: Vec::new(),
            present: vec![0; classifier.width()],
        }
    }

    /// Classifies the tokens of a sentence. Classes from before it are no longer good.
    pub fn read(&mut self, sentence: &Sentence) -> Result<()> {
        if self.size > CAPACITY {
            self.short.clear();
            self.long.clear();
            self.by_atoms.clear();
            self.bits.clear();
            self.size = 0;
        }
        self.classes.clear();
        if sentence.annotations.is_empty() || self.classifier.layers.is_empty() {
            for token in sentence.tokens {
                let key = short_key(&sentence.text.as_bytes()[token.start as usize..], token.bytes().len());
                let class = match key.and_then(|key| self.short.get(&key)) {
                    Some(&class) => class,
                    None => self.class_of(&sentence.text[token.bytes()])?,
                };
                self.classes.push(class);
            }
        } else {
            self.read_annotated(sentence)?;
        }
        for (index, present) in self.present.iter_mut().enumerate() {
            *present = self.classes.iter().fold(0, |any, class| any | self.bits[class.0 as usize + index]);
        }
        Ok(())
    }

    fn read_annotated(&mut self, sentence: &Sentence) -> Result<()> {
        let mut key = std::mem::take(&mut self.key);
        for (token, annotation) in sentence.tokens.iter().zip(sentence.annotations) {
            let word = &sentence.text[token.bytes()];
            key.clear();
            key.push_str(word);
            for &layer in &self.classifier.layers {
                key.push('\0');
                key.push_str(annotation.values[layer as usize]);
            }
            let class = self.look_up(&key, word, annotation.values)?;
            self.classes.push(class);
        }
        self.key = key;
        Ok(())
    }

    /// The class of a word that has no annotations.
    pub fn class_of(&mut self, word: &str) -> Result<Class> {
        self.look_up(word, word, [""; 4])
    }

    fn look_up(&mut self, key: &str, word: &str, values: [&str; 4]) -> Result<Class> {
        let short = short_key(key.as_bytes(), key.len());
        if let Some(&class) = short.map_or_else(|| self.long.get(key), |key| self.short.get(&key)) {
            return Ok(class);
        }
        let class = self.classify(word, values)?;
        self.size += 64 + key.len();
        match short {
            Some(key) => self.short.insert(key, class),
            None => self.long.insert(key.into(), class),
        };
        Ok(class)
    }

    fn classify(&mut self, word: &str, values: [&str; 4]) -> Result<Class> {
        self.atoms.clear();
        self.classifier.atoms(word, values, &mut self.regexes, &mut self.atoms)?;
        if let Some(&class) = self.by_atoms.get(&self.atoms[..]) {
            return Ok(class);
        }
        let start = self.bits.len();
        self.bits.resize(start + self.present.len(), 0);
        self.classifier.decide(&self.atoms, &mut self.bits[start..]);
        self.size += 64 + 8 * (self.present.len() + self.atoms.len());
        self.by_atoms.insert(self.atoms[..].into(), Class(start as u32));
        Ok(Class(start as u32))
    }

    #[inline]
    pub fn passes(&self, class: Class, test: TestId) -> bool {
        self.bits[(class.0 + test.0 / 64) as usize] >> (test.0 % 64) & 1 == 1
    }

    /// Does the token at an index pass a test?
    #[inline]
    pub fn holds(&self, test: TestId, at: u32) -> bool {
        self.passes(self.classes[at as usize], test)
    }

    /// The first token in `from..to` that passes a test.
    #[inline]
    pub fn find(&self, test: TestId, from: u32, to: u32) -> Option<u32> {
        let classes = self.classes.get(from as usize..to as usize)?;
        classes.iter().position(|&class| self.passes(class, test)).map(|offset| from + offset as u32)
    }

    /// Counts a class among the sentence's, as SRL's tags need.
    pub fn count_as_present(&mut self, class: Class) {
        self.present
            .iter_mut()
            .zip(&self.bits[class.0 as usize..])
            .for_each(|(present, bits)| *present |= bits);
    }

    /// Does any token of the sentence pass a test?
    #[inline]
    pub fn is_present(&self, test: TestId) -> bool {
        self.present[test.0 as usize / 64] >> (test.0 % 64) & 1 == 1
    }
}

/// The first `length` bytes of a text, and that length, as two numbers.
#[inline]
fn short_key(text: &[u8], length: usize) -> Option<[u64; 2]> {
    if length >= 16 {
        return None;
    }
    let bytes = text.first_chunk().copied().unwrap_or_else(|| {
        let mut bytes = [0; 16];
        bytes[..text.len()].copy_from_slice(text);
        bytes
    });
    let key = u128::from_le_bytes(bytes) & ((1 << (8 * length)) - 1) | (length as u128) << 120;
    Some([key as u64, (key >> 64) as u64])
}
