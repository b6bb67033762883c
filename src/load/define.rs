//! Defines the units of one source, all in one step and with no demons.
//!
//! Names and slots come first, then the declarations that other text is resolved by, and then the
//! descriptions; so any unit may speak of any other. A unit that is defined again keeps its identity
//! and all that was learned about it.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::frames::Frames;
use super::outline::{EARLY, Header, Outline, declarations};
use super::{Text, merge};
use crate::align::Verifier;
use crate::error::{Error, ErrorKind, Result, Source};
use crate::limits;
use crate::lisp::{Interpreter, TopLevel};
use crate::store::{
    Declaration, Definition, Description, Descriptor, FileId, Store, Structure, Symbol, Term, UnitId,
};
use crate::syntax::ast::{self, Item, Name, Span};
use crate::syntax::{Parser, Resolver};

struct Definer<'a> {
    lisp: &'a mut Interpreter,
    whole: &'a Arc<Source>,
    code: &'a Arc<Source>,
    /// The one of those two that the unit in hand is read from.
    source: &'a Arc<Source>,
    errors: Vec<Error>,
    /// A prototype that may have instances has changed.
    reshapes: bool,
    /// The last description had to work out a prototype from what is stored.
    has_inferred: bool,
}

pub fn define(
    lisp: &mut Interpreter,
    whole: &Arc<Source>,
    outline: &Outline,
    file: FileId,
    text: Text,
) -> Result<()> {
    let Outline { code, headers, .. } = outline;
    let mut definer =
        Definer { lisp, whole, code, source: code, errors: Vec::new(), reshapes: false, has_inferred: false };
    let is_reload = text == Text::File && definer.lisp.store.has_definitions(file);
    definer.lisp.store.reserve(headers.len());
    // Those units of the source that were there before it.
    let mut named = FxHashSet::default();
    // For each header its unit, unless that is unchanged.
    let mut units = Vec::with_capacity(headers.len());
    let start = definer.lisp.store.changes();
    for header in headers {
        units.push(definer.declare(header, file, text, &mut named).unwrap_or_else(|error| {
            definer.errors.push(error.at(definer.source.place(header.name(definer.source))));
            None
        }));
    }
    definer.lisp.store.gather_added(start);
    let changed = || headers.iter().zip(&units).filter_map(|(header, unit)| Some((header, (*unit)?)));
    let dropped = if is_reload { definer.drop_absent(file, &named) } else { Vec::new() };
    drop(named);
    for (index, early) in EARLY.into_iter().enumerate() {
        for (header, unit) in
            changed().filter(|entry| entry.0.details.as_ref().is_some_and(|details| details.declares[index]))
        {
            definer.declare_early(header, unit, early);
        }
    }
    definer.describe_all(changed());
    definer.finish()?;
    definer.remove_unused(dropped);
    definer.verify(changed());
    definer.finish()
}

impl Definer<'_> {
    fn finish(&mut self) -> Result<()> {
        self.errors
            .sort_by_key(|error| error.diagnostics()[0].place().map(|place| (place.line(), place.column())));
        Error::gather(self.errors.drain(..).take(limits::ERRORS))
    }

    fn turn_to(&mut self, header: &Header) {
        self.source = if header.details.is_some() { self.code } else { self.whole };
    }

    /// Makes or clears a unit, with its slots. There is nothing more to do if its text is unchanged.
    fn declare(
        &mut self,
        header: &Header,
        file: FileId,
        text: Text,
        named: &mut FxHashSet<UnitId>,
    ) -> Result<Option<UnitId>> {
        self.turn_to(header);
        let (store, details) = (&mut self.lisp.store, header.details.as_deref());
        let name = details.map_or_else(
            || &self.source.text[std::ops::Range::from(header.name(self.source))],
            |details| details.name.text.as_str(),
        );
        let written = &self.source.text[std::ops::Range::from(header.span)];
        let line = header.line;
        let definition =
            Definition { file, line, digest: xxhash_rust::xxh3::xxh3_64(written.as_bytes()) as u32 };
        let known = store.unit(name);
        let unit = known.unwrap_or_else(|| store.add_unit(name));
        let old = store.definition(unit);
        if store.built_in(unit).is_some() {
            return Err(Error::of(ErrorKind::Name, format!("`{name}` is built in, and cannot be defined")));
        }
        let is_twice = known.is_some() && (store.is_new(unit) || !named.insert(unit));
        let is_elsewhere =
            |old: &Definition| text == Text::File && old.file != file && store.loaded(old.file).is_some();
        if let Some(old) = old.filter(|old| is_twice || is_elsewhere(old)) {
            let help = format!("it is first defined at {}:{}", store.file_name(old.file), old.line);
            return Err(Error::of(ErrorKind::Name, format!("`{name}` is defined twice")).with_help(help));
        }
        if old != Some(definition) {
            store.set_definition(unit, definition);
        }
        if text == Text::File && old.is_some_and(|old| old.digest == definition.digest) {
            return Ok(None);
        }
        let words = details.map_or(&[][..], |details| &details.slots);
        let slots: Vec<_> = words.iter().map(|slot| store.intern(&slot.text)).collect();
        if known.is_some() {
            self.reshapes |= store.is_prototype(unit);
            clear(store, unit, &slots)?;
        }
        let mut seen = FxHashSet::default();
        for (slot, word) in slots.into_iter().zip(words) {
            if !seen.insert(slot) {
                let error = Error::of(ErrorKind::Name, format!("the slot `{}` is defined twice", word.text));
                self.errors.push(error.at(self.source.place(word.span)));
            } else if known.is_none() || store.own_slot(unit, slot).is_none() {
                store.add_anchor(Structure::Unit(unit), slot);
            }
        }
        Ok(Some(unit))
    }

    /// Clears the units that a file defined before and no longer does.
    fn drop_absent(&mut self, file: FileId, named: &FxHashSet<UnitId>) -> Vec<UnitId> {
        let store = &mut self.lisp.store;
        let mut absent = store.units();
        absent.retain(|unit| {
            !named.contains(unit)
                && !store.is_new(*unit)
                && store.definition(*unit).is_some_and(|old| old.file == file)
        });
        for &unit in &absent {
            self.reshapes |= store.is_prototype(unit);
            self.errors.extend(clear(store, unit, &[]).err());
            store.undefine(unit);
        }
        absent
    }

    /// Removes those of the units that nothing was learned of and that nothing refers to.
    fn remove_unused(&mut self, units: Vec<UnitId>) {
        let store = &mut self.lisp.store;
        for unit in units {
            if store.descriptors_within(Structure::Unit(unit)).is_empty() && store.user_of(unit).is_none() {
                store.unlink(Structure::Unit(unit));
            }
        }
    }

    fn reparse(&mut self, header: &Header) -> ast::Unit {
        self.turn_to(header);
        match Parser::item_at(self.source, header.span.start) {
            Some(Item::Unit(unit)) => unit,
            _ => unreachable!("this text was parsed as a unit before"),
        }
    }

    fn resolve<T>(
        &mut self,
        written: &ast::Unit,
        unit: UnitId,
        work: impl FnOnce(&mut Resolver<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut environment = TopLevel { interpreter: self.lisp, source: self.source };
        let mut resolver = Resolver::new(&mut environment, self.source, &written.notes, Some(unit));
        let resolved = work(&mut resolver);
        self.has_inferred = resolver.has_inferred;
        resolved
    }

    /// Stores a unit's declarations of one kind. A faulty one is reported with the rest of its footnote.
    fn declare_early(&mut self, header: &Header, unit: UnitId, functional: &str) {
        let written = self.reparse(header);
        for term in declarations(&written, functional) {
            let mut declared = Description::default();
            if self.resolve(&written, unit, |resolver| resolver.term(&mut declared, term)).is_ok() {
                let checked = self.check_declarations(unit, &declared.terms);
                self.errors.extend(checked.err().map(|error| error.at(self.source.place(term.span))));
                merge::meta(&mut self.lisp.store, Structure::Unit(unit), &declared.terms);
            }
        }
    }

    fn check_declarations(&self, unit: UnitId, terms: &[Term]) -> Result<()> {
        let store = &self.lisp.store;
        for term in terms {
            let Descriptor::Declaration(declared) = &term.descriptor else { continue };
            let message = match &**declared {
                Declaration::FurtherSpecified(parent)
                    if *parent == unit
                        || store.children(unit).next().is_some() && store.specifies(*parent, unit) =>
                {
                    format!("{} cannot further specify itself", store.name(unit))
                }
                Declaration::HasFunctional(new)
                    if store.functional(&new.name).is_some_and(|old| old != (unit, new)) =>
                {
                    format!("the functional `{}` is declared twice", new.name)
                }
                _ => continue,
            };
            return Err(Error::of(ErrorKind::Name, message));
        }
        Ok(())
    }

    /// Stores the descriptions. `The s from My t` can be resolved only once `t` is described, so a
    /// slot that fails is tried again for as long as others succeed.
    fn describe_all<'h>(&mut self, units: impl Iterator<Item = (&'h Header, UnitId)>) {
        let (mut frames, mut failed) = (Frames::of(&self.whole.text), Vec::new());
        for (header, unit) in units {
            if header.details.is_none() && frames.define(&mut self.lisp.store, header, unit).is_some() {
                continue;
            }
            let written = self.reparse(header);
            match self.resolve(&written, unit, |resolver| resolver.footnotes(&written.marks)) {
                Ok(meta) => merge::meta(&mut self.lisp.store, Structure::Unit(unit), &meta),
                Err(error) => self.errors.push(error),
            }
            for index in 0..written.slots.len() {
                match self.describe(&written, unit, index) {
                    Err(error) if self.has_inferred => failed.push((header, unit, index, error)),
                    described => self.errors.extend(described.err()),
                }
            }
            if self.errors.len() >= limits::ERRORS {
                return;
            }
        }
        loop {
            let before = failed.len();
            failed.retain(|&(header, unit, index, _)| {
                let written = self.reparse(header);
                self.describe(&written, unit, index).is_err()
            });
            if failed.len() == before {
                return self.errors.extend(failed.into_iter().map(|failure| failure.3));
            }
        }
    }

    fn describe(&mut self, written: &ast::Unit, unit: UnitId, index: usize) -> Result<()> {
        let pair = &written.slots[index];
        let mut description =
            self.resolve(written, unit, |resolver| resolver.description(&pair.description))?;
        let store = &mut self.lisp.store;
        let anchor = match &pair.slot {
            Name::Written(word) => store.symbol(&word.text).and_then(|slot| store.own_slot(unit, slot)),
            Name::Computed(_) => None,
        };
        let anchor = anchor.expect("the slot was declared");
        // A mark at the end of a slot's line lands on its descriptor, but a declaration is about the slot.
        for term in &mut description.terms {
            description.meta.extend(term.meta.extract_if(.., |meta| {
                matches!(meta.descriptor, Descriptor::Declaration(_)) && !meta.is_comment()
            }));
        }
        check_placement(&description).map_err(|error| error.at(self.source.place(pair.slot.span())))?;
        let of_unit: Vec<_> = description.meta.extract_if(.., |meta| meta.is_about_unit()).collect();
        merge::meta(store, Structure::Unit(unit), &of_unit);
        merge::description(store, anchor, &description);
        Ok(())
    }

    fn verify<'h>(&mut self, units: impl DoubleEndedIterator<Item = (&'h Header, UnitId)>) {
        let (mut verifier, mut waiting, mut is_backward) = (Verifier::default(), units.peekable(), false);
        let first = waiting.peek().map(|first| first.0);
        while let Some((header, unit)) = if is_backward { waiting.next_back() } else { waiting.next() } {
            if self.errors.len() >= limits::ERRORS {
                return;
            }
            let links = verifier.links();
            if let Err(error) =
                check_self(&self.lisp.store, unit).and_then(|()| verifier.verify(self.lisp, unit))
            {
                self.turn_to(header);
                self.errors.push(error.at(self.source.place(header.name(self.source))));
            }
            // A chain may grow with the file, and then its last unit takes in all of it.
            is_backward ^= verifier.links() > links;
        }
        if self.reshapes && self.errors.is_empty() {
            let kept = check_slots_in_use(&self.lisp.store).and_then(|()| {
                self.lisp.store.units().into_iter().try_for_each(|unit| verifier.verify(self.lisp, unit))
            });
            first.into_iter().for_each(|first| self.turn_to(first));
            let span = first.map_or_else(Span::default, |first| first.name(self.source));
            let note = || "what is already stored must fit the new definitions".to_owned();
            self.errors.extend(kept.err().map(|error| error.at(self.source.place(span)).with_note(note)));
        }
    }
}

/// Removes what a unit's last definition said, and the slots that it no longer has.
fn clear(store: &mut Store, unit: UnitId, slots: &[Symbol]) -> Result<()> {
    merge::remove_defined(store, Structure::Unit(unit));
    let slots = FxHashSet::from_iter(slots);
    for anchor in store.slots(unit).to_vec() {
        if slots.contains(&store.label(anchor)) {
            continue;
        }
        if let Some(user) = store.referrers(anchor).find_map(|id| store.root_unit(store.holder(id))) {
            let (slot, user) = (store.spelling(store.label(anchor)), store.name(user));
            return Err(Error::of(
                ErrorKind::Conflict,
                format!("the slot `{slot}` cannot be removed: {user} refers to it"),
            ));
        }
        store.unlink(Structure::Anchor(anchor));
    }
    Ok(())
}

/// Fails if a stored descriptor uses a slot that its prototype has lost.
fn check_slots_in_use(store: &Store) -> Result<()> {
    for descriptor in store.linked_descriptors() {
        let (prototype, focus) = match *store.body(descriptor) {
            Descriptor::Reflexive(prototype, slot) => (prototype, slot),
            ref body => match body.map() {
                Some(map) => map,
                None => continue,
            },
        };
        let mut used = store.parts(descriptor).iter().map(|&part| store.label(part)).chain([focus]);
        if let Some(slot) = used.find(|&slot| !store.has_slot(prototype, slot)) {
            let user = store.root_unit(store.holder(descriptor)).map_or("", |user| store.name(user));
            let message = format!(
                "{} would lose the slot `{}`, which {user} uses",
                store.name(prototype),
                store.spelling(slot)
            );
            return Err(Error::of(ErrorKind::Conflict, message));
        }
    }
    Ok(())
}

/// Fails on a declaration or a `Do` that stands where it would do nothing.
fn check_placement(description: &Description) -> Result<()> {
    let mut message = None;
    let misplaced = |part: &Description, is_slot: bool| {
        let declaration = |term: &Term| match &term.descriptor {
            Descriptor::Declaration(declared) if !term.is_comment() => Some(Arc::clone(declared)),
            _ => None,
        };
        if part.terms.iter().any(|term| declaration(term).is_some()) {
            Some("a declaration goes in a footnote, or after `@`")
        } else if part.terms.iter().any(|term| matches!(term.descriptor, Descriptor::Do(_))) {
            Some("`Do` belongs in a pattern, and cannot be stored")
        } else if !is_slot
            && part
                .meta
                .iter()
                .filter_map(declaration)
                .any(|declared| !matches!(*declared, Declaration::Trap(..)))
        {
            Some("this declaration goes on a unit or a slot; a filler can have a `Trap`")
        } else {
            None
        }
    };
    description.any(&mut |term| {
        let parts = term.parts().iter().filter(|_| term.descriptor.form() != Some(crate::store::Form::Hook));
        message = parts.into_iter().find_map(|part| misplaced(part, false));
        message.is_some()
    });
    message
        .or_else(|| misplaced(description, true))
        .map_or(Ok(()), |message| Err(Error::of(ErrorKind::Syntax, message)))
}

/// Catches `self: Dog`, which makes the unit another name for the prototype, and is meant as `A Dog`.
fn check_self(store: &Store, unit: UnitId) -> Result<()> {
    let named = store.held_post(store.own(unit)).and_then(|post| store.unit_of(post.anchor()?));
    let subjects = [Structure::Unit(unit), Structure::Anchor(store.own(unit))];
    let is_meant = || {
        subjects
            .into_iter()
            .flat_map(|subject| store.declarations(subject))
            .any(|said| *said.1 == Declaration::NotPrimary)
    };
    match named.filter(|&other| store.is_prototype(other) && !is_meant()) {
        Some(prototype) => {
            let (unit, prototype) = (store.name(unit), store.name(prototype));
            let error = Error::of(
                ErrorKind::Conflict,
                format!("this says that {unit} is the prototype {prototype} itself"),
            );
            Err(error.with_help(format!("an instance is written `A {prototype}`")))
        }
        None => Ok(()),
    }
}
