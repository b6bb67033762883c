//! Puts a definition's descriptors into a unit, and takes them out again, around what was learned.

use crate::limits::deeper;
use crate::store::{AnchorId, Description, DescriptorId, Form, Store, Structure, Symbol, Term};

pub fn description(store: &mut Store, anchor: AnchorId, description: &Description) {
    description.terms.iter().for_each(|new| deeper(|| term(store, anchor, new)));
    meta(store, Structure::Anchor(anchor), &description.meta);
}

pub fn meta(store: &mut Store, subject: Structure, terms: &[Term]) {
    if !terms.is_empty() {
        let anchor = store.meta_or_new(subject);
        terms.iter().for_each(|new| deeper(|| term(store, anchor, new)));
    }
}

fn term(store: &mut Store, anchor: AnchorId, new: &Term) {
    if new.descriptor == crate::store::Descriptor::Coreference(anchor) {
        return;
    }
    let is_flat = || {
        !new.any(&mut |inner| {
            inner.descriptor.map().is_some() && inner.parts().iter().any(|part| part.terms.len() > 1)
        })
    };
    let stored = match twin(store, anchor, new) {
        Some(stored) => stored,
        None if new.descriptor.map().is_some() && !is_flat() => add(store, anchor, &new.head()),
        None => {
            add(store, anchor, new);
            return;
        }
    };
    meta(store, Structure::Descriptor(stored), &new.meta);
    if new.descriptor.map().is_some() {
        for pair in new.parts() {
            let filler = store
                .filler(stored, pair.label)
                .unwrap_or_else(|| store.add_anchor(Structure::Descriptor(stored), pair.label));
            description(store, filler, pair);
        }
    } else if new.descriptor.is_enumeration() {
        elements(store, stored, new);
    }
}

fn add(store: &mut Store, anchor: AnchorId, new: &Term) -> DescriptorId {
    // A post that the definition gives replaces one that was learned.
    let learned = store
        .descriptors(anchor)
        .iter()
        .copied()
        .find(|&old| !store.is_defined(old) && store.post(old).is_some());
    if let Some(learned) = learned.filter(|_| new.is_post(store)) {
        store.unlink(Structure::Descriptor(learned));
    }
    let added = store.add_term(anchor, new);
    store.set_defined(Structure::Descriptor(added));
    added
}

/// The stored descriptor that a new one folds into, or repeats.
fn twin(store: &Store, anchor: AnchorId, new: &Term) -> Option<DescriptorId> {
    let is_open = |stored| store.parts(stored).iter().any(|&part| store.label(part) == Symbol::GAP);
    let mut alike = store
        .descriptors(anchor)
        .iter()
        .copied()
        .filter(|&stored| store.body(stored).form() == new.descriptor.form());
    alike.find(|&stored| match new.descriptor.form() {
        Some(Form::Map { prototype, focus })
            if focus == Symbol::SELF || store.profile(prototype, focus).unique =>
        {
            true
        }
        Some(Form::Set) if is_open(stored) && new.parts().last().is_some_and(Description::is_gap) => true,
        Some(Form::Set | Form::Sequence) if store.is_remnant(stored) => true,
        _ => store.term(stored).descriptor == new.descriptor,
    })
}

/// Puts a definition's elements before those that were learned.
fn elements(store: &mut Store, list: DescriptorId, new: &Term) {
    let is_set = new.descriptor.form() == Some(Form::Set);
    if !is_set && !store.is_remnant(list) {
        return;
    }
    let is_learned = |part: &AnchorId| {
        store.descriptors(*part).iter().any(|&id| !store.is_defined(id)) || store.label(*part) == Symbol::GAP
    };
    let first = store.parts(list).iter().position(is_learned).unwrap_or(store.parts(list).len());
    let old: Vec<_> = store.parts(list).iter().map(|&part| store.description(part)).collect();
    for (position, element) in
        (first..).zip(new.parts().iter().filter(|element| !is_set || !old.contains(element)))
    {
        let anchor = Structure::Anchor(store.build_anchor(Some(Structure::Descriptor(list)), element));
        store.link(anchor, (!is_set || !element.is_gap()).then_some(position));
        store.set_defined(anchor);
    }
}

/// Removes what a definition put within a structure. A descriptor stays if it holds something that
/// was learned. Is anything left?
pub fn remove_defined(store: &mut Store, structure: Structure) -> bool {
    let meta = store.meta(structure).map(Structure::Anchor);
    let parts: Vec<_> = match structure {
        Structure::Unit(unit) => {
            [store.own(unit)].iter().chain(store.slots(unit)).copied().map(Structure::Anchor).collect()
        }
        Structure::Anchor(anchor) => {
            store.descriptors(anchor).iter().copied().map(Structure::Descriptor).collect()
        }
        Structure::Descriptor(id) => store.parts(id).iter().copied().map(Structure::Anchor).collect(),
    };
    let is_learned = matches!(structure, Structure::Descriptor(id) if !store.is_defined(id));
    let holds_learned =
        |store: &Store, part| store.descriptors_within(part).iter().any(|&id| !store.is_defined(id));
    let mut is_left = is_learned;
    for part in parts.into_iter().chain(meta) {
        let is_labelled = matches!(structure, Structure::Unit(_)) && Some(part) != meta;
        let is_wholly_learned =
            is_learned && store.descriptors_within(part).iter().all(|&id| !store.is_defined(id));
        if is_labelled || holds_learned(store, part) || is_wholly_learned {
            is_left |= deeper(|| remove_defined(store, part));
        } else {
            store.unlink(part);
        }
    }
    is_left
}
