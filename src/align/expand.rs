//! Grows an effective description: by coreference, inheritance, specifications, `My` and cases.
//!
//! Sources wait in queues, so a long chain of references costs no stack. What is stored is read
//! before what is inherited, and both before whatever needs other nodes; the first post wins.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::agenda::{Goal, Shared};
use super::explain::Basis;
use super::node::{Aligner, Fact, Knowledge, NodeId, Origin, Role, Site, Source, Standing, View};
use super::{Reach, Verdict};
use crate::error::Result;
use crate::limits::deeper;
use crate::store::{AnchorId, BuiltIn, Descriptor, Form, Lineage, Symbol, UnitId, Value};

/// How far specifications are followed through instances that are only implied. Without a bound,
/// `ancestor: The ancestor from My mother` would go up through unnamed mothers for ever.
const MOST_REMOTE: u32 = 4;

/// What a node's origin gives it to start from.
#[derive(Default)]
struct Seed {
    ground: Option<AnchorId>,
    post: Option<Value>,
    sources: SmallVec<[Source; 4]>,
    facts: SmallVec<[Fact; 1]>,
    roles: SmallVec<[Role; 1]>,
}

impl Seed {
    /// Adds the seed of the same entity as it is known elsewhere.
    fn merge(&mut self, other: Seed) {
        let referenced = |source: Source| match source.standing {
            Standing::Own => Source { standing: Standing::Referenced, ..source },
            _ => source,
        };
        self.post = self.post.take().or(other.post);
        self.sources.extend(other.sources.into_iter().map(referenced));
        self.facts.extend(other.facts);
        self.roles.extend(other.roles);
    }
}

#[derive(Default)]
struct Work {
    stored: VecDeque<Source>,
    inherited: VecDeque<Source>,
    /// Facts that need other nodes.
    later: VecDeque<Fact>,
    read: FxHashSet<(AnchorId, Option<NodeId>)>,
    roles: FxHashSet<Role>,
    /// The sources read so far that hold in this world only.
    contingent: SmallVec<[Source; 1]>,
}

impl Work {
    fn add(&mut self, source: Source) {
        match source.standing {
            Standing::Inherited => self.inherited.push_back(source),
            _ => self.stored.push_back(source),
        }
    }
}

impl Aligner<'_> {
    /// Brings a node up to date. A node that is reached again while it grows shows what it has so far.
    pub fn expand(&mut self, node: NodeId) -> Result<()> {
        let clock = self.store().clock();
        if self[node].in_progress || self[node].read_at == Some(clock) {
            return Ok(());
        }
        self[node].known = Knowledge::default();
        self[node].in_progress = true;
        let grown = deeper(|| self.unrecorded(|aligner| aligner.grow(node)));
        self[node].in_progress = false;
        self[node].read_at = Some(self.store().clock());
        grown
    }

    fn grow(&mut self, node: NodeId) -> Result<()> {
        let seed = self.seed_of_origin(node)?;
        self[node].known.ground = self[node].pinned.or(seed.ground);
        let mut work = Work::default();
        self.absorb(node, seed, &mut work)?;
        self.drain(node, &mut work)?;
        if let Some((post, basis)) = self[node].found.clone().filter(|_| self[node].known.post.is_none()) {
            self.give_post(node, post, basis, &mut work);
        }
        for (source, basis) in self[node].extensions.clone() {
            let had_post = self[node].known.post.is_some();
            work.add(source);
            self.drain(node, &mut work)?;
            if !had_post {
                self[node].known.basis = basis;
            }
        }
        self.drain(node, &mut work)
    }

    fn drain(&mut self, node: NodeId, work: &mut Work) -> Result<()> {
        loop {
            self.spend()?;
            if let Some(source) = work.stored.pop_front().or_else(|| work.inherited.pop_front()) {
                self.read(node, source, work)?;
            } else if let Some(fact) = work.later.pop_front() {
                self.interpret(node, fact, work)?;
            } else {
                return Ok(());
            }
        }
    }

    /// A node's seed, or nothing if that is what is being worked out.
    fn seed(&mut self, node: NodeId) -> Result<Seed> {
        if std::mem::replace(&mut self[node].is_seeding, true) {
            return Ok(Seed::default());
        }
        let seed = self.spend().and_then(|()| self.seed_of_origin(node));
        self[node].is_seeding = false;
        seed
    }

    fn seed_of_origin(&mut self, node: NodeId) -> Result<Seed> {
        let mut seed = Seed::default();
        match self[node].origin.clone() {
            Origin::Post(Value::Anchor(anchor)) => {
                seed.sources.push(Source::new(anchor, node, Standing::Own))
            }
            Origin::Post(post) => seed.post = Some(post),
            Origin::Sources(sources) => seed.sources.extend(sources),
            Origin::Fact(fact) => seed.facts.push(fact),
            Origin::Filler(role) => return self.filler_seed(role),
            Origin::Element(collection, source) => {
                seed.sources.extend(source);
                if self[node].view.reach >= Reach::Strict || source.is_none() {
                    seed.sources.extend(self.said_of_elements(collection)?);
                }
            }
            Origin::Instance(fact) => {
                seed.facts.push(fact);
                let that_is = self.store().filler(fact.descriptor, Symbol::SELF);
                seed.sources.extend(that_is.map(|anchor| fact.part(anchor)));
            }
            Origin::Assumed(base, source) => {
                seed = deeper(|| self.seed(base))?;
                seed.sources.push(source);
                return Ok(seed);
            }
        }
        seed.ground =
            seed.sources.iter().find(|source| source.standing == Standing::Own).map(|source| source.anchor);
        Ok(seed)
    }

    fn filler_seed(&mut self, role: Role) -> Result<Seed> {
        let Role { instance, prototype, slot } = role;
        self.expand(instance)?;
        let mut seed = Seed::default();
        seed.roles.push(role);
        let store = self.store();
        let mut elsewhere = Vec::new();
        for fact in &self[instance].known.facts {
            let is_focus = store.body(fact.descriptor).map().is_some_and(|map| map.1 == slot);
            let (filler, holder) = (store.filler(fact.descriptor, slot), fact.focus.filter(|_| is_focus));
            if (filler.is_some() || holder.is_some())
                && fact.prototype(store).is_some_and(|kind| store.shares(kind, prototype, slot))
            {
                seed.sources.extend(filler.map(|anchor| fact.part(anchor)));
                elsewhere.extend(holder);
            }
        }
        seed.ground =
            seed.sources.iter().find(|source| source.standing == Standing::Own).map(|source| source.anchor);
        if self[instance].view.reach >= Reach::Strict {
            for kind in self.kinds_sharing(role, |kind| store.own_slot(kind, slot).is_some()) {
                seed.sources.extend(
                    store
                        .own_slot(kind, slot)
                        .map(|anchor| Source::new(anchor, instance, Standing::Inherited)),
                );
            }
        }
        if self[instance].view.reach >= Reach::Strict && store.may_be_implied(slot) {
            seed.sources.extend(self.stored_as_other_slots(role));
        }
        for holder in elsewhere {
            seed.merge(deeper(|| self.seed(holder))?);
        }
        Ok(seed)
    }

    /// The stored fillers of those slots of an instance that its prototypes say are `My` this one.
    fn stored_as_other_slots(&self, role: Role) -> Vec<Source> {
        let (store, known) = (self.store(), &self[role.instance].known);
        let is_ours = |&id: &_| matches!(*store.body(id), Descriptor::Reflexive(kind, slot) if slot == role.slot && store.shares(kind, role.prototype, slot));
        let maps = || known.facts.iter().filter_map(|fact| Some((fact, fact.prototype(store)?)));
        let pairs = maps()
            .filter(|(fact, _)| fact.source.context == role.instance)
            .flat_map(|(fact, kind)| store.parts(fact.descriptor).iter().map(move |&part| (kind, part)));
        let slots =
            known.kinds().flat_map(|kind| store.slots(kind).iter().map(move |&anchor| (kind, anchor)));
        let mut sources = Vec::new();
        for (kind, anchor) in
            pairs.chain(slots).filter(|&(_, anchor)| store.descriptors(anchor).iter().any(is_ours))
        {
            let slot = store.label(anchor);
            let stored =
                maps().filter(|(fact, other)| !fact.is_inherited() && store.shares(*other, kind, slot));
            let fillers =
                stored.filter_map(|(fact, _)| Some(fact.part(store.filler(fact.descriptor, slot)?)));
            sources.extend(fillers.map(|source| Source { standing: Standing::Referenced, ..source }));
        }
        sources
    }

    /// Those prototypes of a role's instance that have its slot and pass a test, each before its parents.
    pub fn kinds_sharing(&self, role: Role, wanted: impl Fn(UnitId) -> bool) -> SmallVec<[UnitId; 2]> {
        let store = self.store();
        let mut kinds = SmallVec::<[UnitId; 2]>::new();
        for kind in self[role.instance].known.kinds().filter(|&kind| wanted(kind)) {
            if !kinds.contains(&kind) && store.shares(kind, role.prototype, role.slot) {
                let parent = kinds.iter().position(|&earlier| store.specifies(kind, earlier));
                kinds.insert(parent.unwrap_or(kinds.len()), kind);
            }
        }
        kinds
    }

    /// What `SetOf` and `SequenceOf` say of a collection's elements.
    pub fn said_of_elements(&mut self, collection: NodeId) -> Result<Vec<Source>> {
        self.expand(collection)?;
        let store = self.store();
        let said = self.facts(collection, &[Form::SetOf, Form::SequenceOf]).into_iter();
        let element = |fact: Fact| Source {
            standing: Standing::Inherited,
            ..fact.part(store.parts(fact.descriptor)[0])
        };
        Ok(said.map(element).collect())
    }

    /// The facts of these forms that a node has so far.
    pub fn facts(&self, node: NodeId, forms: &[Form]) -> Vec<Fact> {
        let has_form = |fact: &&Fact| {
            self.store().body(fact.descriptor).form().is_some_and(|form| forms.contains(&form))
        };
        self[node].known.facts.iter().filter(has_form).copied().collect()
    }

    fn absorb(&mut self, node: NodeId, seed: Seed, work: &mut Work) -> Result<()> {
        if let Some(post) = seed.post {
            self.give_post(node, post, Basis::default(), work);
        }
        seed.sources.into_iter().for_each(|source| work.add(source));
        self[node].known.roles.extend(seed.roles.into_iter().filter(|&role| work.roles.insert(role)));
        for fact in seed.facts {
            if !self[node]
                .known
                .facts
                .iter()
                .any(|known| (known.descriptor, known.focus) == (fact.descriptor, fact.focus))
            {
                self.learn(node, fact, work)?;
            }
        }
        Ok(())
    }

    fn read(&mut self, node: NodeId, source: Source, work: &mut Work) -> Result<()> {
        let is_inherited = source.standing == Standing::Inherited;
        if !work.read.insert((source.anchor, is_inherited.then_some(source.context))) {
            return Ok(());
        }
        let view = self[node].view;
        self[node].known.sources.push(source);
        self.store().observe(source.anchor);
        if !is_inherited && self.store().is_primary(source.anchor) {
            self.give_post(node, Value::Anchor(source.anchor), Basis::default(), work);
        }
        if source.contingent {
            work.contingent.push(source);
        }
        let descriptors: SmallVec<[_; 4]> = self.store().descriptors(source.anchor).into();
        if view.world.is_some() && view.reach > Reach::Structural {
            for &descriptor in &descriptors {
                if let Some((_, anchor)) =
                    self.store().contingency(descriptor).filter(|c| Some(c.0) == view.world)
                {
                    deeper(|| self.read(node, Source { anchor, contingent: true, ..source }, work))?;
                }
            }
        }
        for descriptor in descriptors {
            let fact = Fact { descriptor, source, focus: None };
            if source.contingent
                || work.contingent.is_empty()
                || !self.is_hidden(fact, &work.contingent, view)?
            {
                self.learn(node, fact, work)?;
            }
        }
        if !is_inherited && view.reach >= Reach::Strict {
            self.read_specifications_of(node, source.anchor, work)?;
        }
        Ok(())
    }

    /// Does what holds in this world contradict a fact of the default world? The pairs of a map
    /// descriptor are left to its fillers, which hide them one by one.
    fn is_hidden(&mut self, fact: Fact, contingent: &[Source], view: View) -> Result<bool> {
        // What a slot asks of its fillers holds in every world, when conflicts are sought.
        let is_of_slot =
            self.store().labelled(fact.source.anchor).is_some_and(|place| place.1 != Symbol::SELF);
        if view.reach == Reach::Strict && fact.is_inherited() && is_of_slot {
            return Ok(false);
        }
        let mut term = self.store().term(fact.descriptor);
        match term.descriptor.form() {
            Some(Form::Contingency) => return Ok(false),
            Some(Form::Map { .. }) => term = term.head(),
            _ => {}
        }
        term.meta.clear();
        let plain = |source: &Source| Source { contingent: false, ..*source };
        let view = View { reach: Reach::Strict, ..view };
        let overlay = self.node(Origin::Sources(contingent.iter().map(plain).collect()), view);
        let site = Site { node: overlay, my: Some(fact.source.context) };
        Ok(self.verdict(Goal::Anchor(&term.into(), site), &Shared::default())? == Verdict::No)
    }

    /// Reads each `The slot from a P thatIs unit`, wherever it is stored, as a perspective on the unit.
    fn read_specifications_of(&mut self, node: NodeId, unit: AnchorId, work: &mut Work) -> Result<()> {
        let (store, view) = (self.store(), self[node].view);
        let mentions = store.fillers(Symbol::SELF, &Value::Anchor(unit)).map(|mention| store.holder(mention));
        let asserted = mentions.filter(|&that_is| store.asserts(that_is, view.world));
        let mut maps: Vec<_> = asserted.filter_map(|that_is| store.container(that_is)).collect();
        maps.sort_by_cached_key(|&map| store.descriptor_order(map));
        for descriptor in maps {
            let anchor = self.store().holder(descriptor);
            let holder = self.node(Origin::Post(Value::Anchor(anchor)), view);
            let source = Source::new(anchor, holder, Standing::Referenced);
            self.learn(node, Fact { descriptor, source, focus: Some(holder) }, work)?;
        }
        Ok(())
    }

    fn learn(&mut self, node: NodeId, fact: Fact, work: &mut Work) -> Result<()> {
        let (store, reach) = (self.store(), self[node].view.reach);
        let basis = Basis::of(&fact);
        if let Some(post) = store.post(fact.descriptor) {
            // A world hides the posts of the default one, but not its own.
            if fact.source.contingent
                && self[node].known.post.as_ref().is_some_and(|first| !store.same_post(first, &post))
            {
                let is_within_world = self[node]
                    .known
                    .facts
                    .iter()
                    .any(|other| other.source.contingent && store.post(other.descriptor).is_some());
                self[node].known.rival = is_within_world.then(|| post.clone());
            }
            self.give_post(node, post, basis, work);
        } else if let Some(prototype) = fact.prototype(store) {
            self.give_kind(node, prototype, work);
        } else {
            match *store.body(fact.descriptor) {
                Descriptor::Coreference(target) if reach > Reach::Structural => {
                    work.add(Source::new(target, node, Standing::Referenced));
                }
                Descriptor::Reflexive(..) if reach > Reach::Structural => work.later.push_back(fact),
                ref body if body.map().is_some() => work.later.push_back(fact),
                ref body
                    if matches!(body.form(), Some(Form::Case | Form::MemberOf)) && reach >= Reach::Strict =>
                {
                    work.later.push_back(fact);
                }
                _ => {}
            }
        }
        self[node].known.facts.push(fact);
        Ok(())
    }

    fn give_post(&mut self, node: NodeId, post: Value, basis: Basis, work: &mut Work) {
        if let Some(first) = &self[node].known.post {
            if !self.store().same_post(first, &post) && work.contingent.is_empty() {
                self[node].known.rival.get_or_insert(post);
            }
            return;
        }
        match post {
            Value::Anchor(anchor) if self[node].view.reach > Reach::Structural => {
                work.stored.push_front(Source::new(anchor, node, Standing::Referenced));
            }
            _ => {
                for kind in BuiltIn::ALL.iter().filter(|kind| kind.fits(&post)) {
                    self.give_kind(node, self.store().built_in_unit(*kind), work);
                }
            }
        }
        (self[node].known.post, self[node].known.basis) = (Some(post), basis);
    }

    fn give_kind(&mut self, node: NodeId, prototype: UnitId, work: &mut Work) {
        if self[node].known.is(prototype) {
            return;
        }
        let store = self.store();
        let lineage = match self[node].view.reach >= Reach::Strict {
            true => store.lineage(prototype),
            false => Arc::new(Lineage { kinds: [prototype].into(), family: [prototype].into(), plain: true }),
        };
        if !lineage.plain {
            lineage
                .kinds
                .iter()
                .for_each(|&kind| work.add(Source::new(store.own(kind), node, Standing::Inherited)));
        }
        self[node].known.lineages.push(lineage);
    }

    fn interpret(&mut self, node: NodeId, fact: Fact, work: &mut Work) -> Result<()> {
        let view = self[node].view;
        let same = match *self.store().body(fact.descriptor) {
            Descriptor::Reflexive(prototype, slot) => {
                match self.instance_for(node, fact.source.context, prototype)? {
                    Some(instance) => self.filler(instance, prototype, slot)?,
                    // The unit is speaking of itself, and not of an instance.
                    None => {
                        let standing =
                            if slot == Symbol::SELF { Standing::Referenced } else { Standing::Inherited };
                        let own = self.store().profile(prototype, slot).anchors.first().copied();
                        own.into_iter()
                            .for_each(|anchor| work.add(Source::new(anchor, fact.source.context, standing)));
                        return Ok(());
                    }
                }
            }
            ref body => match body.form() {
                Some(Form::Map { prototype, focus }) => {
                    let Some(instance) = self.instance_of(node, fact) else { return Ok(()) };
                    if view.reach < Reach::Strict {
                        self[node].known.roles.push(Role { instance, prototype, slot: focus });
                        return Ok(());
                    }
                    self.filler(instance, prototype, focus)?
                }
                Some(Form::MemberOf) => {
                    let collection = self.node_of(fact.part(self.store().parts(fact.descriptor)[0]), view);
                    self.said_of_elements(collection)?.into_iter().for_each(|source| work.add(source));
                    return Ok(());
                }
                _ => {
                    return self
                        .stored_case(node, fact)
                        .map(|arm| arm.into_iter().for_each(|arm| work.add(arm)));
                }
            },
        };
        if self[node].known.post.is_none() {
            self[node].known.links.push(fact.descriptor);
        }
        let mut seed = Seed::default();
        seed.merge(self.seed(same)?);
        self.absorb(node, seed, work)
    }

    /// The instance of a prototype that `My` means: the context, or else a node around this one.
    pub fn instance_for(
        &mut self,
        node: NodeId,
        context: NodeId,
        prototype: UnitId,
    ) -> Result<Option<NodeId>> {
        self.expand(context)?;
        let around = std::iter::successors(Some(node), |&inner| self.parent(inner));
        Ok(std::iter::once(context).chain(around).find(|&instance| self[instance].known.is(prototype)))
    }

    /// The node for the instance that a specification of this node speaks of.
    fn instance_of(&mut self, node: NodeId, fact: Fact) -> Option<NodeId> {
        let (view, context) = (self[node].view, fact.source.context);
        let around = &self[context].known;
        let is_implied = around.post.is_none() && around.facts.iter().all(Fact::is_inherited);
        let remoteness = if fact.is_inherited() && is_implied { self[context].remoteness + 1 } else { 0 };
        // A specification reached by two routes must give one instance, or cyclic data would never
        // end. What a prototype says is said anew of each entity, and each element and supposition.
        let entity = match around.post.clone() {
            _ if !fact.is_inherited() => None,
            Some(unit @ Value::Anchor(_)) => Some(self.node(Origin::Post(unit), view)),
            _ => Some(context),
        };
        let mut outward = std::iter::successors(Some(node), |&inner| self.parent(inner));
        let within = outward.find(|&outer| {
            matches!(self[outer].origin, Origin::Element(..) | Origin::Assumed(..) | Origin::Fact(_))
        });
        let key = (fact.descriptor, entity, within.or_else(|| self.supposition_behind(node)), view);
        if let Some(&known) = self.instances.get(&key) {
            return Some(known);
        }
        if remoteness > MOST_REMOTE {
            return None;
        }
        let instance = self.node(Origin::Instance(Fact { focus: Some(node), ..fact }), view);
        self[instance].remoteness = remoteness;
        self.instances.insert(key, instance);
        Some(instance)
    }

    /// The supposition that a node was reached from by way of specifications. What is only supposed must
    /// not reach an instance that others share.
    fn supposition_behind(&self, node: NodeId) -> Option<NodeId> {
        let back = |&inner: &NodeId| match self[inner].origin {
            Origin::Instance(fact) => fact.focus,
            _ => self.parent(inner),
        };
        std::iter::successors(Some(node), back)
            .find(|&outer| matches!(self[outer].origin, Origin::Assumed(..)))
    }

    /// The result of the first arm of a stored case that its key fits.
    fn stored_case(&mut self, node: NodeId, fact: Fact) -> Result<Option<Source>> {
        let parts = self.store().parts(fact.descriptor).to_vec();
        let key = self.node_of(fact.part(parts[0]), self[node].view);
        let site = Site { node: key, my: Some(fact.source.context) };
        for arm in parts[1..].chunks(2) {
            match self.verdict(Goal::Anchor(&self.store().description(arm[0]), site), &Shared::default())? {
                Verdict::Yes => {
                    return Ok(Some(Source { standing: Standing::Inherited, ..fact.part(arm[1]) }));
                }
                // A later arm may apply only for want of a fact, and so cannot cause a conflict.
                Verdict::Unknown if self[node].view.reach == Reach::Strict => break,
                _ => {}
            }
        }
        Ok(None)
    }
}
