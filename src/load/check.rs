//! Finds what is wrong with a `.krl` file without running its forms.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::{Mode, Outline, Text, define, literal_path, resolve_path, with_file};
use crate::error::{Diagnostic, Error, Result, Source};
use crate::lisp::{Interpreter, Reference, TopLevel};
use crate::store::{Description, FileId, Procedure, Store, Value};
use crate::syntax::ast::{Form, FormKind};
use crate::syntax::{Environment, Resolver, Role, embedded_forms, quote};

#[derive(Default)]
struct Report {
    diagnostics: Vec<Diagnostic>,
    references: Vec<(Arc<Source>, Reference)>,
    /// Names that are quoted somewhere, and so may be those of units that the forms create.
    quoted: FxHashSet<SmolStr>,
}

/// The errors and warnings of some files and of those that they load. Their units are defined on
/// the way, so `lisp` should be one that is not needed afterwards.
pub fn check(lisp: &mut Interpreter, paths: &[&Path]) -> Vec<Diagnostic> {
    let mut report = Report::default();
    for path in paths {
        let checked = report.file(lisp, path);
        report.add(checked);
    }
    // After an error, what seems unknown may only have failed to load.
    if report.diagnostics.iter().all(Diagnostic::is_warning) {
        let checked = lisp.transaction(|lisp| {
            report.look_up(lisp);
            Ok(())
        });
        report.add(checked);
    }
    report.diagnostics
}

impl Report {
    fn add(&mut self, checked: Result<()>) {
        self.diagnostics.extend(checked.err().iter().flat_map(Error::diagnostics).cloned());
    }

    fn file(&mut self, lisp: &mut Interpreter, path: &Path) -> Result<()> {
        if let Some(loader) = super::loader(lisp, path) {
            self.diagnostics.extend((loader.check)(path));
            // The units may need what it defines. If it cannot be loaded, that has just been said.
            super::load(lisp, path, Mode::Once).ok();
            super::warnings(lisp).clear();
            return Ok(());
        }
        with_file(lisp, path, Mode::Once, |lisp, source, file| {
            self.diagnostics.append(super::warnings(lisp));
            let checked = self.source(lisp, &source, file);
            self.add(checked);
            Ok(())
        })
    }

    fn source(&mut self, lisp: &mut Interpreter, whole: &Arc<Source>, file: FileId) -> Result<()> {
        let parsed = Outline::of(whole, Text::File)?;
        let source = &parsed.code;
        for form in &parsed.loads {
            let checked = resolve_path(lisp, literal_path(form).unwrap_or_default())
                .and_then(|path| self.file(lisp, &path));
            self.add(checked.map_err(|error| error.at(source.place(form.span))));
        }
        self.add(lisp.transaction(|lisp| define::define(lisp, whole, &parsed, file, Text::File)));
        for form in &parsed.forms {
            self.note_quoted(form);
            let references = lisp.references(form, source);
            let checked = references.map(|found| {
                self.references.extend(found.into_iter().map(|reference| (Arc::clone(source), reference)))
            });
            self.add(checked);
        }
        Ok(())
    }

    fn note_quoted(&mut self, form: &Form) {
        match &form.kind {
            FormKind::Quote(quoted) => self.quoted.extend(quoted.atom().map(SmolStr::from)),
            FormKind::String(text) => drop(self.quoted.insert(text.as_str().into())),
            FormKind::List(forms) => {
                forms.iter().for_each(|form| crate::limits::deeper(|| self.note_quoted(form)))
            }
            _ => {}
        }
    }

    /// Warns of names that are unknown now. They are no errors, since running may yet define them.
    fn look_up(&mut self, lisp: &mut Interpreter) {
        let defined = self.references.iter().filter_map(|(_, reference)| match reference {
            Reference::Definition(name) => Some(name),
            _ => None,
        });
        let defined: FxHashSet<_> = defined.collect();
        for name in &self.quoted {
            if lisp.store.unit(name).is_none() && !name.is_empty() {
                lisp.store.add_unit(name);
            }
        }
        for (source, reference) in &self.references {
            let error = match reference {
                Reference::Call(name, place) if !lisp.is_function(name) && !defined.contains(name) => {
                    Some(lisp.unknown_function(name).at(place.clone()))
                }
                Reference::Handle(form) => {
                    quote(&mut lisp.store, form).err().map(|error| error.at(source.place(form.span)))
                }
                Reference::Nexus(nexus) if embedded_forms(nexus).iter().all(|form| form.1 != Role::Shape) => {
                    let mut environment = Unevaluated(TopLevel { interpreter: lisp, source });
                    let error = Resolver::new(&mut environment, source, &nexus.notes, None)
                        .description(&nexus.description)
                        .err();
                    error.filter(|error| !error.diagnostics()[0].message().starts_with("cannot tell"))
                }
                _ => None,
            };
            self.diagnostics.extend(error.map(|error| error.diagnostics()[0].clone().into_warning()));
        }
    }
}

/// An environment in which every surrogate is NIL.
struct Unevaluated<'a>(TopLevel<'a>);

impl Environment for Unevaluated<'_> {
    fn store(&mut self) -> &mut Store {
        self.0.store()
    }

    fn value(&mut self, _: &Form) -> Result<Value> {
        Ok(Value::Nil)
    }

    fn surrogate(&mut self, _: &Form) -> Result<Description> {
        Ok(crate::store::Descriptor::Argument(0).into())
    }

    fn description(&mut self, value: &Value) -> Result<Description> {
        self.0.description(value)
    }

    fn procedure(&mut self, form: &Form) -> Result<Procedure> {
        self.0.procedure(form)
    }
}
