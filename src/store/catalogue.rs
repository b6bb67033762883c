//! Section 7's cataloguer. Declarations are stored like any other meta-description, so that they
//! print, roll back and go with their unit; this files them where they are looked for.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;
use smol_str::SmolStr;
use unicode_normalization::UnicodeNormalization;

use super::{
    AnchorId, Declaration, Descriptor, DescriptorId, Event, Functional, Store, Structure, Symbol, UnitId,
};

type Table<K> = FxHashMap<K, SmallVec<[DescriptorId; 1]>>;

#[derive(Default)]
pub struct Catalogue {
    /// By the unit and slot that they are declared for.
    triggers: Table<(UnitId, Symbol)>,
    /// Triggers and traps of each event.
    events: [u32; Event::ALL.len()],
    traps: u32,
    /// The order in which triggers and traps were declared. It outlasts an undone removal.
    order: slotmap::SparseSecondaryMap<DescriptorId, u64>,
    /// `FurtherSpecified`, by the parent.
    children: Table<UnitId>,
    /// `Exclusive`, by each member.
    exclusions: Table<UnitId>,
    functionals: Table<SmolStr>,
    /// `ExtractedBy`.
    extracted: Table<()>,
    /// `Alias`, by each text in the form that [`alias_key`] gives.
    aliases: Table<SmolStr>,
}

fn file<K: Hash + Eq + Clone>(table: &mut Table<K>, key: K, entry: DescriptorId, add: bool) {
    let entries = table.entry(key.clone()).or_default();
    if add {
        entries.push(entry);
    } else {
        entries.retain(|other| *other != entry);
        if entries.is_empty() {
            table.remove(&key);
        }
    }
}

fn filed<'a, K: Hash + Eq>(table: &'a Table<K>, key: &K) -> &'a [DescriptorId] {
    table.get(key).map_or(&[], |entries| entries)
}

/// What names and aliases are compared by: their text without case or white space, and with
/// its accents composed, so that
/// "Tom Smith" is `TomSmith`.
pub fn alias_key(text: &str) -> SmolStr {
    let folded = text.chars().filter(|c| !c.is_whitespace()).flat_map(char::to_lowercase);
    if text.is_ascii() { folded.collect() } else { folded.nfc().collect() }
}

/// A hash that is the same for texts with one [`alias_key`].
pub(super) fn name_hash(name: &str) -> u64 {
    let hash = |bytes: &[u8]| {
        let (mut hasher, mut is_plain) = (FxHasher::default(), true);
        for byte in bytes {
            // Setting this bit folds the case of a letter, and makes no difference that matters to the rest.
            hasher.write_u8(byte | 0x20);
            is_plain &= byte.is_ascii_graphic();
        }
        (hasher.finish(), is_plain)
    };
    match hash(name.as_bytes()) {
        (hashed, true) => hashed,
        _ => hash(alias_key(name).as_bytes()).0,
    }
}

impl Store {
    pub fn declaration(&self, descriptor: DescriptorId) -> Option<&Arc<Declaration>> {
        match self.body(descriptor) {
            Descriptor::Declaration(declaration) => Some(declaration),
            _ => None,
        }
    }

    /// The declarations in a meta-description.
    pub fn declarations(&self, subject: Structure) -> impl Iterator<Item = (DescriptorId, &Declaration)> {
        let all = self.meta(subject).map_or(&[][..], |meta| self.descriptors(meta));
        all.iter().filter_map(|&id| Some((id, &**self.declaration(id)?)))
    }

    /// The unit and slot that a declaration is about. A unit's own footnote is about its `self`.
    pub fn subject(&self, declaration: DescriptorId) -> Option<(UnitId, Symbol)> {
        let meta = self.holder(declaration);
        match self.owner(meta).filter(|_| self.label(meta) == Symbol::META)? {
            Structure::Unit(unit) => Some((unit, Symbol::SELF)),
            Structure::Anchor(anchor) => self.labelled(anchor),
            Structure::Descriptor(_) => None,
        }
    }

    /// The triggers that this very unit declares for a slot.
    pub fn own_triggers(&self, unit: UnitId, slot: Symbol) -> &[DescriptorId] {
        filed(&self.catalogue.triggers, &(unit, slot))
    }

    pub fn traps(&self, anchor: AnchorId) -> impl Iterator<Item = (DescriptorId, Event)> {
        let on_unit = self.unit_of(anchor).map(Structure::Unit);
        let subjects = on_unit.into_iter().chain([Structure::Anchor(anchor)]);
        subjects.flat_map(|subject| self.declarations(subject)).filter_map(|(id, declared)| match declared {
            Declaration::Trap(event, _) => Some((id, *event)),
            _ => None,
        })
    }

    /// The event of a trigger or a trap.
    pub fn event(&self, attachment: DescriptorId) -> Option<Event> {
        Some(self.declaration(attachment)?.attachment()?.0)
    }

    /// How messages name a trigger, a trap or a `Lisp` descriptor.
    pub fn attachment_name(&self, attachment: DescriptorId) -> String {
        let holder = self.holder(attachment);
        let what = match self.declaration(attachment).map(Arc::as_ref) {
            Some(Declaration::Trap(event, _)) => format!("the {} trap", event.name()),
            _ => self
                .event(attachment)
                .map_or("the Lisp descriptor".to_owned(), |event| format!("the {} trigger", event.name())),
        };
        let slot =
            self.enclosing(holder).map(|anchor| self.label(anchor)).find(|&label| label > Symbol::SELF);
        match (self.root_unit(holder), slot) {
            (Some(unit), Some(slot)) => format!("{what} of {}:{}", self.name(unit), self.spelling(slot)),
            (Some(unit), None) => format!("{what} of {}", self.name(unit)),
            (None, _) => what,
        }
    }

    /// Is there any trigger or trap for this event?
    #[inline]
    pub fn attends(&self, event: Event) -> bool {
        self.catalogue.events[event as usize] > 0
    }

    /// Is there any trigger or trap at all?
    #[inline]
    pub fn has_attachments(&self) -> bool {
        self.catalogue.events != [0; Event::ALL.len()]
    }

    #[inline]
    pub fn has_traps(&self) -> bool {
        self.catalogue.traps > 0
    }

    /// A key that orders triggers and traps as they were declared.
    pub fn declaration_order(&self, attachment: DescriptorId) -> u64 {
        self.catalogue.order.get(attachment).copied().unwrap_or(0)
    }

    #[cfg(feature = "db")]
    pub fn set_declaration_order(&mut self, attachment: DescriptorId, order: u64) {
        self.catalogue.order.insert(attachment, order);
        self.serial = self.serial.max(order);
        self.schema.invalidate();
    }

    /// The prototypes that further specify this one directly.
    pub fn children(&self, parent: UnitId) -> impl Iterator<Item = UnitId> {
        let declarations = filed(&self.catalogue.children, &parent).iter();
        declarations.filter_map(|&id| Some(self.subject(id)?.0))
    }

    /// The `Exclusive` declarations that name a prototype.
    pub fn exclusions(&self, prototype: UnitId) -> &[DescriptorId] {
        filed(&self.catalogue.exclusions, &prototype)
    }

    /// The functional of this name, and the prototype that declares it.
    pub fn functional(&self, name: &str) -> Option<(UnitId, &Functional)> {
        let &id = self.catalogue.functionals.get(name)?.first()?;
        match &**self.declaration(id)? {
            Declaration::HasFunctional(functional) => Some((self.subject(id)?.0, functional)),
            _ => None,
        }
    }

    pub fn functional_names(&self) -> impl Iterator<Item = &str> {
        self.catalogue.functionals.keys().map(SmolStr::as_str)
    }

    /// Each prototype that says `ExtractedBy`, with one of its rules, in the order of storing.
    pub fn extracted(&self) -> Vec<(UnitId, SmolStr)> {
        let mut all = Vec::new();
        for &id in filed(&self.catalogue.extracted, &()) {
            if let (Some((unit, _)), Some(Declaration::ExtractedBy(rules))) =
                (self.subject(id), self.declaration(id).map(Arc::as_ref))
            {
                all.extend(rules.iter().map(|rule| (unit, rule.clone())));
            }
        }
        all.sort_by_key(|entry| self.units[entry.0].serial);
        all
    }

    /// The units whose names have the same [`alias_key`] as this text, in no order.
    pub fn named_like(&self, text: &str) -> impl Iterator<Item = UnitId> {
        let key = alias_key(text);
        self.names.iter_hash(name_hash(text)).copied().filter(move |&unit| alias_key(self.name(unit)) == key)
    }

    /// The units that have this text as an alias.
    pub fn aliased(&self, text: &str) -> impl Iterator<Item = UnitId> {
        let declarations = filed(&self.catalogue.aliases, &alias_key(text)).iter();
        declarations.filter_map(|&id| Some(self.subject(id)?.0))
    }

    pub(super) fn recatalogue(&mut self, id: DescriptorId, add: bool) {
        let Some(declaration) = self.declaration(id).cloned() else {
            return;
        };
        if let Some((event, _)) = declaration.attachment() {
            let count = &mut self.catalogue.events[event as usize];
            let step = if add { 1 } else { -1 };
            *count = count.wrapping_add_signed(step);
            if let Declaration::Trap(..) = *declaration {
                self.catalogue.traps = self.catalogue.traps.wrapping_add_signed(step);
            }
            if !self.catalogue.order.contains_key(id) {
                self.serial += 1;
                self.catalogue.order.insert(id, self.serial);
            }
        }
        for &unit in declaration.units() {
            self.use_as_prototype(unit, add);
        }
        if let (Declaration::Trap(Event::ToFind, _), Some(Structure::Anchor(anchor))) =
            (&*declaration, self.owner(self.holder(id)))
        {
            self.index.change_indirect(self.label(anchor), add);
        }
        let Some((unit, slot)) = self.subject(id) else {
            return;
        };
        let catalogue = &mut self.catalogue;
        match &*declaration {
            Declaration::FurtherSpecified(parent) => {
                file(&mut catalogue.children, *parent, id, add);
                self.use_as_prototype(unit, add);
            }
            Declaration::Exclusive(members) => {
                members.iter().for_each(|&member| file(&mut catalogue.exclusions, member, id, add));
            }
            Declaration::HasFunctional(functional) => {
                file(&mut catalogue.functionals, functional.name.clone(), id, add);
            }
            Declaration::Prototype => self.use_as_prototype(unit, add),
            Declaration::ExtractedBy(_) => {
                file(&mut catalogue.extracted, (), id, add);
                self.use_as_prototype(unit, add);
            }
            Declaration::Alias(texts) => {
                texts.iter().for_each(|text| file(&mut catalogue.aliases, alias_key(text), id, add));
                return;
            }
            Declaration::Trigger(event, _) => self.file_trigger(id, unit, slot, *event, add),
            Declaration::TriggerOnAny(slots, event, _) => {
                slots.iter().for_each(|&slot| self.file_trigger(id, unit, slot, *event, add));
            }
            Declaration::NotPrimary => {
                let anchor = match self.owner(self.holder(id)) {
                    Some(Structure::Anchor(anchor)) => anchor,
                    _ => self.own(unit),
                };
                self.index.change_secondary(anchor, add);
            }
            Declaration::Trap(..) | Declaration::Unique | Declaration::Comment(_) => {}
        }
        self.schema.invalidate();
    }

    fn file_trigger(&mut self, id: DescriptorId, unit: UnitId, slot: Symbol, event: Event, add: bool) {
        file(&mut self.catalogue.triggers, (unit, slot), id, add);
        if event == Event::ToFind {
            self.index.change_indirect(slot, add);
        }
    }
}
