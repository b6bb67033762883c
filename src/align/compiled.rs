//! The access-compiled path: section 7's `FULLALIGN = NIL`.
//!
//! Most patterns are perspectives whose fillers are posts, variables and tests, and most data
//! stores its posts outright. For those, these functions read the records and build nothing. Each
//! answers only when the agenda is sure to agree, and otherwise gives `None` or `false`.

use smallvec::SmallVec;

use super::{Bindings, Host, Pattern, bound};
use crate::error::Result;
use crate::store::{
    AnchorId, Description, Descriptor, DescriptorId, Event, Procedure, Store, Symbol, Term, UnitId, Value,
    Watch,
};

#[derive(Clone, Copy, PartialEq)]
enum Depth {
    Datum,
    Filler(Symbol),
    Deeper,
}

pub struct Walk<'a, 'p> {
    store: &'a Store,
    arguments: &'a [Value],
    pub bindings: Bindings,
    /// The datum's specification that the pattern's is to be aligned with.
    pub specification: Option<DescriptorId>,
    /// A rule is told of changes to its individual, and to the units that fill it, by the indexes.
    is_for_rule: bool,
    /// Each test met, with its post and the number of variables bound by then. They run once the
    /// walk is sure to answer, so that none runs twice.
    tests: SmallVec<[(&'p Procedure, Value, usize); 1]>,
}

/// The one result of a plain pattern, or that there is none.
pub fn align(
    host: &mut dyn Host,
    datum: &Value,
    pattern: &Pattern,
    bindings: &Bindings,
    is_for_rule: bool,
) -> Result<Option<Option<Bindings>>> {
    let store = host.store();
    let is_entity = datum.is_pointer() || datum.anchor().is_some_and(|anchor| store.is_primary(anchor));
    if !is_entity || !is_plain_setting(host) {
        return Ok(None);
    }
    let mut walk = Walk::new(store, pattern, bindings, is_for_rule);
    let Some(fits) = walk.datum(datum, &pattern.shape) else {
        return Ok(None);
    };
    let Walk { bindings, tests, .. } = walk;
    for (code, post, known) in tests {
        let variables = smallvec::smallvec![(Symbol::IT, post)];
        if host.evaluate(code, variables, bindings[..known].iter().cloned().collect())?.is_nil() {
            return Ok(Some(None));
        }
    }
    Ok(Some(fits.then_some(bindings)))
}

pub fn is_plain_setting(host: &dyn Host) -> bool {
    host.world().is_none() && !host.is_tracing() && !host.store().attends(Event::ToMatch)
}

impl<'a, 'p> Walk<'a, 'p> {
    pub fn new(store: &'a Store, pattern: &'a Pattern, bindings: &Bindings, is_for_rule: bool) -> Self {
        let bindings = if bindings.is_empty() { Bindings::new() } else { bindings.clone() };
        Walk {
            store,
            arguments: &pattern.arguments,
            bindings,
            specification: None,
            is_for_rule,
            tests: SmallVec::new(),
        }
    }

    pub fn datum(&mut self, datum: &Value, pattern: &'p Description) -> Option<bool> {
        self.entity(datum, pattern, Depth::Datum)
    }

    fn entity(&mut self, post: &Value, pattern: &'p Description, depth: Depth) -> Option<bool> {
        if !pattern.meta.is_empty() {
            return None;
        }
        for term in &pattern.terms {
            let fits = match &term.descriptor {
                _ if !term.meta.is_empty() => return None,
                Descriptor::Pointer(value) => value == post,
                Descriptor::Argument(number) => self.arguments[*number] == *post,
                Descriptor::Coreference(target) if self.store.is_post(*target) => {
                    Value::Anchor(*target) == *post
                }
                Descriptor::Variable(name) => match bound(&self.bindings, *name) {
                    Some(value) => value == post,
                    None => {
                        self.bindings.push((*name, post.clone()));
                        true
                    }
                },
                Descriptor::Test(code) => {
                    self.tests.push((code, post.clone(), self.bindings.len()));
                    true
                }
                descriptor => match descriptor.map()? {
                    (prototype, Symbol::SELF) => self.perspective(post, prototype, term.parts(), depth)?,
                    _ => {
                        self.pairs_of(self.specification.filter(|_| depth == Depth::Datum)?, term.parts())?
                    }
                },
            };
            if !fits {
                return Some(false);
            }
        }
        Some(true)
    }

    /// Aligns a pattern with the post that is all that a filler holds.
    #[inline]
    fn filler(&mut self, filler: AnchorId, pattern: &'p Description, depth: Depth) -> Option<bool> {
        match *self.store.only(filler)? {
            Descriptor::Pointer(ref value) => self.entity(value, pattern, depth),
            Descriptor::Coreference(target) if self.store.is_post(target) => {
                self.entity(&Value::Anchor(target), pattern, depth)
            }
            _ => None,
        }
    }

    fn pairs_of(&mut self, map: DescriptorId, pairs: &'p [Description]) -> Option<bool> {
        for pair in pairs {
            if !self.filler(self.store.filler(map, pair.label)?, pair, Depth::Deeper)? {
                return Some(false);
            }
        }
        Some(true)
    }

    /// Does the index show that the unit in a slot lacks the first of some pairs? A rule is offered changes
    /// that mostly do not fit, and a short list is nearer at hand than the records of that unit.
    fn is_ruled_out(&self, filler: AnchorId, slot: Symbol, pairs: &[Description]) -> bool {
        const SHORT: usize = 16;
        let store = self.store;
        let Some(pair) = pairs.first().filter(|pair| pair.label != Symbol::SELF) else { return false };
        let post = match pair.only() {
            Some(Descriptor::Variable(name)) => bound(&self.bindings, *name),
            Some(Descriptor::Pointer(value)) => Some(value),
            _ => None,
        };
        let is_post =
            |post: &&Value| post.is_pointer() || post.anchor().is_some_and(|anchor| store.is_post(anchor));
        let Some(list) = post.filter(is_post).map(|post| store.filed(pair.label, post)) else { return false };
        list.len() <= SHORT
            && list.units().all(|unit| store.own(unit) != filler)
            && [slot, pair.label].into_iter().all(|slot| store.is_direct(slot) && !store.is_inheritable(slot))
            && store.irregular_units().len() == 0
    }

    fn perspective(
        &mut self,
        post: &Value,
        prototype: UnitId,
        pairs: &'p [Description],
        depth: Depth,
    ) -> Option<bool> {
        let store = self.store;
        let Value::Anchor(anchor) = *post else {
            return store.built_in(prototype).map(|built_in| built_in.fits(post));
        };
        if let (Depth::Filler(slot), true) = (depth, self.is_for_rule)
            && self.is_ruled_out(anchor, slot, pairs)
        {
            store.watch(Watch::Filler(slot));
            return Some(false);
        }
        match depth {
            Depth::Datum if self.is_for_rule => {}
            Depth::Filler(slot) if self.is_for_rule && store.unit_of(anchor).is_some() => {
                store.watch(Watch::Filler(slot))
            }
            _ => store.observe(anchor),
        }
        // The slot around a filler may add to what its unit says.
        let says_all = || depth == Depth::Datum && says_all(store, anchor);
        let is_instance = |&map: &DescriptorId| {
            store.body(map).perspective().is_some_and(|kind| store.is_kind_of(kind, prototype))
        };
        let maps = store.descriptors(anchor);
        if !maps.iter().any(is_instance) {
            return says_all().then_some(false);
        }
        for pair in pairs {
            let fits = match filler_among(store, maps, prototype, pair.label) {
                Some(filler) => self.filler(
                    filler,
                    pair,
                    if depth == Depth::Datum { Depth::Filler(pair.label) } else { Depth::Deeper },
                )?,
                None => {
                    let needs_post = pair.terms.first().is_some_and(|term| {
                        term.descriptor.form().is_none()
                            && term.meta.is_empty()
                            && !matches!(
                                term.descriptor,
                                Descriptor::Do(_)
                                    | Descriptor::Declaration(_)
                                    | Descriptor::Reflexive(..)
                                    | Descriptor::Lisp(_)
                            )
                    });
                    return (needs_post && says_all() && has_no_hidden_post(store, pair.label))
                        .then_some(false);
                }
            };
            if !fits {
                return Some(false);
            }
        }
        Some(true)
    }
}

/// Is a unit's `self` only perspectives that inherit nothing but kinds?
fn says_all(store: &Store, anchor: AnchorId) -> bool {
    let is_plain =
        |&id: &DescriptorId| store.body(id).perspective().is_some_and(|kind| store.has_plain_lineage(kind));
    store.unit_of(anchor).is_some_and(|unit| !store.is_irregular(unit))
        && store.descriptors(anchor).iter().all(is_plain)
}

fn has_no_hidden_post(store: &Store, slot: Symbol) -> bool {
    store.is_direct(slot) && !store.attends(Event::ToFind)
}

/// The first filler that an anchor's perspectives store for a slot.
#[inline]
fn stored_filler(store: &Store, anchor: AnchorId, prototype: UnitId, slot: Symbol) -> Option<AnchorId> {
    filler_among(store, store.descriptors(anchor), prototype, slot)
}

#[inline(always)]
fn filler_among(store: &Store, maps: &[DescriptorId], prototype: UnitId, slot: Symbol) -> Option<AnchorId> {
    for &map in maps {
        if let Some(kind) = store.body(map).perspective()
            && let Some(filler) = store.filler(map, slot)
            && store.shares(kind, prototype, slot)
        {
            return Some(filler);
        }
    }
    None
}

/// The pointer or primary anchor that is all that an anchor holds.
#[inline]
pub fn only_post(store: &Store, anchor: AnchorId) -> Option<Value> {
    match store.only(anchor)? {
        Descriptor::Pointer(value) => Some(value.clone()),
        Descriptor::Coreference(target) => store.is_post(*target).then_some(Value::Anchor(*target)),
        _ => None,
    }
}

/// The post at the end of a path that runs through stored posts only, or that there is none.
pub fn seek(host: &dyn Host, path: &Pattern) -> Option<Option<Value>> {
    fn follow(store: &Store, step: &Description, arguments: &[Value]) -> Option<Option<Value>> {
        let descriptor = step.only()?;
        let ((prototype, slot), [instance]) = (match descriptor {
            Descriptor::Argument(number) => return Some(Some(arguments[*number].clone())),
            Descriptor::Coreference(target) => {
                return store.is_post(*target).then_some(Some(Value::Anchor(*target)));
            }
            _ => (descriptor.map()?, descriptor.parts()),
        }) else {
            return None;
        };
        let instance = (instance.label == Symbol::SELF).then_some(instance)?;
        let anchor = follow(store, instance, arguments)??.anchor()?;
        match slot_post(store, anchor, prototype, slot) {
            // The slot that led here may say more of the instance.
            Some(None) if instance.only()?.form().is_some() => None,
            found => found,
        }
    }
    follow(host.store(), &path.shape, &path.arguments).filter(|_| is_plain_setting(host))
}

/// The post of a unit's filler if it is stored outright, or that there is none.
pub fn slot_post(store: &Store, anchor: AnchorId, prototype: UnitId, slot: Symbol) -> Option<Option<Value>> {
    store.observe(anchor);
    match stored_filler(store, anchor, prototype, slot) {
        Some(filler) => only_post(store, filler).map(Some),
        None => (says_all(store, anchor) && has_no_hidden_post(store, slot)).then_some(None),
    }
}

/// The one perspective that is all that is known of an individual, if it inherits only kinds.
fn sole_perspective(store: &Store, anchor: AnchorId) -> Option<(DescriptorId, UnitId)> {
    let &[map] = store.descriptors(anchor) else { return None };
    let prototype = store.body(map).perspective().filter(|&kind| store.built_in(kind).is_none())?;
    says_all(store, anchor).then_some((map, prototype))
}

/// Can a post fill a slot, by the kinds alone that the slot asks for?
pub fn suits(store: &Store, prototype: UnitId, slot: Symbol, post: &Value) -> bool {
    store.is_unspecified(slot) && has_kinds_for(store, prototype, slot, post)
}

fn has_kinds_for(store: &Store, prototype: UnitId, slot: Symbol, post: &Value) -> bool {
    let is = |kind| match (post, store.built_in(kind)) {
        (Value::Anchor(anchor), None) => {
            let mut kinds = store.descriptors(*anchor).iter().filter_map(|&id| store.body(id).perspective());
            kinds.any(|own| store.is_kind_of(own, kind))
        }
        (_, built_in) => built_in.is_some_and(|built_in| built_in.fits(post)),
    };
    store.with_profile(prototype, slot, |profile| profile.plain && profile.kinds.iter().copied().all(is))
}

/// Is a specification with these fillers, said of a unit, about an instance of which nothing else is
/// known, and so free of conflicts if each post has the kinds for its slot?
fn is_free_standing(
    store: &Store,
    anchor: AnchorId,
    (prototype, focus): (UnitId, Symbol),
    mut fillers: impl Iterator<Item = (Symbol, Option<Value>)>,
) -> bool {
    focus != Symbol::SELF
        && store.has_plain_lineage(prototype)
        && has_kinds_for(store, prototype, focus, &Value::Anchor(anchor))
        && fillers.all(|(slot, post)| {
            slot != Symbol::SELF && post.is_some_and(|post| has_kinds_for(store, prototype, slot, &post))
        })
        && inherits_only_kinds(store, anchor)
}

/// Is a unit's `self` only perspectives and specifications that give it nothing but kinds?
pub fn inherits_only_kinds(store: &Store, anchor: AnchorId) -> bool {
    let mut checked = None;
    let is_plain = |&id: &DescriptorId| match store.body(id).map() {
        map if map == checked => map.is_some(),
        Some((kind, Symbol::SELF)) => store.has_plain_lineage(kind),
        map => {
            checked = map;
            map.is_some_and(|(kind, slot)| {
                store.has_plain_lineage(kind) && store.with_profile(kind, slot, |profile| profile.plain)
            })
        }
    };
    store.unit_of(anchor).is_some_and(|unit| !store.is_shared(unit))
        && store.descriptors(anchor).iter().all(is_plain)
}

/// Is a stored specification free-standing?
pub fn is_plain_specification(store: &Store, map: DescriptorId) -> bool {
    let fillers = store.parts(map).iter().map(|&filler| (store.label(filler), only_post(store, filler)));
    store.body(map).map().is_some_and(|head| is_free_standing(store, store.holder(map), head, fillers))
}

fn suits_filler(store: &Store, prototype: UnitId, filler: AnchorId) -> bool {
    store.descriptors(filler).is_empty()
        || only_post(store, filler).is_some_and(|post| suits(store, prototype, store.label(filler), &post))
}

/// Is a unit surely free of conflicts?
pub fn is_plainly_sound(store: &Store, unit: UnitId) -> bool {
    // Another name for a unit says nothing of it.
    let is_alias = matches!(store.only(store.own(unit)), Some(Descriptor::Coreference(_)));
    store.slots(unit).is_empty() && (is_alias || is_plainly_sound_at(store, store.own(unit)))
}

/// Is an individual's `self`, or a filler directly within it, surely free of conflicts?
pub fn is_plainly_sound_at(store: &Store, anchor: AnchorId) -> bool {
    match store.container(anchor) {
        Some(map) => sole_perspective(store, store.holder(map))
            .is_some_and(|(_, prototype)| suits_filler(store, prototype, anchor)),
        None if store.descriptors(anchor).is_empty() => true,
        None => match sole_perspective(store, anchor) {
            Some((map, prototype)) => {
                store.parts(map).iter().all(|&filler| suits_filler(store, prototype, filler))
            }
            None => are_compatible(store, anchor, None),
        },
    }
}

/// Are a unit's perspectives, with one more, free of conflicts because no two of them interact?
fn are_compatible(store: &Store, anchor: AnchorId, more: Option<UnitId>) -> bool {
    let maps = store.descriptors(anchor);
    let kinds = maps.iter().filter_map(|&id| store.body(id).perspective()).chain(more);
    let lineages: SmallVec<[_; 4]> = kinds.map(|kind| store.lineage(kind)).collect();
    let all = || lineages.iter().flat_map(|lineage| lineage.kinds.iter().copied());
    let is_apart = |map: DescriptorId| {
        let prototype = store.body(map).perspective().expect("`says_all` admits only perspectives");
        store.parts(map).iter().all(|&filler| {
            let sharers = lineages.iter().filter(|other| {
                other.kinds.iter().any(|&kind| store.shares(kind, prototype, store.label(filler)))
            });
            suits_filler(store, prototype, filler) && sharers.count() == 1
        })
    };
    says_all(store, anchor)
        && lineages.iter().all(|lineage| lineage.plain)
        && all().all(|kind| store.built_in(kind).is_none())
        && store.exclusive_pair(all()).is_none()
        && maps.iter().all(|&map| is_apart(map))
}

/// Is a description's verdict against a unit surely not NO?
pub fn plainly_adds(store: &Store, anchor: AnchorId, description: &Description) -> bool {
    if let Some((term, head)) = description.only().and_then(|only| Some((only, only.map()?)))
        && is_free_standing(
            store,
            anchor,
            head,
            term.parts().iter().map(|pair| (pair.label, pair.only().and_then(|_| pair.post(store)))),
        )
    {
        return true;
    }
    let Some((term, prototype)) = description.only().and_then(|only| Some((only, only.perspective()?)))
    else {
        return false;
    };
    let is_free = |pair: &Description| {
        let new = pair.only().and_then(|_| Term::post(&pair.terms[0], store));
        let old = stored_filler(store, anchor, prototype, pair.label);
        new.is_some_and(|new| {
            old.is_none_or(|old| only_post(store, old).as_ref() == Some(&new))
                && suits(store, prototype, pair.label, &new)
        })
    };
    let is_instance = match sole_perspective(store, anchor) {
        Some((_, own)) if own == prototype => true,
        _ => {
            (term.parts().is_empty() || store.descriptors(anchor).is_empty())
                && are_compatible(store, anchor, Some(prototype))
        }
    };
    is_instance && term.parts().iter().all(is_free)
}
