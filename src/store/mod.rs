//! The memory: units, anchors and descriptors in arenas, with their indexes and journal.
//!
//! Every record knows its owner, so a unit is a tree that can be walked both ways. A change links a tree
//! into its owner, unlinks one or replaces a post, and each goes through [`journal`], which keeps the
//! indexes true. An unlinked record stays readable until the outermost transaction ends. So undoing
//! restores the very same handles, and a matcher may hold ids while a servant writes. Ids that come
//! from outside (Lisp values) must pass [`Store::holds`] first.

mod builtin;
mod catalogue;
mod compact;
mod copy;
mod declaration;
mod descriptor;
mod frame;
mod index;
mod journal;
mod list;
mod ownership;
mod record;
mod schema;
mod source;
mod support;
mod symbol;
#[cfg(test)]
mod tests;
mod value;
mod watch;

use hashbrown::HashTable;
use rustc_hash::FxHashMap;
use slotmap::{SlotMap, new_key_type};
use smallvec::SmallVec;

pub use builtin::{BuiltIn, is_iso_date};
pub use catalogue::alias_key;
pub(crate) use declaration::named;
pub use declaration::{Action, Argument, BindType, Code, Declaration, Event, Functional, Procedure, Verb};
pub use descriptor::{Description, Descriptor, Form, Stored, Term};
pub use frame::{MOST_PAIRS, Pairs};
pub use index::Posting;
pub use journal::Mark;
#[cfg(feature = "db")]
pub use journal::Touched;
pub use list::List;
use record::{AnchorRecord, DescriptorRecord, State, UnitRecord};
pub use schema::{Lineage, closure};
pub use source::{Definition, FileId};
#[cfg(feature = "db")]
pub use support::Origin;
pub use support::{Agent, Cause, Evidence, Passage, SupportId};
pub use symbol::Symbol;
pub use value::Value;
pub use watch::Watch;

new_key_type! {
    pub struct UnitId;
    pub struct AnchorId;
    pub struct DescriptorId;
}

/// How many anchors are worth giving to [`Store::prefetch`] at once.
pub const PREFETCHED: usize = 32;

/// Any of the three kinds of record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Structure {
    Unit(UnitId),
    Anchor(AnchorId),
    Descriptor(DescriptorId),
}

pub struct Store {
    symbols: symbol::Symbols,
    units: SlotMap<UnitId, UnitRecord>,
    anchors: SlotMap<AnchorId, AnchorRecord>,
    descriptors: SlotMap<DescriptorId, DescriptorRecord>,
    names: HashTable<UnitId>,
    spilled: FxHashMap<AnchorId, Vec<DescriptorId>>,
    /// The slots of a unit besides `self`.
    slots: FxHashMap<UnitId, Vec<AnchorId>>,
    slots_by_name: FxHashMap<(UnitId, Symbol), AnchorId>,
    metas: FxHashMap<Structure, AnchorId>,
    /// Has a descriptor ever had a meta-description? In most knowledge bases none has.
    has_descriptor_metas: bool,
    /// The descriptors to which handles have been given out.
    exposed: rustc_hash::FxHashSet<DescriptorId>,
    built_in: Vec<UnitId>,
    serial: u64,
    index: index::Index,
    catalogue: catalogue::Catalogue,
    schema: schema::Schema,
    sources: source::Sources,
    journal: journal::Journal,
    watching: watch::Watching,
    supports: support::Supports,
    /// What the changes now being made are due to.
    pub cause: Cause,
}

impl Store {
    pub fn new() -> Self {
        let mut store = Store {
            symbols: Default::default(),
            units: Default::default(),
            anchors: Default::default(),
            descriptors: Default::default(),
            names: Default::default(),
            spilled: Default::default(),
            slots: Default::default(),
            slots_by_name: Default::default(),
            metas: Default::default(),
            has_descriptor_metas: false,
            exposed: Default::default(),
            built_in: Vec::new(),
            serial: 0,
            index: Default::default(),
            catalogue: Default::default(),
            schema: Default::default(),
            sources: Default::default(),
            journal: Default::default(),
            watching: Default::default(),
            supports: Default::default(),
            cause: Default::default(),
        };
        store.add_built_in_prototypes();
        store
    }

    /// About how many bytes its records, their entries in the indexes, its texts and its journal take.
    #[inline]
    pub fn size(&self) -> usize {
        let records = 100 * self.units.len() + 28 * self.anchors.len() + 80 * self.descriptors.len();
        records + self.index.text_bytes + self.symbols.bytes + 32 * self.changes()
    }

    pub fn intern(&mut self, name: &str) -> Symbol {
        self.symbols.intern(name)
    }

    pub fn atom(&mut self, name: &str) -> Value {
        match name {
            "NIL" => Value::Nil,
            _ => Value::Atom(self.intern(name)),
        }
    }

    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name)
    }

    pub fn spelling(&self, symbol: Symbol) -> &str {
        self.symbols.name(symbol)
    }

    /// Is a handle to this still good?
    pub fn holds(&self, structure: Structure) -> bool {
        self.state(structure).is_some_and(|state| state != State::Removed)
    }

    /// Is its record still there to read, if only until the transaction ends?
    pub fn remembers(&self, structure: Structure) -> bool {
        self.state(structure).is_some()
    }

    /// Is it part of a unit?
    pub fn is_linked(&self, structure: Structure) -> bool {
        self.state(structure) == Some(State::Linked)
    }

    fn state(&self, structure: Structure) -> Option<State> {
        match structure {
            Structure::Unit(unit) => self.units.get(unit).map(|record| record.state),
            Structure::Anchor(anchor) => self.anchors.get(anchor).map(|record| record.state),
            Structure::Descriptor(id) => self.descriptors.get(id).map(|record| record.state),
        }
    }

    pub fn unit(&self, name: &str) -> Option<UnitId> {
        let named = |&unit: &UnitId| self.units[unit].name == name;
        self.names.find(catalogue::name_hash(name), named).copied()
    }

    pub fn name(&self, unit: UnitId) -> &str {
        &self.units[unit].name
    }

    /// The names of all units, built-in ones too, in no order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|&unit| self.name(unit))
    }

    /// The user's units, in the order in which they were stored.
    pub fn units(&self) -> Vec<UnitId> {
        let own = |unit: &UnitId| self.built_in(*unit).is_none();
        let mut units: Vec<_> = self.names.iter().copied().filter(own).collect();
        self.sort_units(&mut units);
        units
    }

    /// Puts units in the order in which they were stored, each once.
    pub fn sort_units(&self, units: &mut Vec<UnitId>) {
        if !units.is_sorted_by_key(|&unit| self.units[unit].serial) {
            // The keys are read in a loop of their own, so that the waits on memory overlap.
            let mut keyed: Vec<_> = units.iter().map(|&unit| (self.units[unit].serial, unit)).collect();
            keyed.sort_by_key(|entry| entry.0);
            units.iter_mut().zip(keyed).for_each(|(unit, entry)| *unit = entry.1);
        }
        units.dedup();
    }

    /// Brings the records of some anchors' perspectives into the processor's cache. Following one anchor's
    /// links waits on memory at each; following all of them level by level lets those waits overlap.
    pub fn prefetch(&self, roots: impl Iterator<Item = AnchorId>) {
        let mut anchors: SmallVec<[_; 4 * PREFETCHED]> = roots.collect();
        let mut descriptors = SmallVec::<[_; 4 * PREFETCHED]>::new();
        for _level in 0..2 {
            for &anchor in &anchors {
                if let Some(only) = self.anchors[anchor].only {
                    descriptors.push(only);
                }
            }
            anchors.clear();
            for &descriptor in &descriptors {
                self.parts(descriptor).iter().take(4).for_each(|&part| anchors.push(part));
            }
            descriptors.clear();
        }
        std::hint::black_box(anchors.len());
    }

    /// A key that orders descriptors as their units were stored, and within a unit as it is written.
    pub fn descriptor_order(&self, descriptor: DescriptorId) -> (u64, Vec<usize>) {
        let holder = self.holder(descriptor);
        let mut path = vec![self.position(Structure::Descriptor(descriptor))];
        for anchor in self.enclosing(holder) {
            path.push(self.position(Structure::Anchor(anchor)));
            path.extend(self.container(anchor).map(|outer| self.position(Structure::Descriptor(outer))));
        }
        path.reverse();
        (self.root_unit(holder).map_or(0, |unit| self.serial_of(unit)), path)
    }

    /// A number that orders units as they were stored.
    #[inline]
    pub fn serial_of(&self, unit: UnitId) -> u64 {
        self.units[unit].serial
    }

    /// A unit's `self` anchor.
    pub fn own(&self, unit: UnitId) -> AnchorId {
        self.units[unit].own
    }

    /// A unit's own slots besides `self`.
    pub fn slots(&self, unit: UnitId) -> &[AnchorId] {
        if self.units[unit].has_slots { &self.slots[&unit] } else { &[] }
    }

    /// The slot of this name that the unit itself lists.
    pub fn own_slot(&self, unit: UnitId, slot: Symbol) -> Option<AnchorId> {
        match slot {
            Symbol::SELF => Some(self.own(unit)),
            _ => self.slots_by_name.get(&(unit, slot)).copied(),
        }
    }

    /// Does anything stored treat it as a prototype?
    #[inline]
    pub fn has_instances(&self, unit: UnitId) -> bool {
        self.units[unit].prototype_uses > 0
    }

    #[inline]
    pub fn is_prototype(&self, unit: UnitId) -> bool {
        self.units[unit].prototype_uses > 0 || self.units[unit].has_slots
    }

    #[inline]
    pub fn descriptors(&self, anchor: AnchorId) -> &[DescriptorId] {
        let record = &self.anchors[anchor];
        if record.spilled { self.spilled_at(anchor) } else { record.only.as_slice() }
    }

    // Kept apart, like the other look-ups in side tables, so that the common case is small enough to inline.
    #[inline(never)]
    fn spilled_at(&self, anchor: AnchorId) -> &[DescriptorId] {
        &self.spilled[&anchor]
    }

    #[inline]
    pub fn label(&self, anchor: AnchorId) -> Symbol {
        self.anchors[anchor].label
    }

    #[inline]
    pub fn owner(&self, anchor: AnchorId) -> Option<Structure> {
        self.anchors[anchor].owner()
    }

    /// The unit and slot of a labelled anchor.
    #[inline]
    pub fn labelled(&self, anchor: AnchorId) -> Option<(UnitId, Symbol)> {
        let record = &self.anchors[anchor];
        match record.owner()? {
            Structure::Unit(unit) if record.label.is_slot() => Some((unit, record.label)),
            _ => None,
        }
    }

    /// The unit whose `self` this is.
    #[inline]
    pub fn unit_of(&self, anchor: AnchorId) -> Option<UnitId> {
        self.labelled(anchor).filter(|place| place.1 == Symbol::SELF).map(|place| place.0)
    }

    /// The descriptor that this anchor is a filler, element or other part of.
    #[inline]
    pub fn container(&self, anchor: AnchorId) -> Option<DescriptorId> {
        let record = &self.anchors[anchor];
        match record.owner()? {
            Structure::Descriptor(descriptor) if record.label != Symbol::META => Some(descriptor),
            _ => None,
        }
    }

    /// The anchor, and then each one that it lies within or is a meta-description of.
    pub fn enclosing(&self, anchor: AnchorId) -> impl Iterator<Item = AnchorId> {
        std::iter::successors(Some(anchor), |&inner| match self.owner(inner)? {
            Structure::Unit(_) => None,
            Structure::Anchor(subject) => Some(subject),
            Structure::Descriptor(descriptor) => Some(self.holder(descriptor)),
        })
    }

    /// The unit that an anchor lies within. A nexus that serves as a datum lies in none.
    pub fn root_unit(&self, anchor: AnchorId) -> Option<UnitId> {
        match self.owner(self.enclosing(anchor).last()?)? {
            Structure::Unit(unit) => Some(unit),
            _ => None,
        }
    }

    /// The unit that a structure is, or lies within.
    pub fn unit_around(&self, structure: Structure) -> Option<UnitId> {
        match structure {
            Structure::Unit(unit) => Some(unit),
            Structure::Anchor(anchor) => self.root_unit(anchor),
            Structure::Descriptor(descriptor) => self.root_unit(self.holder(descriptor)),
        }
    }

    /// Does this anchor stand for an entity of its own, as its own post?
    #[inline]
    pub fn is_primary(&self, anchor: AnchorId) -> bool {
        self.labelled(anchor).is_some() && !self.index.is_secondary(anchor)
    }

    /// Is the target of a coreference primary? It is labelled, so its record need not be read.
    #[inline]
    pub fn is_post(&self, target: AnchorId) -> bool {
        !self.index.is_secondary(target)
    }

    #[inline]
    pub fn meta(&self, subject: Structure) -> Option<AnchorId> {
        match subject {
            Structure::Anchor(anchor) if !self.anchors[anchor].has_meta => None,
            Structure::Descriptor(_) if !self.has_descriptor_metas => None,
            _ => self.metas.get(&subject).copied(),
        }
    }

    #[inline]
    pub fn body(&self, descriptor: DescriptorId) -> &Stored {
        &self.descriptors[descriptor].body
    }

    /// The anchor that holds a descriptor.
    #[inline]
    pub fn holder(&self, descriptor: DescriptorId) -> AnchorId {
        self.descriptors[descriptor].owner
    }

    #[inline]
    pub fn parts(&self, descriptor: DescriptorId) -> &[AnchorId] {
        self.body(descriptor).parts()
    }

    /// A map descriptor's filler for a slot.
    #[inline]
    pub fn filler(&self, map: DescriptorId, slot: Symbol) -> Option<AnchorId> {
        self.parts(map).iter().copied().find(|&filler| self.label(filler) == slot)
    }

    /// The descriptor that is all that an anchor holds, if there is such a one.
    #[inline]
    pub fn only(&self, anchor: AnchorId) -> Option<&Stored> {
        self.anchors[anchor].only.map(|descriptor| self.body(descriptor))
    }

    /// The post that a descriptor gives outright: a pointer, a primary anchor, or a hook's handle.
    #[inline]
    pub fn post(&self, descriptor: DescriptorId) -> Option<Value> {
        match self.body(descriptor) {
            Descriptor::Pointer(value) => Some(value.clone()),
            Descriptor::Coreference(to) => self.is_post(*to).then_some(Value::Anchor(*to)),
            body => (body.form() == Some(Form::Hook)).then_some(Value::Descriptor(descriptor)),
        }
    }

    /// The post that an anchor holds outright.
    pub fn held_post(&self, anchor: AnchorId) -> Option<Value> {
        self.descriptors(anchor).iter().find_map(|&descriptor| self.post(descriptor))
    }

    /// Do two posts name one entity? Hooks do if they quote the same thing.
    pub fn same_post(&self, a: &Value, b: &Value) -> bool {
        match (a, b) {
            (Value::Descriptor(x), Value::Descriptor(y)) if x != y => {
                self.term(*x).descriptor == self.term(*y).descriptor
            }
            _ => a == b,
        }
    }

    /// The anchor that a hook points to.
    pub fn hook_target(&self, hook: DescriptorId) -> AnchorId {
        let quoted = self.parts(hook)[0];
        match self.only(quoted) {
            Some(Descriptor::Coreference(target)) => *target,
            _ => quoted,
        }
    }

    /// The world and the contents of a contingency.
    pub fn contingency(&self, descriptor: DescriptorId) -> Option<(AnchorId, AnchorId)> {
        match (self.body(descriptor).form()?, self.parts(descriptor)) {
            (Form::Contingency, &[world, contents]) => match self.only(world)? {
                Descriptor::Coreference(world) => Some((*world, contents)),
                _ => None,
            },
            _ => None,
        }
    }

    /// Does an individual assert what this anchor holds, in the given world? It does not if the
    /// anchor is only mentioned: under `Not` or `Or`, in a hook, in a prototype or in a footnote.
    pub fn asserts(&self, anchor: AnchorId, world: Option<AnchorId>) -> bool {
        self.enclosing(anchor).all(|step| match self.container(step) {
            Some(outer) => match self.body(outer).form() {
                Some(Form::Map { .. } | Form::Set | Form::Sequence) => true,
                _ => world.is_some_and(|world| self.contingency(outer) == Some((world, step))),
            },
            None => self.unit_of(step).is_some_and(|unit| !self.is_prototype(unit)),
        })
    }

    /// The anchor that a contingency's contents are said of; any other anchor itself.
    pub fn outside_contingency(&self, anchor: AnchorId) -> AnchorId {
        match self.container(anchor) {
            Some(outer) if self.contingency(outer).is_some() => self.outside_contingency(self.holder(outer)),
            _ => anchor,
        }
    }
}
