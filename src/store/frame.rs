//! Plain frames: one perspective whose fillers are all pointers and units. Nearly all data is of this
//! kind, and so it has a short way into the arenas.

use smallvec::SmallVec;

use super::support::OriginId;
use super::{
    AnchorRecord, Description, Descriptor, DescriptorRecord, Form, Posting, State, Store, Structure, Symbol,
    UnitId, Value,
};

pub type Pairs = SmallVec<[(Symbol, Value); 4]>;

/// Slots are told apart by comparing each with those before it, so a frame with more is not plain.
pub const MOST_PAIRS: usize = 256;

impl Store {
    /// The prototype and pairs of a description that is a plain frame.
    pub fn as_frame(&self, description: &Description) -> Option<(UnitId, Pairs)> {
        let perspective = description.only().filter(|only| only.parts().len() <= MOST_PAIRS)?;
        let (prototype, mut pairs) = (perspective.perspective()?, Pairs::new());
        for pair in perspective.parts() {
            let post = match *pair.only()? {
                Descriptor::Pointer(ref value) => value.clone(),
                Descriptor::Coreference(target) => self.unit_of(target).map(|_| Value::Anchor(target))?,
                _ => return None,
            };
            if pair.label <= Symbol::SELF || pairs.iter().any(|known| known.0 == pair.label) {
                return None;
            }
            pairs.push((pair.label, post));
        }
        Some((prototype, pairs))
    }

    /// Gives a unit that [`Store::is_new`], and is empty, a plain frame that counts as defined. It needs no
    /// entry in the journal, since undoing takes it away with the unit.
    pub fn define_frame(&mut self, unit: UnitId, prototype: UnitId, pairs: &[(Symbol, Value)]) {
        debug_assert!(self.is_new(unit) && self.descriptors(self.own(unit)).is_empty());
        self.journal.clock += 1;
        let record = |owner, body| DescriptorRecord {
            body,
            owner,
            position: 0,
            state: State::Linked,
            origin: OriginId::DEFINED,
        };
        let own = self.own(unit);
        let map = self.descriptors.insert(record(own, Descriptor::Pointer(Value::Nil)));
        let mut fillers = SmallVec::new();
        for (label, post) in pairs {
            let filler = self.anchors.insert(AnchorRecord::new(
                Some(Structure::Descriptor(map)),
                *label,
                State::Linked,
            ));
            let descriptor = self.descriptors.insert(record(filler, Descriptor::of_post(post.clone())));
            self.anchors[filler].only = Some(descriptor);
            self.index_filler(Posting { descriptor, unit, label: *label, kind: Some(prototype) }, post);
            fillers.push(filler);
        }
        self.descriptors[map].body = Descriptor::compound(Form::perspective(prototype), fillers);
        self.anchors[own].only = Some(map);
        self.reindex(map, unit, true);
        if self.is_prototype(unit) {
            self.schema.invalidate();
        }
    }
}
