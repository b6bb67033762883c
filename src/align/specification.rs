//! The access-compiled path for relations: a specification such as `DescendsFrom(?p)`, against a unit
//! that stores its own.
//!
//! A unit may be the heir in any number of descents, so there may be many results. The plain walk is
//! run once for each of the unit's specifications.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::compiled::{self, Walk};
use super::{Bindings, Host, Pattern};
use crate::store::{Descriptor, Symbol, Value, Watch};

/// All the results of a plain pattern with one specification, if nothing but the datum's own
/// specifications could make it fill that slot.
pub fn align(
    host: &dyn Host,
    datum: &Value,
    pattern: &Pattern,
    bindings: &Bindings,
) -> Option<IndexSet<Bindings, FxBuildHasher>> {
    let (store, anchor, shape) = (host.store(), datum.anchor()?, &*pattern.shape);
    let mut heads =
        shape.terms.iter().filter_map(|term| term.descriptor.map()).filter(|head| head.1 != Symbol::SELF);
    let ((prototype, focus), None) = (heads.next()?, heads.next()) else { return None };
    // The agenda runs a test that comes first only once, and knows what `thatIs` adds.
    let needs_agenda = shape.any(&mut |term| {
        matches!(term.descriptor, Descriptor::Test(_))
            || term.parts().iter().any(|pair| pair.label == Symbol::SELF)
    });
    let is_plain = !needs_agenda
        && compiled::is_plain_setting(host)
        && store.is_primary(anchor)
        && !store.may_be_implied(focus)
        && store.fillers(focus, datum).next().is_none()
        && compiled::inherits_only_kinds(store, anchor);
    is_plain.then_some(())?;
    store.observe(anchor);
    store.watch(Watch::Opaque);
    let mut results = IndexSet::default();
    for &map in store.descriptors(anchor) {
        match store.body(map).map()? {
            (kind, slot) if slot != focus || !store.shares(kind, prototype, slot) => continue,
            (kind, _) => store.stands_for(kind, prototype).then_some(())?,
        }
        let mut walk = Walk::new(store, pattern, bindings, false);
        walk.specification = Some(map);
        if walk.datum(datum, shape)? {
            results.insert(walk.bindings);
        }
    }
    Some(results)
}
