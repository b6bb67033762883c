//! Stores the plain units of a source, with no tree built. A file of data says the same few names over
//! and over, so what they stand for is kept close at hand.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::outline::Header;
use crate::store::{AnchorId, Pairs, Store, Symbol, UnitId, Value};
use crate::syntax::plain::{self, Filler};

/// So many names of fillers stay within the processor's cache, which the store's table of all names does not.
const MOST_NAMES: usize = 1 << 13;

#[derive(Default)]
pub struct Frames<'s> {
    text: &'s str,
    /// The last unit's prototype and slots, each with its name.
    prototype: (&'s str, UnitId),
    slots: Vec<(&'s str, Symbol)>,
    fillers: FxHashMap<SmolStr, AnchorId>,
}

impl<'s> Frames<'s> {
    pub fn of(text: &'s str) -> Self {
        Frames { text, ..Frames::default() }
    }

    /// Stores a plain unit, unless it is not new or a name in it is unknown.
    pub fn define(&mut self, store: &mut Store, header: &Header, unit: UnitId) -> Option<()> {
        let is_empty = store.is_new(unit) && store.descriptors(store.own(unit)).is_empty();
        let frame = plain::frame(self.text, header.span.start as usize).filter(|_| is_empty)?;
        let Some(name) = frame.prototype else { return Some(()) };
        if self.prototype.0 != name {
            self.prototype = (name, store.unit(name)?);
            self.slots.clear();
        }
        let (prototype, mut pairs) = (self.prototype.1, Pairs::new());
        for (index, &(slot, filler)) in frame.pairs.iter().enumerate() {
            if self.slots.get(index).is_none_or(|known| known.0 != slot) {
                self.slots.truncate(index);
                self.slots.push((slot, store.symbol(slot).filter(|&slot| store.has_slot(prototype, slot))?));
            }
            let post = match filler {
                Filler::Integer(n) => Value::Integer(n),
                Filler::Float(x) => Value::Float(x),
                Filler::String(text) => text.into(),
                Filler::Atom(name) => store.atom(name),
                Filler::Unit(name) => Value::Anchor(self.filler(store, name)?),
            };
            pairs.push((self.slots[index].1, post));
        }
        store.define_frame(unit, prototype, &pairs);
        Some(())
    }

    fn filler(&mut self, store: &Store, name: &str) -> Option<AnchorId> {
        self.fillers.get(name).copied().or_else(|| {
            let own = store.own(store.unit(name)?);
            if self.fillers.len() < MOST_NAMES {
                self.fillers.insert(name.into(), own);
            }
            Some(own)
        })
    }
}
