//! Reads documents: finds their candidates on all cores, then takes them in one file at a time.
//!
//! A file is remembered by a digest of its bytes and of how it was read, so an unchanged one is
//! passed over without being searched. Text from elsewhere is remembered by its candidates.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::candidate::{Candidate, code_points};
use super::intake::{Draft, Intake};
use super::notation::Notation;
use super::plan::{self, Reader, Wanted};
use super::report::{Report, SetAside};
use super::shape::Shape;
use super::source::{digest, file_digest, named, unnamed};
use crate::align::Host as _;
use crate::error::{Diagnostic, Error, ErrorKind, Result};
use crate::extract::exports::{Document, Event, Input, Options};
use crate::lisp::Interpreter;
use crate::load::file_id;
use crate::store::{Evidence, FileId, UnitId};
use crate::text;

/// How text is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// How it is decoded and cut into sentences and tokens.
    pub text: Options,
    /// How it spells numbers and dates.
    pub notation: Notation,
}

/// The last reader that was compiled, and what for. A loop of `ReadText` calls needs it again.
#[derive(Default)]
struct Compiled(Option<(u64, Vec<Wanted>, Arc<Reader>)>);

/// One call's worth of reading.
pub struct Reading {
    /// The prototypes that each rule gives instances of.
    shapes: FxHashMap<SmolStr, Vec<Arc<Shape>>>,
    notation: Notation,
    /// A digest of the prototypes and options that decide what candidates come to.
    manner: u64,
    intake: Intake,
}

/// A file that is to be searched.
#[derive(Default)]
struct Pending {
    path: PathBuf,
    /// There is none for a pipe, which can be read only once.
    digest: Option<u64>,
    candidates: Vec<Candidate>,
    has_failed: bool,
    /// A document of it was read to its end.
    has_ended: bool,
    /// It is JSON Lines.
    has_lines: bool,
}

impl Pending {
    fn input(&self, reader: &Reader, options: &Options, warnings: &mut Vec<Diagnostic>) -> Result<Input> {
        let is_pipe = self.path == Path::new("-") || self.path.exists() && !self.path.is_file();
        let name = self.path.to_string_lossy();
        match options.text_field {
            _ if !is_pipe || reader.0.len() < 2 => Ok(Input::path(&self.path)),
            // Each rule file makes a pass of its own.
            None => {
                Ok(Input::text(name, text::read_text(&self.path, options.encoding.as_deref(), warnings)?))
            }
            Some(_) => Err(Error::of(
                ErrorKind::Io,
                format!("several rule files cannot share JSON Lines from the pipe `{name}`"),
            )
            .with_help("save it to a file first".to_owned())),
        }
    }

    fn note_end(&mut self, document: &Document) {
        (self.has_ended, self.has_lines) = (true, document.line().is_some());
    }
}

impl Reading {
    pub fn new(lisp: &mut Interpreter, notation: &Notation) -> Reading {
        let mut intake = Intake::default();
        intake.report.warnings = std::mem::take(crate::load::warnings(lisp));
        let store = &lisp.store;
        let mut shapes = FxHashMap::<_, Vec<_>>::default();
        let mut manner =
            digest((notation, lisp.world().map(|world| crate::syntax::print::anchor_name(store, world))));
        for (prototype, rule) in store.extracted() {
            let shape = Shape::of(store, prototype);
            manner = digest((manner, &rule, shape.digest(store)));
            shapes.entry(rule).or_default().push(Arc::new(shape));
        }
        if shapes.is_empty() {
            let help = "name a rule in a prototype's footnote, as in `1: ExtractedBy(hiring)`".to_owned();
            intake.report.warnings.push(
                Diagnostic::warning("no prototype says `ExtractedBy`, so text gives nothing").with_help(help),
            );
        }
        Reading { shapes, notation: *notation, manner, intake }
    }

    pub fn finish(self, lisp: &Interpreter) -> (Report, Vec<UnitId>) {
        self.intake.finish(&lisp.store)
    }

    /// Reads files, folders and `-`. One that cannot be read is noted in the report.
    pub fn files(
        &mut self,
        lisp: &mut Interpreter,
        paths: &[&Path],
        options: &Options,
        progress: &mut dyn FnMut(u64),
    ) -> Result<()> {
        let (rules, reader) = reader(lisp, options)?;
        let mut pending = self.changed_files(lisp, paths, rules, progress)?;
        let inputs: Vec<_> = pending
            .iter()
            .map(|file| file.input(&reader, options, &mut self.intake.report.warnings))
            .collect::<Result<_>>()?;
        self.search(lisp, &reader, &inputs, &mut pending, progress)?;
        let all_went_well = self.intake.report.failures.is_empty();
        for file in pending.into_iter().filter(|file| !file.has_failed && (file.has_ended || all_went_well)) {
            let id = match file.digest {
                Some(_) => file_id(lisp, &file.path),
                None => unnamed(lisp, &file.path.to_string_lossy(), &file.candidates),
            };
            // A line of it may be what failed, and the next read should say so again.
            let digest = file.digest.filter(|_| all_went_well || !file.has_lines);
            self.take_in(lisp, id, digest, file.candidates)?;
        }
        Ok(())
    }

    fn changed_files(
        &mut self,
        lisp: &mut Interpreter,
        paths: &[&Path],
        rules: u64,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Vec<Pending>> {
        let (mut pending, mut seen) = (Vec::new(), FxHashSet::default());
        for path in paths.iter().flat_map(|path| text::files(path)) {
            lisp.poll()?;
            let Ok(path) = path.map_err(|error| self.intake.report.failures.push(error)) else { continue };
            let digest = file_digest(&path).map(|bytes| digest((bytes, rules, self.manner)));
            let file = file_id(lisp, &path);
            if !seen.insert(file) || digest.is_some() && lisp.store.digest(file) == digest {
                self.intake.report.unchanged += 1;
                progress(path.metadata().map_or(0, |file| file.len()));
            } else {
                pending.push(Pending { path, digest, ..Pending::default() });
            }
        }
        Ok(pending)
    }

    fn search(
        &mut self,
        lisp: &Interpreter,
        reader: &Reader,
        inputs: &[Input],
        pending: &mut [Pending],
        progress: &mut dyn FnMut(u64),
    ) -> Result<()> {
        let places: FxHashMap<_, _> =
            pending.iter().enumerate().map(|(place, file)| (file.path.clone(), place)).collect();
        let report = &mut self.intake.report;
        let passes = reader.0.len() as u64;
        for (pass, search) in reader.0.iter().enumerate() {
            let mut open: Option<usize> = None;
            search.run(inputs, |event| {
                match event {
                    Event::Begin(document) => {
                        let place = places.get(document.path().unwrap_or(Path::new(document.name())));
                        open = place.or(places.get(Path::new("-"))).copied();
                    }
                    Event::Sentence(sentence) => {
                        let found = sentence.matches().map(|found| Candidate::from(&found));
                        if let Some(place) = open {
                            pending[place].candidates.extend(found);
                        }
                    }
                    Event::End(document) => {
                        open.take().into_iter().for_each(|place| pending[place].note_end(document))
                    }
                    Event::Failed(error) => {
                        open.take().into_iter().for_each(|place| pending[place].has_failed = true);
                        report.failures.extend((pass == 0 || report.failures.is_empty()).then_some(error));
                    }
                    Event::Warning(warning) if pass == 0 => report.warnings.push(warning),
                    Event::Progress(bytes) => progress(bytes / passes),
                    _ => {}
                }
                lisp.poll()
            })?;
        }
        Ok(())
    }

    /// Reads a text. One that has a name replaces what was read under that name.
    pub fn text(
        &mut self,
        lisp: &mut Interpreter,
        name: Option<&str>,
        text: &str,
        options: &Options,
    ) -> Result<()> {
        let (_, reader) = reader(lisp, options)?;
        let shown = name.unwrap_or("<text>");
        let candidates = reader.candidates(&[Input::text(shown, text)])?;
        let file = match name {
            Some(name) => named(lisp, name),
            None if candidates.is_empty() => return Ok(()),
            None => unnamed(lisp, shown, text),
        };
        self.take_in(lisp, file, None, candidates)
    }

    /// Takes in candidates that were found elsewhere, document by document.
    pub fn candidates(
        &mut self,
        lisp: &mut Interpreter,
        candidates: impl IntoIterator<Item = Candidate>,
    ) -> Result<()> {
        let mut documents = IndexMap::<_, Vec<_>>::new();
        for candidate in candidates {
            documents.entry(named(lisp, &candidate.document)).or_default().push(candidate);
        }
        documents.into_iter().try_for_each(|(file, candidates)| self.take_in(lisp, file, None, candidates))
    }

    fn take_in(
        &mut self,
        lisp: &mut Interpreter,
        file: FileId,
        known: Option<u64>,
        mut candidates: Vec<Candidate>,
    ) -> Result<()> {
        candidates.sort_by_key(|candidate| (candidate.line, candidate.span.start));
        let digest = known.unwrap_or_else(|| digest((&candidates, self.manner)));
        if lisp.store.digest(file) == Some(digest) {
            self.intake.report.unchanged += 1;
            return Ok(());
        }
        lisp.store.set_digest(file, Some(digest));
        self.intake.report.documents += 1;
        let mut drafts = Vec::with_capacity(candidates.len());
        for candidate in candidates {
            for shape in self.shapes.get(candidate.rule.as_str()).into_iter().flatten() {
                candidate.draft(shape, file, &self.notation, &mut drafts);
            }
        }
        let store = &lisp.store;
        let mut old = store.supports_from(file);
        old.retain(|&id| {
            store.support(id).is_some_and(|support| matches!(support.evidence, Evidence::Text(_)))
        });
        let name = store.file_name(file).to_owned();
        self.intake.replace(lisp, file, &old, drafts, |report, _, draft, reason| {
            report.set_aside.extend(set_aside(&name, draft, reason))
        })
    }
}

fn set_aside(document: &str, draft: &Draft, reason: String) -> Option<SetAside> {
    let Evidence::Text(passage) = &draft.evidence else { return None };
    let within = |at: u64| at.saturating_sub(passage.sentence_start);
    Some(SetAside {
        prototype: draft.shape.name.to_string(),
        document: document.to_owned(),
        line: passage.line,
        span: Some(passage.span.clone()),
        text: super::shape::on_one_line(code_points(
            &passage.sentence,
            within(passage.span.start)..within(passage.span.end),
        )),
        reason,
    })
}

/// The reader for what the knowledge base wants now, and a digest of its rules and options.
fn reader(lisp: &mut Interpreter, options: &Options) -> Result<(u64, Arc<Reader>)> {
    let (versions, wanted): (Vec<_>, Vec<_>) = plan::wanted(lisp)?.into_iter().unzip();
    let mut alike = options.clone();
    alike.jobs = 0;
    let rules =
        digest((versions.iter().map(|version| version.digest).collect::<Vec<_>>(), format!("{alike:?}")));
    let key = digest((rules, options.jobs));
    let Compiled(last) = lisp.extension();
    if let Some((_, _, reader)) = last.as_ref().filter(|last| last.0 == key && last.1 == wanted) {
        return Ok((rules, Arc::clone(reader)));
    }
    let searches =
        versions.iter().zip(&wanted).map(|(version, wanted)| wanted.search(&version.extractor, options));
    let reader = Arc::new(Reader(searches.collect::<Result<_>>()?));
    *last = Some((key, wanted, Arc::clone(&reader)));
    Ok((rules, reader))
}
