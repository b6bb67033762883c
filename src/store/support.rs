//! Why a learned descriptor is there, and when it goes.
//!
//! Every descriptor has an [`Origin`]: a unit's definition, or the form, demon or rule that told it.
//! What is told stays. What is written under a [`Support`] (a span of text, a row, a result of a
//! rule) lasts only while some support upholds it. To write so:
//!
//! 1. [`Store::add_support`], and run the `Describe` within `Interpreter::resting_on`. Each
//!    descriptor that it adds or finds already there is then upheld; what demons write is not.
//! 2. [`Store::claim`] each unit that was made for it, or that it uses and another support made.
//! 3. Later, [`Store::withdraw`] the support; [`Store::supports_from`] lists those of a file. Do so
//!    within `Interpreter::changing`, which then removes what rested on the withdrawn alone.

use std::ops::Range;

use arcstr::ArcStr;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use slotmap::{SlotMap, new_key_type};
use smallvec::SmallVec;
use smol_str::SmolStr;

use super::journal;
use super::{AnchorId, DescriptorId, FileId, Form, Store, Structure, Symbol, UnitId, Value};

new_key_type! {
    pub struct SupportId;
}

/// What a support consists of.
#[derive(Clone, Debug, PartialEq)]
pub enum Evidence {
    Text(Box<Passage>),
    /// A row of a table, by the line that it starts on.
    Row {
        file: FileId,
        line: u64,
    },
    /// A result of a standing rule.
    Rule {
        rule: Symbol,
        units: SmallVec<[UnitId; 2]>,
        bindings: SmallVec<[(Symbol, Value); 2]>,
    },
}

/// A match in a document. Its spans count code points of the document.
#[derive(Clone, Debug, PartialEq)]
pub struct Passage {
    pub document: FileId,
    /// For a document that is one line of a JSON Lines file, that line.
    pub line: Option<u64>,
    pub rule: SmolStr,
    pub sentence: ArcStr,
    pub sentence_start: u64,
    pub span: Range<u64>,
    /// The span behind each filler, by its slot; for a collection, one for each element in order.
    pub fields: Box<[(Symbol, Range<u64>)]>,
}

impl Evidence {
    pub fn file(&self) -> Option<FileId> {
        match self {
            Evidence::Text(passage) => Some(passage.document),
            Evidence::Row { file, .. } => Some(*file),
            Evidence::Rule { .. } => None,
        }
    }
}

pub struct Support {
    pub evidence: Evidence,
    /// Descriptors, each after those that it lies within, and units.
    pub upholds: SmallVec<[Structure; 2]>,
    is_live: bool,
}

/// The supports of one descriptor or unit. One that has no such record was told.
#[derive(Default)]
struct Upheld {
    /// The first is the one that brought it about. Withdrawn ones are weeded out now and then.
    by: SmallVec<[SupportId; 1]>,
    live: u32,
    /// How many of the live ones are not results of rules.
    grounded: u32,
    is_told: bool,
}

/// Who is writing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Agent {
    #[default]
    Form,
    /// A trigger, a trap or a `Lisp` descriptor.
    Attachment(DescriptorId),
    Rule(Symbol),
}

/// What the changes now being made are due to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cause {
    /// The file and line of the top-level form that is running.
    pub form: Option<(FileId, u32)>,
    pub agent: Agent,
    pub support: Option<SupportId>,
}

/// The form and the agent of a [`Cause`].
type Writer = (Option<(FileId, u32)>, Agent);

/// How a descriptor came to be told.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Origin {
    pub form: Option<(FileId, u32)>,
    /// The demon, servant or rule that wrote it, in words.
    pub agent: Option<SmolStr>,
}

/// An origin's number, in three bytes so that a descriptor's record stays at 32.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OriginId([u8; 3]);

impl OriginId {
    pub(super) const DEFINED: OriginId = OriginId([0xFF; 3]);
}

#[derive(Default)]
pub struct Supports {
    all: SlotMap<SupportId, Support>,
    upheld: FxHashMap<Structure, Upheld>,
    by_file: FxHashMap<FileId, IndexSet<SupportId, FxBuildHasher>>,
    /// Those that were withdrawn or undone in the open transaction.
    fallen: Vec<SupportId>,
    /// How many units have supports.
    provisional: usize,
    origins: IndexMap<Origin, (), FxBuildHasher>,
    by_cause: FxHashMap<Writer, OriginId>,
    last_origin: Option<(Writer, OriginId)>,
    /// What has lost a support since [`Store::take_weakened`].
    weakened: Vec<Structure>,
}

/// A change to the supports.
#[derive(Debug)]
pub enum Change {
    Live(SupportId, bool),
    /// One more thing that a support upholds or, with `false`, the last one taken back.
    Uphold(SupportId, Structure, bool),
    Told(Structure, bool),
}

impl Supports {
    /// Makes a change, and gives the one that undoes it.
    pub fn swap(&mut self, change: Change) -> Change {
        match change {
            Change::Live(id, is_live) => {
                self.all[id].is_live = is_live;
                self.all[id]
                    .upholds
                    .clone()
                    .into_iter()
                    .for_each(|structure| self.count(id, structure, is_live));
                if let Some(file) = self.all[id].evidence.file() {
                    let listed = self.by_file.entry(file).or_default();
                    if is_live {
                        listed.insert(id)
                    } else {
                        listed.swap_remove(&id)
                    };
                }
                self.fallen.extend((!is_live).then_some(id));
                Change::Live(id, !is_live)
            }
            Change::Uphold(id, structure, true) => {
                self.all[id].upholds.push(structure);
                let upheld = self.upheld.entry(structure).or_default();
                self.provisional +=
                    usize::from(upheld.by.is_empty() && matches!(structure, Structure::Unit(_)));
                upheld.by.push(id);
                self.count(id, structure, true);
                Change::Uphold(id, structure, false)
            }
            Change::Uphold(id, structure, false) => {
                self.all[id].upholds.pop();
                self.count(id, structure, false);
                if self
                    .upheld
                    .get_mut(&structure)
                    .is_some_and(|upheld| upheld.by.pop().is_some() && upheld.by.is_empty())
                {
                    self.forget(structure);
                }
                Change::Uphold(id, structure, true)
            }
            Change::Told(structure, is_told) => {
                self.upheld.entry(structure).and_modify(|upheld| upheld.is_told = is_told);
                Change::Told(structure, !is_told)
            }
        }
    }

    fn count(&mut self, id: SupportId, structure: Structure, add: bool) {
        let is_grounded = self.all[id].evidence.file().is_some();
        if let Some(upheld) = self.upheld.get_mut(&structure) {
            let step = if add { 1 } else { -1 };
            upheld.live = upheld.live.wrapping_add_signed(step);
            upheld.grounded = upheld.grounded.wrapping_add_signed(step * i32::from(is_grounded));
        }
    }

    #[inline]
    pub fn forget(&mut self, structure: Structure) {
        if !self.upheld.is_empty() && self.upheld.remove(&structure).is_some() {
            self.provisional -= usize::from(matches!(structure, Structure::Unit(_)));
        }
    }

    /// Frees withdrawn supports that no journal entry speaks of.
    pub fn discard(&mut self, supports: &FxHashSet<SupportId>) {
        self.fallen.retain(|id| !supports.contains(id));
        supports.iter().for_each(|&id| drop(self.all.remove(id)));
    }

    /// Frees the supports that have fallen, once no rollback can bring them back.
    pub fn sweep(&mut self) {
        self.weakened.clear();
        for id in std::mem::take(&mut self.fallen) {
            let Some(support) = self
                .all
                .get(id)
                .is_some_and(|support| !support.is_live)
                .then(|| self.all.remove(id))
                .flatten()
            else {
                continue;
            };
            for structure in support.upholds {
                if let Some(upheld) = self
                    .upheld
                    .get_mut(&structure)
                    .filter(|upheld| upheld.by.len() > 2 * upheld.live as usize + 4)
                {
                    let founder = upheld.by[0];
                    upheld.by.retain(|other| *other == founder || self.all.contains_key(*other));
                }
            }
        }
    }
}

impl Store {
    fn change_supports(&mut self, change: Change) {
        self.write(journal::Change::Support(change));
    }

    pub fn add_support(&mut self, evidence: Evidence) -> SupportId {
        let id = self.supports.all.insert(Support { evidence, upholds: SmallVec::new(), is_live: false });
        self.change_supports(Change::Live(id, true));
        id
    }

    /// A support that has not been withdrawn.
    pub fn support(&self, id: SupportId) -> Option<&Support> {
        self.supports.all.get(id).filter(|support| support.is_live)
    }

    /// What a support upheld, if it has been withdrawn.
    pub(super) fn withdrawn(&self, id: SupportId) -> Option<&[Structure]> {
        self.supports.all.get(id).filter(|support| !support.is_live).map(|support| &support.upholds[..])
    }

    #[cfg(any(feature = "db", test))]
    pub fn all_supports(&self) -> impl Iterator<Item = (SupportId, &Support)> {
        self.supports.all.iter().filter(|entry| entry.1.is_live)
    }

    /// The supports that a document or a table gives, in no order.
    pub fn supports_from(&self, file: FileId) -> Vec<SupportId> {
        self.supports.by_file.get(&file).map(|listed| listed.iter().copied().collect()).unwrap_or_default()
    }

    /// The supports of a descriptor or a unit, oldest first.
    pub fn supports_of(&self, structure: Structure) -> impl Iterator<Item = SupportId> {
        let all = self.supports.upheld.get(&structure).into_iter().flat_map(|upheld| &upheld.by);
        all.copied().filter(|&id| self.support(id).is_some())
    }

    /// Has it ever had a support?
    #[inline]
    pub fn is_upheld(&self, structure: Structure) -> bool {
        !self.supports.upheld.is_empty() && self.supports.upheld.contains_key(&structure)
    }

    /// Does a document or a table support it?
    pub fn is_grounded(&self, structure: Structure) -> bool {
        self.supports.upheld.get(&structure).is_some_and(|upheld| upheld.grounded > 0)
    }

    /// Would it stay with no support?
    pub fn is_told(&self, structure: Structure) -> bool {
        self.supports.upheld.get(&structure).is_none_or(|upheld| upheld.is_told)
    }

    /// Was this unit made for a support, so that it goes with the last one?
    pub fn is_provisional(&self, unit: UnitId) -> bool {
        !self.is_told(Structure::Unit(unit))
    }

    /// Does it rest on results of rules alone?
    pub fn is_only_concluded(&self, structure: Structure) -> bool {
        self.supports.upheld.get(&structure).is_some_and(|upheld| !upheld.is_told && upheld.grounded == 0)
    }

    pub fn is_unsupported(&self, structure: Structure) -> bool {
        self.supports.upheld.get(&structure).is_some_and(|upheld| !upheld.is_told && upheld.live == 0)
    }

    /// Does the support that brought it about still stand? If so, it does not rest on a cycle.
    pub fn has_founder(&self, structure: Structure) -> bool {
        self.supports.upheld.get(&structure).is_none_or(|upheld| self.support(upheld.by[0]).is_some())
    }

    /// Makes a support uphold a unit: one that `is_new`, or one that is provisional already.
    pub fn claim(&mut self, support: SupportId, unit: UnitId, is_new: bool) {
        if is_new || self.is_provisional(unit) {
            self.uphold(support, Structure::Unit(unit), false);
        }
    }

    /// `was_told` says that it was there before, which counts if it has no supports yet.
    pub fn uphold(&mut self, support: SupportId, structure: Structure, was_told: bool) {
        let last = self.supports.upheld.get(&structure).map(|upheld| upheld.by.last().copied());
        if last != Some(Some(support)) {
            self.change_supports(Change::Uphold(support, structure, true));
        }
        if was_told && last.is_none() {
            self.tell(structure);
        }
    }

    /// Makes something stay whatever becomes of its supports.
    pub fn tell(&mut self, structure: Structure) {
        if !self.is_told(structure) {
            self.change_supports(Change::Told(structure, true));
        }
    }

    /// Notes that what is being written needs this descriptor, which was just added or was there.
    #[inline]
    pub fn assert(&mut self, descriptor: DescriptorId, is_added: bool) {
        if is_added {
            self.descriptors[descriptor].origin = self.current_origin();
        }
        let structure = Structure::Descriptor(descriptor);
        match self.cause.support {
            Some(support) if self.is_linked(structure) => self.uphold(support, structure, !is_added),
            None if !self.supports.upheld.is_empty() => {
                let unit = (self.supports.provisional > 0)
                    .then(|| self.root_unit(self.holder(descriptor)))
                    .flatten();
                // What demons add to a unit that was read goes with the unit.
                if !(unit.is_some_and(|unit| self.is_provisional(unit))
                    && matches!(self.cause.agent, Agent::Attachment(_)))
                {
                    self.tell(structure);
                    unit.into_iter().for_each(|unit| self.tell(Structure::Unit(unit)));
                }
            }
            _ => {}
        }
    }

    #[inline]
    pub(super) fn current_origin(&mut self) -> OriginId {
        let cause = (self.cause.form, self.cause.agent);
        if self.supports.last_origin.is_none_or(|last| last.0 != cause) {
            self.supports.last_origin = Some((cause, self.find_origin(cause)));
        }
        self.supports.last_origin.map(|last| last.1).unwrap_or_default()
    }

    fn find_origin(&mut self, (form, agent): Writer) -> OriginId {
        if let Some(&known) = self.supports.by_cause.get(&(form, agent)) {
            return known;
        }
        let name = match agent {
            Agent::Form => None,
            Agent::Attachment(attachment) => Some(self.attachment_name(attachment).into()),
            Agent::Rule(rule) => Some(format!("the rule {}", self.spelling(rule)).into()),
        };
        let id = self.origin_id(Origin { form, agent: name });
        // Traps come and go with their units, so their entries must not pile up.
        if self.supports.by_cause.len() > 1 << 16 {
            self.supports.by_cause.clear();
        }
        self.supports.by_cause.insert((form, agent), id);
        id
    }

    fn origin_id(&mut self, origin: Origin) -> OriginId {
        let number = self.supports.origins.insert_full(origin, ()).0 + 1;
        match (number as u32).to_le_bytes() {
            [a, b, c, 0] if [a, b, c] != OriginId::DEFINED.0 => OriginId([a, b, c]),
            _ => OriginId::default(),
        }
    }

    /// Who wrote a descriptor that is not part of a definition, if that is known.
    pub fn origin(&self, descriptor: DescriptorId) -> Option<&Origin> {
        let [a, b, c] = self.descriptors[descriptor].origin.0;
        let index = (u32::from_le_bytes([a, b, c, 0]) as usize).checked_sub(1)?;
        Some(self.supports.origins.get_index(index)?.0)
    }

    /// Takes a support away. What it upheld is looked at when the changing call ends.
    pub fn withdraw(&mut self, id: SupportId) {
        if let Some(support) = self.support(id) {
            let upheld = support.upholds.clone();
            self.supports.weakened.extend(upheld.into_iter().rev());
            self.change_supports(Change::Live(id, false));
        }
    }

    #[inline]
    pub fn has_weakened(&self) -> bool {
        !self.supports.weakened.is_empty()
    }

    /// What has lost a support, inner descriptors before those around them.
    pub fn take_weakened(&mut self) -> Vec<Structure> {
        std::mem::take(&mut self.supports.weakened)
    }

    /// Removes a descriptor that has no support left, and whatever that leaves empty. A map or an
    /// enumeration stays for as long as it holds something.
    pub fn remove_unsupported(&mut self, mut descriptor: DescriptorId) {
        loop {
            let structure = Structure::Descriptor(descriptor);
            if !self.holds(structure) || !self.is_unsupported(structure) {
                return;
            }
            let is_container =
                matches!(self.body(descriptor).form(), Some(Form::Map { .. } | Form::Set | Form::Sequence));
            if is_container && self.parts(descriptor).iter().any(|&part| !self.descriptors(part).is_empty()) {
                return;
            }
            let holder = self.holder(descriptor);
            self.unlink(structure);
            let Some(outer) = self.container(holder) else { return };
            self.remove_emptied(holder, outer);
            descriptor = outer;
        }
    }

    fn remove_emptied(&mut self, anchor: AnchorId, outer: DescriptorId) {
        match self.contingency(outer) {
            Some(_) if self.descriptors(anchor).is_empty() => self.unlink(Structure::Descriptor(outer)),
            Some(_) => {}
            None => self.unlink_if_empty(anchor),
        }
    }
}

/// What a database needs in order to save supports and origins, and to put them back.
#[cfg(feature = "db")]
impl Store {
    pub fn origins(&self) -> impl ExactSizeIterator<Item = &Origin> {
        self.supports.origins.keys()
    }

    pub fn add_origin(&mut self, origin: Origin) {
        self.origin_id(origin);
    }

    pub fn origin_number(&self, descriptor: DescriptorId) -> u32 {
        let [a, b, c] = self.descriptors[descriptor].origin.0;
        u32::from_le_bytes([a, b, c, 0])
    }

    pub fn set_origin_number(&mut self, descriptor: DescriptorId, number: u32) {
        let [a, b, c, _] = number.to_le_bytes();
        self.descriptors[descriptor].origin = OriginId([a, b, c]);
    }

    pub fn upheld_count(&self) -> usize {
        self.supports.upheld.len()
    }

    /// Notes that something has had supports. Which of them brought it about is no longer known.
    pub fn restore_upheld(&mut self, structure: Structure, is_told: bool) {
        self.supports.provisional += usize::from(matches!(structure, Structure::Unit(_)));
        self.supports.upheld.insert(
            structure,
            Upheld { by: smallvec::smallvec![SupportId::default()], is_told, ..Upheld::default() },
        );
    }
}
