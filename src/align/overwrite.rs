//! The access-compiled `OverWrite`: one stored post gives way to another, in place.
//!
//! This is most of what a running agent writes. Where the slot asks only for kinds that the new post
//! has, and no Before demon could step in, there is nothing to fold, displace or align.

use super::{Edit, Host, Pattern, compiled};
use crate::error::Result;
use crate::store::{
    AnchorId, Description, Descriptor, DescriptorId, Event, Posting, Store, Structure, Symbol, UnitId, Value,
    Verb,
};

/// Writes a post at `The slot from a Prototype thatIs unit`, if that is plain enough. Was it?
pub fn overwrite_post(host: &mut dyn Host, path: &Pattern, post: &Value) -> Result<bool> {
    let end = || {
        let step = path.shape.only()?;
        let (head, [instance]) = (step.map()?, step.parts()) else { return None };
        match instance.only().filter(|_| instance.label == Symbol::SELF)? {
            Descriptor::Argument(number) => Some((path.arguments[*number].anchor()?, head)),
            Descriptor::Coreference(unit) => Some((*unit, head)),
            _ => None,
        }
    };
    end().map_or(Ok(false), |(unit, head)| replace(host, unit, head, post))
}

/// The same for `A Prototype with slot = post`, said of a unit.
pub(super) fn overwrite_pair(host: &mut dyn Host, unit: AnchorId, description: &Description) -> Result<bool> {
    match host.store().as_frame(description) {
        Some((prototype, pairs)) if pairs.len() == 1 => {
            replace(host, unit, (prototype, pairs[0].0), &pairs[0].1)
        }
        _ => Ok(false),
    }
}

fn replace(host: &mut dyn Host, unit: AnchorId, head: (UnitId, Symbol), post: &Value) -> Result<bool> {
    let store = host.store();
    let is_post = match *post {
        Value::Anchor(anchor) => {
            store.holds(Structure::Anchor(anchor)) && store.is_post(anchor) && store.unit_of(anchor).is_some()
        }
        _ => post.is_pointer() && !matches!(post, Value::Cons(_)),
    };
    let is_quiet = is_post && host.world().is_none() && !host.is_tracing() && !host.shows_actions();
    let Some((anchor, posting)) = is_quiet.then(|| replaceable(store, unit, head, post)).flatten() else {
        return Ok(false);
    };
    match *store.body(posting.descriptor) {
        Descriptor::Pointer(ref old) if old == post => return Ok(true),
        Descriptor::Coreference(old) if post.anchor() == Some(old) => return Ok(true),
        _ => {}
    }
    let edit = Edit {
        anchor,
        added: &[],
        post: Some(post),
        enumeration: None,
        world: None,
        top: Some(unit),
        action: (Verb::OverWrite, unit, &Description::default()),
        siblings: (&[], &[]),
    };
    host.perform(&edit, &mut |host| {
        host.store_mut().replace_post(posting, post);
        Ok(())
    })?;
    Ok(true)
}

/// The filler of a unit's slot and the post in it, if the new post can simply take that one's place.
#[inline]
fn replaceable(
    store: &Store,
    own: AnchorId,
    (prototype, slot): (UnitId, Symbol),
    post: &Value,
) -> Option<(AnchorId, Posting)> {
    let unit = store.unit_of(own).filter(|&unit| !store.is_prototype(unit) && !store.is_irregular(unit))?;
    let map = match *store.descriptors(own) {
        [only] => only,
        ref maps => only_with_slot(store, maps, slot)?,
    };
    let kind = store.body(map).perspective().filter(|&kind| store.stands_for(kind, prototype))?;
    let filler = store.filler(map, slot)?;
    let &[descriptor] = store.descriptors(filler) else { return None };
    let is_unattended = store.meta(Structure::Anchor(filler)).is_none()
        && !store.attends(Event::BeforeDescribed)
        && !(store.attends(Event::BeforeFilled)
            && store.with_profile(kind, slot, |profile| profile.attends(Event::BeforeFilled)));
    let is_plain = is_unattended
        && store.has_plain_lineage(kind)
        && store.is_replaceable(map, descriptor)
        && compiled::suits(store, kind, slot, post);
    is_plain.then_some((filler, Posting { descriptor, unit, label: slot, kind: Some(kind) }))
}

/// The one of a unit's perspectives that has a slot of this name, if the others give only kinds.
fn only_with_slot(store: &Store, maps: &[DescriptorId], slot: Symbol) -> Option<DescriptorId> {
    let mut found = None;
    for &map in maps {
        let lineage = store.lineage(store.body(map).perspective()?);
        let has_slot = lineage.kinds.iter().any(|&kind| store.own_slot(kind, slot).is_some());
        if !lineage.plain || has_slot && found.replace(map).is_some() {
            return None;
        }
    }
    found
}
