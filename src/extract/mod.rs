//! Extraction rules: Valet and SRL compile to one `engine`, and `run` streams text through it.
//! Nothing here sees the store, except as lists of phrases that a caller passes in.

mod bundle;
mod cursor;
mod engine;
mod extractor;
mod query;
mod regex;
mod rule;
mod run;
mod srl;
mod valet;

/// What `lib.rs` exports from here.
pub mod exports {
    pub use super::bundle::Bundle;
    pub use super::extractor::Extractor;
    pub use super::query::{Options, Query, Reporting};
    pub use super::rule::{Rule, RuleKind};
    pub use super::run::{Event, Excerpt, Match, Search, Sentence};
    pub use crate::text::{Document, Input, Split, Tokenizer, Word};
}
