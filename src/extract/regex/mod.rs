//! Regexes in the dialects of Python (for Valet) and Java (for SRL).
//!
//! The dialects differ from Rust's in syntax, in their classes and in how they ignore case. So a
//! pattern is parsed here, and written out again with every class spelled in full and no flag left.

mod class;
mod escape;
mod parse;

use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result};
use crate::limits::{REGEX_SIZE, exceeded};
pub use class::{Set, java_property};

/// The most steps that a regex with look-around or back-references may take back on one token.
const BACKTRACKING: usize = 1_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Python,
    Java,
}

#[derive(Clone)]
pub struct Regex(Arc<Compiled>);

struct Compiled {
    written: String,
    pattern: String,
    engine: Engine,
}

enum Engine {
    /// It runs in one automaton with the other plain regexes. This one only vouches for its size.
    Plain(regex_automata::nfa::thompson::pikevm::PikeVM),
    Backtracking(fancy_regex::Regex),
}

impl Regex {
    /// One that is looked for anywhere in a token, as by `re.search`.
    pub fn python(written: &str, ignores_case: bool) -> Result<Self> {
        Self::new(written, parse::translate(written, Dialect::Python, ignores_case)?)
    }

    /// One that must match the whole token, as by `Matcher.matches`.
    pub fn java(written: &str) -> Result<Self> {
        let (pattern, is_plain) = parse::translate(written, Dialect::Java, false)?;
        Self::new(written, (format!("^(?:{pattern})$"), is_plain))
    }

    fn new(written: &str, (pattern, is_plain): (String, bool)) -> Result<Self> {
        use regex_automata::nfa::thompson::{Config, pikevm::PikeVM};
        let engine = if is_plain {
            let built =
                PikeVM::builder().thompson(Config::new().nfa_size_limit(Some(REGEX_SIZE))).build(&pattern);
            Engine::Plain(
                built.map_err(|error| error.size_limit().map_or_else(|| bad(error), |_| too_large()))?,
            )
        } else {
            let mut builder = fancy_regex::RegexBuilder::new(&pattern);
            builder.backtrack_limit(BACKTRACKING).delegate_size_limit(REGEX_SIZE);
            Engine::Backtracking(builder.build().map_err(bad)?)
        };
        Ok(Self(Arc::new(Compiled { written: written.to_owned(), pattern, engine })))
    }

    /// The regex in Rust's syntax.
    pub fn pattern(&self) -> &str {
        &self.0.pattern
    }

    /// Can a finite automaton run it?
    pub fn is_plain(&self) -> bool {
        matches!(self.0.engine, Engine::Plain(_))
    }

    pub fn is_match(&self, word: &str) -> Result<bool> {
        match &self.0.engine {
            Engine::Plain(regex) => Ok(regex.is_match(&mut regex.create_cache(), word)),
            Engine::Backtracking(regex) => regex.is_match(word).map_err(|_| {
                exceeded(BACKTRACKING, &format!("steps of backtracking in the regex `{}`", self.0.written))
            }),
        }
    }
}

fn bad(cause: impl std::fmt::Display) -> Error {
    Error::of(ErrorKind::Syntax, format!("bad regex: {cause}"))
}

fn too_large() -> Error {
    exceeded(REGEX_SIZE, "bytes in a compiled regex")
}
