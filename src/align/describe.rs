//! `Describe` and `OverWrite`: a description is added one descriptor at a time, top down, each
//! folded into what is there and each between its own demons.

use smallvec::SmallVec;

use super::{Host, overwrite, verify};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::deeper;
use crate::store::{
    AnchorId, Description, Descriptor, DescriptorId, Form, Store, Structure, Symbol, Term, Value, Verb,
};

/// The actions of a match before and after the one in hand, each with its anchor.
pub type Siblings<'a> = (&'a [(Verb, AnchorId)], &'a [(Verb, AnchorId)]);

/// One change to the contents of an anchor, as demons are told of it.
#[derive(Clone, Copy)]
pub struct Edit<'a> {
    pub anchor: AnchorId,
    /// The descriptors that it adds, built but not yet linked.
    pub added: &'a [DescriptorId],
    /// The post that it puts in the place of another, if it builds no descriptor for that.
    pub post: Option<&'a Value>,
    /// The enumeration that it changes, replaces or adds.
    pub enumeration: Option<DescriptorId>,
    pub world: Option<AnchorId>,
    /// The datum of the call. Changes are noticed from there down.
    pub top: Option<AnchorId>,
    /// The action that it is part of, with its anchor and its argument.
    pub action: (Verb, AnchorId, &'a Description),
    pub siblings: Siblings<'a>,
}

/// One action in progress.
pub struct Writer<'a> {
    pub(super) host: &'a mut dyn Host,
    verb: Verb,
    pub(super) description: &'a Description,
    start: AnchorId,
    pub(super) top: Option<AnchorId>,
    pub(super) world: Option<AnchorId>,
    pub(super) siblings: Siblings<'a>,
}

pub(super) fn gone(verb: Verb) -> Error {
    Error::new(format!("the place that `{}` was to change has been removed", verb.name()))
}

impl<'a> Writer<'a> {
    pub(super) fn new(host: &'a mut dyn Host, verb: Verb, description: &'a Description) -> Self {
        let world = host.world();
        Writer { host, verb, description, start: AnchorId::default(), top: None, world, siblings: (&[], &[]) }
    }

    /// Does a `Describe` or an `OverWrite` that is a call of its own.
    pub fn write(host: &mut dyn Host, verb: Verb, anchor: AnchorId, description: &Description) -> Result<()> {
        if verb == Verb::OverWrite && overwrite::overwrite_pair(host, anchor, description)? {
            return Ok(());
        }
        let mut writer = Writer::new(host, verb, description);
        writer.top = Some(anchor);
        writer.begin(anchor)?;
        writer.describe(anchor)
    }

    /// Checks that the description can be stored at all.
    pub(super) fn begin(&mut self, anchor: AnchorId) -> Result<()> {
        self.start = anchor;
        if self.description.any(&mut |term| matches!(term.descriptor, Descriptor::Do(_))) {
            return Err(Error::new("`Do` belongs in a pattern, and cannot be stored"));
        }
        self.description.check_depth(self.host.store().enclosing(anchor).count() - 1)
    }

    pub(super) fn describe(&mut self, anchor: AnchorId) -> Result<()> {
        if self.verb != Verb::OverWrite {
            verify::check_addition(self.host, anchor, self.description, self.world)?;
        }
        self.add_all(anchor, self.description)
    }

    pub(super) fn meta_describe(&mut self, subject: Structure, description: &Description) -> Result<()> {
        let store = self.host.store();
        // A unit's declarations are in its own footnote, where the cataloguer looks for them.
        let unit = match subject {
            Structure::Anchor(anchor) => store.unit_of(anchor),
            _ => None,
        };
        let (of_unit, rest): (Vec<_>, Vec<_>) =
            description.terms.iter().cloned().partition(|term| unit.is_some() && term.is_about_unit());
        unit.into_iter().try_for_each(|unit| self.add_meta(Structure::Unit(unit), &of_unit))?;
        self.add_meta(subject, &rest)
    }

    pub(super) fn add_meta(&mut self, subject: Structure, terms: &[Term]) -> Result<()> {
        if terms.is_empty() || !self.host.store().holds(subject) {
            return Ok(());
        }
        let meta = self.host.store_mut().meta_or_new(subject);
        let world = self.world.take();
        let added = terms.iter().try_for_each(|term| self.add(meta, term));
        self.world = world;
        added
    }

    pub(super) fn add_all(&mut self, anchor: AnchorId, description: &Description) -> Result<()> {
        // The post goes first, so that what is said of a unit can go on that unit.
        let post =
            description.terms.iter().position(|term| matches!(term.descriptor, Descriptor::Coreference(_)));
        let others = (0..description.terms.len()).filter(|&index| Some(index) != post);
        for index in post.into_iter().chain(others) {
            deeper(|| self.add(anchor, &description.terms[index]))?;
        }
        match description.meta.is_empty() {
            true => Ok(()),
            false => {
                self.meta_describe(Structure::Anchor(anchor), &Description::new(description.meta.clone()))
            }
        }
    }

    fn add(&mut self, anchor: AnchorId, term: &Term) -> Result<()> {
        // A demon may have removed what was being described.
        if !self.host.store().holds(Structure::Anchor(anchor)) {
            return Ok(());
        }
        match (term.descriptor.form(), term.parts()) {
            (Some(Form::Map { .. }), _) => self.add_map(anchor, term),
            (Some(Form::Set | Form::Sequence), _) => self.add_enumeration(anchor, term),
            (Some(Form::Contingency), [world, contents]) => {
                let Some(&Descriptor::Coreference(world)) = world.only() else {
                    return Err(Error::new("the world after `During` must be a unit"));
                };
                let outer = self.world.replace(world);
                let added = self.add_all(anchor, contents);
                self.world = outer;
                added
            }
            _ if term.descriptor == Descriptor::Coreference(anchor) => Ok(()),
            _ => match self.equal_descriptor(anchor, term) {
                Some(equal) => self.keep(equal, term),
                None => self.put(anchor, term, term, None).map(drop),
            },
        }
    }

    /// Lets a stored descriptor stand for a new one.
    pub(super) fn keep(&mut self, stored: DescriptorId, term: &Term) -> Result<()> {
        self.host.store_mut().assert(stored, false);
        self.add_meta(Structure::Descriptor(stored), &term.meta)
    }

    fn equal_descriptor(&self, anchor: AnchorId, term: &Term) -> Option<DescriptorId> {
        let store = self.host.store();
        let is_equal = |&stored: &DescriptorId| match (store.body(stored), &term.descriptor) {
            (Descriptor::Pointer(a), Descriptor::Pointer(b)) => a == b,
            (Descriptor::Coreference(a), Descriptor::Coreference(b)) => a == b,
            (Descriptor::Pointer(_) | Descriptor::Coreference(_), _) => false,
            (body, new) => body.form() == new.form() && store.term(stored).descriptor == *new,
        };
        // Only the first post shows: in a world it hides any other.
        match term.is_post(store) {
            true => {
                self.visible(anchor).into_iter().find(|&stored| store.post(stored).is_some()).filter(is_equal)
            }
            false => self.visible(anchor).into_iter().find(is_equal),
        }
    }

    fn add_map(&mut self, anchor: AnchorId, term: &Term) -> Result<()> {
        let anchor = self.unit_filling(anchor, term);
        let map = match self.foldable(anchor, term) {
            Some(map) => {
                self.keep(map, term)?;
                self.displace(anchor, term, map)?;
                map
            }
            None => {
                // A specification is identified together with its instance.
                let that_is = term.parts().iter().filter(|part| {
                    part.label == Symbol::SELF && part.only().is_some_and(|only| only.form().is_none())
                });
                let head = Term {
                    descriptor: term.descriptor.with_parts(that_is.cloned().collect()),
                    meta: term.meta.clone(),
                };
                let Some(map) = self.put(anchor, &head, term, None)? else { return Ok(()) };
                map
            }
        };
        for pair in term.parts() {
            if !self.host.store().holds(Structure::Descriptor(map)) {
                break;
            }
            let known = self.filler(anchor, map, pair.label);
            let filler = known
                .unwrap_or_else(|| self.host.store_mut().add_anchor(Structure::Descriptor(map), pair.label));
            self.add_all(filler, pair)?;
            if known.is_none() && !pair.is_empty() {
                self.host.store_mut().unlink_if_empty(filler);
            }
        }
        Ok(())
    }

    /// The unit that fills an anchor, which is where a map descriptor said of the anchor goes.
    fn unit_filling(&self, anchor: AnchorId, term: &Term) -> AnchorId {
        let store = self.host.store();
        let named = self.visible(anchor).into_iter().find_map(|stored| match store.body(stored) {
            Descriptor::Coreference(target) => Some(*target),
            _ => None,
        });
        let goes_there =
            |_: &AnchorId| store.asserts(anchor, self.world) && self.foldable(anchor, term).is_none();
        named.filter(goes_there).unwrap_or(anchor)
    }

    /// The stored map descriptor that a new one folds into.
    fn foldable(&self, anchor: AnchorId, term: &Term) -> Option<DescriptorId> {
        let store = self.host.store();
        let (prototype, focus) = term.descriptor.map()?;
        let visible = self.visible(anchor);
        let mut alike = visible.iter().copied().filter(|&stored| {
            store
                .body(stored)
                .map()
                .is_some_and(|(kind, slot)| slot == focus && store.stands_for(kind, prototype))
        });
        if focus == Symbol::SELF || store.profile(prototype, focus).unique {
            return alike.next();
        }
        let mut adds_little = None;
        for stored in alike.filter(|&stored| may_be_same_instance(store, stored, term)) {
            let old = store.term(stored);
            if includes(old.parts(), term.parts()) {
                return Some(stored);
            }
            adds_little = adds_little.or(includes(term.parts(), old.parts()).then_some(stored));
        }
        adds_little
    }

    /// The anchor that fills a slot: the map's own, or that of a perspective beside it which shares the slot.
    fn filler(&self, anchor: AnchorId, map: DescriptorId, slot: Symbol) -> Option<AnchorId> {
        let store = self.host.store();
        store.filler(map, slot).or_else(|| {
            let prototype = store.body(map).perspective()?;
            self.visible(anchor).into_iter().find_map(|other| {
                store.filler(other, slot).filter(|_| {
                    store.body(other).perspective().is_some_and(|kind| store.shares(kind, prototype, slot))
                })
            })
        })
    }

    pub(super) fn check_post_allowed(&self, anchor: AnchorId, term: &Term) -> Result<()> {
        let store = self.host.store();
        match store.unit_of(anchor) {
            Some(unit) if store.is_primary(anchor) && term.is_post(store) => {
                let message = format!(
                    "conflict: {} is an entity of its own, and cannot be given a post",
                    store.name(unit)
                );
                Err(Error::of(ErrorKind::Conflict, message))
            }
            _ => Ok(()),
        }
    }

    /// Adds one descriptor, which an `OverWrite` does after removing what conflicts with `whole`.
    pub(super) fn put(
        &mut self,
        anchor: AnchorId,
        term: &Term,
        whole: &Term,
        outdated: Option<DescriptorId>,
    ) -> Result<Option<DescriptorId>> {
        self.check_post_allowed(anchor, term)?;
        let target = self.target(anchor);
        let new = self.host.store_mut().build_descriptor(target, term);
        let store = self.host.store();
        let old_list =
            || store.descriptors(target).iter().copied().find(|&old| store.body(old).is_enumeration());
        let overwrites = self.verb == Verb::OverWrite;
        let enumeration = match term.descriptor.is_enumeration() {
            true => old_list().or(Some(new)),
            false => old_list().filter(|_| overwrites && matches!(term.descriptor, Descriptor::Pointer(_))),
        };
        let edit = Edit { added: &[new], enumeration, ..self.edit(anchor) };
        let done = self.apply(&edit, target, &[Structure::Descriptor(new)], &mut |host| {
            // The Before demons have run, so only now is it known what is in the way.
            let mut old =
                if overwrites { verify::conflicting(host, target, whole, None)? } else { SmallVec::new() };
            let store = host.store_mut();
            let post = store.post(new);
            old.extend(
                outdated.into_iter().chain(
                    store
                        .descriptors(target)
                        .iter()
                        .copied()
                        .filter(|&id| post.is_some() && store.post(id) == post),
                ),
            );
            let first =
                old.iter().find(|&&id| store.holder(id) == target && store.holds(Structure::Descriptor(id)));
            let position = first.map(|&id| store.position(Structure::Descriptor(id)));
            old.into_iter().for_each(|id| store.unlink(Structure::Descriptor(id)));
            store.link(Structure::Descriptor(new), position);
            Ok(())
        })?;
        Ok(done.then_some(new).filter(|&new| self.host.store().holds(Structure::Descriptor(new))))
    }

    /// For an `OverWrite` whose map descriptor folds: removes the other descriptors that conflict with it.
    fn displace(&mut self, anchor: AnchorId, term: &Term, map: DescriptorId) -> Result<()> {
        if self.verb != Verb::OverWrite || !self.is_writable(anchor) {
            return Ok(());
        }
        let old = verify::conflicting(self.host, anchor, term, Some(map))?;
        if !old.is_empty() {
            self.apply(&self.edit(anchor), anchor, &[], &mut |host| {
                old.iter().for_each(|&id| host.store_mut().unlink(Structure::Descriptor(id)));
                Ok(())
            })?;
        }
        Ok(())
    }

    pub(super) fn edit(&self, anchor: AnchorId) -> Edit<'a> {
        let action = (self.verb, self.start, self.description);
        Edit {
            anchor,
            added: &[],
            post: None,
            enumeration: None,
            world: self.world,
            top: self.top,
            action,
            siblings: self.siblings,
        }
    }

    /// Makes a change within `target` between its demons, and checks what it leaves. `built` is what
    /// the change links. Was it made?
    pub(super) fn apply(
        &mut self,
        edit: &Edit<'_>,
        target: AnchorId,
        built: &[Structure],
        change: &mut dyn FnMut(&mut dyn Host) -> Result<()>,
    ) -> Result<bool> {
        let done = self.host.perform(edit, &mut |host| {
            let store = host.store();
            let list = edit.enumeration.filter(|_| edit.added.is_empty()).map(Structure::Descriptor);
            if !store.holds(Structure::Anchor(target)) || list.is_some_and(|list| !store.holds(list)) {
                return Err(gone(edit.action.0));
            }
            change(host)?;
            for &structure in built {
                assert_whole(host.store_mut(), structure, true);
            }
            verify::check_change(host, edit.anchor, built, edit.world)
        });
        let store = self.host.store_mut();
        if !matches!(done, Ok(true)) {
            built.iter().for_each(|&structure| store.abandon(structure));
        }
        if target != edit.anchor
            && store.holds(Structure::Anchor(target))
            && store.descriptors(target).is_empty()
        {
            store
                .container(target)
                .into_iter()
                .for_each(|contingency| store.unlink(Structure::Descriptor(contingency)));
        }
        done
    }

    /// Is a change to this anchor's own descriptors a change in the current world only?
    pub(super) fn is_writable(&self, anchor: AnchorId) -> bool {
        let store = self.host.store();
        self.world.is_none_or(|world| {
            store.enclosing(anchor).any(|step| {
                store.container(step).and_then(|outer| store.contingency(outer)) == Some((world, step))
            })
        })
    }

    /// The contents of the anchor's contingency for the current world, if it has one, and the anchor.
    pub(super) fn layers(&self, anchor: AnchorId) -> SmallVec<[AnchorId; 2]> {
        let store = self.host.store();
        let stored = self.world.map_or(&[][..], |_| store.descriptors(anchor));
        let contingent =
            stored.iter().filter_map(|&id| store.contingency(id)).filter(|found| Some(found.0) == self.world);
        contingent.map(|found| found.1).chain([anchor]).collect()
    }

    pub(super) fn visible(&self, anchor: AnchorId) -> SmallVec<[DescriptorId; 4]> {
        self.layers(anchor)
            .into_iter()
            .flat_map(|layer| self.host.store().descriptors(layer))
            .copied()
            .collect()
    }

    /// The anchor that takes what is added to this one in the current world.
    pub(super) fn target(&mut self, anchor: AnchorId) -> AnchorId {
        match (self.world, &self.layers(anchor)[..]) {
            (Some(world), [_]) if !self.is_writable(anchor) => {
                let parts = vec![Descriptor::Coreference(world).into(), Description::default()];
                let store = self.host.store_mut();
                let contingency = store.add_term(anchor, &Term::compound(Form::Contingency, parts));
                store.parts(contingency)[1]
            }
            (_, layers) => layers[0],
        }
    }
}

/// A quick test that no pair gives different posts in a stored specification and a new one.
fn may_be_same_instance(store: &Store, stored: DescriptorId, term: &Term) -> bool {
    term.parts().iter().all(|pair| {
        let old = store.filler(stored, pair.label).and_then(|filler| store.held_post(filler));
        old.zip(pair.post(store)).is_none_or(|(old, new)| old == new)
    })
}

/// Does each of the lesser pairs say nothing that the greater pair for its slot does not?
fn includes(greater: &[Description], lesser: &[Description]) -> bool {
    let is_within = |term: &Term, pair: &Description| {
        pair.terms.iter().any(|other| match term.descriptor.map() {
            Some(map) => {
                other.descriptor.map() == Some(map) && deeper(|| includes(other.parts(), term.parts()))
            }
            None => other.descriptor == term.descriptor,
        })
    };
    lesser.iter().all(|pair| {
        let other = greater.iter().find(|other| other.label == pair.label);
        pair.terms.iter().all(|term| other.is_some_and(|other| is_within(term, other)))
    })
}

/// Asserts the descriptors of a structure that is written whole. An interpreted descriptor stands or
/// falls as one, so its parts are left out.
pub(super) fn assert_whole(store: &mut Store, structure: Structure, is_added: bool) {
    let inner: SmallVec<[_; 4]> = match structure {
        Structure::Descriptor(descriptor) => {
            store.assert(descriptor, is_added);
            let body = store.body(descriptor);
            let parts = if body.map().is_some() || body.is_enumeration() { body.parts() } else { &[] };
            parts.iter().copied().map(Structure::Anchor).collect()
        }
        Structure::Anchor(anchor) => {
            store.descriptors(anchor).iter().copied().map(Structure::Descriptor).collect()
        }
        Structure::Unit(_) => return,
    };
    inner.into_iter().for_each(|inner| deeper(|| assert_whole(store, inner, is_added)));
}
