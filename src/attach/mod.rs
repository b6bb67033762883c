//! Procedural attachment: the demons that run around each change, the standing rules that run after
//! each changing call, and the reasons for what they and everyone else have written.

mod demon;
mod reason;
mod rule;
mod settle;
mod unfounded;
mod wake;

pub use demon::perform;
pub use reason::{Reason, ReasonKind, Sought, explain, explain_rule};
pub use rule::{Clause, Rule, Rules, RulesMark};
pub use settle::Settling;

use crate::align::{self, Bindings, Variables};
use crate::error::Result;
use crate::store::{AnchorId, DescriptorId, Store, SupportId, Symbol};

/// What attached procedures need from the runtime around them.
pub trait Host: align::Host {
    fn parts(&mut self) -> (&mut Store, &mut Rules);

    /// Those of [`Symbol::DEMON_VARIABLES`] that some code mentions. The others need not be worked out.
    fn wanted_variables(&self) -> &[Symbol];

    /// Runs a demon in a world. Did it veto its action?
    fn run_demon(
        &mut self,
        demon: DescriptorId,
        variables: Variables,
        world: Option<AnchorId>,
    ) -> Result<bool>;

    /// Runs a rule's clauses for one result, whose support upholds what they conclude.
    fn run_rule(&mut self, rule: &Rule, bindings: Bindings, support: Option<SupportId>) -> Result<()>;

    /// Where what servants seek is noted, while it is not `None`.
    fn sought(&mut self) -> &mut Option<Vec<Sought>>;

    /// Goes into a world, and gives the one that was current.
    fn set_world(&mut self, world: Option<AnchorId>) -> Option<AnchorId>;
}
