//! Notes what an alignment reads, so that a standing rule can be woken by exactly the changes that
//! could alter its result.

use std::cell::{Cell, RefCell};
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::{AnchorId, Store, Symbol, UnitId, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Watch {
    /// What is stored in a unit, or said of it with `thatIs`.
    Unit(UnitId),
    /// Who has some post in some slot, or as an element, by the hash of the two.
    Mentions(u64),
    /// What is stored in the unit that is the datum's own filler of a slot.
    Filler(Symbol),
    Everything,
    /// More of the datum than the slots that the pattern names.
    Opaque,
}

impl Watch {
    pub fn mentions(label: Symbol, post: &Value) -> Watch {
        Watch::Mentions(FxBuildHasher.hash_one((label, post)))
    }
}

#[derive(Default)]
pub struct Watching {
    is_on: Cell<bool>,
    read: RefCell<Vec<Watch>>,
}

/// The state of the watch that a new one interrupts.
pub struct Outer(bool, usize);

impl Store {
    pub fn begin_watching(&self) -> Outer {
        Outer(self.watching.is_on.replace(true), self.watching.read.borrow().len())
    }

    /// How much has been read under the current watch.
    pub fn watched(&self) -> usize {
        self.watching.read.borrow().len()
    }

    /// Gives all that has been read since the watch began.
    pub fn end_watching(&self, outer: Outer, read: impl FnMut(Watch)) {
        self.watching.is_on.set(outer.0);
        self.watching.read.borrow_mut().drain(outer.1..).for_each(read);
    }

    #[inline]
    pub fn watch(&self, watch: Watch) {
        if self.watching.is_on.get() {
            self.watching.read.borrow_mut().push(watch);
        }
    }

    /// Notes that an anchor is being read.
    #[inline]
    pub fn observe(&self, anchor: AnchorId) {
        if self.watching.is_on.get()
            && let Some(unit) = self.root_unit(anchor)
        {
            self.watch(Watch::Unit(unit));
        }
    }

    #[inline]
    pub(super) fn watch_mentions(&self, label: Symbol, post: &Value) {
        if self.watching.is_on.get() {
            self.watch(Watch::mentions(label, post));
        }
    }
}
