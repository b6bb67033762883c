//! Finds a post that nothing stored or inherited gives: from `Lisp`, from servants, or by default.

use super::agenda::{Goal, Shared};
use super::explain::{Basis, How};
use super::node::{Aligner, Fact, NodeId, Site, Source, Standing};
use super::{Reach, Variables, Verdict};
use crate::error::{Error, Result};
use crate::store::{
    BindType, Description, Descriptor, DescriptorId, Event, Form, Symbol, Term, UnitId, Value,
};

impl Aligner<'_> {
    pub fn post(&mut self, node: NodeId) -> Result<Option<Value>> {
        self.find_post(node, BindType::Post)
    }

    /// The goal `FindPost`. `sought` is what servants are told, and what their answer must be.
    pub fn find_post(&mut self, node: NodeId, sought: BindType) -> Result<Option<Value>> {
        self.expand(node)?;
        let state = &self[node];
        if state.known.post.is_none()
            && state.view.reach == Reach::Full
            && !state.settled
            && !state.in_progress
        {
            self[node].settled = true;
            self.unrecorded(|aligner| aligner.settle(node, sought))?;
            self.expand(node)?;
        }
        Ok(self[node].known.post.clone())
    }

    fn settle(&mut self, node: NodeId, sought: BindType) -> Result<()> {
        if let Some((value, basis)) = self.compute(node)? {
            return self.accept(node, value, basis);
        }
        if let Some((value, servant)) = self.ask(node, Event::ToFind, sought)? {
            let value = self.check_found(value, sought, servant)?;
            let said = self
                .host
                .as_pattern(&value)?
                .filter(|said| !said.terms.iter().any(|term| term.is_post(self.store())));
            if said.is_some() {
                return Err(self.wrong_type(&value, sought, servant));
            }
            return self.accept(node, value, Basis { descriptor: Some(servant), how: How::Servant });
        }
        if self[node].known.post.is_some() {
            return Ok(());
        }
        for fact in self.facts(node, &[Form::Default]) {
            let anchor = self.store().parts(fact.descriptor)[0];
            let site = Site { node, my: Some(fact.source.context) };
            if self.verdict(Goal::Anchor(&self.store().description(anchor), site), &Shared::default())?
                != Verdict::No
            {
                let source = Source { standing: Standing::Inherited, ..fact.part(anchor) };
                self.extend(node, source, Basis { descriptor: Some(fact.descriptor), how: How::Default });
                // A default may itself be computed.
                if let Some((value, basis)) = self.compute(node)? {
                    self.accept(node, value, basis)?;
                }
                break;
            }
        }
        Ok(())
    }

    pub fn extend(&mut self, node: NodeId, source: Source, basis: Basis) {
        self[node].extensions.push((source, basis));
        self[node].read_at = None;
    }

    fn accept(&mut self, node: NodeId, value: Value, basis: Basis) -> Result<()> {
        let is_post = match value {
            Value::Anchor(anchor) => {
                self.store().holds(crate::store::Structure::Anchor(anchor)) && self.store().is_primary(anchor)
            }
            Value::Cons(_) => false,
            _ => value.is_pointer(),
        };
        if is_post {
            self[node].found = Some((value, basis));
            self[node].read_at = None;
        } else {
            let description = self.host.description(&value, Default::default())?;
            let anchor = self.scratch(&description);
            self.extend(node, Source::new(anchor, node, Standing::Inherited), basis);
        }
        Ok(())
    }

    /// The value of the node's first `Lisp` descriptor that has one.
    fn compute(&mut self, node: NodeId) -> Result<Option<(Value, Basis)>> {
        self.expand(node)?;
        let is_lisp = |fact: &&Fact| matches!(self.store().body(fact.descriptor), Descriptor::Lisp(_));
        for fact in self[node].known.facts.iter().filter(is_lisp).copied().collect::<Vec<_>>() {
            let role = self[node].known.roles.first().filter(|_| !fact.is_inherited());
            let instance = role.map_or(fact.source.context, |role| role.instance);
            let owner = || self.store().root_unit(fact.source.anchor);
            let prototype = role.map(|role| role.prototype).or_else(owner);
            if !self.is_first_try(node, fact.descriptor, instance) {
                continue;
            }
            let subject = self.handle(instance)?;
            let mut variables = self.instance_variables(subject.clone(), prototype);
            variables.push((Symbol::FULLALIGN, Value::T));
            if let Some(value) = self.call(node, fact.descriptor, subject, variables)? {
                return Ok(Some((value, Basis { descriptor: Some(fact.descriptor), how: How::Computed })));
            }
        }
        Ok(None)
    }

    /// Asks a node's servants, traps first and then the nearest prototype's triggers, until one
    /// answers. Each is asked once for each instance whose slot the node fills.
    pub fn ask(
        &mut self,
        node: NodeId,
        event: Event,
        sought: BindType,
    ) -> Result<Option<(Value, DescriptorId)>> {
        if !self.store().attends(event) || self[node].view.reach != Reach::Full {
            return Ok(None);
        }
        let goal = if event == Event::ToFind { "FindPost" } else { "FindEnumeration" };
        while let Some((servant, instance)) = self.next_servant(node, event) {
            let (subject, mut variables) = match instance {
                Err(anchor) => (anchor.clone(), smallvec::smallvec![(Symbol::ANCHOR, anchor)]),
                Ok((instance, slot)) => {
                    let subject = self.handle(instance)?;
                    (subject.clone(), self.trigger_variables(servant, subject, slot))
                }
            };
            let store = self.host.store_mut();
            variables.extend([(Symbol::TYPE, store.atom(sought.name())), (Symbol::GOAL, store.atom(goal))]);
            variables.push((Symbol::FULLALIGN, Value::T));
            if let Some(value) = self.call(node, servant, subject, variables)? {
                return Ok(Some((value, servant)));
            }
            // It may have stored the answer instead of giving it.
            self.expand(node)?;
            let stored = match event {
                Event::ToFind => self[node].known.post.is_some(),
                _ => !self.facts(node, &[Form::Set, Form::Sequence]).is_empty(),
            };
            if stored {
                break;
            }
        }
        Ok(None)
    }

    /// A servant not yet tried, with its instance and slot if it is a trigger, and else its anchor.
    #[allow(clippy::type_complexity)]
    fn next_servant(
        &mut self,
        node: NodeId,
        event: Event,
    ) -> Option<(DescriptorId, Result<(NodeId, Symbol), Value>)> {
        let (store, state) = (self.store(), &self[node]);
        let traps = state.known.sources.iter().flat_map(|source| {
            let traps = store.traps(source.anchor).filter(|trap| trap.1 == event);
            traps.map(|trap| (trap.0, node, Err(Value::Anchor(source.anchor))))
        });
        // Being an instance is filling `self`, where a prototype may keep servants too.
        let selves = state.known.kinds().flat_map(|kind| store.own_triggers(kind, Symbol::SELF));
        let selves = selves.map(|&trigger| (trigger, node, Ok((node, Symbol::SELF))));
        let triggers = state.known.roles.iter().flat_map(|&role| {
            let kinds = self.kinds_sharing(role, |kind| !store.own_triggers(kind, role.slot).is_empty());
            let triggers = kinds.into_iter().flat_map(move |kind| store.own_triggers(kind, role.slot));
            triggers.map(move |&trigger| (trigger, role.instance, Ok((role.instance, role.slot))))
        });
        let (servant, instance, subject) =
            traps.chain(triggers).chain(selves).find(|(servant, instance, _)| {
                store.event(*servant) == Some(event) && !state.tried.contains(&(*servant, *instance))
            })?;
        self[node].tried.push((servant, instance));
        Some((servant, subject))
    }

    fn is_first_try(&mut self, node: NodeId, servant: DescriptorId, instance: NodeId) -> bool {
        let is_first = !self[node].tried.contains(&(servant, instance));
        self[node].tried.push((servant, instance));
        is_first
    }

    /// Runs a servant. `NOTFOUND` is no answer.
    pub fn call(
        &mut self,
        node: NodeId,
        servant: DescriptorId,
        subject: Value,
        variables: Variables,
    ) -> Result<Option<Value>> {
        let value = self.host.serve(servant, subject, variables, self[node].view.world)?;
        Ok(value.filter(|value| !self.is_atom(value, "NOTFOUND")))
    }

    pub fn is_atom(&self, value: &Value, name: &str) -> bool {
        matches!(value, Value::Atom(atom) if self.store().spelling(*atom).eq_ignore_ascii_case(name))
    }

    fn instance_variables(&self, instance: Value, prototype: Option<UnitId>) -> Variables {
        let prototype = prototype.map(|unit| (Symbol::PROTOTYPE, Value::Anchor(self.store().own(unit))));
        prototype.into_iter().chain([(Symbol::INSTANCE, instance)]).collect()
    }

    pub fn trigger_variables(&self, trigger: DescriptorId, instance: Value, slot: Symbol) -> Variables {
        let store = self.store();
        let prototype = store.subject(trigger).map(|subject| subject.0);
        let mut variables = self.instance_variables(instance, prototype);
        let anchor = prototype.and_then(|prototype| store.slot_anchor(prototype, slot));
        variables.extend(anchor.map(|anchor| (Symbol::SLOT, Value::Anchor(anchor))));
        variables
    }

    /// A servant's answer as a description of the node, if it is of the type that was sought.
    pub fn check_found(&mut self, value: Value, sought: BindType, servant: DescriptorId) -> Result<Value> {
        let store = self.store();
        let is_good = value.structure().is_none_or(|structure| store.holds(structure));
        let fits = is_good
            && match (sought, &value) {
                (BindType::Hook, _) if !value.is_pointer() => {
                    let quoted = self.host.as_pattern(&value)?.unwrap_or_default();
                    return Ok(match quoted.only().and_then(Descriptor::form) {
                        Some(Form::Hook) => value,
                        _ => self.host.nexus(Term::compound(Form::Hook, vec![quoted]).into()),
                    });
                }
                (BindType::Post | BindType::Primary, Value::Anchor(anchor)) => store.is_primary(*anchor),
                (BindType::Post, Value::Descriptor(descriptor)) => store.post(*descriptor).is_some(),
                (BindType::Post, _) | (BindType::Anchor, Value::Anchor(_)) => true,
                (BindType::Pointer, _) => value.is_pointer(),
                _ => false,
            };
        if fits { Ok(value) } else { Err(self.wrong_type(&value, sought, servant)) }
    }

    fn wrong_type(&self, value: &Value, sought: BindType, servant: DescriptorId) -> Error {
        let (name, shown) = (self.store().attachment_name(servant), self.host.show(value));
        Error::new(format!("{name} gave {shown}, which is not of the type {}", sought.name()))
    }

    /// A handle by which procedures can reach a node. One that has no anchor gets a copy of what is
    /// known of it.
    pub fn handle(&mut self, node: NodeId) -> Result<Value> {
        self.expand(node)?;
        let known = &self[node].known;
        let is_whole = |ground: &_| {
            !matches!(self[node].origin, super::node::Origin::Instance(_))
                || self
                    .store()
                    .descriptors(*ground)
                    .iter()
                    .any(|&id| self.store().body(id).perspective().is_some())
        };
        if let Some(handle) = known.post.clone().or(known.ground.filter(is_whole).map(Value::Anchor)) {
            return Ok(handle);
        }
        let mut copy = Description::default();
        for fact in known.facts.clone() {
            let Some(prototype) = fact.prototype(self.store()) else { continue };
            let mut pairs = Vec::new();
            for anchor in self.store().parts(fact.descriptor).to_vec() {
                let mut pair = self.store().description(anchor);
                // `My` would mean something else in the copy.
                if pair.any(&mut |term| matches!(term.descriptor, Descriptor::Reflexive(..))) {
                    let filler = self.node_of(fact.part(anchor), self[node].view);
                    let post = self.post(filler)?;
                    pair.terms =
                        post.map(|post| self.store().description_of(&post).terms).unwrap_or_default();
                }
                pairs.extend((pair.label != Symbol::SELF).then_some(pair));
            }
            copy.terms.push(Term::compound(Form::perspective(prototype), pairs));
        }
        Ok(Value::Anchor(self.scratch(&copy)))
    }
}
