//! The one door for writes, and the transactions that its journal makes possible.
//!
//! Whatever changes the knowledge is a [`Change`], made by [`Store::apply`] and undone by applying
//! its inverse. Records are freed only when the outermost transaction ends.

use super::catalogue::name_hash;
use super::source::Note;
use super::support::{self, OriginId};
use super::{
    AnchorId, Descriptor, DescriptorId, Posting, State, Store, Structure, Symbol, Term, UnitId, UnitRecord,
    Value,
};

#[derive(Debug)]
pub(super) enum Change {
    /// A tree joined its owner, at this position among the owner's parts.
    Link(Structure, u32),
    Unlink(Structure, u32),
    /// Units were linked, in this order. It takes a quarter of the room of an entry for each.
    Units(Box<[UnitId]>),
    /// A descriptor's post gave way to another. These are the post and the origin that it had.
    Replace(DescriptorId, Value, OriginId),
    Support(support::Change),
    /// A source was noted. Boxed so that the common entries stay small.
    Note(Box<Note>),
}

impl Change {
    fn units(&self) -> &[UnitId] {
        if let Change::Units(units) = self { units } else { &[] }
    }
}

#[derive(Default)]
pub struct Journal {
    pub(super) changes: Vec<Change>,
    /// Where each open transaction began.
    pub(super) open: Vec<usize>,
    /// How many entries there were after the last compaction.
    pub(super) compacted: usize,
    /// Trees that no rollback can bring back.
    garbage: Vec<Structure>,
    /// Counts every change and every undoing, so that equal counts mean nothing has changed.
    pub(super) clock: u64,
    /// The last serial number given out before the latest transaction began.
    serial: u64,
    pub(super) flipped: Vec<UnitId>,
}

/// An open transaction. Marks are closed innermost first.
#[must_use]
pub struct Mark(usize);

impl Mark {
    /// How many entries the journal had when it began.
    pub fn position(&self) -> usize {
        self.0
    }
}

/// Something whose saved form a change has outdated.
#[cfg(feature = "db")]
pub enum Touched {
    Unit(UnitId),
    Support(super::SupportId),
    File(super::FileId),
}

impl Store {
    pub fn begin(&mut self) -> Mark {
        self.journal.open.push(self.journal.changes.len());
        self.journal.serial = self.serial;
        Mark(self.journal.changes.len())
    }

    pub fn commit(&mut self, _: Mark) {
        self.journal.open.pop();
        if !self.journal.open.is_empty() {
            return;
        }
        let mut changes = std::mem::take(&mut self.journal.changes);
        let garbage = std::mem::take(&mut self.journal.garbage);
        let unlinked = changes.drain(..).filter_map(|change| match change {
            Change::Unlink(structure, _) => Some(structure),
            _ => None,
        });
        for structure in unlinked.chain(garbage) {
            if self.state(structure) == Some(State::Removed) && !self.goes_with_owner(structure) {
                self.free(structure);
            }
        }
        self.supports.sweep();
        self.journal.flipped.clear();
        self.journal.compacted = 0;
        changes.shrink_to(1024);
        self.journal.changes = changes;
    }

    pub fn roll_back(&mut self, mark: Mark) {
        self.undo(&mark);
        self.commit(mark);
    }

    /// Undoes a transaction's changes, and leaves it open.
    pub fn undo(&mut self, mark: &Mark) {
        for change in self.journal.changes.split_off(mark.0).into_iter().rev() {
            match change {
                Change::Link(structure, position) => self.take_back(structure, position),
                Change::Units(units) => {
                    units.iter().rev().for_each(|&unit| self.take_back(Structure::Unit(unit), 0))
                }
                Change::Unlink(structure, position) => drop(self.apply(Change::Link(structure, position))),
                other => drop(self.apply(other)),
            }
        }
    }

    fn take_back(&mut self, linked: Structure, position: u32) {
        self.apply(Change::Unlink(linked, position));
        self.journal.garbage.push(linked);
    }

    /// Makes one entry of those, from one on, that add units. No one may have read them yet.
    pub fn gather_added(&mut self, from: usize) {
        let changes = &mut self.journal.changes;
        let added =
            changes.extract_if(from.., |change| matches!(change, Change::Link(Structure::Unit(_), _)));
        let units: Box<[_]> = added
            .filter_map(|change| match change {
                Change::Link(Structure::Unit(unit), _) => Some(unit),
                _ => None,
            })
            .collect();
        if !units.is_empty() {
            changes.insert(from, Change::Units(units));
            changes.shrink_to(2 * changes.len());
        }
    }

    pub fn is_in_transaction(&self) -> bool {
        !self.journal.open.is_empty()
    }

    /// How many entries the journal has.
    #[inline]
    pub fn changes(&self) -> usize {
        self.journal.changes.len()
    }

    /// What the entries from one on have linked (`true`) and unlinked. A replaced post counts as
    /// unlinked, and comes with the post that was there.
    pub fn changes_from(&self, from: usize) -> impl Iterator<Item = (Structure, bool, Option<&Value>)> {
        self.journal.changes[from..].iter().flat_map(|change| {
            let single = match *change {
                Change::Link(structure, _) => Some((structure, true, None)),
                Change::Unlink(structure, _) => Some((structure, false, None)),
                Change::Replace(descriptor, ref old, _) => {
                    Some((Structure::Descriptor(descriptor), false, Some(old)))
                }
                Change::Units(_) | Change::Support(_) | Change::Note(_) => None,
            };
            single.into_iter().chain(change.units().iter().map(|&unit| (Structure::Unit(unit), true, None)))
        })
    }

    #[cfg(feature = "db")]
    pub fn touched_from(&self, from: usize) -> impl Iterator<Item = Touched> {
        use super::support::Change::{Live, Told, Uphold};
        let unit = |structure| {
            self.remembers(structure).then(|| self.unit_around(structure)).flatten().map(Touched::Unit)
        };
        let changes = &self.journal.changes[from..];
        let added = changes.iter().flat_map(Change::units).map(move |&added| unit(Structure::Unit(added)));
        let touched = changes.iter().map(move |change| match change {
            Change::Units(_) => [None, None],
            Change::Link(structure, _) | Change::Unlink(structure, _) => [unit(*structure), None],
            Change::Replace(descriptor, ..) => [unit(Structure::Descriptor(*descriptor)), None],
            Change::Note(note) => match **note {
                Note::Digest(file, _) => [Some(Touched::File(file)), None],
                Note::Loaded(..) => [None, None],
                Note::Definition(defined, _) => [Some(Touched::Unit(defined)), None],
            },
            Change::Support(Live(support, _)) => [Some(Touched::Support(*support)), None],
            Change::Support(Uphold(support, structure, _)) => {
                [Some(Touched::Support(*support)), unit(*structure)]
            }
            Change::Support(Told(structure, _)) => [unit(*structure), None],
        });
        added.chain(touched.flatten()).flatten()
    }

    /// Makes the next unit that is added have this serial number, if it is still to come.
    #[cfg(feature = "db")]
    pub fn skip_to_serial(&mut self, serial: u64) {
        self.serial = self.serial.max(serial.saturating_sub(1));
    }

    /// The units that have become prototypes, or ceased to be, since this was last asked.
    pub fn take_flipped(&mut self) -> Vec<UnitId> {
        std::mem::take(&mut self.journal.flipped)
    }

    pub fn has_changed_since(&self, mark: &Mark) -> bool {
        self.journal.changes.len() > mark.0
    }

    /// Was the unit added after every open transaction began, so that any rollback removes it?
    pub fn is_new(&self, unit: UnitId) -> bool {
        self.units[unit].serial > self.journal.serial
    }

    /// A number that changes whenever the store does.
    #[inline]
    pub fn clock(&self) -> u64 {
        self.journal.clock
    }

    /// Puts what was built for an owner into it: at a position among its parts, or else last.
    pub fn link(&mut self, structure: Structure, position: Option<usize>) {
        let end = self.siblings(structure);
        self.write(Change::Link(structure, position.map_or(end, |at| at.min(end)) as u32));
    }

    /// Takes a structure out of its owner, unless it is gone already.
    pub fn unlink(&mut self, structure: Structure) {
        if self.holds(structure) {
            self.detach(structure);
        }
    }

    /// Takes a structure out of its owner, even if that has been removed.
    pub fn detach(&mut self, structure: Structure) {
        self.write(Change::Unlink(structure, self.position(structure) as u32));
    }

    /// Could the post that fills a slot of an individual's own perspective be replaced in place, with no one
    /// the wiser? Not if a handle to it has been given out, which must go stale, nor if anything else hangs
    /// on it or on its perspective.
    #[inline]
    pub fn is_replaceable(&self, map: DescriptorId, post: DescriptorId) -> bool {
        let is_bare = |descriptor| !self.is_upheld(Structure::Descriptor(descriptor));
        self.cause.support.is_none()
            && is_bare(map)
            && is_bare(post)
            && (self.exposed.is_empty() || !self.exposed.contains(&post))
            && self.meta(Structure::Descriptor(post)).is_none()
            && match *self.body(post) {
                Descriptor::Coreference(target) => self.is_post(target) && self.unit_of(target).is_some(),
                ref body => matches!(body, Descriptor::Pointer(_)),
            }
    }

    /// Notes that a handle to a descriptor is being given out.
    pub fn expose(&mut self, descriptor: DescriptorId) -> Value {
        self.exposed.insert(descriptor);
        Value::Descriptor(descriptor)
    }

    /// Gives a descriptor that [`Store::is_replaceable`] a pointer or a unit as its new post.
    #[inline]
    pub fn replace_post(&mut self, posting: Posting, post: &Value) {
        let origin = self.current_origin();
        self.journal.clock += 1;
        let done = self.swap_post(posting, post, origin);
        self.journal.changes.push(done);
    }

    #[inline]
    fn swap_post(&mut self, posting: Posting, post: &Value, origin: OriginId) -> Change {
        let record = &mut self.descriptors[posting.descriptor];
        let origin = std::mem::replace(&mut record.origin, origin);
        let old = match std::mem::replace(&mut record.body, Descriptor::of_post(post.clone())) {
            Descriptor::Pointer(value) => value,
            Descriptor::Coreference(target) => Value::Anchor(target),
            _ => unreachable!("only posts are replaced"),
        };
        self.relist_post(posting, &old, false);
        self.relist_post(posting, post, true);
        Change::Replace(posting.descriptor, old, origin)
    }

    /// Makes room for so many more units.
    pub fn reserve(&mut self, units: usize) {
        self.units.reserve(units);
        self.names.reserve(units, |&unit| name_hash(&self.units[unit].name));
    }

    pub(super) fn note(&mut self, note: Note) {
        self.write(Change::Note(Box::new(note)));
    }

    /// Gives up something that was built and never linked. Handles to it go stale.
    pub fn discard(&mut self, structure: Structure) {
        self.set_state(structure, State::Removed);
        self.journal.garbage.push(structure);
    }

    /// Gives up something that was built to be linked, unless it has been.
    pub fn abandon(&mut self, structure: Structure) {
        if self.state(structure) == Some(State::Scratch) && !self.is_attached(structure) {
            self.discard(structure);
        }
    }

    pub fn unlink_if_empty(&mut self, anchor: AnchorId) {
        if self.descriptors(anchor).is_empty() && self.meta(Structure::Anchor(anchor)).is_none() {
            self.unlink(Structure::Anchor(anchor));
        }
    }

    /// Gives up a scratch anchor that was built when the clock stood at `built`.
    pub fn release(&mut self, scratch: AnchorId, built: u64) {
        // With no change since, the journal cannot refer to it.
        if self.clock() == built {
            self.free(Structure::Anchor(scratch));
        } else {
            self.discard(Structure::Anchor(scratch));
        }
    }

    /// Adds an empty unit under a name that is not taken.
    pub fn add_unit(&mut self, name: &str) -> UnitId {
        debug_assert!(self.unit(name).is_none());
        self.serial += 1;
        let unit = self.units.insert(UnitRecord {
            name: name.into(),
            own: AnchorId::default(),
            serial: self.serial,
            prototype_uses: 0,
            has_slots: false,
            was_named: false,
            state: State::Scratch,
        });
        self.units[unit].own = self.build_terms(Some(Structure::Unit(unit)), Symbol::SELF, &[]);
        // As `link` would do it, but there is no tree to walk.
        self.units[unit].state = State::Linked;
        self.anchors[self.units[unit].own].state = State::Linked;
        self.insert(Structure::Unit(unit), 0);
        self.journal.clock += 1;
        self.journal.changes.push(Change::Link(Structure::Unit(unit), 0));
        unit
    }

    /// Adds an empty anchor: a slot to a unit, a filler to a map, or a meta-description.
    pub fn add_anchor(&mut self, owner: Structure, label: Symbol) -> AnchorId {
        let anchor = self.build_terms(Some(owner), label, &[]);
        self.link(Structure::Anchor(anchor), None);
        anchor
    }

    /// Adds a descriptor as it is, with no folding and no check.
    pub fn add_term(&mut self, holder: AnchorId, term: &Term) -> DescriptorId {
        let descriptor = self.build_descriptor(holder, term);
        self.link(Structure::Descriptor(descriptor), None);
        descriptor
    }

    pub fn meta_or_new(&mut self, subject: Structure) -> AnchorId {
        self.meta(subject).unwrap_or_else(|| self.add_anchor(subject, Symbol::META))
    }

    pub(super) fn write(&mut self, change: Change) {
        debug_assert!(!self.journal.open.is_empty(), "a write outside any transaction");
        let done = self.apply(change);
        self.journal.changes.push(done);
    }

    /// Makes a change, and gives the entry from which it can be undone.
    fn apply(&mut self, change: Change) -> Change {
        self.journal.clock += 1;
        match change {
            Change::Link(structure, position) => {
                self.insert(structure, position as usize);
                let owner = self.parent(structure).and_then(|owner| self.state(owner));
                self.set_state(structure, owner.unwrap_or(State::Linked));
                self.touch_schema(structure, true);
            }
            Change::Unlink(structure, position) => {
                self.touch_schema(structure, false);
                self.set_state(structure, State::Removed);
                self.remove(structure, position as usize);
            }
            Change::Replace(descriptor, post, origin) => {
                let unit = self.root_unit(self.holder(descriptor)).expect("only a unit's posts are replaced");
                return self.swap_post(self.posting(descriptor, unit), &post, origin);
            }
            Change::Units(_) => unreachable!("these are made and undone one by one"),
            Change::Support(change) => return Change::Support(self.supports.swap(change)),
            Change::Note(note) => return Change::Note(Box::new(self.sources.swap(*note))),
        }
        change
    }

    /// Sets the state of a whole tree, entering it in the indexes or striking it from them.
    fn set_state(&mut self, root: Structure, state: State) {
        let unit = self.unit_around(root);
        for structure in self.tree(root) {
            let field = match structure {
                Structure::Unit(unit) => &mut self.units[unit].state,
                Structure::Anchor(anchor) => &mut self.anchors[anchor].state,
                Structure::Descriptor(descriptor) => &mut self.descriptors[descriptor].state,
            };
            let was_linked = std::mem::replace(field, state) == State::Linked;
            if let Structure::Descriptor(descriptor) = structure
                && was_linked != (state == State::Linked)
                && let Some(unit) = unit
            {
                self.reindex(descriptor, unit, !was_linked);
            }
        }
    }

    pub(super) fn free(&mut self, root: Structure) {
        if !self.remembers(root) {
            return;
        }
        for structure in self.tree(root) {
            self.metas.remove(&structure);
            self.supports.forget(structure);
            match structure {
                Structure::Unit(unit) => {
                    for slot in self.slots.remove(&unit).into_iter().flatten() {
                        self.slots_by_name.remove(&(unit, self.label(slot)));
                    }
                    self.sources.forget(unit);
                    self.units.remove(unit);
                }
                Structure::Anchor(anchor) => {
                    if self.anchors.remove(anchor).is_some_and(|record| record.spilled) {
                        self.spilled.remove(&anchor);
                    }
                }
                Structure::Descriptor(descriptor) => {
                    self.exposed.remove(&descriptor);
                    self.descriptors.remove(descriptor);
                }
            }
        }
    }

    /// How many units, anchors and descriptors the arenas hold.
    #[cfg(test)]
    pub fn records(&self) -> usize {
        self.units.len() + self.anchors.len() + self.descriptors.len()
    }
}
