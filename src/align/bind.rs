//! What a pattern's `Do` forms mean while it is aligned: variables are bound at once, and every
//! other action is saved with the place and the objects that it will work on.

use super::action::{Base, Pending, Place};
use super::agenda::{Agenda, Goal, Shared};
use super::explain::GoalType;
use super::node::{Aligner, Fact, NodeId, Origin, Site, Source, Standing, View};
use super::{Reach, Variables, Verdict};
use crate::error::{Error, Result};
use crate::store::{
    Action, Argument, BindType, Description, Descriptor, Event, Form, Structure, Symbol, Term, Value, Verb,
};

/// Which of the candidates that pass the test are taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Count {
    /// From 1, or from -1 at the end.
    Nth(i64),
    All,
    Complete,
}

pub(super) enum Test {
    Any,
    Me,
    Pattern(Description),
    Predicate(Value),
}

/// The objects that a count took.
pub(super) struct Picked<T> {
    pub objects: Vec<T>,
    count: Count,
}

/// A verdict that ends a goal early.
pub(super) type Settled<T> = std::result::Result<T, Verdict>;

/// Unwraps a [`Settled`], or else returns its verdict.
macro_rules! or_verdict {
    ($settled:expr) => {
        match $settled {
            Ok(value) => value,
            Err(verdict) => return Ok(Err(verdict)),
        }
    };
}
pub(super) use or_verdict;

pub(super) fn is_binding(verb: Verb) -> bool {
    matches!(verb, Verb::Bind | Verb::BindElement)
}

impl Aligner<'_> {
    /// Binds a variable to something about a node or, if it is bound, holds the node to its value.
    pub fn bind(
        &mut self,
        name: Symbol,
        sought: BindType,
        node: NodeId,
        agenda: &mut Agenda<'_>,
    ) -> Result<Verdict> {
        let found = self.find(node, sought)?;
        match (found, agenda.shared().get(&name).and_then(|binding| binding.1.clone())) {
            (Err(Verdict::Unknown), Some(post)) if sought == BindType::Post => {
                self.align_post(&post, Site::at(node), agenda)
            }
            (found, _) => Ok(self.set_variable(name, found, agenda)),
        }
    }

    pub(super) fn set_variable(
        &mut self,
        name: Symbol,
        value: Settled<Value>,
        agenda: &mut Agenda<'_>,
    ) -> Verdict {
        let shared = &mut agenda.so_far().shared;
        match (shared.get(&name), value) {
            (Some((_, Some(bound))), Ok(value)) => Verdict::settled(self.store().same_post(bound, &value)),
            (Some((_, None)), Ok(_)) => {
                self.met_open_variable = true;
                Verdict::Unknown
            }
            (Some(_), Err(verdict)) => verdict,
            (None, value) => {
                shared.insert(name, (shared.len(), value.clone().ok()));
                value.err().unwrap_or(Verdict::Yes)
            }
        }
    }

    /// The goals `FindPost` and `FindAnchor`.
    fn find(&mut self, node: NodeId, sought: BindType) -> Result<Settled<Value>> {
        if sought == BindType::Anchor {
            self.expand(node)?;
            if let Some(ground) = self[node].known.ground {
                return Ok(Ok(Value::Anchor(ground)));
            }
            let answer = self.ask(node, Event::ToFind, sought)?;
            return Ok(answer
                .map(|(value, servant)| self.check_found(value, sought, servant))
                .transpose()?
                .ok_or(Verdict::Unknown));
        }
        Ok(match (sought, self.find_post(node, sought)?) {
            (_, None) => Err(Verdict::Unknown),
            (BindType::Hook, Some(Value::Descriptor(hook))) => {
                Ok(Value::Anchor(self.store().hook_target(hook)))
            }
            (BindType::Primary, Some(post @ Value::Anchor(_))) | (BindType::Post, Some(post)) => Ok(post),
            (BindType::Pointer, Some(post)) if post.is_pointer() => Ok(post),
            _ => Err(Verdict::No),
        })
    }

    /// Aligns a `Do` that meta-describes an anchor.
    pub fn align_action<'p>(
        &mut self,
        term: &Term,
        action: &'p Action,
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        if !is_binding(action.verb) {
            let verdict = self.save(action, site, agenda)?;
            return Ok(self.judge(GoalType::FindAnchor, term, site.node, verdict, agenda));
        }
        let Ok((name, sought)) = self.name_and_type(action, site, agenda.shared())? else {
            return Ok(Verdict::Unknown);
        };
        let (goal, verdict) = match (action.verb, sought) {
            (Verb::BindElement, _) => {
                let value = self.element_values(action, sought, site, agenda.shared())?;
                let is_listed = !self.facts(site.node, &[Form::Set, Form::Sequence]).is_empty();
                (
                    if is_listed { GoalType::FindElements } else { GoalType::FindEnumeration },
                    self.set_variable(name, value, agenda),
                )
            }
            (_, BindType::Descriptor) => {
                let value =
                    self.pick_descriptors(action, site, agenda.shared())?.map(|picked| self.handles(picked));
                (GoalType::FindDescriptors, self.set_variable(name, value, agenda))
            }
            _ if action.arguments.len() > 2 => {
                return Err(Error::new("only a `Bind` of a `Descriptor` takes a test and a count"));
            }
            (_, BindType::Anchor) => (GoalType::FindAnchor, self.bind(name, sought, site.node, agenda)?),
            _ => (GoalType::FindPost, self.bind(name, sought, site.node, agenda)?),
        };
        Ok(self.judge(goal, term, site.node, verdict, agenda))
    }

    fn argument(
        &mut self,
        action: &Action,
        index: usize,
        site: Site,
        shared: &Shared,
    ) -> Result<Settled<Value>> {
        Ok(match action.arguments.get(index) {
            None => Ok(Value::Nil),
            Some(Argument::Literal(value)) => Ok(value.clone()),
            Some(Argument::Form(code)) => {
                self.evaluate(code, Variables::new(), site, shared)?.ok_or(Verdict::Unknown)
            }
        })
    }

    pub(super) fn name_and_type(
        &mut self,
        action: &Action,
        site: Site,
        shared: &Shared,
    ) -> Result<Settled<(Symbol, BindType)>> {
        let name = or_verdict!(self.argument(action, 0, site, shared)?);
        let sought = or_verdict!(self.argument(action, 1, site, shared)?);
        let Value::Atom(name) = name else {
            return Err(Error::new(format!(
                "the name of a variable is an atom, not {}",
                self.host.show(&name)
            )));
        };
        let parsed = match sought {
            Value::Atom(_) if self.is_atom(&sought, "Lisp") => Some(BindType::Pointer),
            Value::Atom(atom) => BindType::parse(self.store().spelling(atom)),
            _ => None,
        };
        let unknown = || {
            let error = Error::new(format!("`{}` is not a type of binding", self.host.show(&sought)));
            error.with_help(format!("the types are {}", BindType::NAMES.join(", ")))
        };
        Ok(Ok((name, parsed.ok_or_else(unknown)?)))
    }

    pub(super) fn test_and_count(
        &mut self,
        action: &Action,
        site: Site,
        shared: &Shared,
    ) -> Result<Settled<(Test, Option<Count>)>> {
        let first = if is_binding(action.verb) { 2 } else { 1 };
        let test = match or_verdict!(self.argument(action, first, site, shared)?) {
            Value::Nil | Value::Atom(Symbol::T) => Test::Any,
            me if self.is_atom(&me, "ME") => Test::Me,
            test => self.host.as_pattern(&test)?.map_or(Test::Predicate(test), Test::Pattern),
        };
        let count = match or_verdict!(self.argument(action, first + 1, site, shared)?) {
            Value::Nil => None,
            Value::Integer(n) => Some(Count::Nth(n)),
            all if self.is_atom(&all, "ALL") => Some(Count::All),
            complete if self.is_atom(&complete, "COMPLETE") => Some(Count::Complete),
            other => {
                return Err(Error::new(format!(
                    "a count is an integer, ALL or COMPLETE, not {}",
                    self.host.show(&other)
                )));
            }
        };
        Ok(Ok((test, count)))
    }

    /// Takes from the candidates that pass, testing no more of them than the count needs.
    pub(super) fn pick<T: Copy>(
        &mut self,
        mut candidates: Vec<T>,
        count: Option<Count>,
        mut passes: impl FnMut(&mut Self, T) -> Result<bool>,
    ) -> Result<Option<Picked<T>>> {
        let count = count.unwrap_or(Count::Nth(1));
        if matches!(count, Count::Nth(..0)) {
            candidates.reverse();
        }
        let mut objects = Vec::new();
        for candidate in candidates {
            self.spend()?;
            if passes(self, candidate)? {
                objects.push(candidate);
                if matches!(count, Count::Nth(n) if n.unsigned_abs() == objects.len() as u64) {
                    return Ok(Some(Picked { objects: vec![candidate], count }));
                }
            }
        }
        Ok((!matches!(count, Count::Nth(_))).then_some(Picked { objects, count }))
    }

    /// The goal `FindDescriptors`. A `Bind` whose test picks nothing of what is stored in place
    /// looks through the rest of the effective description.
    fn pick_descriptors(
        &mut self,
        action: &Action,
        site: Site,
        shared: &Shared,
    ) -> Result<Settled<Picked<Fact>>> {
        let (test, count) = or_verdict!(self.test_and_count(action, site, shared)?);
        self.expand(site.node)?;
        let view = View { reach: Reach::Structural, ..self[site.node].view };
        let passes = |aligner: &mut Self, fact: Fact| match &test {
            Test::Any => Ok(true),
            Test::Me => Err(Error::new("the test ME belongs in a descriptor's footnote, as in `A^1 Dog`")),
            Test::Pattern(pattern) => {
                let alone = aligner.node(Origin::Fact(fact), view);
                aligner.shows(Goal::Anchor(pattern, Site::at(alone)), shared)
            }
            Test::Predicate(predicate) => {
                let handle = aligner.host.store_mut().expose(fact.descriptor);
                Ok(!aligner.host.apply(predicate, handle)?.is_nil())
            }
        };
        let facts = self[site.node].known.facts.iter().filter(|fact| fact.focus.is_none());
        let (own, others): (Vec<_>, Vec<_>) = facts.partition(|fact| fact.source.standing == Standing::Own);
        let mut picked = self.pick(own, count, passes)?;
        let is_empty = picked.as_ref().is_none_or(|picked| picked.objects.is_empty());
        if is_empty && action.verb == Verb::Bind && !matches!(test, Test::Any) {
            picked = self.pick(others, count, passes)?;
        }
        Ok(picked.ok_or(Verdict::Unknown))
    }

    /// The goal `FindElements`.
    fn pick_elements(
        &mut self,
        action: &Action,
        site: Site,
        shared: &Shared,
    ) -> Result<Settled<Picked<(Source, NodeId)>>> {
        let (test, count) = or_verdict!(self.test_and_count(action, site, shared)?);
        let view = self[site.node].view;
        if matches!(test, Test::Me) {
            return match self[site.node].origin {
                _ if action.verb == Verb::BindElement => {
                    Err(Error::new("`BindElement` cannot take the test ME"))
                }
                Origin::Element(collection, source) => {
                    let objects = vec![(or_verdict!(source.ok_or(Verdict::Unknown)), collection)];
                    Ok(Ok(Picked { objects, count: Count::Nth(1) }))
                }
                _ => Err(Error::new("the test ME belongs on an element of a set or sequence in the pattern")),
            };
        }
        let collection = or_verdict!(self.collection(site.node, None)?);
        if count == Some(Count::Complete) && !collection.is_complete {
            return Ok(Err(Verdict::Unknown));
        }
        let listed = collection.elements.iter().flatten().map(|&source| (source, site.node)).collect();
        let picked = self.pick(listed, count, |aligner, (source, _)| {
            let element = |aligner: &mut Self| aligner.node(Origin::Element(site.node, Some(source)), view);
            match &test {
                Test::Any | Test::Me => Ok(true),
                Test::Pattern(pattern) => {
                    let element = element(aligner);
                    aligner.shows(Goal::Anchor(pattern, Site::at(element)), shared)
                }
                Test::Predicate(predicate) => {
                    let element = element(aligner);
                    let Some(post) = aligner.post(element)? else { return Ok(false) };
                    Ok(!aligner.host.apply(predicate, post)?.is_nil())
                }
            }
        })?;
        Ok(picked.ok_or(if collection.is_complete { Verdict::No } else { Verdict::Unknown }))
    }

    fn element_values(
        &mut self,
        action: &Action,
        sought: BindType,
        site: Site,
        shared: &Shared,
    ) -> Result<Settled<Value>> {
        if sought == BindType::Descriptor {
            return Err(Error::new("`BindElement` cannot bind a `Descriptor`"));
        }
        let picked = or_verdict!(self.pick_elements(action, site, shared)?);
        let mut values = Vec::with_capacity(picked.objects.len());
        for (source, collection) in picked.objects {
            let element = self.node(Origin::Element(collection, Some(source)), self[collection].view);
            values.push(match sought {
                BindType::Anchor => Value::Anchor(source.anchor),
                _ => or_verdict!(self.find(element, sought)?),
            });
        }
        Ok(Ok(one_or_list(values, picked.count)))
    }

    /// Where an action on a node is to be done. It may be a filler that has yet to be made.
    fn place_of(&mut self, mut node: NodeId) -> Result<Option<Place>> {
        let world = self[node].view.world;
        let mut steps = Vec::new();
        loop {
            self.expand(node)?;
            let known = &self[node].known;
            let unit = match known.post {
                Some(Value::Anchor(unit)) if !steps.is_empty() => Some(unit),
                _ => None,
            };
            let base = match (known.ground.or(unit), &self[node].origin) {
                (Some(anchor), _) => Base::Anchor(self.store().outside_contingency(anchor)),
                (None, Origin::Filler(role)) => {
                    steps.push((role.prototype, role.slot));
                    node = role.instance;
                    continue;
                }
                (None, Origin::Assumed(base, _)) => {
                    node = *base;
                    continue;
                }
                (None, Origin::Fact(fact)) if !fact.is_inherited() && steps.is_empty() => {
                    Base::Anchor(fact.source.anchor)
                }
                (None, Origin::Instance(fact) | Origin::Fact(fact)) if !fact.is_inherited() => {
                    match steps.pop() {
                        Some((_, slot)) if self.store().body(fact.descriptor).map().is_some() => {
                            Base::Filler(fact.descriptor, slot)
                        }
                        _ => return Ok(None),
                    }
                }
                _ => return Ok(None),
            };
            return Ok(Some(Place { base, steps, world }));
        }
    }

    /// Saves an action on an anchor. It fails the match if the datum has no such place.
    fn save<'p>(&mut self, action: &'p Action, site: Site, agenda: &mut Agenda<'p>) -> Result<Verdict> {
        let Some(place) = self.place_of(site.node)? else {
            return Ok(Verdict::Unknown);
        };
        let mut targets = Vec::new();
        match action.verb {
            Verb::Describe | Verb::OverWrite => {}
            Verb::AddElement => {
                let listed = self.facts(site.node, &[Form::Set, Form::Sequence]);
                let Some(enumeration) = listed.iter().find(|fact| !fact.is_inherited()) else {
                    return Ok(Verdict::Unknown);
                };
                targets.push(Structure::Descriptor(enumeration.descriptor));
            }
            _ if !place.steps.is_empty() || matches!(place.base, Base::Filler(..)) => {
                return Ok(Verdict::Unknown);
            }
            Verb::MetaDescribe | Verb::Substitute | Verb::AddDescriptor => {}
            _ => {
                let index = agenda.so_far().actions.len();
                agenda.defer(Goal::Select(action, index, site));
            }
        }
        agenda.so_far().actions.push(Pending {
            verb: action.verb,
            new: action.arguments[0].clone(),
            place,
            targets,
        });
        Ok(Verdict::Yes)
    }

    /// Picks the descriptors or elements that a saved action is to work on.
    pub fn select(
        &mut self,
        action: &Action,
        index: usize,
        site: Site,
        agenda: &mut Agenda<'_>,
    ) -> Result<Verdict> {
        let (goal, targets): (_, Settled<Vec<_>>) = if action.verb == Verb::SubstituteDescriptor {
            let picked = self.pick_descriptors(action, site, agenda.shared())?;
            (
                GoalType::FindDescriptors,
                picked.map(|picked| {
                    picked.objects.iter().map(|fact| Structure::Descriptor(fact.descriptor)).collect()
                }),
            )
        } else {
            let stored = |(source, _): (Source, _)| {
                (source.standing == Standing::Own).then_some(Structure::Anchor(source.anchor))
            };
            let picked = self.pick_elements(action, site, agenda.shared())?;
            (
                GoalType::FindElements,
                picked.and_then(|picked| {
                    picked.objects.into_iter().map(stored).collect::<Option<_>>().ok_or(Verdict::Unknown)
                }),
            )
        };
        let verdict = targets.as_ref().map_or_else(|verdict| *verdict, |_| Verdict::Yes);
        agenda.so_far().actions[index].targets = targets.unwrap_or_default();
        Ok(self.judge(goal, &Descriptor::Do(action.clone().into()).into(), site.node, verdict, agenda))
    }

    pub(super) fn handles(&mut self, picked: Picked<Fact>) -> Value {
        one_or_list(
            picked.objects.iter().map(|fact| self.host.store_mut().expose(fact.descriptor)).collect(),
            picked.count,
        )
    }
}

fn one_or_list(mut values: Vec<Value>, count: Count) -> Value {
    match count {
        Count::Nth(_) => values.pop().unwrap_or_default(),
        Count::All | Count::Complete => Value::list(values),
    }
}
