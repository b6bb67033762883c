//! Searches over all individuals. Each pattern's [`candidates`] are aligned in full, one by one.

use smallvec::SmallVec;

use super::action::{self, Pending};
use super::agenda::{self, Goal, Shared, Want};
use super::candidates::{candidates, individuals};
use super::node::{Aligner, Site};
use super::{Bindings, Host, Pattern, Reach, Table, compiled};
use crate::error::Result;
use crate::limits::{self, deeper};
use crate::store::{Description, Descriptor, Form, Term, UnitId, Value, Watch};

/// One result of a search: an individual for each pattern, and the bindings.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Hit {
    pub units: SmallVec<[UnitId; 2]>,
    pub bindings: Bindings,
}

/// A join of patterns, left to right.
pub struct Search<'a> {
    patterns: &'a [Pattern],
    /// The individuals that the first patterns are held to.
    pinned: &'a [UnitId],
    /// Variables that are bound from the start.
    pub given: Bindings,
    /// If given, gets what the alignment of each pattern with each individual read.
    pub reads: Option<&'a mut Vec<(usize, UnitId, Watch)>>,
    hits: Vec<Hit>,
    actions: Vec<(usize, UnitId, Vec<Pending>)>,
}

/// The results over all individuals, each with its actions done.
pub fn find_all(host: &mut dyn Host, patterns: &[Pattern]) -> Result<Vec<Hit>> {
    host.store().watch(Watch::Everything);
    let mut search = Search::new(patterns, &[]);
    search.extend(host, &mut SmallVec::new(), &Bindings::new(), &mut Vec::new())?;
    for (hit, unit, actions) in search.actions {
        let top = host.store().remembers(crate::store::Structure::Unit(unit)).then(|| host.store().own(unit));
        action::perform(host, &actions, &search.hits[hit].bindings, top, &Table::default())?;
    }
    Ok(search.hits)
}

impl<'a> Search<'a> {
    pub fn new(patterns: &'a [Pattern], pinned: &'a [UnitId]) -> Self {
        Search {
            patterns,
            pinned,
            given: Bindings::new(),
            reads: None,
            hits: Vec::new(),
            actions: Vec::new(),
        }
    }

    /// The results. No action is done.
    pub fn run(mut self, host: &mut dyn Host) -> Result<Vec<Hit>> {
        let given = std::mem::take(&mut self.given);
        self.extend(host, &mut SmallVec::new(), &given, &mut Vec::new())?;
        Ok(self.hits)
    }

    fn extend(
        &mut self,
        host: &mut dyn Host,
        units: &mut SmallVec<[UnitId; 2]>,
        bindings: &Bindings,
        actions: &mut Vec<(UnitId, Vec<Pending>)>,
    ) -> Result<()> {
        let index = units.len();
        let Some(pattern) = self.patterns.get(index) else {
            let (hit, most) = (self.hits.len(), host.limits().results);
            self.actions.extend(actions.iter().map(|(unit, actions)| (hit, *unit, actions.clone())));
            self.hits.push(Hit { units: units.clone(), bindings: bindings.clone() });
            return if hit < most { Ok(()) } else { Err(limits::exceeded(most, "results")) };
        };
        let found;
        let candidates = match self.pinned.get(index..=index) {
            Some(pinned) => pinned,
            None => {
                found = candidates(host, pattern, bindings);
                &found
            }
        };
        let mut described = None;
        for &unit in candidates {
            host.poll()?;
            let outer = self.reads.is_some().then(|| host.store().begin_watching());
            let solutions = solutions(host, unit, pattern, &mut described, bindings);
            if let Some((outer, reads)) = outer.zip(self.reads.as_mut()) {
                reads.extend(host.store().end_watching(outer).into_iter().map(|watch| (index, unit, watch)));
            }
            units.push(unit);
            for (bindings, pending) in solutions? {
                let has_actions = !pending.is_empty();
                actions.extend(has_actions.then_some((unit, pending)));
                match index + 1 < self.patterns.len() {
                    true => deeper(|| self.extend(host, units, &bindings, actions))?,
                    false => self.extend(host, units, &bindings, actions)?,
                }
                actions.truncate(actions.len() - usize::from(has_actions));
            }
            units.pop();
        }
        Ok(())
    }
}

type Solutions = SmallVec<[(Bindings, Vec<Pending>); 1]>;

fn solutions(
    host: &mut dyn Host,
    unit: UnitId,
    pattern: &Pattern,
    described: &mut Option<Description>,
    bindings: &Bindings,
) -> Result<Solutions> {
    // A test or a servant may have forgotten it.
    if !host.store().holds(crate::store::Structure::Unit(unit)) {
        return Ok(Solutions::new());
    }
    let datum = Value::Anchor(host.store().own(unit));
    if let Some(found) = compiled::align(host, &datum, pattern, bindings)? {
        return Ok(found.map(|bindings| (bindings, Vec::new())).into_iter().collect());
    }
    host.store().watch(Watch::Opaque);
    let description = match described {
        _ if pattern.arguments.is_empty() => &*pattern.shape,
        Some(description) => description,
        None => described.insert(pattern.description(host.store())?.into_owned()),
    };
    let mut aligner = Aligner::new(host);
    let site = Site::at(aligner.datum(&datum, Reach::Full)?);
    let outcome = aligner.solve(Goal::Anchor(description, site), &agenda::share(bindings), Want::All)?;
    let solutions = outcome.solutions.into_iter();
    Ok(solutions
        .map(|solution| (aligner.export_all(agenda::bindings(&solution.shared)), solution.actions))
        .collect())
}

/// The individuals that are shown to be instances of a prototype.
pub fn individuals_of(host: &mut dyn Host, prototype: UnitId) -> Result<Vec<UnitId>> {
    let pattern = Description::from(Term::compound(Form::perspective(prototype), Vec::new())).into();
    Ok(Search::new(&[pattern], &[]).run(host)?.into_iter().map(|hit| hit.units[0]).collect())
}

/// The individuals that fit the most descriptors and pairs of a pattern, each with those that it lacks.
pub fn best(
    host: &mut dyn Host,
    pattern: &Description,
    count: usize,
) -> Result<Vec<(UnitId, Vec<Description>)>> {
    let mut parts: Vec<Description> = Vec::new();
    for term in pattern
        .terms
        .iter()
        .filter(|term| !matches!(term.descriptor, Descriptor::Variable(_) | Descriptor::Do(_)))
    {
        if term.descriptor.map().is_none() {
            parts.push(term.clone().into());
            continue;
        }
        parts.push(term.head().into());
        parts.extend(term.parts().iter().map(|pair| term.descriptor.with_parts(vec![pair.clone()]).into()));
    }
    host.store().watch(Watch::Everything);
    let mut ranked = Vec::new();
    for unit in individuals(host.store(), host.store().units()) {
        let datum = Value::Anchor(host.store().own(unit));
        host.poll()?;
        let mut aligner = Aligner::new(host);
        let site = Site::at(aligner.datum(&datum, Reach::Full)?);
        let (mut shared, mut lacks) = (Shared::default(), Vec::new());
        for (index, part) in parts.iter().enumerate() {
            match aligner.solve(Goal::Anchor(part, site), &shared, Want::First)?.solutions.pop() {
                Some(solution) => shared = solution.shared,
                None => {
                    part.terms.iter().for_each(|term| super::map::open_variables(term, &mut shared));
                    lacks.push(index);
                }
            }
        }
        ranked.push((unit, lacks));
    }
    ranked.sort_by_key(|entry| entry.1.len());
    ranked.truncate(count);
    Ok(ranked
        .into_iter()
        .map(|(unit, lacks)| (unit, lacks.into_iter().map(|index| parts[index].clone()).collect()))
        .collect())
}
