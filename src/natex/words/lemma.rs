//! Lemmas. With no dictionary to say which words exist, every result of replacing an ending counts:
//! a wrong guess such as `thing` to `the` does harm only if an expression asks for that lemma.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::wordnet::WordNet;

/// Endings with what replaces each, for nouns, verbs, adjectives and adverbs.
pub const ENDINGS: [&[(&str, &str)]; 4] = [
    &[
        ("s", ""),
        ("ses", "s"),
        ("ves", "f"),
        ("xes", "x"),
        ("zes", "z"),
        ("ches", "ch"),
        ("shes", "sh"),
        ("men", "man"),
        ("ies", "y"),
    ],
    &[("s", ""), ("ies", "y"), ("es", "e"), ("es", ""), ("ed", "e"), ("ed", ""), ("ing", "e"), ("ing", "")],
    &[("er", ""), ("est", ""), ("er", "e"), ("est", "e")],
    &[],
];

/// Changes of spelling that WordNet lists word by word.
const RESPELLINGS: &[(&str, &str)] = &[("ied", "y"), ("ier", "y"), ("iest", "y")];

/// A lemma and its irregular forms, a line each.
const IRREGULAR: &str = include_str!("irregular.txt");

pub struct Lemmatizer {
    pub wordnet: Option<Arc<WordNet>>,
    irregular: FxHashMap<&'static str, &'static str>,
}

impl Default for Lemmatizer {
    fn default() -> Self {
        let lines = IRREGULAR.lines().filter_map(|line| line.split_once(' '));
        let irregular = lines.flat_map(|(lemma, forms)| forms.split(' ').map(move |form| (form, lemma)));
        Lemmatizer { wordnet: None, irregular: irregular.collect() }
    }
}

/// The results of replacing one of these endings.
pub fn replace_endings(word: &str, endings: &[(&str, &str)]) -> impl Iterator<Item = SmolStr> {
    endings.iter().filter_map(move |&(old, new)| Some([word.strip_suffix(old)?, new].into_iter().collect()))
}

impl Lemmatizer {
    /// Gives each lemma of a token but the token itself, some perhaps twice.
    pub fn for_each_lemma(&self, token: &str, mut give: impl FnMut(SmolStr)) {
        if let Some(wordnet) = &self.wordnet {
            return wordnet.lemmas(token).filter(|lemma| lemma != token).for_each(give);
        }
        if let Some(&lemma) = self.irregular.get(token) {
            give(SmolStr::new_static(lemma));
        }
        let may_have_ending = token.ends_with(['s', 'd', 'g', 'r', 't', 'n']);
        if may_have_ending && token.starts_with(char::is_alphanumeric) && !token.contains(char::is_uppercase)
        {
            for endings in ENDINGS.into_iter().chain([RESPELLINGS]) {
                replace_endings(token, endings).for_each(&mut give);
            }
            undoubled(token).into_iter().for_each(|lemma| give(lemma.into()));
        }
    }
}

/// `stop` for `stopped` and `stopping`.
fn undoubled(word: &str) -> Option<&str> {
    let stem = word.strip_suffix("ed").or_else(|| word.strip_suffix("ing"))?;
    match stem.as_bytes() {
        [_, .., b'a' | b'e' | b'i' | b'o' | b'u', a, b] if a == b && b"bdgmnprt".contains(b) => {
            Some(&stem[..stem.len() - 1])
        }
        _ => None,
    }
}
