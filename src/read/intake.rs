//! The step into the knowledge base, which text and tables share: a candidate's names are linked,
//! it is aligned with its prototype, and it is described as resting on its passage or row.
//!
//! All the checking is done before the first change, since a demon's output cannot be taken back.

use std::sync::Arc;

use smallvec::SmallVec;

use super::equal::{self, Equals, Posts};
use super::linked::{Link, Linked, instance_of};
use super::names;
use super::report::Report;
use super::shape::{Filler, Shape};
use crate::align::{Host as _, Writer, describe_new};
use crate::error::Result;
use crate::lisp::Interpreter;
use crate::store::{DescriptorId, Evidence, FileId, Store, Structure, SupportId, UnitId, Verb};

/// Fillers in the order of the text, each with its slot's place in the shape.
pub type Fillers = Vec<(usize, Filler)>;

/// A candidate whose words have been parsed.
pub struct Draft {
    pub shape: Arc<Shape>,
    /// Or why one of them does not parse.
    pub fillers: Result<Fillers, String>,
    pub evidence: Evidence,
}

/// One call's worth of reading or importing.
#[derive(Default)]
pub struct Intake {
    pub report: Report,
    pub made: Vec<UnitId>,
    equals: Equals,
}

impl Intake {
    /// Puts drafts in the place of a file's old supports. What both give stays as it is, and fires
    /// nothing. `refuse` is told of each draft that is set aside, by its number.
    pub fn replace(
        &mut self,
        lisp: &mut Interpreter,
        file: FileId,
        old: &[SupportId],
        drafts: Vec<Draft>,
        mut refuse: impl FnMut(&mut Report, usize, &Draft, String),
    ) -> Result<()> {
        let made_before = units_of(&lisp.store, old);
        // What is stale must go first, or it could conflict with what replaces it. A passing support
        // holds up the rest meanwhile.
        let prop = (!old.is_empty()).then(|| lisp.store.add_support(Evidence::Row { file, line: 0 }));
        if let Some(prop) = prop {
            drafts.iter().for_each(|draft| self.hold(&mut lisp.store, draft, prop));
            withdraw(lisp, old)?;
            self.equals = Equals::default();
        }
        for (number, draft) in drafts.into_iter().enumerate() {
            lisp.poll()?;
            if let Some(reason) = lisp.changing(|lisp| self.admit(lisp, &draft))? {
                if lisp.is_tracing() {
                    lisp.trace(&format!("set aside {}: {reason}", draft.shape.name));
                }
                refuse(&mut self.report, number, &draft, reason);
            }
        }
        withdraw(lisp, prop.as_slice())?;
        let gone = made_before.into_iter().filter(|&unit| !lisp.store.holds(Structure::Unit(unit)));
        self.report.removed.extend(gone.map(|unit| lisp.store.name(unit).to_owned()));
        Ok(())
    }

    /// The report, and the new units that are still there.
    pub fn finish(mut self, store: &Store) -> (Report, Vec<UnitId>) {
        self.made.retain(|&unit| store.holds(Structure::Unit(unit)));
        self.report.units = self.made.iter().map(|&unit| store.name(unit).to_owned()).collect();
        (self.report, self.made)
    }

    /// Upholds whatever a draft would find already there.
    fn hold(&mut self, store: &mut Store, draft: &Draft, prop: SupportId) {
        let Ok(fillers) = &draft.fillers else { return };
        let linked = Linked::new(store, &draft.shape, fillers);
        linked.claim_fillers(store, prop);
        let posts = linked.posts(store, &[]);
        let map = match linked.own() {
            Some(Link::Unit(unit, _)) => names::perspective_on(store, *unit, draft.shape.prototype),
            None if linked.unknown.is_empty() => self.equals.find(store, &draft.shape, &posts),
            _ => None,
        };
        map.into_iter().for_each(|map| uphold(store, prop, &draft.shape, map, &posts));
    }

    /// Makes a draft knowledge, or gives the reason why not.
    fn admit(&mut self, lisp: &mut Interpreter, draft: &Draft) -> Result<Option<String>> {
        let shape = &*draft.shape;
        let linked = match &draft.fillers {
            _ if !lisp.store.holds(Structure::Unit(shape.prototype)) => {
                return Ok(Some("its prototype is gone".to_owned()));
            }
            Ok(fillers) => Linked::new(&mut lisp.store, shape, fillers),
            Err(reason) => return Ok(Some(reason.clone())),
        };
        let store = &mut lisp.store;
        if linked.unknown.is_empty() && linked.own().is_none() {
            let posts = linked.posts(store, &[]);
            if let Some(map) = self.equals.find(store, shape, &posts) {
                let support = store.add_support(draft.evidence.clone());
                linked.claim_fillers(store, support);
                uphold(store, support, shape, map, &posts);
                self.report.known += 1;
                return Ok(None);
            }
        }
        if let Some(reason) = linked.conflict(lisp)? {
            return Ok(Some(reason));
        }
        let support = lisp.store.add_support(draft.evidence.clone());
        linked.claim_fillers(&mut lisp.store, support);
        lisp.resting_on(support, |lisp| self.describe(lisp, &linked, support)).map_err(|error| {
            error.with_note(|| {
                format!("while taking in {}", super::report::place(&lisp.store, &draft.evidence))
            })
        })
    }

    fn describe(
        &mut self,
        lisp: &mut Interpreter,
        linked: &Linked<'_>,
        support: SupportId,
    ) -> Result<Option<String>> {
        let mut made = SmallVec::<[_; 2]>::new();
        for &(text, kind) in &linked.unknown {
            let unit = names::add_unit(lisp, text, kind);
            lisp.store.claim(support, unit, true);
            made.push(unit);
            kind.into_iter().try_for_each(|kind| describe_new(lisp, unit, &instance_of(kind).into()))?;
        }
        self.made.extend(made.iter().copied());
        linked.narrow_fillers(lisp)?;
        let description = linked.description(&lisp.store, &made);
        let unit = linked.own_unit(&made).unwrap_or_else(|| {
            let name = lisp.numbered_name(&linked.shape.name);
            let unit = lisp.store.add_unit(&name);
            lisp.store.claim(support, unit, true);
            self.made.push(unit);
            unit
        });
        let mut is_stopped = !lisp.store.holds_all(&description) || !lisp.store.holds(Structure::Unit(unit));
        if !is_stopped {
            let own = lisp.store.own(unit);
            match linked.own() {
                Some(_) => Writer::write(lisp, Verb::Describe, own, &description)?,
                None => describe_new(lisp, unit, &description)?,
            }
            is_stopped = lisp.store.descriptors(own).is_empty();
        }
        if is_stopped {
            lisp.store.withdraw(support);
            return Ok(Some("a demon vetoed it".to_owned()));
        }
        self.report.added += 1;
        Ok(None)
    }
}

/// Makes a support uphold a stored perspective, and those of its fillers that hold these posts.
fn uphold(store: &mut Store, support: SupportId, shape: &Shape, map: DescriptorId, posts: &Posts) {
    store.unit_of(store.holder(map)).into_iter().for_each(|unit| store.claim(support, unit, false));
    store.uphold(support, Structure::Descriptor(map), true);
    for entries in posts.chunk_by(|a, b| a.0 == b.0) {
        let (place, slot) = (entries[0].0, &shape.slots[entries[0].0]);
        let gives_them = |&id: &DescriptorId| {
            let stored: Posts = equal::values(store, id, slot.collection)
                .into_iter()
                .flatten()
                .map(|post| (place, post))
                .collect();
            equal::are_equal(shape, &stored, entries)
        };
        let found = store
            .filler(map, slot.label)
            .and_then(|filler| store.descriptors(filler).iter().copied().find(gives_them));
        for id in found.map(|id| store.descriptors_within(Structure::Descriptor(id))).unwrap_or_default() {
            store.uphold(support, Structure::Descriptor(id), true);
        }
    }
}

/// The units that some supports uphold, oldest first.
fn units_of(store: &Store, supports: &[SupportId]) -> Vec<UnitId> {
    let upheld = supports.iter().filter_map(|&id| store.support(id)).flat_map(|support| &support.upholds);
    let mut units: Vec<_> = upheld
        .filter_map(|&structure| match structure {
            Structure::Unit(unit) if store.holds(structure) => Some(unit),
            _ => None,
        })
        .collect();
    store.sort_units(&mut units);
    units
}

fn withdraw(lisp: &mut Interpreter, supports: &[SupportId]) -> Result<()> {
    lisp.changing(|lisp| {
        supports.iter().for_each(|&support| lisp.store.withdraw(support));
        Ok(())
    })
}
