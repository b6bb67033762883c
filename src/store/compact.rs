//! Drops the journal entries that no rollback needs, so that a long loop within one transaction runs
//! in bounded memory: repeated replacements of one post, and all about a unit that came and went.

use rustc_hash::FxHashSet;
use slotmap::SecondaryMap;

use super::journal::Change;
use super::support::Change::{Live, Told, Uphold};
use super::{Descriptor, Store, Structure, SupportId, UnitId, Value};

impl Store {
    /// Has the journal grown by a quarter since it was last compacted? A caller that may free is told
    /// so a little sooner, and so gets the first chance.
    #[inline]
    pub fn wants_compacting(&self, frees: bool) -> bool {
        // Compacting clears a table as long as the arena, so a larger arena waits longer.
        let least = self.descriptors.len() / 32 + if frees { 1 << 14 } else { 1 << 15 };
        self.journal.changes.len() >= 5 * self.journal.compacted / 4 + least
    }

    /// Compacts the entries of the innermost transaction. With `frees`, no one may hold an id that
    /// they have not checked, and the units that came and went are freed.
    pub fn compact(&mut self, frees: bool) {
        let start = self.journal.open.last().copied().unwrap_or(0);
        // Only the first replacement of a post holds what a rollback restores.
        let mut replaced = SecondaryMap::new();
        let is_repeat = |change: &mut Change| matches!(*change, Change::Replace(post, ..) if replaced.insert(post, ()).is_some());
        self.journal.changes.extract_if(start.., is_repeat).for_each(drop);
        if frees {
            let mut entries = self.journal.changes.split_off(start);
            self.drop_transients(&mut entries);
            self.journal.changes.append(&mut entries);
        }
        self.journal.compacted = self.journal.changes.len();
        self.journal.flipped.clear();
    }

    fn drop_transients(&mut self, entries: &mut Vec<Change>) {
        let units = self.transient_units(entries);
        let is_gone = |structure| {
            !self.remembers(structure)
                || self.unit_around(structure).is_some_and(|unit| units.contains(&unit))
        };
        let added = entries.iter().filter_map(|change| match change {
            // An entry holds what would undo it.
            Change::Support(Live(support, false)) => Some(*support),
            _ => None,
        });
        let supports: FxHashSet<SupportId> = added
            .filter(|&support| {
                self.withdrawn(support).is_some_and(|upheld| upheld.iter().copied().all(is_gone))
            })
            .collect();
        let mut removed = Vec::new();
        entries.retain(|change| match change {
            Change::Unlink(structure, _) if is_gone(*structure) => {
                removed.push(*structure);
                false
            }
            Change::Support(Live(support, _) | Uphold(support, ..)) => !supports.contains(support),
            Change::Support(Told(structure, _)) => !is_gone(*structure),
            change => !subject(change).is_some_and(is_gone),
        });
        removed.into_iter().for_each(|structure| self.free(structure));
        self.supports.discard(&supports);
    }

    /// The units that some entries add and remove, and that nothing outside such units ever named.
    fn transient_units(&self, entries: &[Change]) -> FxHashSet<UnitId> {
        let added = entries.iter().filter_map(|change| match *change {
            Change::Link(structure @ Structure::Unit(unit), _) => (!self.holds(structure)).then_some(unit),
            _ => None,
        });
        let mut units: FxHashSet<_> = added.filter(|&unit| self.definition(unit).is_none()).collect();
        let lasting = entries.iter().filter_map(|change| {
            Some((change, subject(change).filter(|&structure| self.remembers(structure))?))
        });
        let (mut named, mut kept) = (Vec::new(), Vec::new());
        for (change, structure) in lasting.filter(|_| !units.is_empty()) {
            let is_lasting = self.unit_around(structure).is_none_or(|unit| !units.contains(&unit));
            if let Change::Replace(_, Value::Anchor(old), _) = change {
                if is_lasting { &mut kept } else { &mut named }.extend(self.root_unit(*old));
            }
            for descriptor in self.descriptors_within(structure) {
                self.add_named(self.body(descriptor), if is_lasting { &mut kept } else { &mut named });
            }
        }
        // A unit that is kept needs what it names in turn, so then all that are named at all are kept.
        if kept.iter().any(|unit| units.contains(unit)) {
            kept.into_iter().chain(named).for_each(|unit| _ = units.remove(&unit));
        }
        units
    }

    fn add_named(&self, body: &super::Stored, named: &mut Vec<UnitId>) {
        match body {
            Descriptor::Coreference(target) if self.remembers(Structure::Anchor(*target)) => {
                named.extend(self.root_unit(*target))
            }
            Descriptor::Reflexive(prototype, _) => named.push(*prototype),
            Descriptor::Declaration(declared) => named.extend(declared.units()),
            body => named.extend(body.map().map(|map| map.0)),
        }
    }
}

fn subject(change: &Change) -> Option<Structure> {
    match *change {
        Change::Link(structure, _) | Change::Unlink(structure, _) => Some(structure),
        Change::Replace(descriptor, ..) => Some(Structure::Descriptor(descriptor)),
        Change::Units(_) | Change::Support(_) | Change::Note(_) => None,
    }
}
