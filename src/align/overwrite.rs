//! The access-compiled `OverWrite`: one stored post gives way to another, in place.
//!
//! This is most of what a running agent writes. Where the slot asks only for kinds that the new post
//! has, and no Before demon could step in, there is nothing to fold, displace or align.

use super::{Edit, Host, Pattern, compiled};
use crate::error::Result;
use crate::store::{Description, Descriptor, Event, Structure, Symbol, Value, Verb};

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
        let (map, kind) = compiled::sole_perspective(store, unit)?;
        let filler =
            store.filler(map, slot).filter(|_| kind == prototype || store.specifies(kind, prototype))?;
        let old = compiled::only_post(store, filler)?;
        let descriptor = store.descriptors(filler)[0];
        let is_unattended = store.meta(Structure::Anchor(filler)).is_none()
            && !store.attends(Event::BeforeDescribed)
            && !(store.attends(Event::BeforeFilled)
                && store.with_profile(kind, slot, |profile| profile.attends(Event::BeforeFilled)));
        let is_plain = is_unattended
            && store.is_replaceable(map, descriptor)
            && compiled::suits(store, kind, slot, post);
        is_plain.then_some((unit, filler, descriptor, old == *post))
    };
    let is_post = match post {
        Value::Anchor(anchor) => {
            store.holds(Structure::Anchor(*anchor))
                && store.is_primary(*anchor)
                && store.unit_of(*anchor).is_some()
        }
        _ => post.is_pointer() && !matches!(post, Value::Cons(_)),
    };
    let is_quiet = is_post && host.world().is_none() && !host.is_tracing() && !host.shows_actions();
    let Some((unit, anchor, descriptor, is_same)) = is_quiet.then(plan).flatten() else {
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
            host.store_mut().replace_post(descriptor, post.clone());
            Ok(())
        })?;
    }
    Ok(true)
}
