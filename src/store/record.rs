//! What the arenas hold. A frame with three fillers is one unit, four anchors and four descriptors, so
//! each byte here counts several times over.

use slotmap::{Key, KeyData};
use smol_str::SmolStr;

use super::support::OriginId;
use super::{AnchorId, DescriptorId, Stored, Structure, Symbol};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// Part of a unit, and indexed.
    Linked,
    /// Built, and readable through handles, but not knowledge: a nexus that serves as a datum, or a
    /// descriptor that its Before demons have yet to see.
    Scratch,
    /// Unlinked. Its handles are stale unless the transaction is undone.
    Removed,
}

pub struct UnitRecord {
    pub name: SmolStr,
    pub own: AnchorId,
    /// Its place in the order of storing.
    pub serial: u64,
    /// How many stored map descriptors, `My` references and declarations treat it as a prototype.
    pub prototype_uses: u32,
    pub has_slots: bool,
    /// Has a stored coreference ever named it?
    pub was_named: bool,
    pub state: State,
}

pub struct AnchorRecord {
    /// The one descriptor that nearly every anchor has. With more, all are in `Store::spilled`.
    pub only: Option<DescriptorId>,
    pub spilled: bool,
    pub has_meta: bool,
    /// An `Option<Structure>` in two fields, which saves four bytes of padding.
    owner: KeyData,
    owner_kind: OwnerKind,
    pub label: Symbol,
    pub state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum OwnerKind {
    None,
    Unit,
    Anchor,
    Descriptor,
}

impl AnchorRecord {
    #[inline]
    pub fn new(owner: Option<Structure>, label: Symbol, state: State) -> Self {
        let (owner_kind, owner) = match owner {
            None => (OwnerKind::None, KeyData::default()),
            Some(Structure::Unit(id)) => (OwnerKind::Unit, id.data()),
            Some(Structure::Anchor(id)) => (OwnerKind::Anchor, id.data()),
            Some(Structure::Descriptor(id)) => (OwnerKind::Descriptor, id.data()),
        };
        AnchorRecord { only: None, spilled: false, has_meta: false, owner, owner_kind, label, state }
    }

    #[inline]
    pub fn owner(&self) -> Option<Structure> {
        match self.owner_kind {
            OwnerKind::None => None,
            OwnerKind::Unit => Some(Structure::Unit(self.owner.into())),
            OwnerKind::Anchor => Some(Structure::Anchor(self.owner.into())),
            OwnerKind::Descriptor => Some(Structure::Descriptor(self.owner.into())),
        }
    }
}

pub struct DescriptorRecord {
    pub body: Stored,
    pub owner: AnchorId,
    /// Its place in the one index list that holds it, for removal in constant time.
    pub position: u32,
    pub state: State,
    pub origin: OriginId,
}
