//! The indexes over descriptors: instances by prototype, fillers by post and slot (which also says
//! who refers to a unit), and counts of whatever could make a look-up in those two incomplete.
//!
//! A descriptor is in at most one [`List`]. Undoing a removal puts it at the end, so readers sort what
//! they take.

use std::collections::hash_map::Entry;
use std::hash::Hash;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    AnchorId, Declaration, Descriptor, DescriptorId, Form, List, Store, Structure, Symbol, UnitId, Value,
};

/// A pointer or a coreference, with all that the index files it by.
#[derive(Clone, Copy)]
pub struct Posting {
    pub descriptor: DescriptorId,
    /// The unit that it lies in.
    pub unit: UnitId,
    /// The label of its anchor.
    pub label: Symbol,
    /// If it fills a slot of the unit's own perspective, the prototype of that.
    pub kind: Option<UnitId>,
}

#[derive(Default)]
pub struct Index {
    /// Perspectives that stand directly in a unit's `self`.
    instances: FxHashMap<UnitId, List>,
    /// Coreferences and pointers, by post and then by the label of their anchor.
    posts: FxHashMap<Value, SmallVec<[(Symbol, List); 1]>>,
    /// For each slot, how many descriptors may give a filler a post that it does not hold.
    indirect: SlotCounts,
    /// For each slot, how many specifications and `My` references may fill it from elsewhere.
    specified: SlotCounts,
    /// For each slot, how many fillers there are.
    filled: SlotCounts,
    /// Units that may have more kinds and fillers than their perspectives and inheritance give.
    irregular: Counts<UnitId>,
    /// Units with a specification in their `self`, which inherit from the slot that it names.
    specifying: Counts<UnitId>,
    /// Labelled anchors that are not primary.
    secondary: Counts<AnchorId>,
    /// The length of all the different strings among the posts.
    pub text_bytes: usize,
    /// What a look-up gives if it finds nothing.
    empty: List,
}

/// A multiset.
pub struct Counts<K>(FxHashMap<K, u32>);

impl<K> Default for Counts<K> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<K: Hash + Eq + Copy> Counts<K> {
    pub fn change(&mut self, key: K, add: bool) {
        match self.0.entry(key) {
            entry if add => *entry.or_default() += 1,
            Entry::Occupied(entry) if *entry.get() == 1 => drop(entry.remove()),
            entry => drop(entry.and_modify(|count| *count -= 1)),
        }
    }

    #[inline]
    pub fn contains(&self, key: K) -> bool {
        !self.0.is_empty() && self.look_up(key)
    }

    #[inline(never)]
    fn look_up(&self, key: K) -> bool {
        self.0.contains_key(&key)
    }

    fn keys(&self) -> impl ExactSizeIterator<Item = K> {
        self.0.keys().copied()
    }
}

/// A multiset of slots.
#[derive(Default)]
struct SlotCounts(Vec<u32>);

impl SlotCounts {
    #[inline]
    fn change(&mut self, slot: Symbol, add: bool) {
        if self.0.len() <= slot.index() {
            self.0.resize(slot.index() + 1, 0);
        }
        let count = &mut self.0[slot.index()];
        *count = if add { *count + 1 } else { *count - 1 };
    }

    #[inline]
    fn contains(&self, slot: Symbol) -> bool {
        self.0.get(slot.index()).is_some_and(|&count| count > 0)
    }
}

impl Index {
    #[inline]
    pub fn is_secondary(&self, anchor: AnchorId) -> bool {
        self.secondary.contains(anchor)
    }

    pub fn change_secondary(&mut self, anchor: AnchorId, add: bool) {
        let was_secondary = self.is_secondary(anchor);
        self.secondary.change(anchor, add);
        // A coreference to an alias is no post.
        if was_secondary != self.is_secondary(anchor) {
            for (label, list) in self.posts.get(&Value::Anchor(anchor)).into_iter().flatten() {
                list.units().for_each(|_| self.indirect.change(*label, add));
            }
        }
    }

    pub fn change_indirect(&mut self, slot: Symbol, add: bool) {
        self.indirect.change(slot, add);
    }
}

impl Store {
    /// The perspectives on exactly this prototype that stand in a unit's `self`.
    pub fn instances(&self, prototype: UnitId) -> &List {
        self.index.instances.get(&prototype).unwrap_or(&self.index.empty)
    }

    /// [`Store::filed`], for an alignment whose result then depends on who mentions the post.
    pub fn fillers(&self, label: Symbol, post: &Value) -> impl Iterator<Item = DescriptorId> + use<'_> {
        if label != Symbol::SELF {
            self.watch_mentions(label, post);
        }
        self.filed(label, post).descriptors()
    }

    /// The descriptors that give a post to an anchor with this label.
    #[inline]
    pub fn filed(&self, label: Symbol, post: &Value) -> &List {
        let lists = self.index.posts.get(post).map_or(&[][..], |lists| lists);
        lists.iter().find(|list| list.0 == label).map_or(&self.index.empty, |list| &list.1)
    }

    /// [`Store::filed`] for a unit. Most are never named, and for those the index is not searched.
    #[inline]
    pub fn naming(&self, label: Symbol, unit: UnitId) -> &List {
        let record = &self.units[unit];
        if record.was_named { self.filed(label, &Value::Anchor(record.own)) } else { &self.index.empty }
    }

    /// The coreferences to an anchor.
    pub fn referrers(&self, anchor: AnchorId) -> impl Iterator<Item = DescriptorId> {
        let lists = self.index.posts.get(&Value::Anchor(anchor)).into_iter().flatten();
        lists.flat_map(|list| list.1.descriptors())
    }

    /// Does every filler of a slot of this name hold outright whatever post it has?
    pub fn is_direct(&self, slot: Symbol) -> bool {
        self.is_unspecified(slot) && !self.may_be_implied(slot)
    }

    /// Can no stored specification or `My` reference fill this slot from elsewhere?
    #[inline]
    pub fn is_unspecified(&self, slot: Symbol) -> bool {
        !self.index.specified.contains(slot)
    }

    /// Is this slot filled by specifications alone, and by no pair?
    pub fn is_only_specified(&self, slot: Symbol) -> bool {
        !self.index.filled.contains(slot)
    }

    /// May a filler of a slot of this name have its post from a default, a servant or the like?
    pub fn may_be_implied(&self, slot: Symbol) -> bool {
        self.index.indirect.contains(slot)
    }

    /// The labelled anchors that stand for some other entity than themselves.
    pub fn aliases(&self) -> impl Iterator<Item = AnchorId> {
        self.index.secondary.keys()
    }

    /// Units that may have more kinds and fillers than their perspectives and inheritance give.
    pub fn irregular_units(&self) -> impl ExactSizeIterator<Item = UnitId> {
        self.index.irregular.keys()
    }

    /// Units with a specification in their `self`.
    pub fn specified_units(&self) -> impl Iterator<Item = UnitId> {
        self.index.specifying.keys()
    }

    /// Is it among the [`Store::irregular_units`]?
    pub fn is_shared(&self, unit: UnitId) -> bool {
        self.index.irregular.contains(unit)
    }

    /// Is a unit either of those?
    #[inline]
    pub fn is_irregular(&self, unit: UnitId) -> bool {
        self.index.irregular.contains(unit) || self.index.specifying.contains(unit)
    }

    /// A unit, other than this one, that names it or one of its slots.
    pub fn user_of(&self, unit: UnitId) -> Option<UnitId> {
        self.user_among(unit, |_| true)
    }

    /// The same, by those coreferences only that pass a test.
    pub fn user_among(&self, unit: UnitId, counts: impl Fn(&DescriptorId) -> bool) -> Option<UnitId> {
        let other = |descriptor| self.root_unit(self.holder(descriptor)).filter(|&user| user != unit);
        let anchors = self.slots(unit).iter().copied().chain([self.own(unit)]);
        let referrer = anchors.flat_map(|anchor| self.referrers(anchor)).filter(counts).find_map(other);
        if referrer.is_some() || self.units[unit].prototype_uses == 0 {
            return referrer;
        }
        // Prototypes are seldom forgotten, so their uses are only counted.
        let uses = |&descriptor: &DescriptorId| match self.body(descriptor) {
            Descriptor::Reflexive(prototype, _) => *prototype == unit,
            Descriptor::Declaration(declared) => Declaration::units(declared).contains(&unit),
            body => body.map().is_some_and(|map| map.0 == unit),
        };
        self.linked_descriptors().filter(uses).find_map(other)
    }

    /// Every descriptor of every unit, in no order.
    pub fn linked_descriptors(&self) -> impl Iterator<Item = DescriptorId> {
        self.descriptors.keys().filter(|&id| self.is_linked(Structure::Descriptor(id)))
    }

    /// Enters a descriptor that lies in `root` in the indexes, or strikes it from them.
    pub(super) fn reindex(&mut self, descriptor: DescriptorId, root: UnitId, add: bool) {
        let holder = self.holder(descriptor);
        let label = self.label(holder);
        let individual = self.unit_of(holder);
        // A specification that names its instance makes its holder whatever fills that one's slot.
        if label == Symbol::SELF && individual.is_none() {
            self.index.irregular.change(root, add);
        }
        let (is_post, is_indirect) = match *self.body(descriptor) {
            Descriptor::Pointer(ref value) => {
                self.relist_post(self.posting(descriptor, root), &value.clone(), add);
                (true, false)
            }
            Descriptor::Coreference(target) => {
                self.relist_post(self.posting(descriptor, root), &Value::Anchor(target), add);
                let unit = self.unit_of(target);
                // `thatIs` says something of its unit.
                if let (Some(unit), Symbol::SELF, None) = (unit, label, individual) {
                    self.index.irregular.change(unit, add);
                }
                (true, unit.is_none())
            }
            Descriptor::Reflexive(prototype, slot) => {
                self.use_as_prototype(prototype, add);
                // The two slots have one filler, which may be stored in either.
                if label > Symbol::SELF && slot > Symbol::SELF {
                    self.index.indirect.change(slot, add);
                    self.index.specified.change(slot, add);
                }
                (false, true)
            }
            Descriptor::Declaration(_) => return self.recatalogue(descriptor, add),
            Descriptor::Lisp(_) => (false, true),
            Descriptor::Compound(ref compound) => match compound.form {
                Form::Map { prototype, focus } => {
                    self.use_as_prototype(prototype, add);
                    if focus != Symbol::SELF {
                        // The holder may be what fills the focus of some instance.
                        self.index.specified.change(focus, add);
                        individual.into_iter().for_each(|unit| self.index.specifying.change(unit, add));
                    } else if individual.is_some() {
                        self.list_instance((descriptor, root), prototype, add);
                    }
                    (false, focus != Symbol::SELF && individual.is_none())
                }
                Form::Hook => (true, false),
                Form::Or | Form::MemberOf | Form::Default | Form::Case | Form::Contingency => (false, true),
                _ => (false, false),
            },
            _ => (false, false),
        };
        let in_slot = self.labelled(holder).is_some();
        if is_post && !in_slot {
            self.index.filled.change(label, add);
        }
        if is_post && in_slot {
            self.index.change_secondary(holder, add);
        }
        if is_indirect || is_post && in_slot {
            match individual {
                Some(unit) => self.index.irregular.change(unit, add),
                None => self.index.indirect.change(label, add),
            }
        }
    }

    fn list_instance(&mut self, entry: (DescriptorId, UnitId), prototype: UnitId, add: bool) {
        let list = self.index.instances.entry(prototype).or_default();
        if add {
            return list.add(&mut self.descriptors, entry, None);
        }
        list.remove(&mut self.descriptors, entry.0);
        if list.is_empty() {
            self.index.instances.remove(&prototype);
        }
    }

    pub(super) fn posting(&self, descriptor: DescriptorId, unit: UnitId) -> Posting {
        let holder = self.holder(descriptor);
        let label = self.label(holder);
        let own =
            self.container(holder).filter(|&map| label != Symbol::SELF && self.holder(map) == self.own(unit));
        Posting { descriptor, unit, label, kind: own.and_then(|map| self.body(map).perspective()) }
    }

    /// Enters a pointer or a unit that fills a slot, as [`Store::reindex`] would.
    pub(super) fn index_filler(&mut self, posting: Posting, post: &Value) {
        self.relist_post(posting, post, true);
        self.index.filled.change(posting.label, true);
    }

    #[inline(always)]
    pub(super) fn relist_post(&mut self, posting: Posting, post: &Value, add: bool) {
        let Posting { descriptor, unit, label, kind } = posting;
        if post.anchor().is_some_and(|target| self.index.is_secondary(target)) {
            self.index.indirect.change(label, add);
        }
        let lists = match self.index.posts.get_mut(post) {
            Some(lists) => lists,
            None => {
                if let Some(unit) = post.anchor().and_then(|target| self.unit_of(target)) {
                    self.units[unit].was_named = true;
                }
                self.index.text_bytes += text_bytes(post);
                self.index.posts.entry(post.clone()).or_default()
            }
        };
        let at = lists.iter().position(|list| list.0 == label).unwrap_or_else(|| {
            lists.push((label, List::default()));
            lists.len() - 1
        });
        let list = &mut lists[at].1;
        if add {
            return list.add(&mut self.descriptors, (descriptor, unit), kind);
        }
        list.remove(&mut self.descriptors, descriptor);
        if list.is_empty() {
            lists.swap_remove(at);
            if lists.is_empty() {
                self.index.text_bytes -= text_bytes(post);
                self.index.posts.remove(post);
            }
        }
    }
}

fn text_bytes(post: &Value) -> usize {
    if let Value::String(text) = post { text.len() } else { 0 }
}
