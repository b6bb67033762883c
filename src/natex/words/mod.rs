//! What is known of English: how utterances are normalized, and the lemmas of words.

pub mod lemma;
pub mod normalize;
pub mod utterance;
pub mod wordnet;
