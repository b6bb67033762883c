//! Aligns sequences. Each place that a gap can end is an alternative, and a memo of the places
//! reached keeps several gaps polynomial.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::agenda::{Agenda, Goal, Shared, bindings};
use super::collection::Collection;
use super::explain::GoalType;
use super::node::{Aligner, Site};
use super::{Bindings, Verdict};
use crate::error::Result;
use crate::store::{Description, Descriptor, Form, Term};

struct Problem<'p> {
    term: &'p Term,
    pattern: &'p [Description],
    datum: Rc<Collection>,
    site: Site,
    last_gap: Option<usize>,
    /// The gap after which nothing depends on a variable, if something before it does.
    closed_from: Option<usize>,
    /// From how many places in the datum that tail is YES, and from how many it is not NO.
    tail_reach: OnceCell<(usize, usize)>,
    reached: RefCell<FxHashSet<(usize, usize, bool, Bindings)>>,
}

/// That the pattern from one index on fits the datum from another.
#[derive(Clone)]
pub struct SequenceGoal<'p> {
    problem: Rc<Problem<'p>>,
    at: (usize, usize),
}

impl<'p> SequenceGoal<'p> {
    fn new(term: &'p Term, pattern: &'p [Description], datum: Rc<Collection>, site: Site) -> Self {
        let mut is_open = |term: &Term| {
            matches!(
                term.descriptor,
                Descriptor::Variable(_) | Descriptor::Do(_) | Descriptor::Test(_) | Descriptor::Lisp(_)
            )
        };
        let last_open = pattern.iter().rposition(|element| element.any(&mut is_open));
        let last_gap = pattern.iter().rposition(Description::is_gap);
        let closed_from = last_open.and_then(|open| (open..last_gap?).find(|&index| pattern[index].is_gap()));
        let (tail_reach, reached) = Default::default();
        let problem = Problem { term, pattern, datum, site, last_gap, closed_from, tail_reach, reached };
        SequenceGoal { problem: Rc::new(problem), at: (0, 0) }
    }

    fn from(&self, pattern: usize, datum: usize) -> Goal<'p> {
        Goal::Sequence(SequenceGoal { problem: Rc::clone(&self.problem), at: (pattern, datum) })
    }
}

fn goal_type(pattern: &[Description]) -> GoalType {
    match (pattern.len(), pattern.iter().filter(|element| element.is_gap()).count()) {
        (0, _) => GoalType::AlignSequenceEmpty,
        (1, 0) => GoalType::AlignSequenceSingleton,
        (1, _) => GoalType::AlignSequenceAny,
        (_, 0) => GoalType::AlignSequenceComplete,
        (_, 1) => GoalType::AlignSequenceSingleGap,
        _ => GoalType::AlignSequenceMultiGap,
    }
}

impl Aligner<'_> {
    pub fn align_sequence<'p>(
        &mut self,
        term: &'p Term,
        pattern: &'p [Description],
        site: Site,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        match self.collection(site.node, Some(Form::Sequence))? {
            Ok(datum) => {
                self.announce(goal_type(pattern), term, site.node);
                let verdict = Verdict::shown(datum.form.is_some());
                agenda.push(Goal::Sequence(SequenceGoal::new(term, pattern, datum, site)));
                Ok(verdict)
            }
            Err(verdict) => Ok(self.unlisted(goal_type(pattern), term, site, verdict, agenda)),
        }
    }

    pub fn continue_sequence<'p>(
        &mut self,
        goal: SequenceGoal<'p>,
        agenda: &mut Agenda<'p>,
    ) -> Result<Verdict> {
        let (problem, (i, j)) = (&*goal.problem, goal.at);
        let (pattern, datum) = (problem.pattern, &problem.datum.elements);
        let verdict = match (pattern.get(i), datum.get(j)) {
            (Some(gap), _) if gap.is_gap() => return self.continue_at_gap(&goal, agenda),
            (None, None) => Verdict::Yes,
            (None, Some(_)) if datum[j..].iter().all(Option::is_none) => Verdict::Unknown,
            (None, Some(_)) | (Some(_), None) => Verdict::No,
            (Some(element), Some(Some(_))) => {
                agenda.push(goal.from(i + 1, j + 1));
                agenda.push(Goal::Anchor(element, problem.site.to(self.element(&problem.datum, j))));
                return Ok(Verdict::Yes);
            }
            // The datum's gap may be empty, or may start with this element.
            (Some(_), Some(None)) if !is_new(&goal, agenda) => return Ok(Verdict::No),
            (Some(element), Some(None)) => {
                agenda.fork_doubt(goal.from(i, j + 1));
                agenda.push(goal.from(i + 1, j));
                agenda.push(Goal::Anchor(element, problem.site.to(self.element(&problem.datum, j))));
                Verdict::Unknown
            }
        };
        Ok(self.judge_sequence(problem, verdict, agenda))
    }

    fn judge_sequence(
        &mut self,
        problem: &Problem<'_>,
        verdict: Verdict,
        agenda: &mut Agenda<'_>,
    ) -> Verdict {
        match self.is_observed() {
            true => self.judge(goal_type(problem.pattern), problem.term, problem.site.node, verdict, agenda),
            false => verdict,
        }
    }

    fn continue_at_gap<'p>(&mut self, goal: &SequenceGoal<'p>, agenda: &mut Agenda<'p>) -> Result<Verdict> {
        let (problem, (i, j)) = (&*goal.problem, goal.at);
        let (after, length) = (problem.pattern.len() - i - 1, problem.datum.elements.len());
        if after == 0 {
            return Ok(self.judge_sequence(problem, Verdict::Yes, agenda));
        }
        if problem.closed_from == Some(i) {
            let (shown, possible) = self.tail_reach(problem, i)?;
            let verdict = if j < possible { Verdict::shown(j < shown) } else { Verdict::No };
            return Ok(self.judge_sequence(problem, verdict, agenda));
        }
        if problem.last_gap == Some(i) && problem.datum.is_complete {
            // What follows the last gap can only be the datum's end.
            let Some(start) = length.checked_sub(after).filter(|&start| start >= j) else {
                return Ok(self.judge_sequence(problem, Verdict::No, agenda));
            };
            agenda.push(goal.from(i + 1, start));
        } else if is_new(goal, agenda) {
            // The gap takes up at once all that cannot be the next element.
            let post = self.required_post(&problem.pattern[i + 1], problem.site, agenda.shared());
            let j = post.map_or(j, |post| problem.datum.next_with(self.store(), &post, j).unwrap_or(length));
            if j < length {
                agenda.fork([goal.from(i, j + 1)]);
            }
            agenda.push(goal.from(i + 1, j));
        } else {
            return Ok(Verdict::No);
        }
        Ok(Verdict::Yes)
    }

    /// A tail that starts with a gap and fits from some place fits from every earlier one, so two
    /// binary searches answer for all the bindings of the head.
    fn tail_reach(&mut self, problem: &Problem<'_>, gap: usize) -> Result<(usize, usize)> {
        if let Some(&reach) = problem.tail_reach.get() {
            return Ok(reach);
        }
        let mut bound = |least: Verdict| -> Result<usize> {
            let (mut low, mut high) = (0, problem.datum.elements.len() + 1);
            while low < high {
                let middle = low.midpoint(high);
                let tail = SequenceGoal::new(
                    problem.term,
                    &problem.pattern[gap..],
                    Rc::clone(&problem.datum),
                    problem.site,
                );
                match self.verdict(tail.from(0, middle), &Shared::default())? >= least {
                    true => low = middle + 1,
                    false => high = middle,
                }
            }
            Ok(low)
        };
        let reach = (bound(Verdict::Yes)?, bound(Verdict::Unknown)?);
        Ok(*problem.tail_reach.get_or_init(|| reach))
    }
}

/// Is this the first alternative to reach this place with these bindings?
fn is_new(goal: &SequenceGoal<'_>, agenda: &Agenda<'_>) -> bool {
    let state = (goal.at.0, goal.at.1, agenda.is_doubtful(), bindings(agenda.shared()));
    goal.problem.reached.borrow_mut().insert(state)
}
