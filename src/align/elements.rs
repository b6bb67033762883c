//! Writes enumerations: folds a new one into what is stored, and adds elements.

use super::describe::{Edit, Writer, assert_whole};
use super::verify;
use crate::error::Result;
use crate::store::{AnchorId, Description, Descriptor, DescriptorId, Form, Store, Structure, Symbol, Term};

impl Writer<'_> {
    pub(super) fn add_enumeration(&mut self, anchor: AnchorId, term: &Term) -> Result<()> {
        let store = self.host.store();
        let is_open = |term: &Term| term.parts().iter().any(Description::is_gap);
        let visible = self.visible(anchor);
        let stored = visible.into_iter().find(|&stored| store.body(stored).form() == term.descriptor.form());
        let Some(stored) = stored else {
            return self.put_enumeration(anchor, term, None);
        };
        let is_open_set = store.body(stored).form() == Some(Form::Set)
            && store.parts(stored).last().is_some_and(|&last| store.label(last) == Symbol::GAP);
        if is_open_set && is_open(term) && self.is_writable(store.holder(stored)) {
            self.keep(stored, term)?;
            let mut new = Vec::new();
            for element in term.parts().iter().filter(|element| !element.is_gap()) {
                let store = self.host.store();
                let is_equal = |&part: &AnchorId| store.description(part) == *element;
                let by_description = || {
                    store
                        .parts(stored)
                        .iter()
                        .copied()
                        .find(is_equal)
                        .filter(|_| element.post(store).is_none())
                };
                match self
                    .equal_member(stored, element)
                    .or_else(|| element.post(store).is_none().then(by_description)?)
                {
                    Some(member) => self.add_all(member, element)?,
                    None => new.push(element.clone()),
                }
            }
            return self.add_elements(stored, &new, None);
        }
        let old = store.term(stored);
        if old.descriptor == term.descriptor || verify::implies(self.host, &old, term)? {
            assert_whole(self.host.store_mut(), Structure::Descriptor(stored), false);
            return self.keep(stored, term);
        }
        let is_writable = self.is_writable(self.host.store().holder(stored));
        if is_open_set && is_open(term) {
            let (listed, _gap) = old.parts().split_at(old.parts().len() - 1);
            let others = term.parts().iter().filter(|element| !listed.contains(element));
            return self.put_enumeration(
                anchor,
                &Term::compound(Form::Set, listed.iter().chain(others).cloned().collect()),
                None,
            );
        }
        let outdated = (is_writable && verify::implies(self.host, term, &old)?).then_some(stored);
        self.put_enumeration(anchor, term, outdated)
    }

    fn put_enumeration(
        &mut self,
        anchor: AnchorId,
        term: &Term,
        outdated: Option<DescriptorId>,
    ) -> Result<()> {
        let store = self.host.store();
        let elements = distinct_elements(store, term.descriptor.form(), term.parts());
        let plain = Term {
            descriptor: term
                .descriptor
                .with_parts(elements.iter().map(|element| without_active(store, element)).collect()),
            meta: term.meta.clone(),
        };
        let Some(list) = self.put(anchor, &plain, term, outdated)? else { return Ok(()) };
        let parts = self.host.store().parts(list).to_vec();
        self.finish_elements(&parts, &elements)
    }

    /// Adds elements to an enumeration as one change: before or after one, or else at the end.
    pub(super) fn add_elements(
        &mut self,
        list: DescriptorId,
        new: &[Description],
        beside: Option<(AnchorId, usize)>,
    ) -> Result<()> {
        let store = self.host.store();
        let form = store.body(list).form();
        let mut new = distinct_elements(store, form, new);
        new.retain(|element| self.equal_member(list, element).is_none());
        if new.is_empty() {
            return Ok(());
        }
        let plain: Vec<_> = new.iter().map(|element| without_active(store, element)).collect();
        let store = self.host.store_mut();
        let elements: Vec<_> = plain
            .iter()
            .map(|element| store.build_anchor(Some(Structure::Descriptor(list)), element))
            .collect();
        let built: Vec<_> = elements.iter().copied().map(Structure::Anchor).collect();
        let holder = store.holder(list);
        let edit =
            Edit { enumeration: Some(list), ..self.edit(self.host.store().outside_contingency(holder)) };
        let done = self.apply(&edit, holder, &built, &mut |host| {
            let store = host.store_mut();
            let parts = store.parts(list);
            let ends_in_gap =
                form == Some(Form::Set) && parts.last().is_some_and(|&last| store.label(last) == Symbol::GAP);
            let end = parts.len() - usize::from(ends_in_gap);
            let position =
                beside.map_or(end, |(element, after)| store.position(Structure::Anchor(element)) + after);
            built
                .iter()
                .enumerate()
                .for_each(|(offset, &element)| store.link(element, Some(position + offset)));
            Ok(())
        })?;
        if done { self.finish_elements(&elements, &new) } else { Ok(()) }
    }

    /// Describes into new elements what was left out of them so that its demons would fire.
    fn finish_elements(&mut self, anchors: &[AnchorId], elements: &[&Description]) -> Result<()> {
        for (&anchor, &element) in anchors.iter().zip(elements) {
            if is_active(self.host.store(), element) {
                self.add_all(anchor, element)?;
            }
        }
        Ok(())
    }

    /// The element of a set that has the post of a new one.
    pub(super) fn equal_member(&self, list: DescriptorId, element: &Description) -> Option<AnchorId> {
        let store = self.host.store();
        let post = element.post(store).filter(|_| store.body(list).form() == Some(Form::Set))?;
        let is_rare = store.filed(Symbol::UNLABELLED, &post).len() < store.parts(list).len();
        let mut holders = store.fillers(Symbol::UNLABELLED, &post).map(|descriptor| store.holder(descriptor));
        match store.is_linked(Structure::Descriptor(list)) && is_rare {
            true => holders.find(|&holder| store.container(holder) == Some(list)),
            false => {
                store.parts(list).iter().copied().find(|&part| store.held_post(part).as_ref() == Some(&post))
            }
        }
    }
}

/// The elements, but in a set each post once.
fn distinct_elements<'e>(
    store: &Store,
    form: Option<Form>,
    elements: &'e [Description],
) -> Vec<&'e Description> {
    let mut posts = rustc_hash::FxHashSet::default();
    let is_new = |element: &&Description| {
        form != Some(Form::Set) || element.post(store).is_none_or(|post| posts.insert(post))
    };
    elements.iter().filter(is_new).collect()
}

/// Would describing this element step by step do more than storing it whole: fire a demon, or say
/// something of a unit?
fn is_active(store: &Store, element: &Description) -> bool {
    let names_unit = |part: &Description| {
        part.terms.len() > 1
            && part.terms.iter().any(|term| matches!(term.descriptor, Descriptor::Coreference(_)))
    };
    names_unit(element)
        || element.any(&mut |term| {
            term.descriptor.map().is_some_and(|(prototype, focus)| {
                let mut slots = term.parts().iter().map(|pair| pair.label).chain([focus]);
                term.parts().iter().any(names_unit)
                    || slots.any(|slot| !store.profile(prototype, slot).triggers.is_empty())
            })
        })
}

fn without_active(store: &Store, element: &Description) -> Description {
    let mut plain = element.clone();
    if is_active(store, element) {
        plain.terms.retain(|term| term.descriptor.map().is_none() && !term.descriptor.is_enumeration());
    }
    plain
}
