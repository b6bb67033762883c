//! One list of the index: some descriptors, in the order of their entry, with the units that they lie in.
//!
//! A descriptor knows its place, so striking it out is one write that leaves a hole. Moving the last
//! entry there would also touch that entry's record, far off in memory. The holes are closed
//! together, once they are three quarters of the list.

use slotmap::SlotMap;
use smallvec::SmallVec;

use super::{DescriptorId, DescriptorRecord, UnitId};

type Records = SlotMap<DescriptorId, DescriptorRecord>;

#[derive(Default)]
pub struct List {
    /// The last is never a hole.
    entries: SmallVec<[Option<(DescriptorId, UnitId)>; 1]>,
    holes: u32,
    kind: Option<UnitId>,
}

impl List {
    pub fn len(&self) -> usize {
        self.entries.len() - self.holes as usize
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (DescriptorId, UnitId)> {
        self.entries.iter().flatten().copied()
    }

    pub fn descriptors(&self) -> impl Iterator<Item = DescriptorId> {
        self.entries().map(|entry| entry.0)
    }

    pub fn units(&self) -> impl Iterator<Item = UnitId> {
        self.entries().map(|entry| entry.1)
    }

    /// If there is one, each entry is a filler of its unit's own perspective on this prototype. The
    /// list then answers for that pair, with no look at the records.
    pub fn kind(&self) -> Option<UnitId> {
        self.kind
    }

    #[inline]
    pub(super) fn add(&mut self, records: &mut Records, entry: (DescriptorId, UnitId), kind: Option<UnitId>) {
        self.kind = kind.filter(|_| self.is_empty() || self.kind == kind);
        records[entry.0].position = self.entries.len() as u32;
        self.entries.push(Some(entry));
    }

    #[inline]
    pub(super) fn remove(&mut self, records: &mut Records, descriptor: DescriptorId) {
        self.entries[records[descriptor].position as usize] = None;
        self.holes += 1;
        while self.entries.last() == Some(&None) {
            self.entries.pop();
            self.holes -= 1;
        }
        if self.holes as usize > 3 * self.len() {
            self.close_holes(records);
        }
    }

    #[cold]
    fn close_holes(&mut self, records: &mut Records) {
        self.entries.retain(|entry| entry.is_some());
        self.entries.shrink_to_fit();
        self.holes = 0;
        for (position, descriptor) in self.descriptors().enumerate() {
            records[descriptor].position = position as u32;
        }
    }
}
