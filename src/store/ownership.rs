//! Each owner's list of its parts. Only the journal changes these lists for what is linked.

use super::catalogue::name_hash;
use super::{AnchorId, Descriptor, State, Store, Structure, Symbol, UnitId};

impl Store {
    /// Where a structure stands among its owner's parts.
    pub fn position(&self, structure: Structure) -> usize {
        let found = match structure {
            Structure::Unit(_) => None,
            Structure::Anchor(id) => self.anchor_list(id).iter().position(|&other| other == id),
            Structure::Descriptor(id) => {
                self.descriptors(self.holder(id)).iter().position(|&other| other == id)
            }
        };
        found.unwrap_or(0)
    }

    pub(super) fn parent(&self, structure: Structure) -> Option<Structure> {
        match structure {
            Structure::Unit(_) => None,
            Structure::Anchor(anchor) => self.owner(anchor),
            Structure::Descriptor(descriptor) => Some(Structure::Anchor(self.holder(descriptor))),
        }
    }

    /// The list that an anchor belongs in: its unit's slots, or its descriptor's parts.
    pub(super) fn anchor_list(&self, anchor: AnchorId) -> &[AnchorId] {
        match (self.labelled(anchor), self.container(anchor)) {
            (Some((unit, _)), _) => self.slots(unit),
            (_, Some(descriptor)) => self.parts(descriptor),
            _ => &[],
        }
    }

    pub(super) fn siblings(&self, structure: Structure) -> usize {
        match structure {
            Structure::Unit(_) => 0,
            Structure::Anchor(anchor) => self.anchor_list(anchor).len(),
            Structure::Descriptor(descriptor) => self.descriptors(self.holder(descriptor)).len(),
        }
    }

    /// Is it among its owner's parts?
    pub fn is_attached(&self, structure: Structure) -> bool {
        match structure {
            Structure::Unit(_) => true,
            Structure::Anchor(id) => self.anchor_list(id).contains(&id),
            Structure::Descriptor(id) => self.descriptors(self.holder(id)).contains(&id),
        }
    }

    /// Is it among the parts of an owner that has been removed? It is then freed with that owner.
    pub(super) fn goes_with_owner(&self, structure: Structure) -> bool {
        matches!(structure, Structure::Descriptor(id) if self.state(Structure::Anchor(self.holder(id))) == Some(State::Removed) && self.is_attached(structure))
    }

    /// Enters a structure in its owner's list, and nothing more.
    pub(super) fn insert(&mut self, structure: Structure, position: usize) {
        match structure {
            Structure::Unit(unit) => {
                let hash = |&unit: &UnitId| name_hash(&self.units[unit].name);
                self.names.insert_unique(hash(&unit), unit, hash);
            }
            Structure::Anchor(anchor) => match (self.owner(anchor), self.label(anchor)) {
                (Some(subject), Symbol::META) => self.set_meta(subject, Some(anchor)),
                (Some(Structure::Unit(unit)), slot) => {
                    self.units[unit].has_slots = true;
                    self.slots_by_name.insert((unit, slot), anchor);
                    self.slots.entry(unit).or_default().insert(position, anchor);
                }
                (Some(Structure::Descriptor(owner)), _) => {
                    if let Descriptor::Compound(compound) = &mut self.descriptors[owner].body {
                        compound.parts.insert(position, anchor);
                    }
                }
                _ => {}
            },
            Structure::Descriptor(descriptor) => {
                let anchor = self.holder(descriptor);
                let record = &mut self.anchors[anchor];
                if record.only.is_none() && !record.spilled {
                    record.only = Some(descriptor);
                } else {
                    record.spilled = true;
                    let all = self.spilled.entry(anchor).or_default();
                    all.extend(record.only.take());
                    all.insert(position, descriptor);
                }
            }
        }
    }

    pub(super) fn remove(&mut self, structure: Structure, position: usize) {
        match structure {
            Structure::Unit(unit) => {
                let hash = name_hash(&self.units[unit].name);
                if let Ok(entry) = self.names.find_entry(hash, |&other| other == unit) {
                    entry.remove();
                }
            }
            Structure::Anchor(anchor) => match (self.owner(anchor), self.label(anchor)) {
                (Some(subject), Symbol::META) => self.set_meta(subject, None),
                (Some(Structure::Unit(unit)), slot) => {
                    self.slots_by_name.remove(&(unit, slot));
                    let slots = self.slots.entry(unit).or_default();
                    slots.remove(position);
                    if slots.is_empty() {
                        self.units[unit].has_slots = false;
                        self.slots.remove(&unit);
                    }
                }
                (Some(Structure::Descriptor(owner)), _) => {
                    if let Descriptor::Compound(compound) = &mut self.descriptors[owner].body {
                        compound.parts.remove(position);
                    }
                }
                _ => {}
            },
            Structure::Descriptor(descriptor) => {
                let anchor = self.holder(descriptor);
                let record = &mut self.anchors[anchor];
                record.only = None;
                if record.spilled {
                    let all = self.spilled.entry(anchor).or_default();
                    all.remove(position);
                    if let [only] = all[..] {
                        (record.only, record.spilled) = (Some(only), false);
                        self.spilled.remove(&anchor);
                    }
                }
            }
        }
    }

    fn set_meta(&mut self, subject: Structure, meta: Option<AnchorId>) {
        if let Structure::Anchor(anchor) = subject {
            self.anchors[anchor].has_meta = meta.is_some();
        }
        self.has_descriptor_metas |= matches!(subject, Structure::Descriptor(_));
        match meta {
            Some(meta) => self.metas.insert(subject, meta),
            None => self.metas.remove(&subject),
        };
    }
}
