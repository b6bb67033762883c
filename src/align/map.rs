//! Aligns perspectives and specifications.

use rustc_hash::FxHashSet;

use super::agenda::{Agenda, Choice, Goal};
use super::candidates::candidates_of;
use super::explain::GoalType;
use super::node::{Aligner, NodeId, Origin, Site, Source, Standing, View};
use super::{Reach, Verdict};
use crate::error::{Error, Result};
use crate::store::{Description, Descriptor, Event, Form, Symbol, Term, UnitId, Value, named};

named! {
    /// What a `ToMatch` servant says of a goal.
    Ruling { AllOk, Ok, Skip, Fail }
}

fn map_of(term: &Term) -> (UnitId, Symbol) {
    term.descriptor.map().expect("only map descriptors come here")
}

impl Aligner<'_> {
    pub fn align_perspective<'p>(
        &mut self,
        term: &'p Term,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let verdict = match self.ask_to_match(term, site, agenda)? {
            Ruling::Skip => return self.align_instance(term, site, agenda),
            Ruling::Ok => {
                agenda.push(Goal::Instance(term, site.to(self.assume(&term.head().into(), site))));
                return Ok(Verdict::Yes);
            }
            ruling => Verdict::settled(ruling == Ruling::AllOk),
        };
        Ok(self.judge(GoalType::AlignMapDescUnique, term, site.node, verdict, agenda))
    }

    /// The goal `AlignMapDescOneOf`: is this node an instance, with fillers that fit?
    pub fn align_instance<'p>(
        &mut self,
        term: &'p Term,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let (prototype, focus) = map_of(term);
        let verdict = self.align_kind(prototype, site, agenda)?;
        agenda.push(Goal::Pairs(term.parts(), prototype, site));
        if !self.is_observed() {
            return Ok(verdict);
        }
        let goal =
            if focus == Symbol::SELF { GoalType::AlignMapDescUnique } else { GoalType::AlignMapDescOneOf };
        Ok(self.judge(
            goal,
            &Term::compound(Form::perspective(prototype), Vec::new()),
            site.node,
            verdict,
            agenda,
        ))
    }

    fn align_kind(&mut self, prototype: UnitId, site: Site, agenda: &Agenda<'_>) -> Result<Verdict> {
        let node = site.node;
        self.expand(node)?;
        if !self[node].known.is(prototype) {
            self.post(node)?;
        }
        let (store, known) = (self.store(), &self[node].known);
        if let (Some(built_in), Some(pointer)) =
            (store.built_in(prototype), known.post.as_ref().filter(|post| post.is_pointer()))
        {
            return Ok(Verdict::settled(built_in.fits(pointer)));
        }
        if known.is(prototype) {
            return Ok(Verdict::Yes);
        }
        if !agenda.wants_no() {
            return Ok(Verdict::Unknown);
        }
        let lineage = store.lineage(prototype);
        let is_value = |kind: &UnitId| store.built_in(*kind).is_some() && !known.is(*kind);
        let is_no_value = known.post.is_some() || !self.facts(node, &[Form::Set, Form::Sequence]).is_empty();
        if is_no_value && lineage.kinds.iter().any(is_value)
            || store.exclusive_pair(known.kinds().chain(lineage.kinds.iter().copied())).is_some()
        {
            return Ok(Verdict::No);
        }
        match lineage.plain {
            true => Ok(Verdict::Unknown),
            false => {
                self.unless_refuted(&Term::compound(Form::perspective(prototype), Vec::new()).into(), site)
            }
        }
    }

    pub fn align_specification<'p>(
        &mut self,
        term: &'p Term,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let (prototype, focus) = map_of(term);
        let is_unique = self.store().profile(prototype, focus).unique;
        let goal = if is_unique { GoalType::AlignMapDescUnique } else { GoalType::AlignMapDescMulti };
        let mut site = site;
        match self.ask_to_match(term, site, agenda)? {
            Ruling::Skip => {}
            Ruling::Ok => site.node = self.assume(&term.head().into(), site),
            ruling => {
                return Ok(self.judge(
                    goal,
                    term,
                    site.node,
                    Verdict::settled(ruling == Ruling::AllOk),
                    agenda,
                ));
            }
        }
        let mut instances = self.instances_filled_by(site.node, prototype, focus)?;
        let is_certain = is_unique && !instances.is_empty();
        match self.named_instance(term, site, agenda)? {
            // The pattern names the instance, whose own filler settles who fills the slot.
            Some((instance, Verdict::Yes)) => instances.push(instance),
            Some((_, Verdict::No)) => return Ok(self.judge(goal, term, site.node, Verdict::No, agenda)),
            Some(_) => {}
            None => instances.extend(self.instances_implying(site.node, prototype, focus)?),
        }
        let instances = self.distinct(instances)?;
        if instances.is_empty() {
            let refutable = agenda.wants_no() && self[site.node].view.reach >= Reach::Strict;
            let verdict =
                if refutable { self.unless_refuted(&term.head().into(), site)? } else { Verdict::Unknown };
            self.leave_open(term, agenda);
            return Ok(self.judge(goal, term, site.node, verdict, agenda));
        }
        self.announce(goal, term, site.node);
        if !is_certain {
            agenda.fork_doubt(Goal::Doubt(term));
        }
        agenda.push(Goal::OneOf(Choice::Instance(term), instances.into(), 0, site));
        Ok(Verdict::Yes)
    }

    /// The instances whose slot a node is known to fill, by its own specifications or by their fillers.
    pub fn instances_filled_by(
        &mut self,
        node: NodeId,
        prototype: UnitId,
        slot: Symbol,
    ) -> Result<Vec<NodeId>> {
        let post = self.post(node)?;
        let (store, view) = (self.store(), self[node].view);
        let roles = self[node]
            .known
            .roles
            .iter()
            .filter(|role| role.slot == slot && store.shares(role.prototype, prototype, slot));
        let mut instances: Vec<_> = roles.map(|role| role.instance).collect();
        let Some(post) = post.filter(|_| view.reach >= Reach::Strict) else {
            return Ok(instances);
        };
        let fillers = store.fillers(slot, &post).map(|descriptor| store.holder(descriptor));
        let maps = fillers
            .filter(|&filler| store.asserts(filler, view.world))
            .filter_map(|filler| store.container(filler));
        let mut maps: Vec<_> = maps
            .filter(|&map| store.body(map).map().is_some_and(|map| store.shares(map.0, prototype, slot)))
            .collect();
        maps.sort_by_cached_key(|&map| store.descriptor_order(map));
        for map in maps {
            let instance = self.locate_instance(map, view)?;
            // A world may hide the stored filler.
            if view.world.is_none() || self.fills(instance, prototype, slot, &post)? {
                instances.push(instance);
            }
        }
        Ok(instances)
    }

    /// The individuals whose slot has this node's post without storing it, as by a default.
    fn instances_implying(&mut self, node: NodeId, prototype: UnitId, slot: Symbol) -> Result<Vec<NodeId>> {
        let (store, view) = (self.store(), self[node].view);
        let Some(post) = self[node].known.post.clone().filter(|_| view.reach == Reach::Full) else {
            return Ok(Vec::new());
        };
        let is_inherited =
            store.fillers(slot, &post).any(|descriptor| !store.asserts(store.holder(descriptor), None));
        if !is_inherited && !store.may_be_implied(slot) {
            return Ok(Vec::new());
        }
        store.watch(crate::store::Watch::Everything);
        let mut instances = Vec::new();
        for unit in candidates_of(store, prototype) {
            let instance = self.node(Origin::Post(Value::Anchor(self.store().own(unit))), view);
            if self.fills(instance, prototype, slot, &post)? {
                instances.push(instance);
            }
        }
        Ok(instances)
    }

    fn fills(&mut self, instance: NodeId, prototype: UnitId, slot: Symbol, post: &Value) -> Result<bool> {
        let filler = self.filler(instance, prototype, slot)?;
        Ok(self.post(filler)?.is_some_and(|held| self.store().same_post(&held, post)))
    }

    /// The unit that a specification's `thatIs` names, and whether the datum is its filler.
    fn named_instance(
        &mut self,
        term: &Term,
        site: Site,
        agenda: &Agenda<'_>,
    ) -> Result<Option<(NodeId, Verdict)>> {
        let (prototype, focus) = map_of(term);
        let that_is = term.parts().first().filter(|part| part.label == Symbol::SELF);
        let Some(that_is) = that_is.filter(|_| self[site.node].view.reach >= Reach::Strict) else {
            return Ok(None);
        };
        let that_is = self.concrete(that_is, agenda.shared())?;
        let instance = self.described(&that_is, site);
        if self.post(instance)?.is_none() {
            return Ok(None);
        }
        let filler = self.filler(instance, prototype, focus)?;
        Ok(Some(match self.post(filler)? {
            Some(post) => (instance, self.align_post(&post, site, agenda)?),
            None => (instance, Verdict::Unknown),
        }))
    }

    /// Drops each instance that an earlier one stands for.
    pub fn distinct(&mut self, instances: Vec<NodeId>) -> Result<Vec<NodeId>> {
        let (mut posts, mut maps) = (FxHashSet::default(), FxHashSet::default());
        let mut kept = Vec::new();
        for instance in instances {
            self.expand(instance)?;
            let is_new = match (&self[instance].known.post, &self[instance].origin) {
                (Some(post), _) => posts.insert(post.clone()),
                (None, Origin::Instance(fact)) if !fact.is_inherited() => maps.insert(fact.descriptor),
                _ => !kept.contains(&instance),
            };
            kept.extend(is_new.then_some(instance));
        }
        Ok(kept)
    }

    /// The node with a description supposed of it.
    pub fn assume(&mut self, description: &Description, site: Site) -> NodeId {
        let source =
            Source::new(self.scratch(description), site.my.unwrap_or(site.node), Standing::Inherited);
        self.node(Origin::Assumed(site.node, source), self[site.node].view)
    }

    /// Asks the `ToMatch` servants of a map descriptor's focus, unless what is stored shows it.
    fn ask_to_match(&mut self, term: &Term, site: Site, agenda: &Agenda<'_>) -> Result<Ruling> {
        let (prototype, focus) = map_of(term);
        let view = self[site.node].view;
        if !self.store().attends(Event::ToMatch) || view.reach != Reach::Full {
            return Ok(Ruling::Skip);
        }
        // A parent's servant could grant the parent, but not the child.
        let store = self.store();
        let profile = store.profile(prototype, focus);
        let is_for_goal = |servant| {
            focus != Symbol::SELF || store.subject(servant).is_some_and(|subject| subject.0 == prototype)
        };
        let servants =
            profile.triggers.iter().filter(|trigger| trigger.1 == Event::ToMatch && is_for_goal(trigger.0));
        let servants: Vec<_> = servants.map(|trigger| trigger.0).collect();
        if servants.is_empty() {
            return Ok(Ruling::Skip);
        }
        let stored = site.to(self.seen(site.node, View { reach: Reach::Shallow, ..view }));
        if self.shows(Goal::Descriptor(term, stored), agenda.shared())? {
            return Ok(Ruling::Skip);
        }
        let focus_matched = self.shows(Goal::Descriptor(&term.head(), stored), agenda.shared())?;
        let datum = self.handle(site.node)?;
        let sought = self.concrete(&Term::from(term.descriptor.clone()).into(), agenda.shared())?;
        for servant in servants {
            let mut variables = self.trigger_variables(servant, datum.clone(), focus);
            variables.extend([
                (Symbol::DATUM, datum.clone()),
                (Symbol::PATTERNDESCRIPTOR, self.host.nexus(sought.clone())),
                (Symbol::FOCUSMATCHED, focus_matched.into()),
                (Symbol::GOAL, self.host.store_mut().atom("AlignMapDescriptor")),
                (Symbol::FULLALIGN, Value::T),
            ]);
            let answer = self.call(site.node, servant, datum.clone(), variables)?.unwrap_or_default();
            let ruling = match answer {
                Value::Nil => Some(Ruling::Skip),
                Value::Atom(atom) => Ruling::parse(self.store().spelling(atom)),
                _ => None,
            };
            match ruling {
                Some(Ruling::Skip) => {}
                Some(Ruling::Ok) if focus_matched => {}
                Some(ruling) => return Ok(ruling),
                None => {
                    let (name, shown) = (self.store().attachment_name(servant), self.host.show(&answer));
                    return Err(Error::new(format!("{name} gave {shown}, and not ALLOK, OK, SKIP or FAIL")));
                }
            }
        }
        Ok(Ruling::Skip)
    }

    /// Marks the variables of a descriptor that cannot be settled, so that later goals which use
    /// them stay open too.
    pub fn leave_open(&mut self, term: &Term, agenda: &mut Agenda<'_>) -> Verdict {
        open_variables(term, &mut agenda.so_far().shared);
        Verdict::Unknown
    }
}

pub fn open_variables(term: &Term, shared: &mut super::agenda::Shared) {
    term.any(&mut |term| {
        let name = match &term.descriptor {
            Descriptor::Variable(name) => Some(*name),
            Descriptor::Do(action) => action.variable(),
            _ => None,
        };
        if let Some(name) = name.filter(|name| !shared.contains_key(name)) {
            shared.insert(name, (shared.len(), None));
        }
        false
    });
}
