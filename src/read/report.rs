//! What came of reading or importing.

use std::fmt;
use std::ops::Range;

use crate::error::{Diagnostic, Error};
use crate::store::{Evidence, Store};
use crate::syntax::print;

/// What came of reading text or importing a table.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The names of the new units, made fillers too, oldest first.
    pub units: Vec<String>,
    /// The names of the units that went, because an edit took away all that they rested on.
    pub removed: Vec<String>,
    /// How many candidates or rows were described into the knowledge base.
    pub added: usize,
    /// How many equalled a stored instance, and added support to it.
    pub known: usize,
    /// Those that made nothing.
    pub set_aside: Vec<SetAside>,
    /// How many files or texts were read.
    pub documents: usize,
    /// How many were passed over, because they were read before and have not changed.
    pub unchanged: usize,
    /// Why files could not be read. What they gave before is kept.
    pub failures: Vec<Error>,
    /// What is suspect, such as a column that no slot takes.
    pub warnings: Vec<Diagnostic>,
}

/// A candidate or a row that did not become knowledge.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct SetAside {
    /// The prototype that it would have been an instance of.
    pub prototype: String,
    /// The name of its document or table.
    pub document: String,
    /// The line of a row, or of a document in a JSON Lines file.
    pub line: Option<u64>,
    /// For a match in text, its code points within the document.
    pub span: Option<Range<u64>>,
    /// The words of the match, or the row.
    pub text: String,
    /// Why it does not fit.
    pub reason: String,
}

/// One line, with the text quoted and cut short.
impl fmt::Display for SetAside {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = located(&self.document, self.line, self.span.as_ref());
        let text = print::shortened(print::quoted(&self.text));
        write!(f, "{place}: {text} is not {}: {}", print::a_or_an(&self.prototype), self.reason)
    }
}

fn located(document: &str, line: Option<u64>, span: Option<&Range<u64>>) -> String {
    let line = line.map(|line| format!(":{line}")).unwrap_or_default();
    let span = span.map(|span| format!(" [{}, {})", span.start, span.end)).unwrap_or_default();
    format!("{document}{line}{span}")
}

/// Where a passage or a row is, for a message.
pub fn place(store: &Store, evidence: &Evidence) -> String {
    match evidence {
        Evidence::Text(passage) => {
            located(store.file_name(passage.document), passage.line, Some(&passage.span))
        }
        Evidence::Row { file, line } => located(store.file_name(*file), Some(*line), None),
        Evidence::Rule { rule, .. } => store.spelling(*rule).to_owned(),
    }
}
