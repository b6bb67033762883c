//! Settles by supposition what a plain alignment leaves open: the datum's `Or` is split into its
//! cases, and a pattern is NO if supposing it would be a conflict.

use super::agenda::{Agenda, Goal, Outcome, Shared, Want, bindings};
use super::node::{Aligner, Fact, NodeId, Origin, Site, Source, Standing, View};
use super::{Reach, Verdict};
use crate::error::Result;
use crate::store::{Description, Form};

impl Aligner<'_> {
    /// The goal `AlignAnchor`.
    pub fn align_anchor<'p>(
        &mut self,
        pattern: &'p Description,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        self.expand(site.node)?;
        let (disjunctions, negations) = match self[site.node].view.reach {
            Reach::Structural => Default::default(),
            _ => (self.disjunctions(site.node), self.facts(site.node, &[Form::Not])),
        };
        if disjunctions.is_empty() && (negations.is_empty() || !agenda.wants_no()) {
            agenda.push(Goal::Contents(pattern, site));
            return Ok(Verdict::Yes);
        }
        let shared = agenda.shared();
        let mut outcome = self.solve(Goal::Contents(pattern, site), shared, Want::Everything)?;
        for fact in disjunctions {
            if outcome.verdict() == Verdict::Unknown {
                self.splitting.push(fact.descriptor);
                let settled = self.unrecorded(|aligner| aligner.split(fact, pattern, site, shared));
                self.splitting.pop();
                outcome = settled?.unwrap_or(outcome);
            }
        }
        if outcome.verdict() == Verdict::Unknown && !negations.is_empty() {
            let supposed = self.concrete(pattern, shared)?;
            if self.is_denied(&supposed, &negations) || self.unless_refuted(&supposed, site)? == Verdict::No {
                return Ok(Verdict::No);
            }
        }
        Ok(agenda.resume(outcome))
    }

    /// Is one of the negations of exactly what the description says, or of a part of it?
    fn is_denied(&self, description: &Description, negations: &[Fact]) -> bool {
        let store = self.store();
        negations.iter().any(|fact| {
            let denied = store.description(store.parts(fact.descriptor)[0]);
            !denied.terms.is_empty() && denied.terms.iter().all(|term| description.terms.contains(term))
        })
    }

    /// The facts that offer a choice of cases. A node made for one case offers only those within it.
    fn disjunctions(&self, node: NodeId) -> Vec<Fact> {
        let mut facts = self.facts(node, &[Form::Or, Form::MemberOf]);
        facts.retain(|fact| !self.splitting.contains(&fact.descriptor));
        if let Origin::Assumed(_, case) = self[node].origin {
            facts.retain(|fact| fact.source.anchor == case.anchor);
        }
        facts
    }

    /// The outcome that all cases of a disjunction agree on, if they do.
    fn split(
        &mut self,
        fact: Fact,
        pattern: &Description,
        site: Site,
        shared: &Shared,
    ) -> Result<Option<Outcome>> {
        let view = self[site.node].view;
        let mut agreed: Option<Outcome> = None;
        for case in self.cases(fact, view)? {
            let said = self.store().description(case.anchor);
            let within = Site { my: Some(case.context), ..site };
            if self.verdict(Goal::Contents(&said, within), &Shared::default())? == Verdict::No {
                continue;
            }
            let node =
                self.node(Origin::Assumed(site.node, Source { standing: Standing::Inherited, ..case }), view);
            let outcome = self.solve(Goal::Anchor(pattern, site.to(node)), shared, Want::Everything)?;
            let verdict = outcome.verdict();
            let found: Vec<_> = outcome.solutions.iter().map(|solution| bindings(&solution.shared)).collect();
            let agreed = agreed.get_or_insert(outcome);
            let before = agreed.verdict();
            agreed.solutions.retain(|solution| found.contains(&bindings(&solution.shared)));
            if verdict == Verdict::Unknown || verdict != before || verdict != agreed.verdict() {
                return Ok(None);
            }
        }
        Ok(agreed)
    }

    fn cases(&mut self, fact: Fact, view: View) -> Result<Vec<Source>> {
        let parts: Vec<_> = self.store().parts(fact.descriptor).iter().map(|&part| fact.part(part)).collect();
        if self.store().body(fact.descriptor).form() == Some(Form::Or) {
            return Ok(parts);
        }
        let collection = self.node_of(parts[0], view);
        let listed = self.enumeration(collection, None)?.filter(|collection| collection.is_complete);
        Ok(listed
            .map(|collection| collection.elements.iter().flatten().copied().collect())
            .unwrap_or_default())
    }

    /// NO if the datum cannot be as described, and else UNKNOWN.
    pub fn unless_refuted(&mut self, description: &Description, site: Site) -> Result<Verdict> {
        let (view, known) = (self[site.node].view, &self[site.node].known);
        if self.supposing || view.reach == Reach::Structural || known.facts.is_empty() && known.post.is_none()
        {
            return Ok(Verdict::Unknown);
        }
        let strict = View { reach: view.reach.min(Reach::Strict), ..view };
        let site = Site { node: self.seen(site.node, strict), my: site.my.map(|my| self.seen(my, strict)) };
        let supposed = self.assume(description, site);
        self.supposing = true;
        let conflict = self.contradiction(supposed, 2);
        self.supposing = false;
        Ok(if conflict?.is_some() { Verdict::No } else { Verdict::Unknown })
    }
}
