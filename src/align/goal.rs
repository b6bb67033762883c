//! Aligns one descriptor of a pattern: a `match` over its kinds, and the simpler goals.

use super::agenda::{Agenda, Goal, Shared, Want, bindings};
use super::explain::GoalType;
use super::node::{Aligner, NodeId, Origin, Site, Source, Standing, View};
use super::{Reach, Variables, Verdict};
use crate::error::{Error, Result};
use crate::store::{
    AnchorId, BindType, Description, Descriptor, Form, Procedure, Structure, Symbol, Term, UnitId, Value,
};

/// Would aligning this bind a variable or save an action? If not, one way of fitting is as good as any.
pub fn has_effects(term: &Term, shared: &Shared) -> bool {
    term.any(&mut |term| match &term.descriptor {
        Descriptor::Variable(name) => !shared.contains_key(name),
        Descriptor::Do(_) => true,
        _ => false,
    })
}

impl Aligner<'_> {
    pub fn align_term<'p>(&mut self, term: &'p Term, site: Site, agenda: &mut Agenda<'p>) -> Result<Verdict> {
        match term.meta.iter().all(Term::is_comment) {
            true => self.align_descriptor(term, site, agenda),
            false => self.find_witness(term, site, agenda),
        }
    }

    pub fn align_descriptor<'p>(
        &mut self,
        term: &'p Term,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let node = site.node;
        let is_structural = self[node].view.reach == Reach::Structural;
        let (goal, verdict) = match &term.descriptor {
            Descriptor::Do(action) => return self.align_action(term, action, site, agenda),
            Descriptor::Variable(name) => {
                (GoalType::FindPost, self.bind(*name, BindType::Post, node, agenda)?)
            }
            Descriptor::Pointer(value) => (GoalType::AlignPost, self.align_post(value, site, agenda)?),
            Descriptor::Coreference(target) if self.store().is_primary(*target) => {
                (GoalType::AlignPost, self.align_post(&Value::Anchor(*target), site, agenda)?)
            }
            Descriptor::Coreference(target) => {
                (GoalType::AlignCoreference, self.align_coreference(*target, site, agenda)?)
            }
            Descriptor::Compound(compound) => match (compound.form, &compound.parts[..]) {
                (Form::Map { focus: Symbol::SELF, .. }, _) => {
                    return self.align_perspective(term, site, agenda);
                }
                (Form::Hook, _) => (GoalType::AlignPost, self.align_hook(term, site, agenda)?),
                (Form::Map { .. } | Form::Set | Form::Sequence, _) => {
                    return self.contain_branches(term, site, agenda);
                }
                _ if is_structural => return self.contain_branches(term, site, agenda),
                (Form::Not, [negated]) => (GoalType::AlignNot, self.align_not(term, negated, site, agenda)?),
                (Form::Unless, [exception]) => {
                    (GoalType::AlignUnless, self.align_unless(exception, site, agenda)?)
                }
                (Form::Default, [usual]) => {
                    agenda.push(Goal::Anchor(usual, site));
                    return Ok(Verdict::Yes);
                }
                (Form::Case, [key, arms @ ..]) => {
                    (GoalType::AlignUsing, self.align_case(term, key, arms, site, agenda)?)
                }
                _ => return self.contain_branches(term, site, agenda),
            },
            Descriptor::Declaration(_) if term.is_comment() => return Ok(Verdict::Yes),
            Descriptor::Test(code) if !is_structural => {
                (GoalType::AlignTest, self.align_test(code, site, agenda)?)
            }
            Descriptor::Lisp(code) if !is_structural => {
                (GoalType::AlignPost, self.align_lisp(code, site, agenda)?)
            }
            Descriptor::Reflexive(prototype, slot) if !is_structural => {
                (GoalType::AlignCoreference, self.align_reflexive(*prototype, *slot, site, agenda)?)
            }
            _ => (GoalType::AlignMapDescMulti, Verdict::shown(self.holds_equal(node, term)?)),
        };
        Ok(self.judge(goal, term, node, verdict, agenda))
    }

    /// Aligns a descriptor that may fit in several ways. If it has no effects it is settled by a
    /// search of its own, so that its alternatives do not multiply those of the goals after it.
    fn contain_branches<'p>(
        &mut self,
        term: &'p Term,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        if matches!(term.descriptor.form(), Some(Form::Sequence | Form::SequenceOf | Form::Contains)) {
            self.choose_listing(term, site, agenda)?;
        }
        let shared = agenda.shared();
        if term
            .parts()
            .iter()
            .any(|part| part.terms.iter().chain(&part.meta).any(|term| has_effects(term, shared)))
        {
            return self.align_branches(term, site, agenda);
        }
        let want = if agenda.wants_no() { Want::Verdict } else { Want::First };
        let mut outcome = self.solve(Goal::Branches(term, site), shared, want)?;
        let verdict = outcome.verdict();
        agenda
            .so_far()
            .findings
            .extend(outcome.solutions.pop().into_iter().flat_map(|solution| solution.findings));
        Ok(verdict)
    }

    pub fn align_branches<'p>(
        &mut self,
        term: &'p Term,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let is_structural = self[site.node].view.reach == Reach::Structural;
        match (term.descriptor.form(), term.parts()) {
            (Some(Form::Map { .. }), _) => self.align_specification(term, site, agenda),
            (Some(Form::Set), elements) => self.align_set(term, elements, site, agenda),
            (Some(Form::Sequence), elements) => self.align_sequence(term, elements, site, agenda),
            _ if is_structural => self.align_as_data(term, site, agenda),
            (Some(Form::Or), alternatives) => {
                self.announce(GoalType::AlignOr, term, site.node);
                alternatives
                    .iter()
                    .rev()
                    .for_each(|alternative| agenda.fork([Goal::Anchor(alternative, site)]));
                Ok(Verdict::No)
            }
            (Some(Form::SetOf | Form::SequenceOf), [element]) => {
                self.align_collection_of(term, element, site, agenda)
            }
            (Some(Form::Contains), [element]) => self.align_contains(term, element, site, agenda),
            (Some(Form::MemberOf), [collection]) => self.align_member_of(term, collection, site, agenda),
            (Some(Form::Contingency), [world, contents]) => {
                self.align_contingency(term, world, contents, site, agenda)
            }
            _ => Ok(Verdict::Unknown),
        }
    }

    pub fn align_post(&mut self, post: &Value, site: Site, agenda: &Agenda<'_>) -> Result<Verdict> {
        match self.post(site.node)? {
            Some(held) => Ok(Verdict::settled(self.store().same_post(&held, post))),
            None if agenda.wants_no() => self.unless_refuted(&self.store().description_of(post), site),
            None => Ok(Verdict::Unknown),
        }
    }

    fn align_hook(&mut self, hook: &Term, site: Site, agenda: &Agenda<'_>) -> Result<Verdict> {
        let anchor = self.scratch(&Term::from(hook.descriptor.clone()).into());
        self.align_post(&Value::Descriptor(self.store().descriptors(anchor)[0]), site, agenda)
    }

    fn align_coreference(&mut self, target: AnchorId, site: Site, agenda: &Agenda<'_>) -> Result<Verdict> {
        let other = self.node(Origin::Post(Value::Anchor(target)), self[site.node].view);
        let named = Descriptor::Coreference(target).into();
        match self.holds_equal(site.node, &named)? {
            true => Ok(Verdict::Yes),
            false => self.align_same(other, site, agenda),
        }
    }

    fn align_reflexive(
        &mut self,
        prototype: UnitId,
        slot: Symbol,
        site: Site,
        agenda: &Agenda<'_>,
    ) -> Result<Verdict> {
        let Some(instance) = self.instance_for(site.node, site.my.unwrap_or(site.node), prototype)? else {
            return Ok(Verdict::Unknown);
        };
        let other = self.filler(instance, prototype, slot)?;
        self.align_same(other, site, agenda)
    }

    /// Is the datum the entity that another node stands for?
    fn align_same(&mut self, other: NodeId, site: Site, agenda: &Agenda<'_>) -> Result<Verdict> {
        if let Some(post) = self.post(other)? {
            return self.align_post(&post, site, agenda);
        }
        self.expand(site.node)?;
        let (ours, theirs) = (&self[site.node].known, &self[other].known);
        let shares_anchor = ours.sources.iter().any(|source| Some(source.anchor) == theirs.ground);
        Ok(Verdict::shown(
            shares_anchor || theirs.roles.first().is_some_and(|role| ours.roles.contains(role)),
        ))
    }

    /// Does the node hold this very descriptor?
    pub fn holds_equal(&mut self, node: NodeId, term: &Term) -> Result<bool> {
        self.expand(node)?;
        let store = self.store();
        let mut alike = self[node]
            .known
            .facts
            .iter()
            .filter(|fact| store.body(fact.descriptor).form() == term.descriptor.form());
        Ok(alike.any(|fact| store.term(fact.descriptor).descriptor == term.descriptor))
    }

    /// For the Structural table: an interpreted descriptor fits one of its form whose parts fit.
    fn align_as_data<'p>(&mut self, term: &'p Term, site: Site, agenda: &mut Agenda<'p>) -> Result<Verdict> {
        self.expand(site.node)?;
        self.announce(GoalType::AlignMapDescMulti, term, site.node);
        agenda.fork_doubt(Goal::Doubt(term));
        let view = self[site.node].view;
        for fact in self.facts(site.node, term.descriptor.form().as_slice()).into_iter().rev() {
            let parts = self.store().parts(fact.descriptor).to_vec();
            if parts.len() == term.parts().len() {
                let pairs = term.parts().iter().zip(parts).rev();
                agenda.fork(pairs.map(|(part, anchor)| {
                    Goal::Anchor(part, site.to(self.node_of(fact.part(anchor), view)))
                }));
            }
        }
        Ok(Verdict::No)
    }

    fn align_not(
        &mut self,
        term: &Term,
        negated: &Description,
        site: Site,
        agenda: &Agenda<'_>,
    ) -> Result<Verdict> {
        Ok(match self.verdict(Goal::Anchor(negated, site), agenda.shared())? {
            Verdict::Yes => Verdict::No,
            Verdict::No => Verdict::Yes,
            Verdict::Unknown => Verdict::shown(self.holds_equal(site.node, term)?),
        })
    }

    fn align_unless(&mut self, exception: &Description, site: Site, agenda: &Agenda<'_>) -> Result<Verdict> {
        let (shown, met_open) =
            self.noting_open(|aligner| aligner.shows(Goal::Anchor(exception, site), agenda.shared()))?;
        Ok(if met_open && !shown { Verdict::Unknown } else { Verdict::settled(!shown) })
    }

    /// Runs a search, and tells whether it met a variable that has been left open.
    pub fn noting_open<T>(&mut self, search: impl FnOnce(&mut Self) -> Result<T>) -> Result<(T, bool)> {
        let before = std::mem::take(&mut self.met_open_variable);
        let found = search(self)?;
        let met = self.met_open_variable;
        self.met_open_variable |= before;
        Ok((found, met))
    }

    fn align_test(&mut self, code: &Procedure, site: Site, agenda: &Agenda<'_>) -> Result<Verdict> {
        let Some(post) = self.post(site.node)? else {
            return Ok(Verdict::Unknown);
        };
        let value = self.evaluate(code, smallvec::smallvec![(Symbol::IT, post)], site, agenda.shared())?;
        Ok(value.map_or(Verdict::Unknown, |value| Verdict::settled(!value.is_nil())))
    }

    fn align_lisp(&mut self, code: &Procedure, site: Site, agenda: &Agenda<'_>) -> Result<Verdict> {
        if self[site.node].view.reach == Reach::Strict {
            return Ok(Verdict::Unknown);
        }
        let Some(value) = self.evaluate(code, Variables::new(), site, agenda.shared())? else {
            return Ok(Verdict::Unknown);
        };
        let description = self.host.description(&value, bindings(agenda.shared()))?;
        self.verdict(Goal::Anchor(&description, site), agenda.shared())
    }

    /// The value of a form of the pattern; none if it needs a variable that was left open.
    pub fn evaluate(
        &mut self,
        code: &Procedure,
        mut variables: Variables,
        site: Site,
        shared: &Shared,
    ) -> Result<Option<Value>> {
        // A stored form is about its instance. A pattern's sees the `INSTANCE` of the code around it.
        if let Some(my) = site.my {
            self.expand(my)?;
            let known = &self[my].known;
            variables.extend(
                known
                    .post
                    .clone()
                    .or(known.ground.map(Value::Anchor))
                    .map(|handle| (Symbol::INSTANCE, handle)),
            );
        }
        match self.host.evaluate(code, variables, bindings(shared)) {
            Err(_) if self.host.missed_variable().is_some_and(|name| shared.contains_key(&name)) => {
                self.met_open_variable = true;
                Ok(None)
            }
            value => value.map(Some),
        }
    }

    fn align_case<'p>(
        &mut self,
        term: &'p Term,
        key: &Description,
        arms: &'p [Description],
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let key = self.concrete(key, agenda.shared())?;
        let key = site.to(self.described(&key, site));
        for arm in arms.chunks(2) {
            if self.shows(Goal::Anchor(&arm[0], key), agenda.shared())? {
                agenda.push(Goal::Anchor(&arm[1], site));
                agenda.push(Goal::Anchor(&arm[0], key));
                return Ok(Verdict::Yes);
            }
        }
        Ok(self.leave_open(term, agenda))
    }

    fn align_contingency<'p>(
        &mut self,
        term: &'p Term,
        world: &'p Description,
        contents: &'p Description,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        self.announce(GoalType::AlignContingency, term, site.node);
        let view = self[site.node].view;
        let worlds = match self.concrete(world, agenda.shared())?.only() {
            Some(Descriptor::Coreference(world)) => vec![*world],
            Some(_) => return Err(Error::new("the world after `During` must be a unit")),
            // An unbound variable ranges over the worlds that the datum mentions.
            None => {
                agenda.fork_doubt(Goal::Doubt(term));
                self.worlds_of(site.node)?
            }
        };
        for &anchor in worlds.iter().rev() {
            let there = View { world: Some(anchor), ..view };
            let within =
                Site { node: self.seen(site.node, there), my: site.my.map(|my| self.seen(my, there)) };
            let named = self.node(Origin::Post(Value::Anchor(anchor)), view);
            agenda.fork([Goal::Anchor(contents, within), Goal::Anchor(world, site.to(named))]);
        }
        Ok(Verdict::No)
    }

    fn worlds_of(&mut self, node: NodeId) -> Result<Vec<AnchorId>> {
        self.expand(node)?;
        let mut worlds = Vec::new();
        for fact in &self[node].known.facts {
            self.store().term(fact.descriptor).any(&mut |term| {
                if let (Some(Form::Contingency), [world, _]) = (term.descriptor.form(), term.parts())
                    && let Some(Descriptor::Coreference(world)) = world.only()
                    && !worlds.contains(world)
                {
                    worlds.push(*world);
                }
                false
            });
        }
        Ok(worlds)
    }

    /// Aligns the meta-description of a pattern's anchor with that of the datum's.
    pub fn align_meta<'p>(
        &mut self,
        terms: &'p [Term],
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        self.expand(site.node)?;
        let store = self.store();
        let own = self[site.node].known.sources.iter().filter(|source| source.standing == Standing::Own);
        let subjects = own.flat_map(|source| {
            [Structure::Anchor(source.anchor)]
                .into_iter()
                .chain(store.unit_of(source.anchor).map(Structure::Unit))
        });
        let metas =
            subjects.filter_map(|subject| Some(Source::new(store.meta(subject)?, site.node, Standing::Own)));
        let meta = self.node(Origin::Sources(metas.collect()), self[site.node].view);
        agenda.push(Goal::Terms(terms, site.to(meta)));
        Ok(Verdict::Yes)
    }

    /// What a part of a pattern says of its datum, given the bindings so far.
    pub fn concrete(&self, pattern: &Description, shared: &Shared) -> Result<Description> {
        pattern.rewrite(&mut |term, quoted| {
            Ok(match &term.descriptor {
                _ if quoted => None,
                Descriptor::Variable(name) => {
                    let value = shared.get(name).and_then(|binding| binding.1.as_ref());
                    let value = value
                        .filter(|value| value.structure().is_none_or(|handle| self.store().holds(handle)));
                    Some(value.map(|value| self.store().description_of(value)).unwrap_or_default())
                }
                Descriptor::Do(_) => Some(Description::default()),
                _ => None,
            })
        })
    }
}
