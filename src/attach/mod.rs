//! Procedural attachment: the demons that run around each change.

mod demon;

pub use demon::perform;

use crate::align::{self, Variables};
use crate::error::Result;
use crate::store::{AnchorId, DescriptorId, Symbol};

/// What attached procedures need from the runtime around them.
pub trait Host: align::Host {
    /// Does any code mention this variable? One that none does need not be worked out.
    fn wants(&self, variable: Symbol) -> bool;

    /// Runs a demon in a world. Did it veto its action?
    fn run_demon(
        &mut self,
        demon: DescriptorId,
        variables: Variables,
        world: Option<AnchorId>,
    ) -> Result<bool>;
}
