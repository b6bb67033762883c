//! The goal agenda: a stack of alternatives, each a stack of goals with the bindings made so far.
//!
//! A goal that cannot be settled marks its alternative as doubtful, and the alternative goes on,
//! since a later goal may still say NO. So the verdict is YES if an alternative ends without doubt,
//! UNKNOWN if one ends with it, and NO if none ends. When only YES matters, doubt ends an alternative.

use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::action::Pending;
use super::collection::Collection;
use super::explain::Finding;
use super::node::{Aligner, Fact, NodeId, Site};
use super::sequence::SequenceGoal;
use super::set::SetGoal;
use super::{Bindings, Verdict};
use crate::error::Result;
use crate::limits::{self, deeper};
use crate::store::{Action, Description, Symbol, Term, UnitId, Value};

/// The bindings that alternatives share: each variable's place in the order of binding, and its
/// value. It has none if it was to be bound by a goal that stayed open.
///
/// `im` is named here only, so that its fork `imbl` is a change of one line.
pub type Shared = im::HashMap<Symbol, (usize, Option<Value>), FxBuildHasher>;

pub fn bindings(shared: &Shared) -> Bindings {
    let mut all: Vec<_> =
        shared.iter().filter_map(|(&name, (order, value))| Some((*order, name, value.clone()?))).collect();
    all.sort_by_key(|binding| binding.0);
    all.into_iter().map(|(_, name, value)| (name, value)).collect()
}

pub fn share(bindings: &[(Symbol, Value)]) -> Shared {
    bindings.iter().enumerate().map(|(order, (name, value))| (*name, (order, Some(value.clone())))).collect()
}

#[derive(Clone)]
pub enum Goal<'p> {
    Anchor(&'p Description, Site),
    /// An anchor, without regard to the datum's `Or` and `Not`.
    Contents(&'p Description, Site),
    Terms(&'p [Term], Site),
    /// One descriptor, without its meta-description.
    Descriptor(&'p Term, Site),
    /// The same, with leave to make alternatives.
    Branches(&'p Term, Site),
    /// The meta-description of an anchor.
    Meta(&'p [Term], Site),
    /// The meta-description of a descriptor, and the datum's descriptor that fitted it.
    Witness(&'p Term, Fact, Site),
    /// That an instance is of a map descriptor's prototype, and then its pairs.
    Instance(&'p Term, Site),
    Pairs(&'p [Description], UnitId, Site),
    /// That one of these nodes, from this index on, fits.
    OneOf(Choice<'p>, Rc<[NodeId]>, usize, Site),
    /// That an element, from this index on, fits.
    Contains(&'p Description, Rc<Collection>, usize, Site),
    /// That all elements, from this index on, fit.
    Every(&'p Description, Rc<Collection>, usize, Site),
    Set(SetGoal<'p>),
    Sequence(SequenceGoal<'p>),
    /// Picks what a saved action is to work on, now that all variables are bound.
    Select(&'p Action, usize, Site),
    /// Leaves a descriptor open, with its variables.
    Doubt(&'p Term),
}

/// What each node of [`Goal::OneOf`] is tried against.
#[derive(Clone, Copy)]
pub enum Choice<'p> {
    Instance(&'p Term),
    Anchor(&'p Description),
}

/// What an alternative has gathered.
#[derive(Clone, Default)]
pub struct Solution {
    pub shared: Shared,
    pub actions: Vec<Pending>,
    pub findings: Vec<Finding>,
}

#[derive(Clone, Default)]
struct Alternative<'p> {
    goals: Vec<Goal<'p>>,
    so_far: Solution,
    doubt: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    First,
    All,
    /// The first solution or, failing that, whether NO is certain.
    Verdict,
    /// All solutions or, failing that, whether NO is certain.
    Everything,
}

#[derive(Default)]
pub struct Outcome {
    /// Distinct in their bindings.
    pub solutions: Vec<Solution>,
    /// The first alternative that ended in doubt.
    pub doubtful: Option<Solution>,
}

impl Outcome {
    pub fn verdict(&self) -> Verdict {
        match (&self.solutions[..], &self.doubtful) {
            ([], None) => Verdict::No,
            ([], Some(_)) => Verdict::Unknown,
            _ => Verdict::Yes,
        }
    }
}

pub struct Agenda<'p> {
    current: Alternative<'p>,
    waiting: Vec<Alternative<'p>>,
    /// Doubtful alternatives can no longer change the outcome.
    pub yes_only: bool,
}

impl<'p> Agenda<'p> {
    /// Makes this the next goal.
    pub fn push(&mut self, goal: Goal<'p>) {
        self.current.goals.push(goal);
    }

    /// Makes this the last goal.
    pub fn defer(&mut self, goal: Goal<'p>) {
        self.current.goals.insert(0, goal);
    }

    /// Adds an alternative that starts with these goals, last first. The latest added is tried first.
    pub fn fork(&mut self, goals: impl IntoIterator<Item = Goal<'p>>) {
        let mut alternative = self.current.clone();
        alternative.goals.extend(goals);
        self.waiting.push(alternative);
    }

    pub fn fork_doubt(&mut self, goal: Goal<'p>) {
        if !self.yes_only {
            self.fork([goal]);
            self.waiting.last_mut().into_iter().for_each(|alternative| alternative.doubt = true);
        }
    }

    /// Goes on once from each solution of a separate search, and in doubt if that ended so.
    pub fn resume(&mut self, outcome: Outcome) -> Verdict {
        let doubtful = outcome.doubtful.map(|solution| (solution, true));
        let all = outcome.solutions.into_iter().map(|solution| (solution, false)).chain(doubtful);
        for (solution, doubt) in all.rev() {
            let mut alternative = self.current.clone();
            alternative.doubt |= doubt;
            alternative.so_far.shared = solution.shared;
            alternative.so_far.actions.extend(solution.actions);
            alternative.so_far.findings.extend(solution.findings);
            self.waiting.push(alternative);
        }
        Verdict::No
    }

    pub fn so_far(&mut self) -> &mut Solution {
        &mut self.current.so_far
    }

    pub fn shared(&self) -> &Shared {
        &self.current.so_far.shared
    }

    pub fn is_doubtful(&self) -> bool {
        self.current.doubt
    }

    /// Can a goal that would stay open matter by being NO instead?
    pub fn wants_no(&self) -> bool {
        !self.yes_only
    }
}

impl Aligner<'_> {
    pub fn solve<'p>(&mut self, goal: Goal<'p>, shared: &Shared, want: Want) -> Result<Outcome> {
        let so_far = Solution { shared: shared.clone(), actions: Vec::new(), findings: Vec::new() };
        let current = Alternative { goals: vec![goal], so_far, doubt: false };
        let yes_only = matches!(want, Want::First | Want::All);
        deeper(|| self.work_off(Agenda { current, waiting: Vec::new(), yes_only }, want))
    }

    pub fn verdict(&mut self, goal: Goal<'_>, shared: &Shared) -> Result<Verdict> {
        Ok(self.unrecorded(|aligner| aligner.solve(goal, shared, Want::Verdict))?.verdict())
    }

    pub fn shows(&mut self, goal: Goal<'_>, shared: &Shared) -> Result<bool> {
        Ok(!self.unrecorded(|aligner| aligner.solve(goal, shared, Want::First))?.solutions.is_empty())
    }

    fn work_off(&mut self, mut agenda: Agenda<'_>, want: Want) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        let mut seen = FxHashSet::default();
        loop {
            if self.pursue(&mut agenda)? {
                let solution = agenda.current.so_far.clone();
                if agenda.current.doubt {
                    outcome.doubtful = Some(solution);
                    agenda.yes_only = true;
                } else if matches!(want, Want::First | Want::Verdict) {
                    outcome.solutions.push(solution);
                    return Ok(outcome);
                } else {
                    let mut key = bindings(&solution.shared);
                    key.sort_by_key(|binding| binding.0);
                    outcome.solutions.extend(seen.insert(key).then_some(solution));
                    let most = self.host.limits().results;
                    if outcome.solutions.len() > most {
                        return Err(limits::exceeded(most, "results"));
                    }
                }
            }
            match agenda.waiting.pop() {
                Some(next) => agenda.current = next,
                None => return Ok(outcome),
            }
        }
    }

    /// Works on the current alternative. Did it reach its end?
    fn pursue(&mut self, agenda: &mut Agenda<'_>) -> Result<bool> {
        while !(agenda.current.doubt && agenda.yes_only) {
            let Some(goal) = agenda.current.goals.pop() else {
                return Ok(true);
            };
            self.spend()?;
            match self.step(goal, agenda)? {
                Verdict::Yes => {}
                Verdict::Unknown => agenda.current.doubt = true,
                Verdict::No => break,
            }
        }
        Ok(false)
    }

    /// Works on one goal. YES means that what remains of it, if anything, is on the agenda.
    fn step<'p>(&mut self, goal: Goal<'p>, agenda: &mut Agenda<'p>) -> Result<Verdict> {
        match goal {
            Goal::Anchor(pattern, site) => return self.align_anchor(pattern, site, agenda),
            Goal::Contents(pattern, site) => {
                if !pattern.meta.is_empty() {
                    agenda.push(Goal::Meta(&pattern.meta, site));
                }
                agenda.push(Goal::Terms(&pattern.terms, site));
            }
            Goal::Terms([], _) | Goal::Pairs([], ..) => {}
            Goal::Terms([term, rest @ ..], site) => {
                if !rest.is_empty() {
                    agenda.push(Goal::Terms(rest, site));
                }
                return self.align_term(term, site, agenda);
            }
            Goal::Pairs([pair, rest @ ..], prototype, site) => {
                if !rest.is_empty() {
                    agenda.push(Goal::Pairs(rest, prototype, site));
                }
                agenda.push(Goal::Anchor(pair, site.to(self.filler(site.node, prototype, pair.label)?)));
            }
            Goal::OneOf(choice, nodes, index, site) => {
                let Some(&node) = nodes.get(index) else { return Ok(Verdict::No) };
                if index + 1 < nodes.len() {
                    agenda.fork([Goal::OneOf(choice, nodes, index + 1, site)]);
                }
                agenda.push(match choice {
                    Choice::Instance(term) => Goal::Instance(term, site.to(node)),
                    Choice::Anchor(pattern) => Goal::Anchor(pattern, site.to(node)),
                });
            }
            Goal::Descriptor(term, site) => return self.align_descriptor(term, site, agenda),
            Goal::Branches(term, site) => return self.align_branches(term, site, agenda),
            Goal::Meta(terms, site) => return self.align_meta(terms, site, agenda),
            Goal::Witness(term, fact, site) => return self.align_witness(term, &[fact], site, agenda),
            Goal::Instance(term, site) => return self.align_instance(term, site, agenda),
            Goal::Contains(pattern, collection, index, site) => {
                return Ok(self.align_some_element(pattern, collection, index, site, agenda));
            }
            Goal::Every(pattern, collection, index, site) => {
                self.align_each_element(pattern, collection, index, site, agenda)
            }
            Goal::Set(goal) => return self.continue_set(goal, agenda),
            Goal::Sequence(goal) => return self.continue_sequence(goal, agenda),
            Goal::Select(action, index, site) => return self.select(action, index, site, agenda),
            Goal::Doubt(term) => return Ok(self.leave_open(term, agenda)),
        }
        Ok(Verdict::Yes)
    }
}
