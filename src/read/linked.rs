//! A candidate between its words and the store: which fillers exist already, what it would say, and
//! whether that can be so.

use arcstr::ArcStr;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::equal::Posts;
use super::intake::Fillers;
use super::names;
use super::shape::{Filler, Shape};
use crate::align::{self, Host as _, Writer};
use crate::error::Result;
use crate::lisp::Interpreter;
use crate::store::{
    AnchorId, Description, Form, Store, Structure, SupportId, Term, UnitId, Value, Verb, alias_key,
};

/// A candidate's fillers as far as the store has them.
pub struct Linked<'d> {
    pub shape: &'d Shape,
    /// In the order of the text.
    fillers: SmallVec<[(usize, Link); 4]>,
    /// The names that no individual has, each once, with the prototype of the first slot that it fills.
    pub unknown: SmallVec<[(&'d ArcStr, Option<UnitId>); 2]>,
}

pub enum Link {
    Post(Value),
    /// An individual, and the prototype that its slot asks for.
    Unit(UnitId, Option<UnitId>),
    Unknown(usize),
}

impl<'d> Linked<'d> {
    pub fn new(store: &mut Store, shape: &'d Shape, fillers: &'d Fillers) -> Self {
        let mut linked = Linked { shape, fillers: SmallVec::new(), unknown: SmallVec::new() };
        let mut numbers = FxHashMap::default();
        for (slot, filler) in fillers {
            let link = match filler {
                Filler::Pointer(value) => Link::Post(value.clone()),
                Filler::Atom(name) => Link::Post(store.atom(name)),
                Filler::Name(text, kind) => match names::find(store, text, *kind) {
                    Some(unit) => Link::Unit(unit, *kind),
                    None => {
                        let of_kind = kind.filter(|_| !text.contains(char::is_alphabetic));
                        Link::Unknown(*numbers.entry((alias_key(text), of_kind)).or_insert_with(|| {
                            linked.unknown.push((text, *kind));
                            linked.unknown.len() - 1
                        }))
                    }
                },
            };
            linked.fillers.push((*slot, link));
        }
        linked
    }

    /// The filler of `self`, which says what individual the instance is.
    pub fn own(&self) -> Option<&Link> {
        self.fillers.iter().find(|filler| filler.0 == 0).map(|filler| &filler.1)
    }

    pub fn own_unit(&self, made: &[UnitId]) -> Option<UnitId> {
        match *self.own()? {
            Link::Unit(unit, _) => Some(unit),
            Link::Unknown(number) => Some(made[number]),
            Link::Post(_) => None,
        }
    }

    /// The fillers besides `self`, given the units that were made for the unknown names.
    pub fn posts(&self, store: &Store, made: &[UnitId]) -> Posts {
        let post = |link: &Link| match *link {
            Link::Post(ref post) => Some(post.clone()),
            Link::Unit(unit, _) => Some(Value::Anchor(store.own(unit))),
            Link::Unknown(number) => made.get(number).map(|&unit| Value::Anchor(store.own(unit))),
        };
        let others = self.fillers.iter().filter(|filler| filler.0 > 0);
        let mut posts: Posts = others.filter_map(|(slot, link)| Some((*slot, post(link)?))).collect();
        posts.sort_by_key(|entry| entry.0);
        let mut members = FxHashSet::default();
        posts.retain(|entry| {
            self.shape.slots[entry.0].collection != Some(Form::Set) || members.insert(entry.clone())
        });
        posts
    }

    pub fn description(&self, store: &Store, made: &[UnitId]) -> Description {
        let posts = self.posts(store, made);
        let pairs = posts.chunk_by(|a, b| a.0 == b.0).map(|entries| {
            let slot = &self.shape.slots[entries[0].0];
            let filler = match slot.collection {
                Some(form) => {
                    Term::compound(form, entries.iter().map(|entry| store.description_of(&entry.1)).collect())
                        .into()
                }
                None => store.description_of(&entries[0].1),
            };
            filler.labelled(slot.label)
        });
        Term::compound(Form::perspective(self.shape.prototype), pairs.collect()).into()
    }

    /// Makes a support uphold the fillers that other text made, as if it had made them itself.
    pub fn claim_fillers(&self, store: &mut Store, support: SupportId) {
        for (_, link) in &self.fillers {
            let Link::Unit(unit, kind) = *link else { continue };
            store.claim(support, unit, false);
            let perspective =
                kind.and_then(|kind| names::perspective_on(store, unit, kind)).map(Structure::Descriptor);
            if let Some(perspective) = perspective.filter(|&it| store.is_grounded(it) && !store.is_told(it)) {
                store.uphold(support, perspective, false);
            }
        }
    }

    /// Says more exactly what made fillers are: one that was made a Party may now turn out a Person.
    pub fn narrow_fillers(&self, lisp: &mut Interpreter) -> Result<()> {
        for (slot, link) in &self.fillers {
            let (1.., &Link::Unit(unit, Some(kind))) = (slot, link) else { continue };
            let store = &lisp.store;
            if !store.is_provisional(unit) || !store.holds(Structure::Unit(unit)) {
                continue;
            }
            let own = store.own(unit);
            let mut read =
                store.descriptors(own).iter().filter(|&&id| store.is_grounded(Structure::Descriptor(id)));
            if read.all(|&id| {
                store
                    .body(id)
                    .perspective()
                    .is_some_and(|wider| wider != kind && store.is_kind_of(kind, wider))
            }) {
                Writer::write(lisp, Verb::Describe, own, &instance_of(kind).into())?;
            }
        }
        Ok(())
    }

    /// Why the candidate's verdict is NO, if it is. Its new units are there only for the while.
    pub fn conflict(&self, lisp: &mut Interpreter) -> Result<Option<String>> {
        if lisp.world().is_none() && self.is_plainly_sound(&lisp.store) {
            return Ok(None);
        }
        let checkpoint = lisp.begin();
        let mut made = SmallVec::<[_; 2]>::new();
        for &(text, kind) in &self.unknown {
            let unit = names::add_unit(lisp, text, kind);
            let own = lisp.store.own(unit);
            if let Some(kind) = kind {
                lisp.store.add_term(own, &instance_of(kind));
            }
            made.push(unit);
        }
        let mut description = self.description(&lisp.store, &made);
        if let Some(unit) = self.own_unit(&made) {
            description.append(lisp.store.description_of(&Value::Anchor(lisp.store.own(unit))));
        }
        let conflict = align::conflict(lisp, &description);
        lisp.roll_back(checkpoint);
        // The candidate has no name yet, and the report says which one is meant.
        Ok(conflict?.map(|reason| reason.replacen(" of the datum", "", 1).replacen("the datum", "it", 1)))
    }

    /// Does each slot ask only for kinds that its filler already has?
    fn is_plainly_sound(&self, store: &Store) -> bool {
        let prototype = self.shape.prototype;
        let is_a = |link: &Link, kind: UnitId| match (link, store.built_in(kind)) {
            (Link::Post(post), Some(built_in)) => built_in.fits(post),
            (&Link::Unit(unit, _), None) => names::perspective_on(store, unit, kind).is_some(),
            (&Link::Unknown(number), None) => {
                self.unknown[number].1.is_some_and(|own| store.is_kind_of(own, kind))
            }
            _ => false,
        };
        let suits = |(slot, link): &(usize, Link)| match (*slot, link) {
            (0, &Link::Unit(unit, _)) => {
                matches!(store.descriptors(store.own(unit)), &[only] if store.parts(only).is_empty())
                    && is_a(link, prototype)
            }
            (0, _) => is_a(link, prototype),
            _ => {
                let label = self.shape.slots[*slot].label;
                let profile = store.profile(prototype, label);
                let fits = match profile.anchors[..] {
                    [anchor] if !profile.plain && !profile.unique => {
                        element_kind(store, anchor).is_some_and(|kind| is_a(link, kind))
                    }
                    _ => profile.plain && profile.kinds.iter().all(|&kind| is_a(link, kind)),
                };
                fits && store.is_unspecified(label)
            }
        };
        store.has_plain_lineage(prototype) && self.fillers.iter().all(suits)
    }
}

pub fn instance_of(prototype: UnitId) -> Term {
    Term::compound(Form::perspective(prototype), Vec::new())
}

/// The prototype in a slot that says no more than `SetOf(A P)` or `SequenceOf(A P)`.
fn element_kind(store: &Store, slot: AnchorId) -> Option<UnitId> {
    let collection =
        store.only(slot).filter(|only| matches!(only.form(), Some(Form::SetOf | Form::SequenceOf)))?;
    let element = store.only(collection.parts()[0]).filter(|element| element.parts().is_empty())?;
    element.perspective().filter(|&kind| store.has_plain_lineage(kind))
}
