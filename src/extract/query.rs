//! What a caller asks of an extractor: which rules, with which knowledge, over text cut in which way.

use indexmap::IndexMap;
use unicode_normalization::UnicodeNormalization;

use super::engine::{Case, Lexicon, Tests};
use crate::error::{Error, ErrorKind, Result};
use crate::text::{Split, Tokenizer};

/// How text is read and cut, and how much work it may cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How many threads match. 0 is one for each core. It never changes a result.
    pub jobs: usize,
    /// The encoding of files with no byte order mark, such as `windows-1252`. With none it is detected.
    pub encoding: Option<String>,
    /// A tokenizer in place of the one that the rules name.
    pub tokenizer: Option<Tokenizer>,
    /// What counts as a sentence in plain text.
    pub split: Split,
    /// Read files as JSON Lines, with a document in this field of each line.
    pub text_field: Option<String>,
    /// The most bytes in one sentence.
    pub max_sentence: usize,
    /// The most steps of matching in one sentence, besides 2,000 for each of its tokens.
    pub max_steps: u64,
    /// The most matches in one sentence, inner ones included.
    pub max_matches: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            jobs: 0,
            encoding: None,
            tokenizer: None,
            split: Split::default(),
            text_field: None,
            max_sentence: 32 << 20,
            max_steps: 100_000_000,
            max_matches: 20_000_000,
        }
    }
}

impl Options {
    /// Will a name do for `encoding`?
    pub fn knows_encoding(name: &str) -> bool {
        crate::text::encoding_named(name).is_ok()
    }
}

/// What a search reports.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reporting {
    /// The matches, in the sentences that have some.
    #[default]
    Matches,
    /// Every sentence, with any matches.
    Sentences,
    /// For SRL, the original runner's line for each template match, as the text of a match.
    Heads,
    /// For SRL, each sentence with its tags, as the text of a match.
    Tagged,
}

/// What to look for. With no rule chosen, it is every rule of the named file or project.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// Each with the fields that were asked for.
    pub(super) rules: IndexMap<String, Option<Vec<String>>>,
    lexicons: IndexMap<String, Vec<String>>,
    pub(super) options: Options,
    pub(super) report: Reporting,
}

impl Query {
    /// A query for every rule, with the default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses a rule. Its name may lead into imports, as in `lib.money`.
    pub fn rule(mut self, name: impl Into<String>) -> Self {
        self.rules.entry(name.into()).or_default();
        self
    }

    /// Chooses a rule, and asks for fields where it would give none.
    ///
    /// A Valet rule that is no frame gives its submatches with these names. An SRL head gives one
    /// match for each match of a template that fills it, with all of that template's heads.
    pub fn rule_with_fields(
        mut self,
        name: impl Into<String>,
        fields: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.rules
            .entry(name.into())
            .or_default()
            .get_or_insert_default()
            .extend(fields.into_iter().map(Into::into));
        self
    }

    /// Gives the phrases that `@kb.NAME` matches, ignoring case.
    pub fn lexicon(
        mut self,
        name: impl Into<String>,
        phrases: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.lexicons.insert(name.into(), phrases.into_iter().map(Into::into).collect());
        self
    }

    /// Sets how text is read.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Sets what is reported.
    pub fn report(self, report: Reporting) -> Self {
        Self { report, ..self }
    }

    pub(super) fn chosen(&self, all: impl FnOnce() -> Vec<String>) -> IndexMap<String, Option<Vec<String>>> {
        if self.rules.is_empty() {
            all().into_iter().map(|name| (name, None)).collect()
        } else {
            self.rules.clone()
        }
    }
}

/// Where the phrases of `@kb` come from.
#[derive(Clone, Copy)]
pub(super) enum Knowledge<'a> {
    Of(&'a Query),
    /// The rules are only being examined.
    Empty,
}

impl Knowledge<'_> {
    pub fn lexicon(self, prototype: &str, tokenizer: Tokenizer, tests: &mut Tests) -> Result<Lexicon> {
        let phrases = match self {
            Self::Empty => &[][..],
            Self::Of(query) => query.lexicons.get(prototype).ok_or_else(|| {
                let help = "`krl read` runs rules with a knowledge base".to_owned();
                Error::of(ErrorKind::Name, format!("`@kb.{prototype}` needs a knowledge base"))
                    .with_help(help)
            })?,
        };
        // A name is found however its accents are written, and among words that another tool has cut.
        let spellings = phrases.iter().flat_map(|phrase| {
            let accented = (!phrase.is_ascii()).then(|| [phrase.nfc().collect(), phrase.nfd().collect()]);
            std::iter::once(phrase.clone()).chain(accented.into_iter().flatten())
        });
        let tokenizers = [tokenizer, Tokenizer::Unicode, Tokenizer::Spaces];
        Ok(Lexicon::new(spellings, &tokenizers, Case::Ignored, tests))
    }
}
