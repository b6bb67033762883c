//! What goals met, for `Why`, `WhyNot` and the trace. Nothing here costs anything unless one of
//! those is asked for.

use super::Verdict;
use super::agenda::Agenda;
use super::node::{Aligner, Fact, NodeId, Origin};
use crate::error::Result;
use crate::store::{Description, Descriptor, DescriptorId, Form, Term, UnitId, Value, named};
use crate::syntax::print;

named! {
    /// The goal types of section 7.3, and two for the descriptors that it lacks.
    GoalType {
        AlignCoreference, AlignPost,
        AlignMapDescUnique, AlignMapDescMulti, AlignMapDescOneOf,
        AlignNot, AlignOr, AlignContingency, AlignContains, AlignMemberOf, AlignUsing,
        AlignSequenceAny, AlignSequenceComplete, AlignSequenceEmpty, AlignSequenceMultiGap,
        AlignSequenceOf, AlignSequenceSingleGap, AlignSequenceSingleton,
        AlignSetAny, AlignSetComplete, AlignSetNull, AlignSetIncomplete,
        AlignSetOf, AlignSetSingleGap, AlignSetSingleton,
        FindAnchor, FindDescriptors, FindElements, FindEnumeration, FindPost,
        AlignTest, AlignUnless, AlignAnchor,
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum How {
    #[default]
    Stored,
    Inherited,
    Default,
    Servant,
    Computed,
}

/// The stored descriptor that a belief rests on, and in what way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Basis {
    pub descriptor: Option<DescriptorId>,
    pub how: How,
}

impl Basis {
    pub fn of(fact: &Fact) -> Basis {
        Basis {
            descriptor: Some(fact.descriptor),
            how: if fact.is_inherited() { How::Inherited } else { How::Stored },
        }
    }
}

/// What became of one goal.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub goal: GoalType,
    pub verdict: Verdict,
    /// The descriptor that was sought.
    pub pattern: String,
    /// Where in the datum, as in "the age of Ines".
    pub place: String,
    /// What is known there.
    pub met: String,
    pub basis: Basis,
    /// It was settled by the datum's post.
    pub is_about_post: bool,
    /// It says only that the datum is itself.
    pub is_trivial: bool,
    /// The specifications and `My` references that lead to the basis.
    pub links: Vec<DescriptorId>,
    /// For a perspective that was shown by another, the two prototypes: the one stored and the one sought.
    pub kinds: Option<(UnitId, UnitId)>,
    /// What makes the datum an instance at all, if the basis is stored with a prototype.
    pub instance: Option<DescriptorId>,
}

/// How many obstacles are kept. A long enumeration can fail once for each element.
const MOST_OBSTACLES: usize = 20;

impl Aligner<'_> {
    pub fn is_observed(&self) -> bool {
        self.obstacles.is_some() || self.host.is_tracing()
    }

    /// Runs a search whose failures are no obstacle to the match, such as that within a `Not`.
    pub fn unrecorded<T>(&mut self, search: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let obstacles = self.obstacles.take();
        let found = search(self);
        self.obstacles = obstacles;
        found
    }

    /// Traces a goal that is about to be broken into others.
    pub fn announce(&mut self, goal: GoalType, term: &Term, node: NodeId) {
        if self.host.is_tracing() {
            let line = format!(
                "goal {} {} on {}",
                goal.name(),
                print::brief(self.store(), &term.clone().into()),
                self.place(node)
            );
            self.host.trace(&line);
        }
    }

    /// Notes the verdict on a goal, and gives it back.
    pub fn judge(
        &mut self,
        goal: GoalType,
        term: &Term,
        node: NodeId,
        verdict: Verdict,
        agenda: &mut Agenda<'_>,
    ) -> Verdict {
        if !self.is_observed() {
            return verdict;
        }
        let mut finding = self.finding(goal, term, node, verdict);
        // What is shown of a filler that is a unit rests also on its being that unit.
        let unit = self[node].known.post.as_ref().and_then(Value::anchor);
        if let Some(unit) =
            unit.filter(|_| verdict == Verdict::Yes && !finding.is_about_post && self.parent(node).is_some())
        {
            let identity =
                self.finding(GoalType::AlignPost, &Descriptor::Coreference(unit).into(), node, verdict);
            finding.place.clone_from(&identity.met);
            agenda.so_far().findings.push(identity);
        }
        if self.host.is_tracing() {
            self.host.trace(&format!(
                "goal {} {} on {}: {verdict}",
                goal.name(),
                finding.pattern,
                finding.place
            ));
        }
        match &mut self.obstacles {
            Some(_) if verdict == Verdict::Yes => agenda.so_far().findings.push(finding),
            Some(obstacles) if !obstacles.contains(&finding) => {
                obstacles.truncate(MOST_OBSTACLES - 1);
                obstacles.push(finding);
            }
            _ => {}
        }
        verdict
    }

    fn finding(&self, goal: GoalType, term: &Term, node: NodeId, verdict: Verdict) -> Finding {
        let (store, known) = (self.store(), &self[node].known);
        let sought = term
            .descriptor
            .perspective()
            .filter(|&kind| store.built_in(kind).is_none() || known.post.is_none());
        let shows_kind = |fact: &&Fact| {
            fact.prototype(store)
                .zip(sought)
                .is_some_and(|(kind, sought)| store.lineage(kind).kinds.contains(&sought))
        };
        let is_relevant = |fact: &&Fact| match (term.descriptor.form(), store.body(fact.descriptor)) {
            (Some(Form::Map { .. }), body) => body.map().is_some() && verdict != Verdict::Yes,
            (Some(Form::Unless), _) => false,
            (Some(Form::Not), body) => body.form() == Some(Form::Not),
            (Some(_), body) => body.is_enumeration(),
            (None, body) => goal == GoalType::FindElements && body.is_enumeration(),
        };
        let fact = known.facts.iter().find(shows_kind).or_else(|| known.facts.iter().find(is_relevant));
        let by_post = known.post.is_some()
            && goal != GoalType::AlignUnless
            && sought.is_none()
            && fact.is_none()
            && (self.parent(node).is_some() || term.descriptor.form().is_none());
        let basis = match fact.or(known.facts.first().filter(|_| verdict != Verdict::Yes)) {
            _ if by_post => known.basis,
            fact => fact.map(Basis::of).unwrap_or_default(),
        };
        let met = match &known.post {
            Some(post) if by_post => self.written(post),
            post => {
                let facts = known.facts.iter().filter(|fact| store.post(fact.descriptor).is_none()).take(4);
                let heads = facts.map(|fact| match fact.prototype(store) {
                    Some(prototype) => Term::compound(Form::perspective(prototype), Vec::new()),
                    None => store.term(fact.descriptor).descriptor.into(),
                });
                let post = post
                    .iter()
                    .filter(|_| self.parent(node).is_some())
                    .flat_map(|post| store.description_of(post).terms);
                let said = Description::new(post.chain(heads).collect());
                if said.is_empty() { "not described".to_owned() } else { print::brief(store, &said) }
            }
        };
        let kinds = fact
            .and_then(|fact| fact.prototype(store))
            .zip(sought)
            .filter(|kinds| verdict == Verdict::Yes && kinds.0 != kinds.1);
        let instance = self.parent(node).filter(|_| basis.how != How::Stored).and_then(|parent| {
            let facts = &self[parent].known.facts;
            Some(
                facts.iter().find(|fact| !fact.is_inherited() && fact.prototype(store).is_some())?.descriptor,
            )
        });
        let pattern = print::brief(store, &Term::from(term.descriptor.clone()).into());
        let pattern = match term.parts() {
            [exception] if goal == GoalType::AlignUnless && verdict == Verdict::Yes => {
                format!("not known to be {}", print::brief(store, exception))
            }
            _ => pattern,
        };
        let links = if by_post { known.links.clone() } else { Vec::new() };
        let (place, is_trivial) =
            (self.place(node), by_post && self.parent(node).is_none() && goal == GoalType::FindPost);
        Finding {
            goal,
            verdict,
            pattern,
            place,
            met,
            basis,
            is_about_post: by_post,
            is_trivial,
            links,
            kinds,
            instance,
        }
    }

    /// A post as KRL text.
    pub fn written(&self, post: &Value) -> String {
        match post.structure() {
            Some(handle) if !self.store().remembers(handle) => self.host.show(post),
            _ => print::brief(self.store(), &self.store().description_of(post)),
        }
    }

    /// Where a node is in the datum, in words.
    pub fn place(&self, node: NodeId) -> String {
        let store = self.store();
        let owner = |parent: NodeId| match &self[parent].known.post {
            Some(unit @ Value::Anchor(_)) => self.written(unit),
            _ => crate::limits::deeper(|| self.place(parent)),
        };
        let anchor = |anchor| match store.labelled(anchor) {
            Some(_) => print::brief(store, &Descriptor::Coreference(anchor).into()),
            None if store.label(anchor) == crate::store::Symbol::META => "the meta-description".to_owned(),
            None => "the datum".to_owned(),
        };
        match &self[node].origin {
            Origin::Post(Value::Anchor(at)) => anchor(*at),
            Origin::Post(post) => self.written(post),
            Origin::Sources(sources) => {
                sources.first().map_or("the meta-description".to_owned(), |source| anchor(source.anchor))
            }
            Origin::Fact(fact) => anchor(fact.source.anchor),
            Origin::Filler(role) => format!("the {} of {}", store.spelling(role.slot), owner(role.instance)),
            Origin::Element(collection, Some(source)) => {
                let position = store.position(crate::store::Structure::Anchor(source.anchor));
                format!("element {} of {}", position + 1, owner(*collection))
            }
            Origin::Element(collection, None) => format!("an unlisted element of {}", owner(*collection)),
            Origin::Instance(fact) => match &self[node].known.post {
                Some(post) => self.written(post),
                None => {
                    fact.prototype(store).map_or_else(String::new, |kind| print::a_or_an(store.name(kind)))
                }
            },
            Origin::Assumed(base, _) => self.place(*base),
        }
    }
}
