//! Finds a datum's enumeration, and aligns `SetOf`, `SequenceOf`, `Contains` and `MemberOf`.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::agenda::{Agenda, Choice, Goal, Shared};
use super::explain::{Basis, GoalType, How};
use super::goal::has_effects;
use super::node::{Aligner, Fact, NodeId, Origin, Site, Source, Standing};
use super::{Reach, Verdict};
use crate::error::{Error, Result};
use crate::store::{
    BindType, Description, Descriptor, DescriptorId, Event, Form, Store, Symbol, Term, Value,
};

/// The elements that a node is known to have.
pub struct Collection {
    pub node: NodeId,
    /// Set or sequence. If only `Contains` speaks of it this is not known, and no pattern of either
    /// form can be YES.
    pub form: Option<Form>,
    /// `None` is a gap.
    pub elements: Vec<Option<Source>>,
    pub is_complete: bool,
    /// Whether a post has been sought in it. The second search makes a table.
    asked: Cell<bool>,
    by_post: OnceCell<FxHashMap<Option<Value>, Vec<usize>>>,
}

impl Collection {
    fn new(node: NodeId, form: Option<Form>, elements: Vec<Option<Source>>, is_complete: bool) -> Collection {
        Collection { node, form, elements, is_complete, asked: Cell::new(false), by_post: OnceCell::new() }
    }

    /// The first index, from one on, whose element could have a post: it holds that or none, or is a gap.
    pub fn next_with(&self, store: &Store, post: &Value, from: usize) -> Option<usize> {
        let held = |index: usize| store.held_post(self.elements[index]?.anchor);
        if self.elements.len() < 16 || !self.asked.replace(true) {
            return (from..self.elements.len()).find(|&index| held(index).is_none_or(|held| held == *post));
        }
        let by_post = self.by_post.get_or_init(|| {
            let mut by_post = FxHashMap::<_, Vec<_>>::default();
            (0..self.elements.len()).for_each(|index| by_post.entry(held(index)).or_default().push(index));
            by_post
        });
        let lists = [Some(post.clone()), None].map(|key| by_post.get(&key));
        lists
            .into_iter()
            .flatten()
            .filter_map(|list| list.get(list.partition_point(|&index| index < from)))
            .min()
            .copied()
    }
}

/// A set for `SetOf`, and a sequence for `SequenceOf`.
fn listing(form: Form) -> Form {
    if matches!(form, Form::Set | Form::SetOf) { Form::Set } else { Form::Sequence }
}

impl Aligner<'_> {
    /// The goal `FindEnumeration`. A servant's list is taken for the form that is sought.
    pub fn enumeration(&mut self, node: NodeId, sought: Option<Form>) -> Result<Option<Rc<Collection>>> {
        self.expand(node)?;
        let state = &self[node];
        if let Some((_, known)) = state.known.enumeration.as_ref().filter(|known| known.0 == state.listing) {
            return Ok(Some(Rc::clone(known)));
        }
        let listed = |aligner: &Self| aligner.facts(node, &[Form::Set, Form::Sequence]);
        if listed(self).is_empty() {
            match self.ask(node, Event::ToEnumerate, BindType::Post)? {
                Some((list, servant)) => self.enumerate(node, &list, servant, sought)?,
                // The collection may be one that a servant or a default names.
                None if listed(self).is_empty() => drop(self.post(node)?),
                None => {}
            }
            self.expand(node)?;
        }
        let (store, facts) = (self.store(), listed(self));
        let has_gap =
            |fact: &Fact| store.parts(fact.descriptor).iter().any(|&part| store.label(part) == Symbol::GAP);
        let Some(first) = facts
            .iter()
            .find(|fact| fact.source.contingent || !has_gap(fact))
            .or(facts.get(self[node].listing))
            .or(facts.first())
        else {
            return Ok(self.implied_collection(node, sought).map(Rc::new));
        };
        let listed_in = |fact: &Fact| {
            let fact = *fact;
            store
                .parts(fact.descriptor)
                .iter()
                .map(move |&part| (store.label(part) != Symbol::GAP).then(|| fact.part(part)))
        };
        let form = store.body(first.descriptor).form();
        let mut collection = Collection::new(node, form, listed_in(first).collect(), !has_gap(first));
        if form == Some(Form::Set) && !collection.is_complete && !first.source.contingent {
            let others = facts.iter().filter(|fact| *fact != first).flat_map(listed_in).flatten();
            self.add_members(&mut collection, others.chain(self.declared_members(node)).collect());
        }
        let (collection, listing) = (Rc::new(collection), self[node].listing);
        self[node].known.enumeration = Some((listing, Rc::clone(&collection)));
        Ok(Some(collection))
    }

    /// Of a node's several sequences, each of which tells only part of it, picks the one that settles
    /// a descriptor: one that contradicts it, or else one that shows it.
    pub fn choose_listing(&mut self, term: &Term, site: Site, agenda: &Agenda<'_>) -> Result<()> {
        let count = self.facts(site.node, &[Form::Sequence]).len();
        if count > 1 {
            let mut ranks = Vec::new();
            for listing in 0..count {
                self[site.node].listing = listing;
                let verdict = self.verdict(Goal::Branches(term, site), agenda.shared())?;
                ranks.push((verdict != Verdict::No, verdict != Verdict::Yes));
            }
            self[site.node].listing = (0..count).min_by_key(|&listing| ranks[listing]).unwrap_or(0);
        }
        Ok(())
    }

    /// Adds to an open set those that are surely not in it yet, which they are if their post is new.
    fn add_members(&self, collection: &mut Collection, members: Vec<Source>) {
        let store = self.store();
        let post = |source: &Source| {
            store
                .held_post(source.anchor)
                .or(store.is_primary(source.anchor).then_some(Value::Anchor(source.anchor)))
        };
        if members.is_empty() {
            return;
        }
        let mut posts: FxHashSet<_> = collection.elements.iter().flatten().filter_map(post).collect();
        let new = members.into_iter().filter(|member| post(member).is_some_and(|post| posts.insert(post)));
        let gap = collection.elements.len() - 1;
        collection.elements.splice(gap..gap, new.map(Some));
    }

    /// The units that say `MemberOf` this node's unit.
    fn declared_members(&self, node: NodeId) -> Vec<Source> {
        let (store, view) = (self.store(), self[node].view);
        let Some(post) = self[node].known.post.as_ref().filter(|_| view.reach >= Reach::Strict) else {
            return Vec::new();
        };
        let around = store
            .fillers(Symbol::UNLABELLED, post)
            .filter_map(|mention| store.container(store.holder(mention)));
        let mut members: Vec<_> =
            around.filter(|&id| store.body(id).form() == Some(Form::MemberOf)).collect();
        members.retain(|&id| store.asserts(store.holder(id), view.world));
        members.sort_by_cached_key(|&id| store.descriptor_order(id));
        members.into_iter().map(|id| Source::new(store.holder(id), node, Standing::Referenced)).collect()
    }

    /// What `SetOf`, `SequenceOf`, `Contains` and `MemberOf` say of a collection that is not listed.
    fn implied_collection(&self, node: NodeId, sought: Option<Form>) -> Option<Collection> {
        let store = self.store();
        if self[node].view.reach == Reach::Structural {
            return None;
        }
        let form = self
            .facts(node, &[Form::SetOf, Form::SequenceOf])
            .first()
            .and_then(|fact| store.body(fact.descriptor).form())
            .map(listing);
        let contained = self
            .facts(node, &[Form::Contains])
            .into_iter()
            .map(|fact| fact.part(store.parts(fact.descriptor)[0]));
        let mut members: Vec<_> = contained.chain(self.declared_members(node)).collect();
        if form.is_none() && members.is_empty() {
            return None;
        }
        let first = (!members.is_empty()).then(|| members.remove(0));
        let mut collection =
            Collection::new(node, form, first.map(Some).into_iter().chain([None]).collect(), false);
        self.add_members(&mut collection, members);
        if form.or(sought) == Some(Form::Sequence) {
            // Their order is not known, so only one can be placed.
            collection.elements = first.map_or(vec![None], |first| vec![None, Some(first), None]);
        }
        Some(collection)
    }

    fn enumerate(
        &mut self,
        node: NodeId,
        list: &Value,
        servant: DescriptorId,
        sought: Option<Form>,
    ) -> Result<()> {
        if !list.is_list() {
            let (name, shown) = (self.store().attachment_name(servant), self.host.show(list));
            return Err(Error::new(format!("{name} gave {shown}, and not a list or NOTFOUND")));
        }
        let said = self.implied_collection(node, None).and_then(|collection| collection.form);
        let form = said.or(sought).unwrap_or(Form::Sequence);
        let mut seen = FxHashSet::default();
        let mut elements = Vec::new();
        for value in list.iter().filter(|&value| form == Form::Sequence || seen.insert(value)) {
            let value = self.check_found(value.clone(), BindType::Post, servant)?;
            elements.push(self.host.description(&value, Default::default())?);
        }
        let anchor = self.scratch(&Term::compound(form, elements).into());
        self.extend(
            node,
            Source::new(anchor, node, Standing::Inherited),
            Basis { descriptor: Some(servant), how: How::Servant },
        );
        Ok(())
    }

    /// The datum's collection, if it may be of this form; else the verdict on any such pattern.
    pub fn collection(
        &mut self,
        node: NodeId,
        form: Option<Form>,
    ) -> Result<Result<Rc<Collection>, Verdict>> {
        Ok(match self.enumeration(node, form)? {
            Some(collection) if form.zip(collection.form).is_none_or(|(sought, found)| sought == found) => {
                Ok(collection)
            }
            Some(_) => Err(Verdict::No),
            _ if self[node].known.kinds().any(|kind| self.store().built_in(kind).is_some()) => {
                Err(Verdict::No)
            }
            _ if self[node].known.post.as_ref().is_some_and(Value::is_pointer) => Err(Verdict::No),
            _ => Err(Verdict::Unknown),
        })
    }

    /// The node for an element or, past the end or at a gap, for any that is not listed.
    pub fn element(&mut self, collection: &Collection, index: usize) -> NodeId {
        let source = collection.elements.get(index).copied().flatten();
        self.node(Origin::Element(collection.node, source), self[collection.node].view)
    }

    /// The pointer or unit that an element of a pattern must be, if a stored post settles that.
    pub fn required_post(&self, pattern: &Description, site: Site, shared: &Shared) -> Option<Value> {
        let post = pattern.terms.iter().find_map(|term| match &term.descriptor {
            Descriptor::Variable(name) => shared.get(name)?.1.clone(),
            _ => term.post(self.store()),
        });
        post.filter(|post| {
            self[site.node].view.world.is_none() && (post.is_pointer() || post.anchor().is_some())
        })
    }

    /// Ends a goal for want of a collection of the right form.
    pub fn unlisted(
        &mut self,
        goal: GoalType,
        term: &Term,
        site: Site,
        verdict: Verdict,
        agenda: &mut Agenda<'_>,
    ) -> Verdict {
        self.leave_open(term, agenda);
        self.judge(goal, term, site.node, verdict, agenda)
    }

    pub fn align_collection_of<'p>(
        &mut self,
        term: &'p Term,
        element: &'p Description,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let form = term.descriptor.form().map(listing);
        let goal = if form == Some(Form::Set) { GoalType::AlignSetOf } else { GoalType::AlignSequenceOf };
        let collection = match self.collection(site.node, form)? {
            Ok(collection) => collection,
            Err(verdict) => return Ok(self.unlisted(goal, term, site, verdict, agenda)),
        };
        // What is not listed fits only if the datum's own `SetOf` says so.
        let covers_gaps = collection.is_complete
            || !self.said_of_elements(site.node)?.is_empty() && {
                let any = self.element(&collection, usize::MAX);
                self.shows(Goal::Anchor(element, site.to(any)), agenda.shared())?
            };
        agenda.push(Goal::Every(element, collection, 0, site));
        Ok(self.judge(goal, term, site.node, Verdict::shown(covers_gaps), agenda))
    }

    pub fn align_each_element<'p>(
        &mut self,
        pattern: &'p Description,
        collection: Rc<Collection>,
        from: usize,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) {
        if let Some(index) =
            (from..collection.elements.len()).find(|&index| collection.elements[index].is_some())
        {
            let element = self.element(&collection, index);
            agenda.push(Goal::Every(pattern, collection, index + 1, site));
            agenda.push(Goal::Anchor(pattern, site.to(element)));
        }
    }

    pub fn align_contains<'p>(
        &mut self,
        term: &'p Term,
        element: &'p Description,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        // The index knows which lists hold a post, which saves listing a long one.
        self.expand(site.node)?;
        if let Some(post) =
            self.required_post(element, site, agenda.shared()).filter(|_| element.only().is_some())
        {
            let (store, lists) = (self.store(), self.facts(site.node, &[Form::Set, Form::Sequence]));
            let is_listed = store.filed(Symbol::UNLABELLED, &post).descriptors().take(64).any(|mention| {
                lists.iter().any(|list| Some(list.descriptor) == store.container(store.holder(mention)))
            });
            if is_listed {
                return Ok(self.judge(GoalType::AlignContains, term, site.node, Verdict::Yes, agenda));
            }
        }
        match self.collection(site.node, None)? {
            Ok(collection) if !collection.elements.is_empty() => {
                self.announce(GoalType::AlignContains, term, site.node);
                agenda.push(Goal::Contains(element, collection, 0, site));
                Ok(Verdict::Yes)
            }
            found => Ok(self.unlisted(
                GoalType::AlignContains,
                term,
                site,
                found.err().unwrap_or(Verdict::No),
                agenda,
            )),
        }
    }

    pub fn align_some_element<'p>(
        &mut self,
        pattern: &'p Description,
        collection: Rc<Collection>,
        index: usize,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Verdict {
        let post = self
            .required_post(pattern, site, agenda.shared())
            .filter(|_| !self.is_observed() || collection.elements.len() > 8);
        let Some(index) = post.map_or(Some(index), |post| collection.next_with(self.store(), &post, index))
        else {
            return Verdict::No;
        };
        let (element, is_listed) = (self.element(&collection, index), collection.elements[index].is_some());
        if index + 1 < collection.elements.len() {
            agenda.fork([Goal::Contains(pattern, collection, index + 1, site)]);
        }
        agenda.push(Goal::Anchor(pattern, site.to(element)));
        Verdict::shown(is_listed)
    }

    pub fn align_member_of<'p>(
        &mut self,
        term: &'p Term,
        pattern: &'p Description,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let post = self.post(site.node)?;
        // A collection that the pattern gives outright is looked in. Any other is looked for.
        if let Some(post) =
            post.as_ref().filter(|_| !pattern.terms.iter().any(|term| has_effects(term, agenda.shared())))
        {
            let given = self.concrete(pattern, agenda.shared())?;
            let given = site.to(self.described(&given, site));
            let contains = Term::compound(Form::Contains, vec![self.store().description_of(post)]);
            let verdict = self.verdict(Goal::Descriptor(&contains, given), agenda.shared())?;
            if verdict != Verdict::Unknown {
                return Ok(self.judge(GoalType::AlignMemberOf, term, site.node, verdict, agenda));
            }
        }
        let collections = self.collections_holding(site.node, post)?;
        if collections.is_empty() {
            return Ok(self.unlisted(GoalType::AlignMemberOf, term, site, Verdict::Unknown, agenda));
        }
        self.announce(GoalType::AlignMemberOf, term, site.node);
        agenda.fork_doubt(Goal::Doubt(term));
        agenda.push(Goal::OneOf(Choice::Anchor(pattern), collections.into(), 0, site));
        Ok(Verdict::Yes)
    }

    fn collections_holding(&mut self, node: NodeId, post: Option<Value>) -> Result<Vec<NodeId>> {
        let view = self[node].view;
        let mut collections = Vec::new();
        if let Origin::Element(collection, _) = self[node].origin {
            collections.push(collection);
        }
        for fact in self.facts(node, &[Form::MemberOf]) {
            collections.push(self.node_of(fact.part(self.store().parts(fact.descriptor)[0]), view));
        }
        let store = self.store();
        let mentions = post
            .iter()
            .filter(|_| view.reach >= Reach::Strict)
            .flat_map(|post| store.fillers(Symbol::UNLABELLED, post));
        let elements = mentions
            .map(|mention| store.holder(mention))
            .filter(|&element| store.asserts(element, view.world));
        let mut lists: Vec<_> = elements
            .filter_map(|element| store.container(element))
            .filter(|&list| store.body(list).is_enumeration())
            .collect();
        lists.sort_by_cached_key(|&list| store.descriptor_order(list));
        for list in lists {
            collections.push(self.locate(self.store().holder(list), view)?);
        }
        Ok(collections)
    }
}
