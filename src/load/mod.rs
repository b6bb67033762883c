//! Loads `.krl` files: each is parsed whole, its `Load`s run, its units are defined in one step,
//! and then its other forms run in order, each a transaction of its own.

mod check;
mod define;
mod frames;
mod merge;
mod outline;

use std::hash::BuildHasher;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::error::{Diagnostic, Error, ErrorKind, Result, Source};
use crate::limits::{self, deeper};
use crate::lisp::{Builtin, Interpreter};
use crate::store::{FileId, Value};
use crate::syntax::ast::{Form, FormKind};
use crate::text;
pub use check::check;
use outline::Outline;

pub const BUILTINS: &[Builtin] = &[Builtin::new(
    "Load",
    (1, 1),
    "\"file\"",
    "loads a file once, relative to the file that says so",
    |lisp, x| {
        let path = resolve_path(lisp, lisp.string(&x[0])?)?;
        load(lisp, &path, Mode::Once).map(|()| Value::T)
    },
)];

/// What programs may do with files.
#[derive(Default)]
pub struct Files {
    /// The host has turned `Load`, `Read` and `Import` off.
    pub are_closed: bool,
    /// The folders of the files that are being loaded, innermost last.
    folders: Vec<PathBuf>,
    pub loaders: Vec<Loader>,
    warnings: Vec<Diagnostic>,
}

/// The warnings of loaded files that the host has yet to be given.
pub fn warnings(lisp: &mut Interpreter) -> &mut Vec<Diagnostic> {
    &mut lisp.extension::<Files>().warnings
}

/// How `Load` and `krl check` deal with a kind of file that is not `.krl`.
#[derive(Clone, Copy)]
pub struct Loader {
    pub accepts: fn(&Path) -> bool,
    /// It is called within a transaction, each time that the path is loaded.
    pub load: fn(&mut Interpreter, &Path, Mode) -> Result<()>,
    pub check: fn(&Path) -> Vec<Diagnostic>,
}

fn loader(lisp: &mut Interpreter, path: &Path) -> Option<Loader> {
    let is_krl = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("krl"));
    lisp.extension::<Files>().loaders.iter().find(|loader| !is_krl && (loader.accepts)(path)).copied()
}

/// The file that a program means by a path: relative to the file being loaded, if there is one.
pub fn resolve_path(lisp: &mut Interpreter, path: &str) -> Result<PathBuf> {
    let files = lisp.extension::<Files>();
    if files.are_closed {
        return Err(Error::of(ErrorKind::Io, format!("cannot open `{path}`: access to files is turned off")));
    }
    Ok(files.folders.last().map_or_else(|| path.into(), |folder| folder.join(path)))
}

/// The store's id for a file, which is the same however its path is spelled.
pub fn file_id(lisp: &mut Interpreter, path: &Path) -> FileId {
    let key = path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.to_owned());
    lisp.store.file(&key.to_string_lossy(), &path.to_string_lossy())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// A file that has been loaded, and is unchanged, is left alone.
    Once,
    Again,
}

pub fn load(lisp: &mut Interpreter, path: &Path, mode: Mode) -> Result<()> {
    if let Some(loader) = loader(lisp, path) {
        return lisp.transaction(|lisp| (loader.load)(lisp, path, mode));
    }
    with_file(lisp, path, mode, |lisp, source, file| run(lisp, source, file, Text::File).map(drop))
}

/// Reads a file, and works on it with its folder as the one that paths start from.
fn with_file(
    lisp: &mut Interpreter,
    path: &Path,
    mode: Mode,
    work: impl FnOnce(&mut Interpreter, Arc<Source>, FileId) -> Result<()>,
) -> Result<()> {
    let mut guesses = Vec::new();
    let source = text::read_source(path, &mut guesses)?;
    let (file, digest) = (file_id(lisp, path), FxBuildHasher.hash_one(&source.text));
    if mode == Mode::Once && lisp.store.loaded(file) == Some(digest) {
        return Ok(());
    }
    warnings(lisp).extend(guesses);
    if lisp.extension::<Files>().folders.len() > limits::NESTING {
        return Err(limits::exceeded(limits::NESTING, "files that load one another"));
    }
    let mark = |lisp: &mut Interpreter, digest| {
        lisp.transaction(|lisp| {
            lisp.store.set_loaded(file, digest);
            Ok(())
        })
    };
    // It counts as loaded from the start, so that files may load each other.
    mark(lisp, Some(digest))?;
    lisp.extension::<Files>().folders.push(path.parent().unwrap_or(Path::new("")).to_owned());
    let done = deeper(|| work(lisp, source, file));
    lisp.extension::<Files>().folders.pop();
    done.or_else(|error| mark(lisp, None).and(Err(error)))
}

/// What kind of text is being run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Text {
    /// All of a file: it replaces what the file defined before, and may define nothing that another does.
    File,
    /// Input typed or passed by a host: any unit may be redefined, and a form need not be a list.
    Input,
}

/// The path in a top-level `(Load "path")`.
fn literal_path(form: &Form) -> Option<&str> {
    match form.call_of("Load")? {
        [Form { kind: FormKind::String(path), .. }] => Some(path),
        _ => None,
    }
}

/// Runs a source, and gives the value of its last form.
pub fn run(lisp: &mut Interpreter, whole: Arc<Source>, file: FileId, text: Text) -> Result<Option<Value>> {
    let parsed = Outline::of(&whole, text)?;
    let source = &parsed.code;
    let mut value = None;
    for form in &parsed.loads {
        let path = resolve_path(lisp, literal_path(form).unwrap_or_default());
        path.and_then(|path| load(lisp, &path, Mode::Once))
            .map_err(|error| error.at(source.place(form.span)))?;
        value = Some(Value::T);
    }
    lisp.transaction(|lisp| {
        lisp.changing(|lisp| {
            if text == Text::File {
                drop_absent_programs(lisp, file, &parsed.forms);
            }
            define::define(lisp, &whole, &parsed, file, text)
        })
    })?;
    drop((whole, parsed.headers));
    for form in &parsed.forms {
        let line = source.line_of(form.span.start as usize) as u32;
        let outer = lisp.store.cause.form.replace((file, line));
        let done = lisp.transaction(|lisp| lisp.evaluate_form(form, source));
        lisp.store.cause.form = outer;
        value = Some(done.map_err(|error| error.at(source.place(form.span)))?);
    }
    Ok(value)
}

/// Removes the rules and functions that came from a file which no longer names them.
fn drop_absent_programs(lisp: &mut Interpreter, file: FileId, forms: &[Form]) {
    fn gather<'f>(form: &'f Form, names: &mut FxHashSet<&'f str>) {
        match &form.kind {
            FormKind::List(forms) => forms.iter().for_each(|form| deeper(|| gather(form, names))),
            FormKind::Quote(quoted) => deeper(|| gather(quoted, names)),
            _ => names.extend(form.atom()),
        }
    }
    let rules =
        lisp.rules.all().into_iter().filter(|rule| rule.defined_at.is_some_and(|place| place.0 == file));
    let rules: Vec<_> = rules.map(|rule| rule.name).collect();
    let functions: Vec<_> = lisp
        .defined_functions()
        .map(|entry| entry.0)
        .filter(|&name| lisp.file_of_function(name) == Some(file))
        .collect();
    let mut names = FxHashSet::default();
    if !rules.is_empty() || !functions.is_empty() {
        forms.iter().for_each(|form| gather(form, &mut names));
    }
    for rule in rules {
        if !names.contains(lisp.store.spelling(rule)) {
            lisp.rules.remove(&mut lisp.store, rule);
        }
    }
    for function in functions {
        if !names.contains(lisp.store.spelling(function)) {
            lisp.undefine(function);
        }
    }
}
