//! Narrows a search by the indexes, to a set of individuals that is sure to hold all that fit.
//!
//! Each pair that names a post, at any depth, gives a list of the units that store it; the shortest
//! lists are intersected without a look at any record. Units whose facts could come from elsewhere
//! are always candidates. Where the lists answer for every pair, the others need not be aligned at all.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Host, Pattern, bound};
use crate::store::{
    Description, Descriptor, Event, List, Store, Structure, Symbol, Term, UnitId, Value, closure,
};

/// A second list is worth intersecting with the first only if it is not too many times as long.
const LONGEST_RATIO: usize = 8;

/// The individuals that may fit a pattern.
pub struct Candidates {
    /// In the order of storing.
    pub units: Vec<UnitId>,
    /// If given, the index shows that all but these do fit.
    doubtful: Option<FxHashSet<UnitId>>,
}

impl Candidates {
    pub fn are_shown(&self) -> bool {
        self.doubtful.is_some()
    }

    /// Does it fit in one way, which binds the pattern's variables to the unit itself?
    pub fn is_shown(&self, unit: UnitId) -> bool {
        self.doubtful.as_ref().is_some_and(|doubtful| !doubtful.contains(&unit))
    }
}

impl From<Vec<UnitId>> for Candidates {
    fn from(units: Vec<UnitId>) -> Self {
        Candidates { units, doubtful: None }
    }
}

/// The units that store what one pair asks for, as lists of the index.
struct Key<'s> {
    slot: Symbol,
    lists: SmallVec<[&'s List; 8]>,
    /// Each of them fits the pair, and the perspective that it is in.
    is_exact: bool,
}

impl Key<'_> {
    fn size(&self) -> usize {
        self.lists.iter().map(|list| list.len()).sum()
    }

    fn units(&self) -> impl Iterator<Item = UnitId> {
        self.lists.iter().flat_map(|list| list.units())
    }
}

struct Planner<'a> {
    store: &'a Store,
    arguments: &'a [Value],
    bindings: &'a [(Symbol, Value)],
}

pub fn candidates(host: &dyn Host, pattern: &Pattern, bindings: &[(Symbol, Value)]) -> Candidates {
    let (store, shape) = (host.store(), &*pattern.shape);
    let planner = Planner { store, arguments: &pattern.arguments, bindings };
    if let Some(post) = planner.post(shape) {
        let named = post.anchor().filter(|&anchor| store.holds(Structure::Anchor(anchor)));
        return individuals(
            store,
            named.into_iter().chain(store.aliases()).filter_map(|anchor| store.unit_of(anchor)).collect(),
        )
        .into();
    }
    let keyed = host
        .world()
        .is_none()
        .then(|| planner.by_pairs(shape).or_else(|| planner.by_specification(shape).map(Candidates::from)));
    let kind = planner
        .maps(shape)
        .filter_map(|term| term.descriptor.perspective())
        .min_by_key(|&kind| store.instances(kind).len());
    match (keyed.flatten(), kind) {
        (Some(units), _) => units,
        (None, Some(kind)) => candidates_of(store, kind).into(),
        (None, None) => individuals(store, store.units()).into(),
    }
}

impl<'a> Planner<'a> {
    fn post(&self, description: &Description) -> Option<Value> {
        description.terms.iter().find_map(|term| match term.descriptor {
            Descriptor::Argument(number) => Some(self.arguments[number].clone()),
            Descriptor::Variable(name) => bound(self.bindings, name)
                .filter(|value| value.is_pointer() || value.anchor().is_some())
                .cloned(),
            _ => term.post(self.store),
        })
    }

    /// The map descriptors of a pattern that no `ToMatch` could grant.
    fn maps<'p>(&self, pattern: &'p Description) -> impl Iterator<Item = &'p Term> {
        let is_served = |(prototype, focus)| {
            self.store.attends(Event::ToMatch) && self.store.profile(prototype, focus).attends(Event::ToMatch)
        };
        pattern.terms.iter().filter(move |term| term.descriptor.map().is_some_and(|map| !is_served(map)))
    }

    /// For each pair of a pattern's perspectives that the index can answer, the units that store it.
    fn keys(&self, pattern: &Description, is_nested: bool) -> SmallVec<[Key<'a>; 3]> {
        let (store, mut keys) = (self.store, SmallVec::new());
        for term in self.maps(pattern) {
            let Some(prototype) = term.descriptor.perspective() else { continue };
            let is_indexed = |pair: &&Description| {
                store.is_direct(pair.label) && !(is_nested && store.is_inheritable(pair.label))
            };
            keys.extend(term.parts().iter().filter(is_indexed).filter_map(|pair| self.key(prototype, pair)));
        }
        keys.sort_by_key(Key::size);
        keys
    }

    fn key(&self, prototype: UnitId, pair: &Description) -> Option<Key<'a>> {
        let mut key = match self.post(pair) {
            Some(post) => {
                let lists = smallvec::smallvec![self.store.filed(pair.label, &post)];
                Key { slot: pair.label, lists, is_exact: true }
            }
            None => self.through_filler(pair)?,
        };
        let is_kind = |kind| self.store.stands_for(kind, prototype);
        key.is_exact &= pair.only().is_some()
            && key.lists.iter().all(|list| list.is_empty() || list.kind().is_some_and(is_kind));
        Some(key)
    }

    /// The units whose filler stores what a pair asks of it: in place, or as a unit of its own.
    fn through_filler(&self, pair: &Description) -> Option<Key<'a>> {
        let store = self.store;
        let inner = crate::limits::deeper(|| self.keys(pair, true)).into_iter().next()?;
        if inner.size() + store.irregular_units().len() > 256 || store.is_inheritable(pair.label) {
            return None;
        }
        let users = |filler| store.naming(pair.label, filler);
        let mut lists: SmallVec<_> =
            store.irregular_units().map(users).filter(|list| !list.is_empty()).collect();
        let is_exact = inner.is_exact && lists.is_empty() && self.asks_only(pair, 1);
        lists.extend(inner.units().map(users));
        // The lists of an exact key have no filler that is described in place.
        lists.extend(inner.lists.into_iter().filter(|_| !inner.is_exact));
        Some(Key { slot: pair.label, lists, is_exact })
    }

    /// Does a pattern ask for so many pairs of perspectives, and nothing else but to bind new variables?
    fn asks_only(&self, pattern: &Description, pairs: usize) -> bool {
        let is_answered = |term: &Term| match term.descriptor {
            _ if !term.meta.is_empty() => false,
            Descriptor::Variable(name) => bound(self.bindings, name).is_none(),
            ref other => other.perspective().is_some() && !term.parts().is_empty(),
        };
        pattern.meta.is_empty()
            && pattern.terms.iter().all(is_answered)
            && pattern.terms.iter().map(|term| term.parts().len()).sum::<usize>() == pairs
    }

    fn by_pairs(&self, pattern: &Description) -> Option<Candidates> {
        let (store, keys) = (self.store, self.keys(pattern, false));
        let (shortest, others) = keys.split_first()?;
        let mut units = Vec::with_capacity(shortest.size());
        shortest.units().for_each(|unit| units.push(unit));
        if store.is_inheritable(shortest.slot) {
            units.extend(store.irregular_units().chain(store.specified_units()));
            return Some(with_descendants(store, units).into());
        }
        let mut is_exact = keys.iter().all(|key| key.is_exact) && self.asks_only(pattern, keys.len());
        for key in others {
            if units.len() > 4 && key.size() < LONGEST_RATIO * units.len() && !store.is_inheritable(key.slot)
            {
                let known: FxHashSet<_> = units.drain(..).collect();
                key.units().filter(|unit| known.contains(unit)).for_each(|unit| units.push(unit));
            } else {
                is_exact = false;
            }
        }
        let mut irregular: Vec<_> = store.irregular_units().collect();
        // What a prototype's own oddities give, they give also to whatever a slot says is one.
        if irregular.iter().any(|&unit| store.is_prototype(unit)) {
            irregular.extend(store.specified_units());
        }
        let doubtful = with_descendants(store, irregular);
        units.extend(&doubtful);
        Some(Candidates {
            units: individuals(store, units),
            doubtful: is_exact.then(|| doubtful.into_iter().collect()),
        })
    }

    /// The individuals whose own specifications store one of a specification's pairs, if nothing else
    /// could fill its focus.
    fn by_specification(&self, pattern: &Description) -> Option<Vec<UnitId>> {
        let store = self.store;
        let keys = self.maps(pattern).filter_map(|term| Some((term, term.descriptor.map()?.1))).flat_map(
            |(term, focus)| {
                let is_told_only =
                    focus != Symbol::SELF && !store.may_be_implied(focus) && store.is_only_specified(focus);
                let is_direct = move |slot| {
                    is_told_only
                        && slot != Symbol::SELF
                        && store.is_direct(slot)
                        && !store.is_inheritable(slot)
                };
                term.parts()
                    .iter()
                    .filter(move |pair| is_direct(pair.label))
                    .filter_map(move |pair| Some((store.filed(pair.label, &self.post(pair)?), focus)))
            },
        );
        let (fillers, focus) = keys.min_by_key(|key| key.0.len())?;
        let mut units: Vec<_> = store.irregular_units().collect();
        for descriptor in fillers.descriptors() {
            let map = store
                .container(store.holder(descriptor))
                .filter(|&map| store.body(map).map().is_some_and(|map| map.1 == focus))?;
            units.push(store.unit_of(store.holder(map))?);
        }
        Some(with_descendants(store, units))
    }
}

/// The individuals that may be instances of a prototype.
pub fn candidates_of(store: &Store, prototype: UnitId) -> Vec<UnitId> {
    let mut units = with_descendants(
        store,
        store.irregular_units().chain(store.specified_units()).chain([prototype]).collect(),
    );
    units.retain(|&unit| unit != prototype);
    units
}

/// The individuals among these units, and those that inherit from the prototypes among them.
fn with_descendants(store: &Store, mut units: Vec<UnitId>) -> Vec<UnitId> {
    let prototypes: Vec<_> = units.iter().copied().filter(|&unit| store.is_prototype(unit)).collect();
    closure(prototypes, |prototype, found| {
        found.extend(store.children(prototype));
        let named = store.naming(Symbol::SELF, prototype);
        for unit in store.instances(prototype).units().chain(named.units()) {
            if store.is_prototype(unit) {
                found.insert(unit);
            } else {
                units.push(unit);
            }
        }
    });
    individuals(store, units)
}

pub fn individuals(store: &Store, mut units: Vec<UnitId>) -> Vec<UnitId> {
    units.retain(|&unit| !store.is_prototype(unit));
    store.sort_units(&mut units);
    units
}
