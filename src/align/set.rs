//! Aligns sets: each element of the pattern needs an element of its own in the datum.
//!
//! That is bipartite matching. Elements that bind variables are placed one by one, since each
//! placing is a result, but only where the others can still be matched; so with no variable shared
//! between elements the search meets no dead end. Edges are tried only when needed, and an element
//! that names a post, or a filler's post, finds its partners by hashing.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Verdict;
use super::agenda::{Agenda, Goal, Shared};
use super::collection::Collection;
use super::explain::GoalType;
use super::goal::has_effects;
use super::map::open_variables;
use super::node::{Aligner, Site};
use crate::error::Result;
use crate::limits::deeper;
use crate::store::{Description, Event, Form, Symbol, Term, UnitId, Value};

/// The slot in which an element's telling post is.
type KeyPath = (UnitId, Symbol);

/// The datum's elements by their post at some path; under `None`, those that have none there.
type KeyIndex = FxHashMap<Option<Value>, Rc<Vec<usize>>>;

struct Problem<'p> {
    term: &'p Term,
    /// The pattern's elements: first those with effects, in their order, then the others.
    pattern: Vec<&'p Description>,
    with_effects: usize,
    datum: Rc<Collection>,
    /// How many elements are listed. An index from here on is one that the datum's gap may hide.
    listed: usize,
    hidden: usize,
    /// Even a full matching leaves the sizes in doubt.
    is_doubtful: bool,
    site: Site,
    indexes: RefCell<FxHashMap<KeyPath, Rc<KeyIndex>>>,
}

/// That the rest of the pattern fits, given the datum's elements that have been taken.
#[derive(Clone)]
pub struct SetGoal<'p> {
    problem: Rc<Problem<'p>>,
    taken: Vec<usize>,
    /// The first of the datum's elements to try for the next of the pattern's, once those that
    /// remain are known to be matchable.
    next: Option<usize>,
}

/// One search for a matching, by augmenting paths.
struct Matching<'a, 'p> {
    problem: &'a Problem<'p>,
    /// The least verdict that makes an edge.
    least: Verdict,
    shared: &'a Shared,
    taken: &'a [usize],
    /// The pattern's element that each of the datum's is matched to.
    partners: FxHashMap<usize, usize>,
    /// By the first of a run of equal elements, which share their edges.
    edges: FxHashMap<(usize, usize), bool>,
    runs: FxHashMap<usize, Run>,
    run_of: FxHashMap<usize, usize>,
}

struct Run {
    /// None for all of the datum's elements.
    candidates: Option<Rc<Vec<usize>>>,
    /// The candidates before this are matched, or do not fit.
    first_free: usize,
}

fn goal_type(pattern: &[Description]) -> GoalType {
    match (pattern.len(), pattern.last().is_some_and(Description::is_gap)) {
        (0, _) => GoalType::AlignSetNull,
        (1, false) => GoalType::AlignSetSingleton,
        (1, true) => GoalType::AlignSetAny,
        (_, false) => GoalType::AlignSetComplete,
        (2, true) => GoalType::AlignSetSingleGap,
        (_, true) => GoalType::AlignSetIncomplete,
    }
}

impl Aligner<'_> {
    pub fn align_set<'p>(
        &mut self,
        term: &'p Term,
        written: &'p [Description],
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let datum = match self.collection(site.node, Some(Form::Set))? {
            Ok(datum) => datum,
            Err(verdict) => return Ok(self.unlisted(goal_type(written), term, site, verdict, agenda)),
        };
        let elements = written.iter().filter(|element| !element.is_gap());
        let (mut pattern, plain): (Vec<_>, Vec<_>) = elements.partition(|element| {
            element.terms.iter().chain(&element.meta).any(|term| has_effects(term, agenda.shared()))
        });
        let with_effects = pattern.len();
        pattern.extend(plain);
        let is_complete = pattern.len() == written.len();
        let listed = datum.elements.len() - usize::from(!datum.is_complete);
        if is_complete && listed > pattern.len() || datum.is_complete && listed < pattern.len() {
            return Ok(self.unlisted(goal_type(written), term, site, Verdict::No, agenda));
        }
        // A complete pattern must use up what is listed, so the gap may hide only the difference.
        let hidden = if datum.is_complete { 0 } else { pattern.len() - if is_complete { listed } else { 0 } };
        let is_doubtful = is_complete && !datum.is_complete || datum.form.is_none();
        let indexes = RefCell::default();
        let problem = Rc::new(Problem {
            term,
            pattern,
            with_effects,
            datum,
            listed,
            hidden,
            is_doubtful,
            site,
            indexes,
        });
        agenda.push(Goal::Set(SetGoal { problem, taken: Vec::new(), next: None }));
        Ok(Verdict::Yes)
    }

    pub fn continue_set<'p>(&mut self, mut goal: SetGoal<'p>, agenda: &mut Agenda<'p>) -> Result<Verdict> {
        let problem = Rc::clone(&goal.problem);
        let placed = goal.taken.len();
        if placed == problem.with_effects {
            let verdict = match self.can_match(&goal, Verdict::Yes, agenda.shared())? {
                true => Verdict::shown(!problem.is_doubtful),
                false if agenda.wants_no() && self.can_match(&goal, Verdict::Unknown, agenda.shared())? => {
                    Verdict::Unknown
                }
                false => Verdict::No,
            };
            return Ok(self.judge_set(&problem, verdict, agenda));
        }
        let least = if agenda.wants_no() { Verdict::Unknown } else { Verdict::Yes };
        if goal.next.is_none()
            && placed + 1 < problem.pattern.len()
            && !self.can_match(&goal, least, agenda.shared())?
        {
            return Ok(self.judge_set(&problem, Verdict::No, agenda));
        }
        let end = problem.listed + if agenda.wants_no() { problem.hidden } else { 0 };
        let Some(choice) = (goal.next.unwrap_or(0)..end).find(|index| !goal.taken.contains(index)) else {
            return Ok(Verdict::No);
        };
        // The hidden elements are all alike, so one of them is enough to try.
        if choice < problem.listed {
            agenda.fork([Goal::Set(SetGoal { next: Some(choice + 1), ..goal.clone() })]);
        }
        goal.taken.push(choice);
        agenda.push(Goal::Set(SetGoal { next: None, ..goal }));
        agenda.push(Goal::Anchor(
            problem.pattern[placed],
            problem.site.to(self.element(&problem.datum, choice)),
        ));
        Ok(Verdict::shown(choice < problem.listed))
    }

    fn judge_set(&mut self, problem: &Problem<'_>, verdict: Verdict, agenda: &mut Agenda<'_>) -> Verdict {
        self.judge(goal_type(problem.term.parts()), problem.term, problem.site.node, verdict, agenda)
    }

    /// Can each element of the pattern that is not yet placed have a partner of its own?
    fn can_match(&mut self, goal: &SetGoal<'_>, least: Verdict, shared: &Shared) -> Result<bool> {
        let (problem, taken) = (&*goal.problem, &goal.taken[..]);
        let (partners, edges, runs, run_of) = Default::default();
        let mut matching = Matching { problem, least, shared, taken, partners, edges, runs, run_of };
        let mut run = taken.len();
        for element in taken.len()..problem.pattern.len() {
            if element == run || problem.pattern[element] != problem.pattern[run] {
                run = element;
                let candidates = self.candidates(problem, element, least, shared)?;
                matching.runs.insert(run, Run { candidates, first_free: 0 });
            }
            matching.run_of.insert(element, run);
            if !self.augment(&mut matching, element, &mut Default::default())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Finds an element a partner, moving others to new ones if it must. `visited` holds runs.
    fn augment(
        &mut self,
        matching: &mut Matching<'_, '_>,
        element: usize,
        visited: &mut FxHashSet<usize>,
    ) -> Result<bool> {
        let run = matching.run_of[&element];
        if !visited.insert(run) {
            return Ok(false);
        }
        let problem = matching.problem;
        let Run { candidates, first_free } = &matching.runs[&run];
        let (candidates, first_free) = (candidates.clone(), *first_free);
        let listed = candidates.as_ref().map_or(problem.listed, |candidates| candidates.len());
        let count = listed + if matching.least == Verdict::Yes { 0 } else { problem.hidden };
        let candidate = |at: usize| match &candidates {
            _ if at >= listed => problem.listed + at - listed,
            Some(candidates) => candidates[at],
            None => at,
        };
        for at in first_free..count {
            matching.runs.entry(run).and_modify(|run| run.first_free = at + 1);
            if !matching.partners.contains_key(&candidate(at))
                && self.is_edge(matching, run, candidate(at))?
            {
                matching.partners.insert(candidate(at), element);
                return Ok(true);
            }
        }
        for partner in (0..count).map(candidate) {
            if let Some(&rival) = matching.partners.get(&partner)
                && self.is_edge(matching, run, partner)?
                && deeper(|| self.augment(matching, rival, visited))?
            {
                matching.partners.insert(partner, element);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_edge(&mut self, matching: &mut Matching<'_, '_>, element: usize, partner: usize) -> Result<bool> {
        self.spend()?;
        let problem = matching.problem;
        let key = (element, partner.min(problem.listed));
        if matching.taken.contains(&partner) {
            return Ok(false);
        }
        if let Some(&known) = matching.edges.get(&key) {
            return Ok(known);
        }
        // The variables that the other elements have yet to bind could have any value.
        let mut shared = matching.shared.clone();
        let others = (matching.taken.len()..problem.with_effects).filter(|&other| other != element);
        others
            .flat_map(|other| &problem.pattern[other].terms)
            .for_each(|term| open_variables(term, &mut shared));
        let goal =
            Goal::Anchor(problem.pattern[element], problem.site.to(self.element(&problem.datum, partner)));
        let (verdict, met_open) = self.noting_open(|aligner| aligner.verdict(goal, &shared))?;
        let is_edge = verdict >= matching.least
            || verdict == Verdict::Unknown && met_open && matching.taken.len() < problem.with_effects;
        matching.edges.insert(key, is_edge);
        Ok(is_edge)
    }

    /// The listed elements that a post in the pattern's element does not rule out.
    fn candidates(
        &mut self,
        problem: &Problem<'_>,
        element: usize,
        least: Verdict,
        shared: &Shared,
    ) -> Result<Option<Rc<Vec<usize>>>> {
        if let Some(post) = self.required_post(problem.pattern[element], problem.site, shared) {
            let next = |from| {
                problem.datum.next_with(self.store(), &post, from).filter(|&index| index < problem.listed)
            };
            return Ok(Some(Rc::new(std::iter::successors(next(0), |&index| next(index + 1)).collect())));
        }
        let Some((path, post)) = self.key(problem.pattern[element]).filter(|_| problem.listed > 8) else {
            return Ok(None);
        };
        let known = problem.indexes.borrow().get(&path).cloned();
        let index = match known {
            Some(index) => index,
            None => Rc::new(self.index_by(problem, path)?),
        };
        problem.indexes.borrow_mut().insert(path, Rc::clone(&index));
        let equal = index.get(&Some(post)).cloned().unwrap_or_default();
        Ok(Some(match index.get(&None).filter(|_| least < Verdict::Yes) {
            Some(unknown) => Rc::new([&equal[..], unknown].concat()),
            None => equal,
        }))
    }

    fn index_by(&mut self, problem: &Problem<'_>, path: KeyPath) -> Result<KeyIndex> {
        let mut index = KeyIndex::default();
        for at in 0..problem.listed {
            let element = self.element(&problem.datum, at);
            let node = self.filler(element, path.0, path.1)?;
            Rc::make_mut(index.entry(self.post(node)?).or_default()).push(at);
        }
        Ok(index)
    }

    fn key(&self, element: &Description) -> Option<(KeyPath, Value)> {
        let store = self.store();
        element.terms.iter().filter(|_| !store.attends(Event::ToMatch)).find_map(|term| {
            let prototype = term.descriptor.perspective()?;
            term.parts().iter().find_map(|pair| Some(((prototype, pair.label), pair.post(store)?)))
        })
    }
}
