//! Aligns a descriptor that has a meta-description, with the datum's descriptors that achieve the match.

use super::Verdict;
use super::action::{Base, Pending, Place};
use super::agenda::{Agenda, Goal};
use super::bind::{Settled, Test, is_binding, or_verdict};
use super::explain::GoalType;
use super::node::{Aligner, Fact, NodeId, Origin, Site};
use crate::error::{Error, Result};
use crate::store::{Action, Descriptor, Structure, Term, Verb};

impl Aligner<'_> {
    /// Aligns a descriptor that has a meta-description, for which it matters which of the datum's
    /// descriptors achieves the match. Each that does is an alternative, unless a count chooses.
    pub fn find_witness<'p>(
        &mut self,
        term: &'p Term,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let for_anchor = actions(term).rev().filter(|(_, action)| !is_on_descriptor(action));
        for_anchor.for_each(|(action, _)| agenda.push(Goal::Descriptor(action, site)));
        if term.meta.iter().all(|meta| {
            meta.is_comment()
                || matches!(&meta.descriptor, Descriptor::Do(action) if !is_on_descriptor(action))
        }) {
            return self.align_descriptor(term, site, agenda);
        }
        self.expand(site.node)?;
        let view = self[site.node].view;
        let mut witnesses: Vec<(Fact, NodeId)> = Vec::new();
        for fact in self[site.node].known.facts.clone() {
            // What is stored further away is a witness only if nothing nearer is.
            if witnesses.last().is_some_and(|last| last.0.source.standing != fact.source.standing) {
                break;
            }
            let alone = self.node(Origin::Fact(fact), view);
            if self.shows(Goal::Descriptor(term, site.to(alone)), agenda.shared())? {
                witnesses.push((fact, alone));
            }
        }
        let Some(&(_, first)) = witnesses.first() else {
            let verdict = self.verdict(Goal::Descriptor(term, site), agenda.shared())?.min(Verdict::Unknown);
            return Ok(self.unlisted(GoalType::FindDescriptors, term, site, verdict, agenda));
        };
        if actions(term)
            .any(|(_, action)| action.arguments.len() > if is_binding(action.verb) { 3 } else { 2 })
        {
            let facts: Vec<_> = witnesses.iter().map(|witness| witness.0).collect();
            let verdict = self.align_witness(term, &facts, site, agenda)?;
            agenda.push(Goal::Descriptor(term, site.to(first)));
            return Ok(verdict);
        }
        for (fact, alone) in witnesses.into_iter().rev() {
            agenda.fork([Goal::Witness(term, fact, site), Goal::Descriptor(term, site.to(alone))]);
        }
        Ok(Verdict::No)
    }

    /// Aligns a descriptor's meta-description, given the datum's descriptors that fit it.
    pub fn align_witness<'p>(
        &mut self,
        term: &'p Term,
        facts: &[Fact],
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let view = self[site.node].view;
        let meta = self.store().meta(Structure::Descriptor(facts[0].descriptor));
        let meta =
            self.node(Origin::Sources(meta.map(|meta| facts[0].part(meta)).into_iter().collect()), view);
        let others = term.meta.iter().rev().filter(|meta| !matches!(meta.descriptor, Descriptor::Do(_)));
        others.for_each(|other| agenda.push(Goal::Terms(std::slice::from_ref(other), site.to(meta))));
        let mut verdict = Verdict::Yes;
        for (_, action) in actions(term).filter(|(_, action)| is_on_descriptor(action)) {
            verdict = verdict
                .min(self.act_on_witness(action, facts, site, agenda)?.unwrap_or_else(|verdict| verdict));
        }
        Ok(verdict)
    }

    fn act_on_witness(
        &mut self,
        action: &Action,
        facts: &[Fact],
        site: Site,
        agenda: &mut Agenda<'_>,
    ) -> Result<Settled<Verdict>> {
        let (test, count) = or_verdict!(self.test_and_count(action, site, agenda.shared())?);
        if action.verb != Verb::MetaDescribe && !matches!(test, Test::Me) {
            return Err(Error::new(format!(
                "in a descriptor's footnote, the test of `{}` must be ME",
                action.verb.name()
            )));
        }
        let picked = or_verdict!(self.pick(facts.to_vec(), count, |_, _| Ok(true))?.ok_or(Verdict::Unknown));
        if action.verb == Verb::Bind {
            let (name, _) = or_verdict!(self.name_and_type(action, site, agenda.shared())?);
            let handles = self.handles(picked);
            return Ok(Ok(self.set_variable(name, Ok(handles), agenda)));
        }
        if picked.objects.iter().any(Fact::is_inherited) {
            return Ok(Err(Verdict::Unknown));
        }
        let place = Place {
            base: Base::Anchor(facts[0].source.anchor),
            steps: Vec::new(),
            world: self[site.node].view.world,
        };
        let targets = picked.objects.iter().map(|fact| Structure::Descriptor(fact.descriptor)).collect();
        agenda.so_far().actions.push(Pending {
            verb: action.verb,
            new: action.arguments[0].clone(),
            place,
            targets,
        });
        Ok(Ok(Verdict::Yes))
    }
}

/// Is this an action on the descriptor that it meta-describes, as opposed to on its anchor?
fn is_on_descriptor(action: &Action) -> bool {
    match action.verb {
        Verb::Bind => action.arguments.len() > 2,
        verb => matches!(verb, Verb::MetaDescribe | Verb::SubstituteDescriptor),
    }
}

fn actions(term: &Term) -> impl DoubleEndedIterator<Item = (&Term, &Action)> {
    term.meta.iter().filter_map(|term| match &term.descriptor {
        Descriptor::Do(action) => Some((term, &**action)),
        _ => None,
    })
}
