//! How documents and tables are known again, and how they are unread.

use std::hash::{Hash, Hasher};
use std::io::BufRead;
use std::path::Path;

use xxhash_rust::xxh3::Xxh3Default;

use super::intake::Intake;
use super::report::Report;
use crate::error::Result;
use crate::lisp::Interpreter;
use crate::load::file_id;
use crate::store::FileId;
use crate::text;

/// Digests are kept in databases, so the function is a fixed one. A change only costs a second read.
pub fn digest(value: impl Hash) -> u64 {
    let mut hasher = Xxh3Default::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// The document that a host calls by a name.
pub fn named(lisp: &mut Interpreter, name: &str) -> FileId {
    lisp.store.file(&format!("\0document {name}"), name)
}

/// A document that has only its contents to be known by.
pub fn unnamed(lisp: &mut Interpreter, shown: &str, contents: impl Hash) -> FileId {
    lisp.store.file(&format!("\0text {:x}", digest(contents)), if shown == "-" { "<stdin>" } else { shown })
}

/// There is none for a pipe, which can be read only once, or for a file that cannot be read.
pub fn file_digest(path: &Path) -> Option<u64> {
    let file = (path != Path::new("-") && path.is_file()).then(|| std::fs::File::open(path))?.ok()?;
    let (mut file, mut hasher) = (std::io::BufReader::with_capacity(1 << 16, file), Xxh3Default::new());
    while let bytes @ [_, ..] = file.fill_buf().ok()? {
        hasher.write(bytes);
        let length = bytes.len();
        file.consume(length);
    }
    Some(hasher.finish())
}

/// Withdraws what rested alone on a file, on the files of a folder, or on a named text.
pub fn unread(lisp: &mut Interpreter, name: &str, path: Option<&Path>) -> Result<Report> {
    let mut files = vec![named(lisp, name)];
    files.extend(path.into_iter().flat_map(text::files).flatten().map(|path| file_id(lisp, &path)));
    files.retain(|&file| lisp.store.digest(file).is_some());
    let Some(&first) = files.first() else { return Ok(Report::default()) };
    let old: Vec<_> = files.iter().flat_map(|&file| lisp.store.supports_from(file)).collect();
    files.iter().for_each(|&file| lisp.store.set_digest(file, None));
    let mut intake = Intake::default();
    intake.report.documents = files.len();
    intake.replace(lisp, first, &old, Vec::new(), |_, _, _, _| {})?;
    Ok(intake.report)
}
