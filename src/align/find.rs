//! Searches over all individuals. The indexes give each pattern a set of candidates that is sure to
//! hold all that fit, and each candidate is then aligned in full.

use smallvec::SmallVec;

use super::action::{self, Pending};
use super::agenda::{self, Goal, Shared, Want};
use super::node::{Aligner, Site};
use super::{Bindings, Host, Pattern, Reach, Table, bound, compiled};
use crate::error::Result;
use crate::limits::{self, deeper};
use crate::store::{
    Description, Descriptor, Event, Form, Store, Symbol, Term, UnitId, Value, Watch, closure,
};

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
                found = candidates(host, pattern, &|name| bound(bindings, name).cloned());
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

/// The individuals that may fit a pattern, in the order of storing.
fn candidates(host: &dyn Host, pattern: &Pattern, value_of: &dyn Fn(Symbol) -> Option<Value>) -> Vec<UnitId> {
    let store = host.store();
    let post = |description: &Description| {
        description.terms.iter().find_map(|term| match term.descriptor {
            Descriptor::Argument(number) => Some(pattern.arguments[number].clone()),
            Descriptor::Variable(name) => {
                value_of(name).filter(|value| !matches!(value, Value::Descriptor(_)))
            }
            _ => term.post(store),
        })
    };
    if let Some(post) = post(&pattern.shape) {
        let aliases = store.aliases().filter_map(|alias| store.unit_of(alias));
        let named = post
            .anchor()
            .filter(|&anchor| store.holds(crate::store::Structure::Anchor(anchor)))
            .and_then(|anchor| store.unit_of(anchor));
        return individuals(store, named.into_iter().chain(aliases).collect());
    }
    let is_served = |prototype, focus| {
        store.attends(Event::ToMatch) && store.profile(prototype, focus).attends(Event::ToMatch)
    };
    let maps = pattern.shape.terms.iter().filter_map(|term| Some((term, term.descriptor.map()?)));
    let maps: Vec<_> = maps.filter(|(_, map)| !is_served(map.0, map.1)).collect();
    let pairs = maps.iter().flat_map(|(term, map)| term.parts().iter().map(move |pair| (pair, *map)));
    let keyed = pairs.filter_map(|(pair, map)| {
        let is_direct = pair.label != Symbol::SELF && host.world().is_none() && store.is_direct(pair.label);
        let is_stored_focus =
            map.1 == Symbol::SELF || !store.may_be_implied(map.1) && store.is_only_specified(map.1);
        Some((store.filed(pair.label, &post(pair).filter(|_| is_direct && is_stored_focus)?), map.1))
    });
    let kind = maps
        .iter()
        .filter(|(_, map)| map.1 == Symbol::SELF)
        .map(|(_, map)| map.0)
        .min_by_key(|&kind| store.instances(kind).len());
    match (keyed.min_by_key(|keyed| keyed.0.len()), kind) {
        (Some((fillers, Symbol::SELF)), _) => {
            let owners = fillers.iter().filter_map(|&descriptor| store.root_unit(store.holder(descriptor)));
            with_descendants(store, owners.chain(store.irregular_units()).collect())
        }
        (Some((fillers, _)), _) => {
            specified(store, fillers, &maps).unwrap_or_else(|| individuals(store, store.units()))
        }
        (None, Some(kind)) => candidates_of(store, kind),
        (None, None) => individuals(store, store.units()),
    }
}

/// The individuals that a specification with one of these fillers could describe, if all such
/// specifications stand directly in an individual's `self`.
fn specified(
    store: &Store,
    fillers: &[crate::store::DescriptorId],
    maps: &[(&Term, (UnitId, Symbol))],
) -> Option<Vec<UnitId>> {
    let mut units = Vec::new();
    for &descriptor in fillers {
        let map = store.container(store.holder(descriptor))?;
        let is_sought = maps.iter().any(|sought| {
            store.body(map).map().is_some_and(|stored| stored.1 == sought.1.1 && stored.1 != Symbol::SELF)
        });
        let unit = store.unit_of(store.holder(map)).filter(|&unit| is_sought && !store.is_prototype(unit))?;
        units.push(unit);
    }
    Some(individuals(store, units))
}

/// The individuals that may be instances of a prototype.
pub(super) fn candidates_of(store: &Store, prototype: UnitId) -> Vec<UnitId> {
    let mut units = with_descendants(store, store.irregular_units().chain([prototype]).collect());
    units.retain(|&unit| unit != prototype);
    units
}

/// The individuals among these units, and those that inherit from the prototypes among them.
fn with_descendants(store: &Store, mut units: Vec<UnitId>) -> Vec<UnitId> {
    let prototypes: Vec<_> = units.iter().copied().filter(|&unit| store.is_prototype(unit)).collect();
    closure(prototypes, |prototype, found| {
        found.extend(store.children(prototype));
        let aliases = store.filed(Symbol::SELF, &Value::Anchor(store.own(prototype))).iter();
        for unit in
            store.instances(prototype).iter().chain(aliases).filter_map(|&id| store.unit_of(store.holder(id)))
        {
            if store.is_prototype(unit) {
                found.insert(unit);
            } else {
                units.push(unit);
            }
        }
    });
    individuals(store, units)
}

fn individuals(store: &Store, mut units: Vec<UnitId>) -> Vec<UnitId> {
    units.retain(|&unit| !store.is_prototype(unit));
    store.sort_units(&mut units);
    units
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
