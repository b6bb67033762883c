//! The access-compiled `OverWrite`: one stored post gives way to another, in place.
//!
//! This is most of what a running agent writes. Where the slot asks only for kinds that the new post
//! has, and no Before demon could step in, there is nothing to fold, displace or align.

use super::{Edit, Host, Pattern, compiled};
use crate::error::Result;
use crate::store::{Description, Descriptor, Event, Posting, Structure, Symbol, Value, Verb};

/// Writes a post at `The slot from a Prototype thatIs unit`, if that is plain enough. Was it?
pub fn overwrite_post(host: &mut dyn Host, path: &Pattern, post: &Value) -> Result<bool> {
    let store = host.store();
    let plan = || {
        let step = path.shape.only()?;
        let ((prototype, slot), [instance]) = (step.map()?, step.parts()) else { return None };
        let unit = match instance.only().filter(|_| instance.label == Symbol::SELF)? {
            Descriptor::Argument(number) => path.arguments[*number].anchor()?,
            Descriptor::Coreference(unit) => *unit,
            _ => return None,
        };
        let individual =
            store.unit_of(unit).filter(|&unit| !store.is_prototype(unit) && !store.is_irregular(unit))?;
        let &[map] = store.descriptors(unit) else { return None };
        let kind = store
            .body(map)
            .perspective()
            .filter(|&kind| kind == prototype || store.specifies(kind, prototype))?;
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
        let is_same = match store.body(descriptor) {
            Descriptor::Pointer(old) => old == post,
            old => matches!(*old, Descriptor::Coreference(target) if post.anchor() == Some(target)),
        };
        is_plain.then_some((
            unit,
            filler,
            Posting { descriptor, unit: individual, label: slot, kind: Some(kind) },
            is_same,
        ))
    };
    let is_post = match post {
        Value::Anchor(anchor) => {
            store.holds(Structure::Anchor(*anchor))
                && store.is_post(*anchor)
                && store.unit_of(*anchor).is_some()
        }
        _ => post.is_pointer() && !matches!(post, Value::Cons(_)),
    };
    let is_quiet = is_post && host.world().is_none() && !host.is_tracing() && !host.shows_actions();
    let Some((unit, anchor, posting, is_same)) = is_quiet.then(plan).flatten() else {
        return Ok(false);
    };
    if !is_same {
        let action = (Verb::OverWrite, unit, &Description::default());
        let edit = Edit {
            anchor,
            added: &[],
            post: Some(post),
            enumeration: None,
            world: None,
            top: Some(unit),
            action,
            siblings: (&[], &[]),
        };
        host.perform(&edit, &mut |host| {
            host.store_mut().replace_post(posting, post);
            Ok(())
        })?;
    }
    Ok(true)
}
