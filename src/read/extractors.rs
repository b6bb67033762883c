//! The rule files that have been loaded.
//!
//! Every version that was ever loaded is kept here, and the store's journalled digest of the file
//! says which one counts. So a `Load` is undone with its transaction at no further cost.

use std::path::Path;

use super::source::digest;
use crate::error::Result;
use crate::extract::exports::Extractor;
use crate::lisp::Interpreter;
use crate::load::{Loader, Mode};
use crate::store::FileId;

pub const LOADER: Loader = Loader { accepts: Extractor::accepts, load, check: Extractor::check };

#[derive(Default)]
struct Extractors {
    versions: Vec<Version>,
}

#[derive(Clone)]
pub struct Version {
    #[cfg_attr(not(feature = "db"), allow(dead_code))]
    key: String,
    file: FileId,
    pub digest: u64,
    pub extractor: Extractor,
}

fn load(lisp: &mut Interpreter, path: &Path, _: Mode) -> Result<()> {
    let extractor = Extractor::load(path)?;
    let key = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let warnings = extractor.warnings().to_vec();
    if add_extractor(lisp, &key.to_string_lossy(), extractor) {
        crate::load::warnings(lisp).extend(warnings);
    }
    Ok(())
}

/// Makes an extractor the one that is loaded under a key, within a transaction. Is that a change?
pub fn add_extractor(lisp: &mut Interpreter, key: &str, extractor: Extractor) -> bool {
    let file = lisp.store.file(&format!("\0rules {key}"), extractor.name());
    let digest = digest(extractor.bundle().files().map(|file| file.1).collect::<Vec<_>>());
    let versions = &mut lisp.extension::<Extractors>().versions;
    if !versions.iter().any(|version| (version.file, version.digest) == (file, digest)) {
        // Beside its earlier versions, so that editing a file does not change the order of the rules.
        let place = versions.iter().position(|version| version.file == file).unwrap_or(versions.len());
        versions.insert(place, Version { key: key.to_owned(), file, digest, extractor });
    }
    let is_new = lisp.store.digest(file) != Some(digest);
    if is_new {
        lisp.store.set_digest(file, Some(digest));
    }
    is_new
}

/// The extractors that count now, in the order of loading.
pub fn loaded(lisp: &mut Interpreter) -> Vec<Version> {
    let mut versions = lisp.extension::<Extractors>().versions.clone();
    versions.retain(|version| lisp.store.digest(version.file) == Some(version.digest));
    versions
}

/// A number that changes whenever [`saved_extractors`] would.
#[cfg(feature = "db")]
pub fn extractors_version(lisp: &mut Interpreter) -> u64 {
    digest(loaded(lisp).iter().map(|version| (version.file, version.digest)).collect::<Vec<_>>())
}

/// Each loaded extractor's key, and the bytes from which it compiles again with no other file.
#[cfg(feature = "db")]
pub fn saved_extractors(lisp: &mut Interpreter) -> Vec<(String, Vec<u8>)> {
    let bytes =
        |extractor: &Extractor| serde_json::to_vec(extractor.bundle()).expect("a bundle is only texts");
    loaded(lisp).into_iter().map(|version| (version.key, bytes(&version.extractor))).collect()
}

/// Loads what [`saved_extractors`] gave, within a transaction.
#[cfg(feature = "db")]
pub fn restore_extractor(lisp: &mut Interpreter, key: &str, bytes: &[u8]) -> Result<()> {
    use crate::error::{Error, ErrorKind};
    let damaged =
        |error| Error::of(ErrorKind::Io, format!("the saved rules of `{key}` are damaged: {error}"));
    add_extractor(lisp, key, Extractor::from_bundle(serde_json::from_slice(bytes).map_err(damaged)?)?);
    Ok(())
}
