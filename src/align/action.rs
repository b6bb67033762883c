//! Does the actions that a match saved. The structural ones are here; `Describe` and `OverWrite`
//! are in [`super::describe`].

use super::describe::{Edit, Writer, gone};
use super::{Answer, Bindings, Host, Signal, Table, Variables};
use crate::error::{Error, ErrorKind, Result};
use crate::store::{
    AnchorId, Argument, Description, DescriptorId, Form, Structure, Symbol, Term, UnitId, Value, Verb,
};

#[derive(Clone, Copy, Debug)]
pub enum Base {
    Anchor(AnchorId),
    /// A filler that a stored map descriptor lacks.
    Filler(DescriptorId, Symbol),
}

/// An anchor of the datum, or one that could be made within it.
#[derive(Clone, Debug)]
pub struct Place {
    pub base: Base,
    /// The slots that lead from the base to the place, innermost first.
    pub steps: Vec<(UnitId, Symbol)>,
    pub world: Option<AnchorId>,
}

/// An action that waits for its match to succeed.
#[derive(Clone, Debug)]
pub struct Pending {
    pub verb: Verb,
    pub new: Argument,
    pub place: Place,
    /// The descriptors or elements that its test and count picked.
    pub targets: Vec<Structure>,
}

pub fn perform(
    host: &mut dyn Host,
    actions: &[Pending],
    bindings: &Bindings,
    top: Option<AnchorId>,
    table: &Table,
) -> Result<()> {
    let anchor_of = |action: &Pending| match action.place.base {
        Base::Anchor(anchor) => anchor,
        Base::Filler(map, _) => host.store().holder(map),
    };
    let siblings: Vec<_> = actions.iter().map(|action| (action.verb, anchor_of(action))).collect();
    for (index, action) in actions.iter().enumerate() {
        let value = match &action.new {
            Argument::Literal(value) => value.clone(),
            Argument::Form(code) => host.evaluate(code, Variables::new(), bindings.clone())?,
        };
        let removes = value.is_nil()
            && matches!(action.verb, Verb::Substitute | Verb::SubstituteDescriptor | Verb::SubstituteElement);
        let mut new =
            if removes { Description::default() } else { host.description(&value, bindings.clone())? };
        let is_labelled = |anchor| host.store().labelled(anchor).is_some();
        if action.verb == Verb::Substitute
            && (is_labelled(siblings[index].1)
                || matches!(value, Value::Anchor(anchor) if is_labelled(anchor)))
        {
            return Err(Error::new("`Substitute` can neither replace a labelled anchor nor copy one"));
        }
        if matches!(action.verb, Verb::Describe | Verb::OverWrite) {
            new = action
                .place
                .steps
                .iter()
                .fold(new, |inner, &(prototype, slot)| inner.filling(prototype, slot));
        }
        let mut writer = Writer::new(host, action.verb, &new);
        (writer.top, writer.world, writer.siblings) =
            (top, action.place.world, (&siblings[..index], &siblings[index + 1..]));
        writer.act(action, removes, table)?;
    }
    Ok(())
}

impl Writer<'_> {
    fn act(&mut self, action: &Pending, removes: bool, table: &Table) -> Result<()> {
        let (store, new) = (self.host.store(), self.description);
        let base = match action.place.base {
            Base::Anchor(anchor) => Structure::Anchor(anchor),
            Base::Filler(map, _) => Structure::Descriptor(map),
        };
        let is_element_action =
            matches!(action.verb, Verb::AddBefore | Verb::AddAfter | Verb::SubstituteElement);
        if !(store.holds(base) || is_element_action)
            || !action.targets.iter().all(|&target| store.holds(target))
        {
            return Err(gone(action.verb));
        }
        let anchor = match action.place.base {
            Base::Anchor(anchor) => anchor,
            Base::Filler(map, slot) => {
                store.filler(map, slot).unwrap_or_else(|| self.host.store_mut().add_anchor(base, slot))
            }
        };
        self.begin(anchor)?;
        match (action.verb, &action.targets[..]) {
            (Verb::Describe | Verb::OverWrite, _) => self.describe(anchor),
            (Verb::MetaDescribe, []) => self.meta_describe(Structure::Anchor(anchor), new),
            (Verb::Substitute, _) => self.substitute(anchor),
            (Verb::AddDescriptor, _) => self.replace(anchor, &[], &new.terms),
            (verb, targets) => {
                let mut targets = targets.to_vec();
                if verb != Verb::MetaDescribe && verb != Verb::SubstituteDescriptor {
                    self.copy_into_world(&mut targets);
                }
                targets.into_iter().try_for_each(|target| self.act_on(verb, target, removes, table))
            }
        }
    }

    fn act_on(&mut self, verb: Verb, target: Structure, removes: bool, table: &Table) -> Result<()> {
        let (store, new) = (self.host.store(), self.description);
        match target {
            // A demon of an earlier target has removed it.
            _ if !store.holds(target) => Ok(()),
            _ if verb == Verb::MetaDescribe => self.meta_describe(target, new),
            Structure::Descriptor(old) if verb == Verb::SubstituteDescriptor => {
                self.replace(store.outside_contingency(store.holder(old)), &[old], &new.terms)
            }
            Structure::Descriptor(list) => self.add_element(list, table),
            Structure::Anchor(element) => {
                let list = store.container(element).ok_or_else(|| gone(verb))?;
                match verb {
                    Verb::SubstituteElement => self.substitute_element(list, element, removes),
                    _ => {
                        let after = usize::from(verb == Verb::AddAfter);
                        self.add_elements(list, std::slice::from_ref(new), Some((element, after)))
                    }
                }
            }
            Structure::Unit(_) => Ok(()),
        }
    }

    /// In a world, an enumeration of the default world is changed in a copy that hides it.
    fn copy_into_world(&mut self, targets: &mut [Structure]) {
        let store = self.host.store();
        let list = match targets.first() {
            Some(&Structure::Anchor(element)) => store.container(element),
            Some(&Structure::Descriptor(list)) => Some(list),
            _ => None,
        };
        let Some(list) = list.filter(|&list| !self.is_writable(store.holder(list))) else { return };
        let (term, holder) = (store.term(list), store.holder(list));
        let target = self.target(holder);
        let store = self.host.store_mut();
        let copy = store.add_term(target, &term);
        for target in targets {
            *target = match *target {
                Structure::Anchor(_) => Structure::Anchor(store.parts(copy)[store.position(*target)]),
                _ => Structure::Descriptor(copy),
            };
        }
    }

    fn substitute(&mut self, anchor: AnchorId) -> Result<()> {
        let new = self.description;
        let layers = self.layers(anchor);
        let old: Vec<_> =
            layers.iter().flat_map(|&layer| self.host.store().descriptors(layer)).copied().collect();
        let old: Vec<_> = old
            .into_iter()
            .filter(|&id| self.is_writable(anchor) || self.host.store().contingency(id).is_none())
            .collect();
        let meta = self.host.store().meta(Structure::Anchor(anchor)).filter(|_| self.is_writable(anchor));
        if self.replace_and(anchor, &old, &new.terms, meta)? {
            self.add_meta(Structure::Anchor(anchor), &new.meta)?;
        }
        Ok(())
    }

    fn replace(&mut self, anchor: AnchorId, old: &[DescriptorId], new: &[Term]) -> Result<()> {
        self.replace_and(anchor, old, new, None).map(drop)
    }

    /// Puts descriptors in the place of others, whole and without folding, and removes a
    /// meta-description with them. Was it done?
    fn replace_and(
        &mut self,
        anchor: AnchorId,
        old: &[DescriptorId],
        new: &[Term],
        meta: Option<AnchorId>,
    ) -> Result<bool> {
        let store = self.host.store();
        let (removed, kept): (Vec<_>, Vec<_>) =
            old.iter().partition(|&&id| self.is_writable(store.holder(id)));
        new.iter().try_for_each(|term| self.check_post_allowed(anchor, term))?;
        // What the default world holds cannot be removed from within another, only denied there.
        let new_post = new.iter().any(|term| term.is_post(store));
        let denied =
            kept.iter().filter(|&&id| !(new_post && store.post(id).is_some())).map(|&id| store.term(id));
        let denied =
            denied.filter(|term| !new.contains(term)).map(|term| match term.descriptor.perspective() {
                Some(_) => term.head(),
                None => term,
            });
        let denials: Vec<_> = denied.map(|term| Term::compound(Form::Not, vec![term.into()])).collect();
        let position = removed.first().map(|&id| store.position(Structure::Descriptor(id)));
        let old_list = old.iter().copied().find(|&id| store.body(id).is_enumeration());
        let target = self.target(anchor);
        let store = self.host.store_mut();
        let added: Vec<_> =
            new.iter().chain(&denials).map(|term| store.build_descriptor(target, term)).collect();
        let enumeration = old_list.or(added.iter().copied().find(|&id| store.body(id).is_enumeration()));
        let edit = Edit { added: &added, enumeration, ..self.edit(anchor) };
        self.apply(
            &edit,
            target,
            &added.iter().copied().map(Structure::Descriptor).collect::<Vec<_>>(),
            &mut |host| {
                let store = host.store_mut();
                removed.iter().for_each(|&id| store.unlink(Structure::Descriptor(id)));
                meta.into_iter().for_each(|meta| store.unlink(Structure::Anchor(meta)));
                for (offset, &id) in added.iter().enumerate() {
                    store.link(Structure::Descriptor(id), position.map(|position| position + offset));
                }
                Ok(())
            },
        )
    }

    fn add_element(&mut self, list: DescriptorId, table: &Table) -> Result<()> {
        let (store, new) = (self.host.store(), self.description);
        let is_gap = |&part: &AnchorId| store.label(part) == Symbol::GAP;
        let is_complete =
            !store.parts(list).last().is_some_and(is_gap) && !store.parts(list).iter().any(is_gap);
        if is_complete && self.equal_member(list, new).is_none() {
            match table.answer(Signal::AddingToCompleteCollection) {
                Answer::Ok => {}
                Answer::Skip => return Ok(()),
                Answer::Abort => {
                    let error =
                        Error::of(ErrorKind::Conflict, "`AddElement` adds to a collection that is complete");
                    let help = "write it with `...`, or pass `(MatchTable '(AddingToCompleteCollection OK))`";
                    return Err(error.with_help(help.to_owned()));
                }
            }
        }
        self.add_elements(list, std::slice::from_ref(new), None)
    }

    fn substitute_element(&mut self, list: DescriptorId, old: AnchorId, removes: bool) -> Result<()> {
        let new = self.description;
        let twin = self.equal_member(list, new);
        if twin == Some(old) && new.only().is_some() {
            return Ok(());
        }
        let is_redundant = removes || twin.is_some_and(|twin| twin != old);
        let store = self.host.store_mut();
        let element = (!is_redundant)
            .then(|| Structure::Anchor(store.build_anchor(Some(Structure::Descriptor(list)), new)));
        let holder = store.holder(list);
        let edit =
            Edit { enumeration: Some(list), ..self.edit(self.host.store().outside_contingency(holder)) };
        self.apply(&edit, holder, element.as_slice(), &mut |host| {
            let store = host.store_mut();
            let position = store.position(Structure::Anchor(old));
            store.unlink(Structure::Anchor(old));
            element.into_iter().for_each(|element| store.link(element, Some(position)));
            Ok(())
        })
        .map(drop)
    }
}
