//! Finds the triggers and traps that a change provokes, and runs them before and after it.

use std::cell::OnceCell;

use smallvec::SmallVec;

use super::Host;
use crate::align::{self, Edit, Variables};
use crate::error::Result;
use crate::store::{
    AnchorId, Description, DescriptorId, Event, Form, Store, Structure, Symbol, Term, Value, Verb,
};
use crate::syntax::print;

#[derive(Clone, Copy, PartialEq)]
struct Demon {
    attachment: DescriptorId,
    event: Event,
    /// The anchor that has the trap, or that fills the trigger's slot.
    anchor: AnchorId,
    /// For a trigger, the map descriptor that provoked it, and the slot.
    map: Option<(DescriptorId, Symbol)>,
}

type Demons = SmallVec<[Demon; 2]>;

/// Makes a change between its Before and When demons. Was it made, and not vetoed?
pub fn perform(
    host: &mut impl Host,
    edit: &Edit<'_>,
    write: &mut dyn FnMut(&mut dyn align::Host) -> Result<()>,
) -> Result<bool> {
    if host.is_tracing() {
        let store = host.store();
        let (place, new) = (print::place(store, edit.anchor), print::brief(store, &argument(store, edit)));
        let line = format!("action {} {place}: {new}", edit.action.0.name());
        host.trace(&line);
    }
    if !host.store().has_attachments() {
        return write(host).map(|()| true);
    }
    let post = edit.post.cloned().or_else(|| new_post(host.store(), edit));
    let mut demons = Demons::new();
    add_provoked(host.store(), edit, post.is_some(), &mut demons);
    let firing = Firing { edit, post, demons: &demons, actions: OnceCell::new() };
    let mut is_vetoed = false;
    for demon in demons.iter().filter(|demon| demon.event.is_before()) {
        is_vetoed |= firing.run(host, demon)?;
    }
    if is_vetoed {
        return Ok(false);
    }
    write(host)?;
    for demon in demons.iter().filter(|demon| !demon.event.is_before()) {
        firing.run(host, demon)?;
    }
    Ok(true)
}

/// The post that a change gives to an anchor which did not hold it.
fn new_post(store: &Store, edit: &Edit<'_>) -> Option<Value> {
    let post = edit.added.iter().find_map(|&added| store.post(added))?;
    let old = store.held_post(store.holder(edit.added[0]));
    old.is_none_or(|old| !store.same_post(&old, &post)).then_some(post)
}

/// Adds the triggers that a change provokes, and then the traps.
fn add_provoked(store: &Store, edit: &Edit<'_>, fills: bool, demons: &mut Demons) {
    let mut traps = Vec::new();
    let is_described = store.attends(Event::BeforeDescribed) || store.attends(Event::WhenDescribed);
    let (mut next, mut is_on_path) = (Some(edit.anchor), true);
    while let Some(anchor) = next.filter(|&anchor| store.label(anchor) != Symbol::META) {
        let is_changed = anchor == edit.anchor;
        let provokes = |event, is_on_path| match event {
            Event::BeforeFilled | Event::WhenFilled => is_changed && fills,
            Event::BeforeKnown | Event::WhenKnown => is_changed && fills && !has_post(store, edit),
            Event::BeforeEnumerationChanged | Event::WhenEnumerationChanged => {
                is_changed && edit.enumeration.is_some()
            }
            Event::BeforeDescribed | Event::WhenDescribed => is_on_path,
            _ => false,
        };
        if store.has_traps() {
            let own = store.traps(anchor).filter(|trap| provokes(trap.1, is_on_path));
            traps.extend(own.map(|(attachment, event)| Demon { attachment, event, anchor, map: None }));
        }
        // The slot that the datum itself fills is not part of the call.
        is_on_path &= Some(anchor) != edit.top;
        if let Some(map) = store.container(anchor).filter(|_| store.label(anchor) > Symbol::SELF) {
            add_triggers(store, map, anchor, |event| provokes(event, is_on_path), demons);
        }
        next = if is_described && is_on_path { store.enclosing(anchor).nth(1) } else { None };
    }
    if edit.action.0 != Verb::Substitute
        && (store.attends(Event::BeforeIdentified) || store.attends(Event::WhenIdentified))
    {
        edit.added.iter().for_each(|&added| add_identified(store, added, edit.anchor, demons));
    }
    if demons.len() > 1 {
        store.sort_triggers(demons, |demon| demon.attachment);
    }
    if !traps.is_empty() {
        traps.sort_by_key(|demon| store.declaration_order(demon.attachment));
        demons.extend(traps);
    }
}

fn has_post(store: &Store, edit: &Edit<'_>) -> bool {
    let target = edit.added.first().map(|&added| store.holder(added));
    target.into_iter().chain([edit.anchor]).any(|anchor| store.held_post(anchor).is_some())
}

/// Adds the triggers on the slot that an anchor fills: those of its map descriptor's prototype, and
/// of any other that the instance has and that shares the slot.
fn add_triggers(
    store: &Store,
    map: DescriptorId,
    anchor: AnchorId,
    provokes: impl Fn(Event) -> bool,
    demons: &mut Demons,
) {
    let Some((prototype, focus)) = store.body(map).map() else { return };
    let slot = store.label(anchor);
    let mut add = |kind| {
        store.with_profile(kind, slot, |profile| {
            for &(attachment, event) in profile.triggers.iter().filter(|trigger| provokes(trigger.1)) {
                let demon = Demon { attachment, event, anchor, map: Some((map, slot)) };
                if !demons.contains(&demon) {
                    demons.push(demon);
                }
            }
        });
    };
    add(prototype);
    let beside = if focus == Symbol::SELF { store.descriptors(store.holder(map)) } else { &[] };
    if beside.len() > 1 {
        let kinds = beside.iter().filter_map(|&other| store.body(other).perspective());
        kinds.filter(|&kind| store.shares(kind, prototype, slot)).for_each(add);
    }
}

fn add_identified(store: &Store, map: DescriptorId, anchor: AnchorId, demons: &mut Demons) {
    let Some((prototype, focus)) = store.body(map).map() else { return };
    let known = store.descriptors(anchor).iter().filter_map(|&other| store.body(other).perspective());
    // A child's perspective identifies its parents too, but only those that are news.
    let is_news = |attachment| {
        let owner = store
            .subject(attachment)
            .map(|subject| subject.0)
            .filter(|&owner| owner != prototype && focus == Symbol::SELF);
        owner.is_none_or(|owner| !known.clone().any(|kind| kind == owner || store.specifies(kind, owner)))
    };
    for &(attachment, event) in &store.profile(prototype, focus).triggers {
        if matches!(event, Event::BeforeIdentified | Event::WhenIdentified) && is_news(attachment) {
            demons.push(Demon { attachment, event, anchor, map: Some((map, focus)) });
        }
    }
}

/// The demons of one change.
struct Firing<'a> {
    edit: &'a Edit<'a>,
    post: Option<Value>,
    demons: &'a [Demon],
    /// The records of the top-level action and of its steps, and which of them this change is.
    actions: OnceCell<(Vec<Value>, usize)>,
}

impl Firing<'_> {
    fn run(&self, host: &mut impl Host, demon: &Demon) -> Result<bool> {
        let store = host.store();
        // An earlier demon may have removed this one, or what it was to be told of.
        if !store.holds(Structure::Descriptor(demon.attachment))
            || !store.holds(Structure::Anchor(demon.anchor))
        {
            return Ok(false);
        }
        let (filler, mut stand_in) = ((Symbol::FILLER, self.post.clone().unwrap_or_default()), None);
        // Written in place: pushing them one by one took a tenth of a simple demon's time.
        let unused = (Symbol::T, Value::Nil);
        let mut variables = match demon.map {
            Some((map, _)) => {
                let instance = instance(store, map).unwrap_or_else(|copy| {
                    let store = host.store_mut();
                    stand_in.insert((store.build_anchor(None, &copy), store.clock())).0
                });
                let store = host.store();
                let prototype =
                    store.subject(demon.attachment).map(|subject| Value::Anchor(store.own(subject.0)));
                let prototype = (Symbol::PROTOTYPE, prototype.unwrap_or_default());
                Variables::from_buf_and_len(
                    [(Symbol::INSTANCE, Value::Anchor(instance)), prototype, filler, unused],
                    3,
                )
            }
            None => Variables::from_iter([(Symbol::ANCHOR, Value::Anchor(demon.anchor)), filler]),
        };
        for index in 0..host.wanted_variables().len() {
            let variable = host.wanted_variables()[index];
            variables.push((variable, self.variable(host, demon, variable)));
        }
        let vetoed = host.run_demon(demon.attachment, variables, self.edit.world);
        stand_in.into_iter().for_each(|(anchor, built)| host.store_mut().release(anchor, built));
        vetoed
    }

    #[inline(never)]
    fn variable(&self, host: &mut impl Host, demon: &Demon, variable: Symbol) -> Value {
        let (store, edit) = (host.store(), self.edit);
        let forms = |triggers: bool| {
            let all = self.demons.iter().filter(|demon| demon.map.is_some() == triggers);
            Value::list(all.map(|demon| Value::Descriptor(demon.attachment)))
        };
        let actions = || self.actions.get_or_init(|| actions(host, edit));
        let step = || Value::list([actions().0[actions().1].clone()]);
        let is_direct = demon.anchor == edit.anchor;
        match (variable, demon.map) {
            (Symbol::SLOT, Some((_, slot))) => {
                let anchor =
                    store.subject(demon.attachment).and_then(|subject| store.slot_anchor(subject.0, slot));
                anchor.map(Value::Anchor).unwrap_or_default()
            }
            (Symbol::MAPDESCRIPTOR, Some((map, _))) => Value::Descriptor(map),
            (Symbol::TRIGGERFORM, Some(_)) | (Symbol::TRAPFORM, None) => Value::Descriptor(demon.attachment),
            (Symbol::TRIGGERS, _) => forms(true),
            (Symbol::TRAPS, _) => forms(false),
            (Symbol::FULLALIGN, _) => Value::T,
            (Symbol::PATH, _) => path(store, edit.anchor),
            (Symbol::ENUMERATION, _) => {
                let new = edit.added.iter().copied().find(|&added| store.body(added).is_enumeration());
                let enumeration = new.filter(|_| !demon.event.is_before()).or(edit.enumeration);
                enumeration
                    .filter(|&list| store.holds(Structure::Descriptor(list)))
                    .map(Value::Descriptor)
                    .unwrap_or_default()
            }
            (Symbol::DESCRIPTORS, _) if is_direct => {
                Value::list(edit.added.iter().copied().map(Value::Descriptor))
            }
            (Symbol::CHANGES, _) if !is_direct || edit.added.is_empty() => step(),
            (Symbol::ACTIONS, _) => step(),
            (Symbol::ACTION, _) => actions().0[0].clone(),
            (Symbol::ALLACTIONS, _) => Value::list(actions().0.clone()),
            (Symbol::OLDACTIONS | Symbol::NEWACTIONS, _) => {
                let actions = if variable == Symbol::OLDACTIONS { edit.siblings.0 } else { edit.siblings.1 };
                Value::list(actions.iter().map(|&(verb, anchor)| record(host, verb, anchor, None)))
            }
            _ => Value::Nil,
        }
    }
}

/// The anchor for the instance that a map descriptor speaks of or, if a specification names none,
/// a description to stand in for it.
fn instance(store: &Store, map: DescriptorId) -> std::result::Result<AnchorId, Description> {
    let anchor = match store.body(map).map() {
        Some((prototype, focus)) if focus != Symbol::SELF => {
            store.filler(map, Symbol::SELF).ok_or_else(|| {
                let holder = Value::Anchor(store.outside_contingency(store.holder(map)));
                let filler = store
                    .held_post(store.holder(map))
                    .or(holder.anchor().filter(|&anchor| store.is_primary(anchor)).map(Value::Anchor));
                let pairs = store.parts(map).iter().map(|&part| store.description(part));
                let pairs = pairs.chain(filler.map(|post| store.description_of(&post).labelled(focus)));
                Description::from(Term::compound(Form::perspective(prototype), pairs.collect()))
            })?
        }
        _ if store.labelled(store.holder(map)).is_some() => return Ok(store.holder(map)),
        _ => store.outside_contingency(store.holder(map)),
    };
    let named = store.labelled(anchor).is_none().then(|| store.held_post(anchor)?.anchor());
    Ok(named.flatten().unwrap_or(anchor))
}

/// The anchors and descriptors from an anchor outward.
fn path(store: &Store, anchor: AnchorId) -> Value {
    let anchors = store.enclosing(anchor).filter(|&step| store.outside_contingency(step) == step);
    let steps = anchors.flat_map(|step| {
        [Value::Anchor(step)].into_iter().chain(store.container(step).map(Value::Descriptor))
    });
    Value::list(steps.collect::<Vec<_>>())
}

/// An action as demons see it: `(Verb anchor argument)`.
fn record(host: &impl Host, verb: Verb, anchor: AnchorId, argument: Option<Description>) -> Value {
    let verb = host.store().symbol(verb.name()).map(Value::Atom).unwrap_or_default();
    Value::list(
        [verb, Value::Anchor(anchor)].into_iter().chain(argument.map(|argument| host.nexus(argument))),
    )
}

/// What a change adds, or else the argument of its action.
fn argument(store: &Store, edit: &Edit<'_>) -> Description {
    let added: Vec<_> = edit.added.iter().map(|&added| store.term(added)).collect();
    if added.is_empty() { edit.action.2.clone() } else { Description::new(added) }
}

/// The top-level action, then one for each descriptor within it that is added by a step of its own;
/// and which of them a change is.
fn actions(host: &impl Host, edit: &Edit<'_>) -> (Vec<Value>, usize) {
    let (verb, anchor, description) = edit.action;
    let (mut actions, mut current) = (vec![record(host, verb, anchor, Some(description.clone()))], 0);
    let mut waiting: Vec<_> = description.terms.iter().rev().collect();
    let is_stepwise = matches!(verb, Verb::Describe | Verb::OverWrite)
        && description.only().is_none_or(|only| only.map().is_some());
    let added = argument(host.store(), edit);
    while let Some(term) = waiting.pop().filter(|_| is_stepwise) {
        let is_map = term.descriptor.map().is_some();
        let step = Description::from(if is_map { term.head() } else { term.clone() });
        let is_current = current == 0 && step == added;
        current = if is_current { actions.len() } else { current };
        actions.push(record(host, verb, if is_current { edit.anchor } else { anchor }, Some(step)));
        waiting.extend(term.parts().iter().filter(|_| is_map).flat_map(|pair| &pair.terms).rev());
    }
    (actions, current)
}
