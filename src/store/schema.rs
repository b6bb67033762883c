//! What follows from the prototypes: ancestry, shared slots and their triggers. It is worked out
//! when first asked for and kept until a prototype changes, which at run time is seldom.

use std::cell::{Cell, OnceCell, RefCell};
use std::hash::BuildHasher;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{AnchorId, Declaration, Descriptor, DescriptorId, Event, Form, Store, Structure, Symbol, UnitId};

/// Bounds the cache, which for a very deep taxonomy would otherwise be quadratic.
const MOST_CACHED_KINDS: usize = 1 << 24;

#[derive(Default)]
pub struct Schema {
    version: u64,
    lineages: RefCell<FxHashMap<UnitId, Known>>,
    profiles: RefCell<FxHashMap<(UnitId, Symbol), Arc<Profile>>>,
    cached_kinds: Cell<usize>,
    /// The units that something stored treats as prototypes.
    used: FxHashSet<UnitId>,
    /// The slots that some prototype has a pair for.
    inheritable: OnceCell<FxHashSet<Symbol>>,
}

/// A prototype's ancestry.
pub struct Lineage {
    /// All that its instances are by perspectives and further specification, nearest first.
    pub kinds: Vec<UnitId>,
    /// Those of the kinds whose slots it shares: itself and what it further specifies.
    pub family: Vec<UnitId>,
    /// The `self` of each kind holds only perspectives without pairs, so `kinds` is all there is to
    /// inherit, and no two kinds exclude each other.
    pub plain: bool,
}

/// A lineage, with what most questions need of it kept in the table itself. In a large taxonomy the
/// lineages are far apart in memory.
struct Known {
    lineage: Arc<Lineage>,
    /// The [`bit`] of each of its kinds.
    kinds: u64,
    plain: bool,
}

fn bit(kind: UnitId) -> u64 {
    1 << (FxBuildHasher.hash_one(kind) % 64)
}

/// What a prototype, with its family, says about one slot.
pub struct Profile {
    /// The slot's anchors, nearest first. There are none if the prototype lacks the slot.
    pub anchors: Vec<AnchorId>,
    /// The prototypes that the anchors' perspectives name.
    pub kinds: Vec<UnitId>,
    /// Being of those kinds is all that the slot asks of a filler.
    pub plain: bool,
    pub unique: bool,
    /// In the order of declaration, a parent prototype's first.
    pub triggers: Vec<(DescriptorId, Event)>,
}

impl Profile {
    pub fn attends(&self, event: Event) -> bool {
        self.triggers.iter().any(|trigger| trigger.1 == event)
    }
}

impl Schema {
    pub fn invalidate(&mut self) {
        self.version += 1;
        self.inheritable.take();
        if self.cached_kinds.take() > 0 {
            self.lineages.take();
            self.profiles.take();
        }
    }
}

impl Store {
    /// A number that changes whenever a name could come to mean something else, or nothing.
    #[inline]
    pub fn schema_version(&self) -> u64 {
        self.schema.version
    }

    /// Notes a change to a structure, which matters here if it lies in a prototype.
    pub(super) fn touch_schema(&mut self, structure: Structure, added: bool) {
        // Individuals do not bear on ancestry, but a compiled pattern may name one that goes.
        self.schema.version += u64::from(!added && matches!(structure, Structure::Unit(_)));
        if self.unit_around(structure).is_some_and(|unit| self.is_prototype(unit)) {
            self.schema.invalidate();
        }
    }

    pub(super) fn use_as_prototype(&mut self, unit: UnitId, add: bool) {
        let uses = &mut self.units[unit].prototype_uses;
        *uses = if add { *uses + 1 } else { *uses - 1 };
        if *uses == u32::from(add) {
            self.journal.flipped.push(unit);
            if add {
                self.schema.used.insert(unit)
            } else {
                self.schema.used.remove(&unit)
            };
            self.schema.inheritable.take();
        }
        if !self.is_prototype(unit) {
            self.schema.invalidate();
        }
    }

    /// The prototypes that this one further specifies directly.
    pub fn parents(&self, unit: UnitId) -> impl Iterator<Item = UnitId> {
        self.declarations(Structure::Unit(unit)).filter_map(|(_, declared)| match declared {
            Declaration::FurtherSpecified(parent) => Some(*parent),
            _ => None,
        })
    }

    pub fn lineage(&self, prototype: UnitId) -> Arc<Lineage> {
        if let Some(known) = self.schema.lineages.borrow().get(&prototype) {
            return Arc::clone(&known.lineage);
        }
        let lineage =
            Arc::new(self.extend_lineage(prototype).unwrap_or_else(|| self.trace_lineage(prototype)));
        // A change to a unit that is no prototype yet would not clear the cache.
        if self.is_prototype(prototype) {
            let cached = &self.schema.cached_kinds;
            if cached.get() > MOST_CACHED_KINDS {
                self.schema.lineages.take();
                cached.set(0);
            }
            cached.set(cached.get() + lineage.kinds.len());
            let kinds = lineage.kinds.iter().fold(0, |bits, &kind| bits | bit(kind));
            let known = Known { lineage: Arc::clone(&lineage), kinds, plain: lineage.plain };
            self.schema.lineages.borrow_mut().insert(prototype, known);
        }
        lineage
    }

    /// Looks at a lineage without sharing it, which the hot paths cannot afford.
    #[inline]
    pub fn with_lineage<T>(&self, prototype: UnitId, look: impl FnOnce(&Lineage) -> T) -> T {
        if let Some(known) = self.schema.lineages.borrow().get(&prototype) {
            return look(&known.lineage);
        }
        look(&self.lineage(prototype))
    }

    /// Is every instance of the one prototype an instance of the other?
    #[inline]
    pub fn is_kind_of(&self, child: UnitId, ancestor: UnitId) -> bool {
        child == ancestor || self.descends_from(child, ancestor)
    }

    #[inline(never)]
    fn descends_from(&self, child: UnitId, ancestor: UnitId) -> bool {
        if let Some(known) = self.schema.lineages.borrow().get(&child) {
            return known.kinds & bit(ancestor) != 0 && known.lineage.kinds.contains(&ancestor);
        }
        self.lineage(child).kinds.contains(&ancestor)
    }

    #[inline]
    pub fn has_plain_lineage(&self, prototype: UnitId) -> bool {
        let known = self.schema.lineages.borrow().get(&prototype).map(|known| known.plain);
        known.unwrap_or_else(|| self.lineage(prototype).plain)
    }

    /// Looks at a profile without sharing it. `look` must not ask for another.
    #[inline]
    pub fn with_profile<T>(&self, prototype: UnitId, slot: Symbol, look: impl FnOnce(&Profile) -> T) -> T {
        if let Some(known) = self.schema.profiles.borrow().get(&(prototype, slot)) {
            return look(known);
        }
        look(&self.profile(prototype, slot))
    }

    /// Could an instance inherit a filler for a slot of this name, from a pair within a prototype?
    pub fn is_inheritable(&self, slot: Symbol) -> bool {
        let gather = || {
            let descriptors =
                self.schema.used.iter().flat_map(|&unit| self.descriptors_within(Structure::Unit(unit)));
            descriptors.flat_map(|descriptor| self.parts(descriptor)).map(|&part| self.label(part)).collect()
        };
        self.schema.inheritable.get_or_init(gather).contains(&slot)
    }

    /// The nearest anchor for a slot that a prototype has or shares.
    pub fn slot_anchor(&self, prototype: UnitId, slot: Symbol) -> Option<AnchorId> {
        self.own_slot(prototype, slot).or_else(|| self.profile(prototype, slot).anchors.first().copied())
    }

    /// The lineage of a prototype that only names one parent, whose own is known.
    fn extend_lineage(&self, prototype: UnitId) -> Option<Lineage> {
        let own = self.own(prototype);
        let (parent, shares_slots) =
            match (self.descriptors(own), &self.parents(prototype).collect::<Vec<_>>()[..]) {
                ([], &[parent]) => (parent, true),
                (&[only], []) if self.parts(only).is_empty() => (self.body(only).perspective()?, false),
                _ => return None,
            };
        let above = self.schema.lineages.borrow().get(&parent).map(|known| Arc::clone(&known.lineage))?;
        if above.kinds.contains(&prototype)
            || !self.exclusions(prototype).is_empty()
            || self.traps(own).next().is_some()
        {
            return None;
        }
        let below = |ancestors: &[UnitId]| [&[prototype], ancestors].concat();
        Some(Lineage {
            kinds: below(&above.kinds),
            family: below(if shares_slots { &above.family } else { &[] }),
            plain: above.plain,
        })
    }

    fn trace_lineage(&self, prototype: UnitId) -> Lineage {
        let mut plain = true;
        let kinds = closure([prototype], |kind, found| {
            for &descriptor in self.descriptors(self.own(kind)) {
                let parent = self.body(descriptor).perspective();
                plain &= parent.is_some() && self.parts(descriptor).is_empty();
                found.extend(parent);
            }
            plain &= self.traps(self.own(kind)).next().is_none();
            found.extend(self.parents(kind));
        });
        let family = closure([prototype], |kind, found| found.extend(self.parents(kind)));
        plain &= self.exclusive_pair(kinds.iter().copied()).is_none();
        Lineage { kinds, family, plain }
    }

    /// Two of these prototypes that nothing can be at once.
    pub fn exclusive_pair(&self, kinds: impl IntoIterator<Item = UnitId>) -> Option<(UnitId, UnitId)> {
        let mut met = FxHashMap::default();
        kinds.into_iter().find_map(|kind| {
            let mut rivals = self.exclusions(kind).iter().map(|&group| *met.entry(group).or_insert(kind));
            rivals.find(|&rival| rival != kind).map(|rival| (rival, kind))
        })
    }

    pub fn profile(&self, prototype: UnitId, slot: Symbol) -> Arc<Profile> {
        if let Some(known) = self.schema.profiles.borrow().get(&(prototype, slot)) {
            return Arc::clone(known);
        }
        let profile = Arc::new(self.trace_profile(prototype, slot));
        if self.is_prototype(prototype) {
            self.schema.profiles.borrow_mut().insert((prototype, slot), Arc::clone(&profile));
        }
        profile
    }

    fn trace_profile(&self, prototype: UnitId, slot: Symbol) -> Profile {
        let family = &self.lineage(prototype).family;
        let anchors: Vec<_> = family.iter().filter_map(|&unit| self.own_slot(unit, slot)).collect();
        let says_unique = |&anchor: &AnchorId| {
            self.declarations(Structure::Anchor(anchor)).any(|(_, said)| *said == Declaration::Unique)
        };
        let unique = anchors.iter().any(says_unique);
        let mut kinds = Vec::new();
        let mut plain = !unique;
        for &descriptor in anchors.iter().flat_map(|&anchor| self.descriptors(anchor)) {
            let body = self.body(descriptor);
            plain &= match body.perspective() {
                Some(kind) => {
                    kinds.push(kind);
                    self.parts(descriptor).is_empty() && self.lineage(kind).plain
                }
                None => matches!(body, Descriptor::Lisp(_)) || body.form() == Some(Form::Default),
            };
        }
        let mut triggers: Vec<_> = family
            .iter()
            .flat_map(|&unit| self.own_triggers(unit, slot))
            .filter_map(|&id| Some((id, self.declaration(id)?.attachment()?.0)))
            .collect();
        self.sort_triggers(&mut triggers, |trigger| trigger.0);
        Profile { anchors, kinds, plain, unique, triggers }
    }

    /// Puts triggers in the order of their declaration, but each after those of its parents.
    pub fn sort_triggers<T>(&self, triggers: &mut [T], trigger: impl Fn(&T) -> DescriptorId) {
        triggers.sort_by_key(|entry| self.declaration_order(trigger(entry)));
        let owner = |entry: &T| self.subject(trigger(entry)).map(|subject| subject.0);
        for later in 1..triggers.len() {
            let Some(parent) = owner(&triggers[later]) else { continue };
            let is_child = |entry: &T| owner(entry).is_some_and(|child| self.specifies(child, parent));
            if let Some(first) = triggers[..later].iter().position(is_child) {
                triggers[first..=later].rotate_right(1);
            }
        }
    }

    /// Does one prototype further specify another, directly or not?
    pub fn specifies(&self, child: UnitId, parent: UnitId) -> bool {
        child != parent && self.with_lineage(child, |lineage| lineage.family.contains(&parent))
    }

    /// Is the one prototype the other, or a further specification of it? Its perspectives then answer for
    /// the other's, slots and all.
    #[inline]
    pub fn stands_for(&self, kind: UnitId, prototype: UnitId) -> bool {
        kind == prototype || self.specifies(kind, prototype)
    }

    pub fn has_slot(&self, prototype: UnitId, slot: Symbol) -> bool {
        self.own_slot(prototype, slot).is_some() || !self.profile(prototype, slot).anchors.is_empty()
    }

    /// The names of the slots that a prototype has or shares, a parent's first, without `self`.
    pub fn slot_names(&self, prototype: UnitId) -> Vec<Symbol> {
        let lineage = self.lineage(prototype);
        let slots = lineage.family.iter().rev().flat_map(|&unit| self.slots(unit));
        let names: IndexSet<_, FxBuildHasher> = slots.map(|&anchor| self.label(anchor)).collect();
        names.into_iter().collect()
    }

    /// Is this slot of the one prototype the same slot as that of the other?
    #[inline]
    pub fn shares(&self, a: UnitId, b: UnitId, slot: Symbol) -> bool {
        a == b || self.have_one_slot(a, b, slot)
    }

    #[inline(never)]
    fn have_one_slot(&self, a: UnitId, b: UnitId, slot: Symbol) -> bool {
        let (a, b) = (self.profile(a, slot), self.profile(b, slot));
        a.anchors.iter().any(|anchor| b.anchors.contains(anchor))
    }
}

/// All that can be reached from `start`, breadth first.
pub fn closure(
    start: impl IntoIterator<Item = UnitId>,
    mut step: impl FnMut(UnitId, &mut IndexSet<UnitId, FxBuildHasher>),
) -> Vec<UnitId> {
    let mut found = IndexSet::from_iter(start);
    let mut next = 0;
    while let Some(&unit) = found.get_index(next) {
        step(unit, &mut found);
        next += 1;
    }
    found.into_iter().collect()
}
