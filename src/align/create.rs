//! The access-compiled `Describe` of a unit that has just been made: a whole frame at once.
//!
//! This is most of what `Create`, reading and importing write. Where no demon is there to see the
//! steps and nothing can conflict, each filler need not be folded, checked and journalled by itself.

use super::{Host, Writer, compiled};
use crate::error::Result;
use crate::store::{Description, Event, Store, Structure, Symbol, UnitId, Verb};

/// Describes a unit that is empty, and that no rule or database has yet been told of.
pub fn describe_new(host: &mut dyn Host, unit: UnitId, description: &Description) -> Result<()> {
    let (store, own) = (host.store(), host.store().own(unit));
    let is_quiet = host.world().is_none() && !host.is_tracing() && store.is_new(unit);
    let frame = is_quiet.then(|| store.as_frame(description)).flatten().filter(|(prototype, pairs)| {
        let slots = pairs.iter().map(|pair| pair.0).chain([Symbol::SELF]);
        is_unattended(store, *prototype, slots) && compiled::plainly_adds(store, own, description)
    });
    let Some((prototype, pairs)) = frame else {
        return Writer::write(host, Verb::Describe, own, description);
    };
    let store = host.store_mut();
    store.define_frame(unit, prototype, &pairs);
    let added = store.descriptors_within(Structure::Anchor(own));
    added.into_iter().for_each(|descriptor| store.assert(descriptor, true));
    Ok(())
}

fn is_unattended(store: &Store, prototype: UnitId, mut slots: impl Iterator<Item = Symbol>) -> bool {
    let is_servant = |event| matches!(event, Event::ToFind | Event::ToEnumerate | Event::ToMatch);
    !store.has_attachments()
        || slots.all(|slot| {
            store.with_profile(prototype, slot, |profile| {
                profile.triggers.iter().all(|trigger| is_servant(trigger.1))
            })
        })
}
