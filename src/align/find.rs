//! Searches over all individuals. Each pattern's [`candidates`] are aligned one by one, unless
//! the index has shown that they fit.

use smallvec::SmallVec;

use super::action::{self, Pending};
use super::agenda::{self, Goal, Shared, Want};
use super::candidates::{candidates, individuals};
use super::node::{Aligner, Site};
use super::{Bindings, Host, Pattern, Reach, Table, bound, compiled, specification};
use crate::error::Result;
use crate::limits::{self, deeper};
use crate::store::{Description, Descriptor, Form, PREFETCHED, Structure, Term, UnitId, Value, Watch};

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
    /// The individuals chosen so far, and the actions that their alignments saved.
    units: SmallVec<[UnitId; 2]>,
    pending: Vec<(UnitId, Vec<Pending>)>,
    found: usize,
    /// The actions of all results so far.
    actions: Vec<(UnitId, Vec<Pending>, Bindings)>,
}

type Sink<'s> = dyn FnMut(&[UnitId], Bindings) + 's;

/// Gives the bindings of each result over all individuals, and then does the actions of each.
pub fn find_all(host: &mut dyn Host, patterns: &[Pattern], mut found: impl FnMut(Bindings)) -> Result<()> {
    host.store().watch(Watch::Everything);
    let mut search = Search::new(patterns, &[]);
    search.extend(host, Bindings::new(), &mut |_, bindings| found(bindings))?;
    for (unit, actions, bindings) in search.actions {
        let top = Some(host.store().own(unit));
        action::perform(host, &actions, &bindings, top, &Table::default())?;
    }
    Ok(())
}

impl<'a> Search<'a> {
    pub fn new(patterns: &'a [Pattern], pinned: &'a [UnitId]) -> Self {
        let (given, units, pending, actions) = Default::default();
        Search { patterns, pinned, given, reads: None, units, pending, found: 0, actions }
    }

    /// The results. No action is done.
    pub fn run(mut self, host: &mut dyn Host) -> Result<Vec<Hit>> {
        let (given, mut hits) = (std::mem::take(&mut self.given), Vec::new());
        self.extend(host, given, &mut |units, bindings| hits.push(Hit { units: units.into(), bindings }))?;
        Ok(hits)
    }

    fn extend(&mut self, host: &mut dyn Host, bindings: Bindings, sink: &mut Sink<'_>) -> Result<()> {
        let index = self.units.len();
        let Some(pattern) = self.patterns.get(index) else {
            self.actions.extend(
                self.pending.iter().map(|(unit, actions)| (*unit, actions.clone(), bindings.clone())),
            );
            sink(&self.units, bindings);
            self.found += 1;
            let most = host.limits().results;
            return if self.found <= most { Ok(()) } else { Err(limits::exceeded(most, "results")) };
        };
        let mut described = None;
        if let Some(&unit) = self.pinned.get(index) {
            return self.try_unit(host, unit, &mut described, &bindings, sink);
        }
        let (candidates, clock) = (candidates(host, pattern, &bindings), host.store().clock());
        // A rule must know what each alignment read, so it takes nothing on trust.
        let trusts = candidates.are_shown() && self.reads.is_none() && compiled::is_plain_setting(host);
        for batch in candidates.units.chunks(PREFETCHED) {
            host.poll()?;
            let store = host.store();
            if !trusts {
                let remaining = batch.iter().filter(|&&unit| store.remembers(Structure::Unit(unit)));
                store.prefetch(remaining.map(|&unit| store.own(unit)));
            }
            for &unit in batch {
                let store = host.store();
                if trusts
                    && store.clock() == clock
                    && candidates.is_shown(unit)
                    && store.is_post(store.own(unit))
                {
                    self.accept(host, unit, bindings.clone(), sink)?;
                } else {
                    self.try_unit(host, unit, &mut described, &bindings, sink)?;
                }
            }
        }
        Ok(())
    }

    /// Goes on from an individual that the index shows to fit the next pattern.
    fn accept(
        &mut self,
        host: &mut dyn Host,
        unit: UnitId,
        mut bindings: Bindings,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        for term in &self.patterns[self.units.len()].shape.terms {
            if let Descriptor::Variable(name) = term.descriptor
                && bound(&bindings, name).is_none()
            {
                bindings.push((name, Value::Anchor(host.store().own(unit))));
            }
        }
        self.units.push(unit);
        self.descend(host, bindings, sink)?;
        self.units.pop();
        Ok(())
    }

    /// Aligns the next pattern with an individual, and goes on from each solution. `described` keeps
    /// the pattern with its arguments in place.
    fn try_unit(
        &mut self,
        host: &mut dyn Host,
        unit: UnitId,
        described: &mut Option<Description>,
        bindings: &Bindings,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        // A test or a servant may have forgotten it.
        if !host.store().holds(Structure::Unit(unit)) {
            return Ok(());
        }
        let (index, datum) = (self.units.len(), Value::Anchor(host.store().own(unit)));
        let pattern = &self.patterns[index];
        let outer = self.reads.is_some().then(|| host.store().begin_watching());
        let plain = compiled::align(host, &datum, pattern, bindings, outer.is_some());
        let general =
            matches!(plain, Ok(None)).then(|| solutions(host, &datum, pattern, described, bindings));
        if let Some((outer, reads)) = outer.zip(self.reads.as_mut()) {
            host.store().end_watching(outer, |watch| reads.push((index, unit, watch)));
        }
        if let Ok(Some(None)) = plain {
            return Ok(());
        }
        self.units.push(unit);
        if let Some(Some(bindings)) = plain? {
            self.descend(host, bindings, sink)?;
        }
        for (bindings, actions) in general.transpose()?.into_iter().flatten() {
            let before = self.pending.len();
            self.pending.extend((!actions.is_empty()).then_some((unit, actions)));
            self.descend(host, bindings, sink)?;
            self.pending.truncate(before);
        }
        self.units.pop();
        Ok(())
    }

    fn descend(&mut self, host: &mut dyn Host, bindings: Bindings, sink: &mut Sink<'_>) -> Result<()> {
        match self.units.len() < self.patterns.len() {
            true => deeper(|| self.extend(host, bindings, sink)),
            false => self.extend(host, bindings, sink),
        }
    }
}

#[inline(never)]
fn solutions(
    host: &mut dyn Host,
    datum: &Value,
    pattern: &Pattern,
    described: &mut Option<Description>,
    bindings: &Bindings,
) -> Result<Vec<(Bindings, Vec<Pending>)>> {
    if let Some(found) = specification::align(host, datum, pattern, bindings) {
        return Ok(found.into_iter().map(|bindings| (bindings, Vec::new())).collect());
    }
    host.store().watch(Watch::Opaque);
    let description = match described {
        _ if pattern.arguments.is_empty() => &*pattern.shape,
        Some(description) => description,
        None => described.insert(pattern.description(host.store())?.into_owned()),
    };
    let mut aligner = Aligner::new(host);
    let site = Site::at(aligner.datum(datum, Reach::Full)?);
    let solutions =
        aligner.solve(Goal::Anchor(description, site), &agenda::share(bindings), Want::All)?.solutions;
    Ok(solutions
        .into_iter()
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
